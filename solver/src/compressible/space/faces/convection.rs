//! The convective parts of the flux through eight faces.

use super::compositions::follow;
use super::reconstruction::{BIASED, FIRST_ORDER, LIMITED};
use super::stencil::Stencil;
use super::sum::Sum;
use crate::physics::flux::{Flux, SIXTH_ORDER, Upwind, kec, rusanov};
use crate::physics::gas::{Gas, State, Z};
use crate::physics::state::{MOLES, PRESSURE, SCALARS, SLOTS, vector};
use evm_support::simd::{Lanes, Wide};
use evm_support::vector::Vec3;

impl<G: Gas, F: Wide> Sum<'_, G, F> {
    /// Blends the fluxes by the weight of `upwinding`. One that no lane with a face needs is left out.
    #[inline(always)]
    pub fn add_convection<const IS_PLAIN: bool>(&mut self, upwinding: F, is_real: F::Mask) {
        let (faces, smoothness) = (self.stencil.faces, upwinding.complement());
        let (scheme, is_smooth) = (&faces.model.scheme, F::any(smoothness.above(0.0) & is_real));
        if let (Some(beta), true) = (scheme.centred, is_smooth) {
            self.add_centred::<IS_PLAIN>(beta, self.high_order * smoothness);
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

    /// Scalars are bounded before the density is found from them, so that an interface moves without pressure waves.
    #[inline(always)]
    fn add_centred<const IS_PLAIN: bool>(&mut self, beta: f64, mut weight: F) {
        let (stencil, transported, mut centre) = (self.stencil, self.mixture.fluxes.len(), [F::splat(0.0); SLOTS]);
        let centring = stencil.centring::<F>(beta);
        for slot in 0..SCALARS {
            centre[slot] = stencil.centre(slot, &centring);
        }
        keep_positive(&mut centre, &stencil);
        if transported > 0 {
            let (leaves_left, mixture) = (vector(&centre).dot(self.normal).above(0.0), &mut self.mixture);
            for index in 0..transported {
                mixture.sides[0][index] = F::select(leaves_left, mixture.cells[0][index], mixture.cells[1][index]);
                mixture.sides[1][index] = stencil.centre(G::COMPOSITION + index, &centring);
            }
            let (cell, face) = (mixture.sides[0][Z], mixture.sides[1][Z]);
            self.mixture.sides[1][Z] = self.limited_mixture_fraction::<IS_PLAIN>(cell, face, leaves_left);
            let [cell, face] = &mut self.mixture.sides;
            self.gas.bound(&cell[..transported], &mut face[..transported]);
            follow::<G, F>(&self.mixture.cells, face);
        }
        let ([du, dv, dw], span) = (stencil.velocity_gradient_sum(), self.geometry.span);
        let jump =
            Vec3([du.dot(span), dv.dot(span), dw.dot(span)]).mul_add(Lanes::splat(-0.5 * beta), stencil.jump::<F>());
        let (composition, scalars, gas) =
            (&*self.mixture.sides[1], &mut *self.mixture.fluxes, self.gas.thermodynamics());
        if let (Some(line_stencils), true) = (self.line_stencils, stencil.faces.model.scheme.follows_lines) {
            let (share, cells) = (weight * F::load(&line_stencils.exists), stencil.rows_in_line::<F>(line_stencils, 0));
            // Every pair has the bounded scalars of the centre.
            for ([left, right], factor) in SIXTH_ORDER {
                let (left, right, mut mean) = (&cells[left], &cells[right], centre);
                for slot in 0..SCALARS {
                    mean[slot] = (left[slot] + right[slot]) * 0.5;
                }
                let jump = vector(right) - vector(left);
                let flux = kec(&State::new(gas, &mean, composition), jump.norm_squared(), self.normal);
                flux.add_to(&mut self.flux, share * factor);
                self.mass.centred += flux.mass_fluxes[0] * (share * factor);
                flux.add_scalars_to(scalars, share * factor, composition, composition);
            }
            weight -= share;
        }
        let flux = kec(&State::new(gas, &centre, composition), F::widen(jump.norm_squared()), self.normal);
        flux.add_to(&mut self.flux, weight);
        self.mass.centred += flux.mass_fluxes[0] * weight;
        for (sum, &value) in scalars.iter_mut().zip(composition) {
            *sum = (flux.mass_fluxes[0] * weight).mul_add(value, *sum);
        }
    }

    /// `part` is [`LIMITED`] or [`BIASED`].
    #[inline(always)]
    fn add_upwind<const IS_PLAIN: bool>(&mut self, upwind: Upwind, part: usize, weight: F) {
        let (stencil, transported, mut sides) = (self.stencil, self.mixture.fluxes.len(), [[F::splat(0.0); SLOTS]; 2]);
        { stencil }.reconstruct(
            part,
            0,
            &mut self.sides[..if transported > 0 { G::COMPOSITION + transported } else { SCALARS }],
        );
        // Unrolled, so that the values can stay in registers.
        self.set_side::<IS_PLAIN>(0, &mut sides[0]);
        self.set_side::<IS_PLAIN>(1, &mut sides[1]);
        let ([of_left, of_right], gas) = (&self.mixture.sides, self.gas.thermodynamics());
        let (left, right) = (State::new(gas, &sides[0], of_left), State::new(gas, &sides[1], of_right));
        let flux = shared_flux(upwind, &[left, right], &(self.normal, F::widen(stencil.shock())));
        let flux = flux.with_upwind_scalars(&left, &right, G::IS_MIXTURE);
        flux.add_scalars_to(self.mixture.fluxes, weight, of_left, of_right);
        self.add_part(&flux, part, weight);
    }

    /// Bounds the reconstructed values of one `side`, and sets the `flow`'s and the composition's.
    #[inline(always)]
    fn set_side<const IS_PLAIN: bool>(&mut self, side: usize, flow: &mut [F; SLOTS]) {
        for slot in 0..SCALARS {
            flow[slot] = self.sides[slot][side];
        }
        keep_positive(flow, &self.stencil);
        let transported @ 1.. = self.mixture.fluxes.len() else { return };
        for index in 0..transported {
            self.mixture.sides[side][index] = self.sides[G::COMPOSITION + index][side];
        }
        let (cell, face) = (self.mixture.cells[side][Z], self.mixture.sides[side][Z]);
        self.mixture.sides[side][Z] =
            self.limited_mixture_fraction::<IS_PLAIN>(cell, face, F::mask([u8::MAX, 0][side]));
        let mixture = &mut self.mixture;
        self.gas.bound(&mixture.cells[side][..transported], &mut mixture.sides[side][..transported]);
        follow::<G, F>(&mixture.cells, mixture.sides[side]);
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

    /// Adds all but the scalars of a flux that takes each side's own.
    #[inline(always)]
    fn add_part(&mut self, flux: &Flux<F>, part: usize, weight: F) {
        flux.add_to(&mut self.flux, weight);
        self.mass.upwind[part] = Some([flux.mass_fluxes[0] * weight, flux.mass_fluxes[1] * weight]);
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

/// Keeps ρR and pressure above half the lesser of the cells'.
#[inline(always)]
fn keep_positive<F: Wide>(state: &mut [F; SLOTS], stencil: &Stencil) {
    for slot in [MOLES, PRESSURE] {
        let [left, right] = stencil.values::<F>(slot);
        state[slot] = state[slot].max(left.min(right) * 0.5);
    }
}
