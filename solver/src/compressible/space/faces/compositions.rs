//! The composition of a mixture at eight faces.

use super::Sum;
use super::staged::FaceStencil;
use crate::physics::flux::viscous::{FaceGeometry, gradient_of};
use crate::physics::flux::{ScalarLimiter, preserve_monotonicity};
use crate::physics::gas::{EXCESS, Gas, composition_variables, gather_excess, rows_of};
use crate::physics::scalar::bounded;
use crate::physics::state::SLOTS;
use evm_support::simd::{Lanes, Row, WIDTH, Wide};
use std::ops::Range;

/// The composition variables around eight faces, each slice indexed by slot.
pub(super) struct Compositions<'a, F> {
    /// The slots that can be other than zero.
    pub slots: Range<usize>,
    pub cells: [&'a mut [F]; 2],
    pub centre: &'a mut [F],
    /// The derivatives along the normal.
    pub slopes: &'a mut [F],
    /// The reconstructed values on the left and on the right.
    pub sides: [&'a mut [F]; 2],
    pub fluxes: &'a mut [F],
}

impl<G: Gas, F: Wide> Sum<'_, G, F> {
    #[inline(always)]
    pub fn gather_compositions(&mut self, shifted: u8) {
        let (gas, first, mut geometry) = (self.gas, self.stencil, self.geometry);
        if let Some(eddies) = self.eddies {
            geometry.normal = eddies.direction;
        }
        let has_more = gas.has_more_rows(&first.cells[0]) | gas.has_more_rows(&first.cells[1]);
        let rows = if F::any(has_more) { self.faces.all_rows() } else { 1 };
        self.mixture.slots = G::COMPOSITION..(G::COMPOSITION + composition_variables(gas)).min(SLOTS * rows);
        self.mixture.fluxes[G::COMPOSITION..][..gas.transported()].fill(F::splat(0.0));
        self.mixture.store::<G>(first, 0, &geometry, self.high_order);
        let inverse_distance = F::widen(geometry.inverse_distance);
        if G::HAS_EXCESS && rows > 1 {
            let Compositions { cells: [left, right], slopes, .. } = &mut self.mixture;
            gather_excess(self.faces.excess, &self.batch.cells[0], left);
            gather_excess(self.faces.excess, &self.batch.cells[1], right);
            for slot in SLOTS..SLOTS + EXCESS {
                slopes[slot] = (right[slot] - left[slot]) * inverse_distance;
            }
        }
        for row in 1..rows.min(rows_of(gas)) {
            let mut stencil = FaceStencil::zero();
            self.faces.average(self.batch, self.block.unfolded(self.index), shifted, row, &mut stencil);
            self.faces.transpose(self.batch, row, &mut stencil);
            self.mixture.store::<G>(&stencil, row, &geometry, F::select(has_more, self.high_order, F::splat(0.0)));
        }
        if self.faces.is_viscous && F::Single::any(geometry.is_skewed()) {
            let Compositions { cells: [left, right], slopes, sides: [work, _], slots, .. } = &mut self.mixture;
            let own = || slots.clone();
            gas.bound_slopes([&left[own()], &right[own()]], inverse_distance, &mut slopes[own()], &mut work[own()]);
        }
    }

    /// The slots of the composition that have gradients, and can be other than zero.
    #[inline(always)]
    pub fn reconstructed(&self) -> Range<usize> {
        G::COMPOSITION..if G::HAS_EXCESS { SLOTS } else { self.mixture.slots.end }
    }

    /// Limits Z at faces through which gas leaves the `cell`: the left one where `is_left`, and else the right.
    #[inline(always)]
    pub fn limited_mixture_fraction(&self, cell: F, face: F, is_left: F::Mask) -> F {
        let (model, scaled) = (self.faces.model, bounded(cell, face, F::splat(1.0), F::splat(1.0)));
        match (model.scheme.scalar_limiter, self.line_stencils) {
            (ScalarLimiter::None, _) => face,
            (ScalarLimiter::MonotonicityPreserving, Some(line_stencils)) => {
                let (mut line, mut upwind) = ([Row::ZERO; 6], [cell; 5]);
                for (values, cells) in line.iter_mut().zip(&line_stencils.cells) {
                    for lane in 0..WIDTH {
                        values[lane] = self.faces.primitive[cells[lane] as usize * rows_of(self.gas)][G::COMPOSITION];
                    }
                }
                for i in 0..5 {
                    upwind[i] = F::select(is_left, F::load(&line[i]), F::load(&line[5 - i]));
                }
                // It would keep a smooth extremum that lies beyond a bound.
                let limited = preserve_monotonicity(upwind, face).at_least(0.0).at_most(1.0);
                F::select(F::load(&line_stencils.exists).above(0.0), limited, scaled)
            }
            _ => scaled,
        }
    }
}

impl<F: Wide> Compositions<'_, F> {
    /// Takes in one row. Where `weight` is 0, slopes come from the two cells alone, so diffusion makes no new extremum.
    #[inline(always)]
    fn store<G: Gas>(&mut self, stencil: &FaceStencil<F>, row: usize, geometry: &FaceGeometry<F::Single>, weight: F) {
        for i in if row == 0 { G::COMPOSITION } else { 0 }..SLOTS {
            let slot = SLOTS * row + i;
            (self.cells[0][slot], self.cells[1][slot], self.centre[slot]) =
                (stencil.cells[0][i], stencil.cells[1][i], stencil.centre(i));
            self.slopes[slot] = F::widen(
                geometry.normal_derivative(gradient_of(&stencil.gradients, i) * weight.narrow(), stencil.difference(i)),
            );
        }
    }
}

/// Sets any excess in the variables of a `face`.
#[inline(always)]
pub(super) fn follow<G: Gas, F: Wide>([left, right]: &[&mut [F]; 2], face: &mut [F]) {
    if G::HAS_EXCESS && face.len() > SLOTS {
        let first = G::COMPOSITION;
        let burnt = [G::burnt(&left[first..]), G::burnt(&right[first..]), G::burnt(&face[first..])];
        interpolate_excess(first, burnt, left, right, face);
    }
}

/// The excess lies as far between those of the cells as the composition does, which starts at the slot `first`. So it is
/// of second order where that is smooth, and keeps to its side of a front. It is then scaled to the face's [`Gas::burnt`]:
/// else products could leave a cell without the energy of their radicals, and overheat it.
#[inline(always)]
fn interpolate_excess<F: Lanes>(first: usize, burnt: [F; 3], left: &[F], right: &[F], face: &mut [F]) {
    let small = (burnt[0] + burnt[1]).scale_add(0.003, F::splat(1e-15));
    let (mut along, mut whole) = (small * small * 0.5, small * small);
    for slot in first..SLOTS {
        let jump = right[slot] - left[slot];
        (along, whole) = (jump.mul_add(face[slot] - left[slot], along), jump.mul_add(jump, whole));
    }
    let weight = (along / whole).at_least(0.0).at_most(1.0);
    let scale = burnt[2] / (burnt[0].towards(burnt[1], weight) + 1e-12);
    for slot in SLOTS..SLOTS + EXCESS {
        face[slot] = left[slot].towards(right[slot], weight) * scale;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_keep_their_excess_where_only_they_are_limited() {
        let state = |z: f64, progress: f64, excess: f64| [&[0.0; 6][..], &[z, progress], &[excess; EXCESS]].concat();
        let mut face = state(0.25, 0.2, 0.0);
        interpolate_excess(
            6,
            [0.2, 0.02, 0.2],
            &state(0.05, 0.2, 0.2 * 7.0),
            &state(0.45, 0.02, 0.02 * 7.0),
            &mut face,
        );
        assert!(face[SLOTS..].iter().all(|excess| (excess - 0.2 * 7.0).abs() < 1e-9), "{face:?}");
    }
}
