//! The fluxes of Quéméré et al. (2001) between two levels of refinement.
//!
//! Each cell takes the second-order flux between itself and a ghost of its own size. The two fluxes differ, so each is kept
//! as its surplus over the shared one. It fades as that is upwinded, so shocks and contacts stay conservative.

use super::stencil::Stencil;
use super::sum::{Sum, Surplus};
use crate::compressible::storage::Doubles;
use crate::domain::grid::{Interfaces, Terms};
use crate::physics::flux::{Flux, kec};
use crate::physics::gas::{Gas, State};
use crate::physics::state::{Derived, ENERGY, MASS, MOLES, MOMENTUM, PRESSURE, SCALARS, SLOTS, set_vector, vector};
use evm_support::simd::{Lanes, WIDTH, Wide};
use evm_support::vector::Vec3;

/// C′ of their Eq. 29: the constant of their closure, over √2.
const DETAIL_VISCOSITY: f64 = 0.06 * std::f64::consts::FRAC_1_SQRT_2;

impl<G: Gas, F: Wide> Sum<'_, G, F> {
    /// In place of the `shared` centred flux, which has this `weight`.
    #[inline(never)]
    pub fn find_surplus(&mut self, interfaces: &Interfaces, shared: &Flux<F>, weight: F) {
        F::with_features(
            #[inline(always)]
            || {
                let (stencil, zero, detail) = (self.stencil, F::splat(0.0), self.stencil.sums(&interfaces.details));
                let weight = F::select(F::mask(interfaces.lanes), weight, zero);
                let mut surplus = Surplus { weight, fluxes: [[zero; SLOTS]; 2], ghosts: [[zero; SLOTS]; 2] };
                for side in 0..2 {
                    let (own, mut ghost) = (stencil.row::<F>(side), stencil.sums::<F>(&interfaces.ghosts[side]));
                    let (leaving, mut face) = (self.leaving(interfaces, &detail, side), own);
                    for slot in 0..SCALARS {
                        ghost[slot] += leaving[slot];
                    }
                    for slot in [MOLES, PRESSURE] {
                        ghost[slot] = ghost[slot].max(own[slot] * 0.1);
                    }
                    for slot in 0..SCALARS {
                        face[slot] = (own[slot] + ghost[slot]) * 0.5;
                    }
                    let state = State::new(self.gas.thermodynamics(), &face, self.mixture.work[1]);
                    let flux = kec(&state, (vector(&ghost) - vector(&own)).norm_squared(), self.normal);
                    flux.add_to(&mut surplus.fluxes[side], weight);
                    shared.add_to(&mut surplus.fluxes[side], -weight);
                    surplus.ghosts[side] = ghost;
                }
                self.surplus = Some(surplus);
            },
        );
    }

    /// The waves in a `detail` that leave the fine cells on one `side`. The paper extrapolates those that enter too, which
    /// then grow unless viscosity holds them.
    #[inline(always)]
    fn leaving(&self, interfaces: &Interfaces, detail: &[F; SLOTS], side: usize) -> [F; SLOTS] {
        let (own, gas, zero) = (self.stencil.row::<F>(side), self.stencil.gas::<F::Single>(side), F::splat(0.0));
        let (normal, sound) = (self.normal * F::splat([1.0, -1.0][side]), F::widen(gas.sound_speed));
        let (speed, impedance, is_fine) =
            (vector(&own).dot(normal), F::widen(gas.density) * sound, F::mask(interfaces.fine(side)));
        let mut leaves = [speed + sound, speed - sound, speed];
        for wave in &mut leaves {
            *wave = F::select(wave.above(0.0) & is_fine, F::splat(1.0), zero);
        }
        let (push, isentropic) = (vector(detail).dot(normal) * impedance, own[MOLES] / (impedance * sound));
        let (fast, slow) = (leaves[0] * (detail[PRESSURE] + push), leaves[1] * (detail[PRESSURE] - push));
        let (carried, mut waves) = (leaves[2], [zero; SLOTS]);
        waves[PRESSURE] = (fast + slow) * 0.5;
        waves[MOLES] = (detail[MOLES] - detail[PRESSURE] * isentropic).mul_add(carried, waves[PRESSURE] * isentropic);
        set_vector(
            &mut waves,
            normal.mul_add((fast - slow) * 0.5 / impedance, vector(detail).tangential(normal) * carried),
        );
        waves
    }

    /// Adds to the surplus how the ghosts change the normal derivatives and the eddy viscosity, and then all of it to the
    /// `sums`. The mass in it carries each cell's own scalars.
    #[inline(never)]
    pub fn add_surplus(&self, interfaces: &Interfaces, surplus: &Surplus<F>, area: F, sums: &mut [Doubles]) {
        F::with_features(
            #[inline(always)]
            || {
                let (stencil, model) = (self.stencil, self.stencil.faces.model);
                for (side, sign) in [(0, -1.0), (1, 1.0)] {
                    let (mut flux, place) = (surplus.fluxes[side], stencil.places[side]);
                    if stencil.faces.is_viscous && self.eddies.is_none() {
                        let (traction, heat) = self.viscous_surplus(interfaces, &surplus.ghosts[side], side);
                        for axis in 0..3 {
                            flux[MOMENTUM + axis] -= traction[axis] * surplus.weight;
                        }
                        flux[ENERGY] -= (traction.dot(vector(&stencil.row(side))) + heat) * surplus.weight;
                    }
                    let is_real = F::mask(interfaces.lanes & stencil.batch.real);
                    for slot in 0..SCALARS {
                        flux[slot] = F::select(is_real, flux[slot] * area * sign, F::splat(0.0));
                        sums[slot].add(place, flux[slot]);
                    }
                    for index in 0..self.mixture.fluxes.len() {
                        sums[G::COMPOSITION + index].add(place, flux[MASS] * self.mixture.cells[side][index]);
                    }
                    for scalar in model.layout.auxiliary() {
                        let variable = model.layout.variable(scalar.slot);
                        sums[variable].add(place, flux[MASS] * stencil.values::<F>(variable)[side]);
                    }
                }
            },
        );
    }

    /// Of the traction and of the conduction against the normal, for the cells on one `side`.
    #[inline(always)]
    fn viscous_surplus(&self, interfaces: &Interfaces, ghost: &[F; SLOTS], side: usize) -> (Vec3<F>, F) {
        let (stencil, geometry, numbers) = (self.stencil, &self.geometry, &self.stencil.faces.model.numbers);
        let (own, shared, gradients) = (stencil.row::<F>(side), stencil.mean_gas(), stencil.velocity_gradient_sum());
        let eddy_viscosity =
            (stencil.gas::<F::Single>(side).eddy_viscosity + self.ghost_viscosity(interfaces, side)) * 0.5;
        let (gas, stretch) =
            (Derived { eddy_viscosity, ..shared }, F::splat([1.0, -1.0][side]) / F::load(&interfaces.reaches[side]));
        // The difference that the two cells would have with the slope towards the ghost, and the gradient along the face.
        let along = geometry.span.tangential(geometry.normal);
        let (difference, mut jump) = ((vector(ghost) - vector(&own)) * stretch, Vec3::zero());
        for axis in 0..3 {
            jump.0[axis] = difference[axis].narrow().scale_add(2.0, gradients[axis].dot(along));
        }
        let traction = geometry.strain(gradients, jump) * ((gas.viscosity + eddy_viscosity) * 0.5);
        let warming = ((ghost[PRESSURE] / ghost[MOLES] - own[PRESSURE] / own[MOLES]) * stretch).narrow();
        let heat = warming * geometry.inverse_distance * numbers.conductivity(&gas);
        (Vec3::widen(traction - self.viscous.0), F::widen(heat - self.viscous.1))
    }

    /// That of a fine ghost is rescaled from the coarse cell's (Eq. 29). A coarse ghost has that of its own cell.
    #[inline(always)]
    fn ghost_viscosity(&self, interfaces: &Interfaces, side: usize) -> F::Single {
        let (own, coarse) = (self.stencil.gas::<F::Single>(side), self.stencil.gas::<F::Single>(1 - side));
        let (detail, [fine_width, coarse_width]) = (self.stencil.sums::<F>(&interfaces.details), &interfaces.widths);
        let (viscosity, density) = (F::widen(coarse.eddy_viscosity), F::widen(coarse.density));
        let speed = vector(&detail).norm().scale_add(-DETAIL_VISCOSITY, viscosity / (density * F::load(coarse_width)));
        let is_fine = F::mask(interfaces.fine(side));
        let rescaled = density * F::load(fine_width) * speed.abs();
        F::select(is_fine & viscosity.above(0.0), rescaled, F::widen(own.eddy_viscosity)).narrow()
    }
}

impl Stencil<'_> {
    /// The first row of variables, from the `terms` of each lane.
    #[inline(always)]
    fn sums<F: Wide>(&self, terms: &[Terms; WIDTH]) -> [F; SLOTS] {
        let (primitive, mut rows) = (&self.faces.fields.primitive, [F::splat(0.0); WIDTH]);
        for lane in 0..WIDTH {
            for &(cell, weight) in &terms[lane] {
                rows[lane] = F::load(&primitive.wide[cell as usize * primitive.rows]).scale_add(weight, rows[lane]);
            }
        }
        F::transpose(rows)
    }
}
