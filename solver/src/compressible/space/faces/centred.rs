//! The centred part of the flux through eight faces.
//!
//! At a contact, the gas that crosses a face is that of its upwind side, limited so that density, internal energy and
//! scalars get no new extremum. Velocity and the pressure's force stay centred. So the flux damps the entropy wave,
//! takes no kinetic energy, and keeps a uniform pressure and velocity uniform.

use super::compositions::follow;
use super::convection::floor;
use super::stencil::{Centring, Contact};
use super::sum::Sum;
use crate::compressible::model::FacePlaces;
use crate::domain::grid::LineStencils;
use crate::physics::flux::{FOURTH_ORDER, SIXTH_ORDER, kec, local_beta, split_stress};
use crate::physics::gas::{Gas, State, Z};
use crate::physics::state::{MASS, MOLES, PRESSURE, SCALARS, SLOTS, vector};
use evm_support::simd::{Lanes, Wide};
use evm_support::vector::Vec3;

impl<G: Gas, F: Wide> Sum<'_, G, F> {
    /// With this `weight` in the blend, and that of upwind values at a `contact`.
    #[inline(always)]
    pub fn add_centred<const IS_PLAIN: bool>(&mut self, beta: f64, mut weight: F, contact: F::Single) {
        let (stencil, scheme, mut centre) = (self.stencil, &self.stencil.faces.model.scheme, [F::splat(0.0); SLOTS]);
        let (ways, jump, mut changes) = (stencil.ways(), stencil.jump::<F>(), [[F::Single::splat(0.0); SLOTS]; 2]);
        for side in 0..2 {
            for slot in 0..SCALARS {
                changes[side][slot] = stencil.gradient::<F::Single>(slot, side).dot(ways[side].span.load());
            }
        }
        let slopes = [vector(&changes[0]), vector(&changes[1])];
        let (central, mut beta) = ((slopes[0] + slopes[1]) * Lanes::splat(0.5), F::Single::splat(beta));
        let (left, right) = (stencil.gas::<F::Single>(0), stencil.gas::<F::Single>(1));
        let mut stress = Vec3::zero();
        if scheme.is_local {
            beta = local_beta(jump, central, (left.sound_speed + right.sound_speed) * 0.5);
            let outer = [jump.mul_add(Lanes::splat(-0.5), slopes[0]), jump.mul_add(Lanes::splat(-0.5), slopes[1])];
            // A denser neighbour must not shake a light cell.
            stress = split_stress(outer, self.geometry.normal) * left.density.min(right.density);
        }
        (self.mass.beta, self.mass.contact) = (beta, contact);
        // This is `Stencil::centre`, with what does not wait for β done first.
        for slot in 0..SCALARS {
            changes[0][slot] = (changes[0][slot] - changes[1][slot]) * (beta * 0.25);
        }
        if stencil.batch.is_skewed {
            let shifts = stencil.shifts::<F>();
            for slot in 0..SCALARS {
                changes[0][slot] += stencil.correction(slot, &shifts);
            }
        }
        for slot in 0..SCALARS {
            let [left, right] = stencil.values::<F>(slot);
            centre[slot] = (left + right).scale_add(0.5, F::widen(changes[0][slot]));
        }
        for slot in [MOLES, PRESSURE] {
            centre[slot] = centre[slot].max(floor(&stencil, slot));
        }
        let (mut speed, remaining, mut carried) =
            (vector(&centre).dot(self.normal), central.mul_add(-beta, jump).norm_squared(), None);
        let (pressure, mut seepage) = (centre[PRESSURE], None);
        if scheme.sound_damping > 0.0 {
            speed += *seepage.insert(self.seepage(speed));
        }
        if F::Single::any(contact.above(0.0)) {
            let contact = carried.insert(Contact::new(contact, speed));
            for slot in [MOLES, PRESSURE] {
                centre[slot] = stencil.carried(slot, centre[slot], contact);
            }
        }
        if !self.mixture.fluxes.is_empty() {
            self.centre_composition::<IS_PLAIN>(&stencil.centring::<F>(beta), speed.above(0.0), carried.as_ref());
        }
        if let (Some(line_stencils), true) = (self.line_stencils, scheme.follows_lines) {
            let share = weight * F::load(&line_stencils.exists) * F::widen(contact).complement();
            self.add_sixth_order(line_stencils, share);
            weight -= share;
        }
        let composition = &*self.mixture.work[1];
        let state = State::new(self.gas.thermodynamics(), &centre, composition);
        let mut flux = kec(&state, F::widen(remaining), self.normal);
        if let Some(seepage) = seepage {
            flux = flux.with_more(&state, state.density * seepage);
        }
        if scheme.is_local {
            flux = flux.with_stress(Vec3::widen(stress), state.velocity);
        }
        if carried.is_some() {
            flux = flux.with_stress(self.normal * (pressure - centre[PRESSURE]), state.velocity);
        }
        if !IS_PLAIN && let Some(interfaces) = stencil.interfaces() {
            self.find_surplus(interfaces, &flux, weight * F::widen(contact).complement());
        }
        let composition = &*self.mixture.work[1];
        flux.add_to(&mut self.flux, weight);
        self.mass.centred += flux.mass_fluxes[0] * weight;
        for (sum, &value) in self.mixture.fluxes.iter_mut().zip(composition) {
            *sum = (flux.mass_fluxes[0] * weight).mul_add(value, *sum);
        }
    }

    /// In its place, the flux that compact differences have left at these `places`. Scalars are centred as in `kec4`.
    #[inline(always)]
    pub fn add_compact(&mut self, places: &FacePlaces, weight: F) {
        let (faces, batch) = (self.stencil.faces, self.stencil.batch);
        let weight = weight / F::load(&faces.block.shapes.surfaces(batch).area);
        let weight = F::select(F::mask(places.forwards), weight, -weight);
        let flux = F::gather(&faces.fields.line_fluxes, &places.rows, 1, 0);
        for slot in 0..SCALARS {
            self.flux[slot] = flux[slot].mul_add(weight, self.flux[slot]);
        }
        (self.mass.centred, self.mass.beta) = (flux[MASS] * weight, Lanes::splat(FOURTH_ORDER));
    }

    /// The velocity that rough pressure drives through faces which gas crosses at this `speed`, as in Rhie and Chow (1983).
    /// It damps the shortest sound waves, and leaves eddies and contacts alone.
    #[inline(always)]
    fn seepage(&self, speed: F) -> F {
        let (stencil, gas) = (self.stencil, self.stencil.mean_gas::<F::Single>());
        let rate = (speed.narrow().abs() + gas.sound_speed) * -stencil.faces.model.scheme.sound_damping;
        let densest = stencil.gas::<F::Single>(0).density.max(stencil.gas(1).density);
        F::widen(stencil.profile::<F>(PRESSURE).mismatch * rate / (densest * gas.sound_speed * gas.sound_speed))
    }

    /// Sets the second of the mixture's `work`. Scalars are bounded before the density is found from them, so that an
    /// interface moves without pressure waves.
    #[inline(always)]
    fn centre_composition<const IS_PLAIN: bool>(
        &mut self,
        centring: &Centring<F::Single>,
        leaves_left: F::Mask,
        contact: Option<&Contact<F>>,
    ) {
        let (stencil, transported, mixture) = (self.stencil, self.mixture.fluxes.len(), &mut self.mixture);
        for index in 0..transported {
            mixture.work[0][index] = F::select(leaves_left, mixture.cells[0][index], mixture.cells[1][index]);
            mixture.work[1][index] = stencil.centre(G::COMPOSITION + index, centring);
            if let Some(contact) = contact {
                mixture.work[1][index] = stencil.carried(G::COMPOSITION + index, mixture.work[1][index], contact);
            }
        }
        let (cell, face) = (mixture.work[0][Z], mixture.work[1][Z]);
        self.mixture.work[1][Z] = self.limited_mixture_fraction::<IS_PLAIN>(cell, face, leaves_left);
        let [cell, face] = &mut self.mixture.work;
        self.gas.bound(&cell[..transported], &mut face[..transported]);
        follow::<G, F>([self.mixture.cells[0], self.mixture.cells[1]], face);
    }

    /// Every pair of cells has the bounded scalars of the centre.
    #[inline(always)]
    fn add_sixth_order(&mut self, line_stencils: &LineStencils, weight: F) {
        let (cells, composition) = (self.stencil.rows_in_line::<F>(line_stencils, 0), &*self.mixture.work[1]);
        for ([left, right], factor) in SIXTH_ORDER {
            let (left, right, mut mean) = (&cells[left], &cells[right], [F::splat(0.0); SLOTS]);
            for slot in 0..SCALARS {
                mean[slot] = (left[slot] + right[slot]) * 0.5;
            }
            let jump = vector(right) - vector(left);
            let flux =
                kec(&State::new(self.gas.thermodynamics(), &mean, composition), jump.norm_squared(), self.normal);
            flux.add_to(&mut self.flux, weight * factor);
            self.mass.centred += flux.mass_fluxes[0] * (weight * factor);
            flux.add_scalars_to(self.mixture.fluxes, weight * factor, composition, composition);
        }
    }
}
