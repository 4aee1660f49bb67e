//! The composition of a mixture at eight faces.

use super::stencil::Stencil;
use super::sum::Sum;
use crate::compressible::storage::Slot;
use crate::physics::flux::{ScalarLimiter, preserve_monotonicity};
use crate::physics::gas::{EXCESS, Gas};
use crate::physics::scalar::bounded;
use crate::physics::state::SLOTS;
use evm_support::simd::{Lanes, Wide};

impl Stencil<'_> {
    /// Where either cell holds anything but pure oxidizer.
    #[inline(always)]
    pub fn is_mixed<G: Gas, F: Wide>(&self) -> F::Mask {
        let mut greatest = F::splat(0.0);
        for slot in G::COMPOSITION..SLOTS {
            let [left, right] = self.values::<F>(slot);
            greatest = greatest.max(left.max(right));
        }
        greatest.above(0.0)
    }
}

impl<G: Gas, F: Wide> Sum<'_, G, F> {
    #[inline(always)]
    pub fn load_compositions(&mut self) {
        let (stencil, [left, right], fluxes) = (&self.stencil, &mut self.mixture.cells, &mut *self.mixture.fluxes);
        for index in 0..fluxes.len() {
            ([left[index], right[index]], fluxes[index]) = (stencil.values(G::COMPOSITION + index), F::splat(0.0));
        }
        for index in fluxes.len()..left.len() {
            let excess = &stencil.properties.excess[index - fluxes.len()];
            (left[index], right[index]) =
                (F::widen(excess.get(stencil.places[0])), F::widen(excess.get(stencil.places[1])));
        }
    }

    /// Limits Z at faces through which gas leaves the `cell`: the left one where `is_left`, and else the right.
    #[inline(always)]
    pub fn limited_mixture_fraction<const IS_PLAIN: bool>(&self, cell: F, face: F, is_left: F::Mask) -> F {
        let scaled = bounded(cell, face, F::splat(1.0), F::splat(1.0));
        match (self.stencil.faces.model.scheme.scalar_limiter, self.line_stencils) {
            _ if IS_PLAIN => scaled,
            (ScalarLimiter::None, _) => face,
            (ScalarLimiter::MonotonicityPreserving, Some(line_stencils)) => {
                let (line, mut upwind) = (self.stencil.in_line(line_stencils, Slot::Wide(G::COMPOSITION)), [cell; 5]);
                for i in 0..5 {
                    upwind[i] = F::select(is_left, line[i], line[5 - i]);
                }
                // It would keep a smooth extremum that lies beyond a bound.
                let limited = preserve_monotonicity(upwind, face).at_least(0.0).at_most(1.0);
                F::select(F::load(&line_stencils.exists).above(0.0), limited, scaled)
            }
            _ => scaled,
        }
    }
}

/// Sets any excess in the composition of a `face`.
#[inline(always)]
pub(super) fn follow<G: Gas, F: Lanes>([left, right]: [&[F]; 2], face: &mut [F]) {
    if G::HAS_EXCESS {
        interpolate_excess([G::burnt(left), G::burnt(right), G::burnt(face)], left, right, face);
    }
}

/// The excess lies as far between those of the cells as the transported variables do. So it is of second order where they
/// are smooth, and keeps to its side of a front. It is then scaled to the face's [`Gas::burnt`]: else products could leave
/// a cell without the energy of their radicals, and overheat it.
#[inline(always)]
fn interpolate_excess<F: Lanes>(burnt: [F; 3], left: &[F], right: &[F], face: &mut [F]) {
    let (small, transported) = ((burnt[0] + burnt[1]).scale_add(0.003, F::splat(1e-15)), face.len() - EXCESS);
    let (mut along, mut whole) = (small * small * 0.5, small * small);
    for index in 0..transported {
        let jump = right[index] - left[index];
        (along, whole) = (jump.mul_add(face[index] - left[index], along), jump.mul_add(jump, whole));
    }
    // The weights of the cells, times `whole`.
    let of_right = along.at_least(0.0).min(whole);
    let of_left = whole - of_right;
    let scale = burnt[2] / burnt[0].mul_add(of_left, burnt[1].mul_add(of_right, whole * 1e-12));
    for index in transported..face.len() {
        face[index] = left[index].mul_add(of_left, right[index] * of_right) * scale;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_keep_their_excess_where_only_they_are_limited() {
        let state = |z: f64, progress: f64, excess: f64| [&[z, progress][..], &[excess; EXCESS]].concat();
        let mut face = state(0.25, 0.2, 0.0);
        interpolate_excess([0.2, 0.02, 0.2], &state(0.05, 0.2, 0.2 * 7.0), &state(0.45, 0.02, 0.02 * 7.0), &mut face);
        assert!(face[2..].iter().all(|excess| (excess - 0.2 * 7.0).abs() < 1e-9), "{face:?}");
    }
}
