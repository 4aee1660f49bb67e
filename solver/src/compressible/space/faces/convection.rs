//! The convective parts of the flux through eight faces.

use super::Sum;
use super::compositions::follow;
use super::staged::{FIRST_ORDER, FaceStencil, LIMITED, flattened, shock};
use crate::physics::flux::viscous::velocity_gradient;
use crate::physics::flux::{Flux, Limiter, SIXTH_ORDER, Upwind, kec, rusanov};
use crate::physics::gas::{Gas, State, rows_of};
use crate::physics::state::{MOLES, PRESSURE, SCALARS, SLOTS, vector};
use evm_support::simd::{Lanes, Wide};
use evm_support::vector::Vec3;

impl<G: Gas, F: Wide> Sum<'_, G, F> {
    /// Scalars are bounded before the density is found from them, so that an interface moves without pressure waves.
    #[inline(always)]
    pub fn add_centred(&mut self, beta: f64, mut weight: F) {
        let (stencil, slots, mut centre) = (self.stencil, self.reconstructed(), [F::splat(0.0); SLOTS]);
        for slot in 0..SCALARS {
            centre[slot] = stencil.centre(slot);
        }
        let leaves_left = vector(&centre).dot(self.normal).above(0.0);
        keep_positive(&mut centre, stencil);
        if G::IS_MIXTURE {
            let cell = F::select(leaves_left, stencil.cells[0][G::COMPOSITION], stencil.cells[1][G::COMPOSITION]);
            self.mixture.centre[G::COMPOSITION] =
                self.limited_mixture_fraction(cell, stencil.centre(G::COMPOSITION), leaves_left);
        }
        let mixture = &mut self.mixture;
        if G::IS_MIXTURE {
            for slot in slots.clone() {
                mixture.sides[0][slot] = F::select(leaves_left, mixture.cells[0][slot], mixture.cells[1][slot]);
            }
            self.gas.bound(&mixture.sides[0][slots.clone()], &mut mixture.centre[slots]);
            follow::<G, F>(&mixture.cells, &mut mixture.centre[..mixture.slots.end]);
        }
        let ([du, dv, dw], span) = (velocity_gradient(&stencil.gradients), self.geometry.span);
        let jump = Vec3([du.dot(span), dv.dot(span), dw.dot(span)]).mul_add(Lanes::splat(-beta), self.jump);
        let composition = &mixture.centre[mixture.slots.clone()];
        let scalars = &mut mixture.fluxes[G::COMPOSITION..][..self.gas.transported()];
        if let Some(line_stencils) = self.line_stencils.filter(|_| self.faces.model.scheme.follows_lines) {
            let (share, mut cells) = (weight * F::load(&line_stencils.exists), [[F::splat(0.0); SLOTS]; 6]);
            for i in 0..6 {
                cells[i] = F::gather(self.faces.primitive, &line_stencils.cells[i], rows_of(self.gas), 0);
            }
            // Every pair has the bounded scalars of the centre.
            for ([left, right], factor) in SIXTH_ORDER {
                let (left, right, mut mean) = (&cells[left], &cells[right], centre);
                for slot in 0..SCALARS {
                    mean[slot] = (left[slot] + right[slot]) * 0.5;
                }
                let jump = vector(right) - vector(left);
                let flux =
                    kec(&State::new(self.gas.thermodynamics(), &mean, composition), jump.norm_squared(), self.normal);
                flux.add_to(&mut self.flux, share * factor);
                self.mass.centred += flux.mass_fluxes[0] * (share * factor);
                flux.add_scalars_to(scalars, share * factor, composition, composition);
            }
            weight -= share;
        }
        let flux = kec(
            &State::new(self.gas.thermodynamics(), &centre, composition),
            F::widen(jump.norm_squared()),
            self.normal,
        );
        flux.add_to(&mut self.flux, weight);
        self.mass.centred += flux.mass_fluxes[0] * weight;
        flux.add_scalars_to(scalars, weight, composition, composition);
    }

    /// `part` is [`LIMITED`] or [`BIASED`](super::staged::BIASED).
    #[inline(always)]
    pub fn add_upwind(&mut self, upwind: Upwind, part: usize, weight: F) {
        let (stencil, slots, shock) = (self.stencil, self.reconstructed(), shock(self.stencil));
        let (mixture, mut sides) = (&mut self.mixture, [[F::splat(0.0); SLOTS]; 2]);
        for row in 0..slots.end.div_ceil(SLOTS).max(1) {
            let mut changes = match part == LIMITED {
                true => self.faces.muscl::<F>(self.batch, self.block.ways(self.index), row, shock),
                false => self.faces.biased::<F>(self.batch, self.block.ways(self.index), self.line_stencils, row),
            };
            if part == LIMITED && self.faces.model.scheme.limiter == Limiter::Smooth {
                let kept = flattened(stencil, self.geometry.span);
                for change in changes.as_flattened_mut() {
                    *change *= kept;
                }
            }
            for side in 0..2 {
                for slot in 0..if row == 0 { SCALARS } else { 0 } {
                    sides[side][slot] = stencil.cells[side][slot] + F::widen(changes[side][slot]);
                }
                for slot in SCALARS..if row == 0 { G::COMPOSITION } else { 0 } {
                    self.changes[slot - SCALARS][part][side] = changes[side][slot];
                }
                for slot in slots.start.max(SLOTS * row)..slots.end.min(SLOTS * (row + 1)) {
                    mixture.sides[side][slot] = mixture.cells[side][slot] + F::widen(changes[side][slot % SLOTS]);
                }
            }
        }
        for side in 0..2 {
            keep_positive(&mut sides[side], stencil);
            if G::IS_MIXTURE {
                let (cell, face) = (stencil.cells[side][G::COMPOSITION], self.mixture.sides[side][G::COMPOSITION]);
                let limited = self.limited_mixture_fraction(cell, face, F::splat(side as f64).below(F::splat(0.5)));
                let mixture = &mut self.mixture;
                mixture.sides[side][G::COMPOSITION] = limited;
                self.gas.bound(&mixture.cells[side][slots.clone()], &mut mixture.sides[side][slots.clone()]);
                follow::<G, F>(&mixture.cells, &mut mixture.sides[side][..mixture.slots.end]);
            }
        }
        let mixture = &mut self.mixture;
        let compositions = [&mixture.sides[0][mixture.slots.clone()], &mixture.sides[1][mixture.slots.clone()]];
        let (left, right) = (
            State::new(self.gas.thermodynamics(), &sides[0], compositions[0]),
            State::new(self.gas.thermodynamics(), &sides[1], compositions[1]),
        );
        let flux =
            upwind.flux(&left, &right, self.normal, F::widen(shock)).with_upwind_scalars(&left, &right, G::IS_MIXTURE);
        flux.add_scalars_to(
            &mut mixture.fluxes[G::COMPOSITION..][..self.gas.transported()],
            weight,
            compositions[0],
            compositions[1],
        );
        self.add_part(&flux, part, weight);
    }

    #[inline(always)]
    pub fn add_fallback(&mut self) {
        let (cells, weight, slots) = (&self.stencil.cells, self.high_order.complement(), self.mixture.slots.clone());
        let [left, right] = [&self.mixture.cells[0][slots.clone()], &self.mixture.cells[1][slots]];
        let flux = rusanov(
            &State::new(self.gas.thermodynamics(), &cells[0], left),
            &State::new(self.gas.thermodynamics(), &cells[1], right),
            self.normal,
        );
        flux.add_scalars_to(&mut self.mixture.fluxes[G::COMPOSITION..][..self.gas.transported()], weight, left, right);
        self.add_part(&flux, FIRST_ORDER, weight);
    }

    /// Adds all but the scalars of a flux that takes each side's own.
    #[inline(always)]
    fn add_part(&mut self, flux: &Flux<F>, part: usize, weight: F) {
        flux.add_to(&mut self.flux, weight);
        (self.mass.upwind[part], self.mass.has_upwind[part]) =
            ([flux.mass_fluxes[0] * weight, flux.mass_fluxes[1] * weight], true);
    }
}

/// Keeps ρR and pressure above half the lesser of the cells'.
#[inline(always)]
fn keep_positive<F: Wide>(state: &mut [F; SLOTS], stencil: &FaceStencil<F>) {
    for slot in [MOLES, PRESSURE] {
        state[slot] = state[slot].max(stencil.cells[0][slot].min(stencil.cells[1][slot]) * 0.5);
    }
}
