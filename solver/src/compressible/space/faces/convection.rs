//! The convective parts of the flux through eight faces.

use super::compositions::follow;
use super::reconstruction::{BIASED, FIRST_ORDER, LIMITED};
use super::stencil::Stencil;
use super::sum::{FEW, Sum};
use crate::physics::flux::sensor::Upwinding;
use crate::physics::flux::{Flux, Upwind, rusanov};
use crate::physics::gas::{Gas, State, Z};
use crate::physics::state::{MOLES, PRESSURE, SCALARS, SLOTS};
use evm_support::simd::{Lanes, Twice, Wide};
use evm_support::vector::Vec3;

impl<G: Gas, F: Wide> Sum<'_, G, F> {
    /// Blends the fluxes by the weight of `upwinding`. One that no lane with a face needs is left out.
    #[inline(always)]
    pub fn add_convection<const IS_PLAIN: bool>(&mut self, upwinding: Upwinding<F::Single>, is_real: F::Mask) {
        let (contact, upwinding) = (upwinding.contact, F::widen(upwinding.whole));
        let (faces, smoothness) = (self.stencil.faces, upwinding.complement());
        let (scheme, is_smooth) = (&faces.model.scheme, F::any(smoothness.above(0.0) & is_real));
        if !IS_PLAIN
            && !G::IS_MIXTURE
            && let Some(places) = faces.line_places.get(self.stencil.index)
        {
            self.add_compact(places, self.high_order * smoothness);
        } else if let (Some(beta), true) = (scheme.centred, is_smooth) {
            self.add_centred::<IS_PLAIN>(beta, self.high_order * smoothness, contact);
        }
        for part in if IS_PLAIN { LIMITED } else { BIASED }..=LIMITED {
            let (flux, weight) = if part == BIASED { (scheme.biased, smoothness) } else { (scheme.upwind, upwinding) };
            if let (Some(flux), true) = (flux, F::any(weight.above(0.0) & is_real)) {
                self.add_upwind::<IS_PLAIN>(flux, part, self.high_order * weight);
            }
        }
        if !IS_PLAIN && faces.marks.is_some() {
            self.add_fallback();
        }
    }

    /// `part` is [`LIMITED`] or [`BIASED`].
    #[inline(always)]
    fn add_upwind<const IS_PLAIN: bool>(&mut self, upwind: Upwind, part: usize, weight: F) {
        let (stencil, transported, mut flow) = (self.stencil, self.mixture.fluxes.len(), [Twice::splat(0.0); SLOTS]);
        { stencil }.reconstruct(
            part,
            0,
            &mut self.sides[..if transported > 0 { G::COMPOSITION + transported } else { SCALARS }],
        );
        flow[..SCALARS].copy_from_slice(&self.sides[..SCALARS]);
        for slot in [MOLES, PRESSURE] {
            flow[slot] = flow[slot].max(Twice([floor(&stencil, slot); 2]));
        }
        if transported > 0 {
            self.bound_sides::<IS_PLAIN>();
        }
        let (compositions, shock) = (&*self.mixture.both[1], F::widen(stencil.shock()));
        let states = State::new(self.gas.thermodynamics(), &flow, compositions);
        let (left, right) = (states.half(0), states.half(1));
        let flux = shared_flux(upwind, &[left, right], &(self.normal, shock)).with_upwind_scalars(
            &left,
            &right,
            G::IS_MIXTURE,
        );
        let [from_left, from_right] = self.add_part(&flux, part, weight);
        for (sum, Twice([left, right])) in self.mixture.fluxes.iter_mut().zip(&*self.mixture.both[1]) {
            *sum = from_left.mul_add(*left, from_right.mul_add(*right, *sum));
        }
    }

    /// Sets the composition on both sides of the faces from its reconstructed values.
    #[inline(always)]
    fn bound_sides<const IS_PLAIN: bool>(&mut self) {
        let (Twice([of_left, of_right]), [left, right]) = (self.sides[G::COMPOSITION + Z], &self.mixture.cells);
        let mixture_fractions = Twice([
            self.limited_mixture_fraction::<IS_PLAIN>(left[Z], of_left, F::mask(u8::MAX)),
            self.limited_mixture_fraction::<IS_PLAIN>(right[Z], of_right, F::mask(0)),
        ]);
        let (transported, [cells, faces]) = (self.mixture.fluxes.len(), &mut self.mixture.both);
        for index in 0..transported {
            (cells[index], faces[index]) = (Twice([left[index], right[index]]), self.sides[G::COMPOSITION + index]);
        }
        faces[Z] = mixture_fractions;
        self.gas.bound(&cells[..transported], &mut faces[..transported]);
        if G::HAS_EXCESS {
            let [mut lefts, mut rights] = [[mixture_fractions; FEW]; 2];
            for index in 0..faces.len() {
                (lefts[index], rights[index]) = (Twice([left[index]; 2]), Twice([right[index]; 2]));
            }
            follow::<G, _>([&lefts, &rights], faces);
        }
    }

    #[inline(always)]
    fn add_fallback(&mut self) {
        let ([left, right], weight, gas) =
            (&self.mixture.cells, self.high_order.complement(), self.gas.thermodynamics());
        let flux = rusanov(
            &State::new(gas, &self.stencil.row(0), left),
            &State::new(gas, &self.stencil.row(1), right),
            self.normal,
        );
        flux.add_scalars_to(self.mixture.fluxes, weight, left, right);
        self.add_part(&flux, FIRST_ORDER, weight);
    }

    /// Adds all but the scalars of a flux that takes each side's own. Returns its weighted mass fluxes.
    #[inline(always)]
    fn add_part(&mut self, flux: &Flux<F>, part: usize, weight: F) -> [F; 2] {
        flux.add_to(&mut self.flux, weight);
        *self.mass.upwind[part].insert([flux.mass_fluxes[0] * weight, flux.mass_fluxes[1] * weight])
    }
}

/// One copy of the upwind fluxes serves all gases.
#[inline(never)]
fn shared_flux<F: Wide>(upwind: Upwind, [left, right]: &[State<F>; 2], (normal, shock): &(Vec3<F>, F)) -> Flux<F> {
    F::with_features(
        #[inline(always)]
        || upwind.flux(left, right, *normal, *shock),
    )
}

/// ρR and pressure at a face stay above half the lesser of the cells'.
#[inline(always)]
pub(super) fn floor<F: Wide>(stencil: &Stencil, slot: usize) -> F {
    let [left, right] = stencil.values::<F>(slot);
    left.min(right) * 0.5
}
