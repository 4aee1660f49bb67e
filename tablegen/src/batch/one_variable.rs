//! Eight states in the table of one variable, whose source is dC/dt = C_eq ζ(C/C_eq).

use super::block::{Block, Columns};
use super::thermodynamics::Gas;
use super::{Burning, OUTSIDE, OVERBURNT, ROUND_OFF, Results};
use crate::manifold::TRACE;
use crate::{Locations, State, Table};
use evm_support::simd::{Row, WIDTH, Wide};

/// Also holds C to what the elements allow, after making it from τ if that `is_evolution`.
#[inline(always)]
fn locate<F: Wide>(table: &Table, block: &mut Block<F>, is_evolution: bool) -> Locations<F> {
    let (at, z, mut greatest) =
        (table.locations(block.energy, block.density.ln(), block.z), block.z.store(), Row::ZERO);
    for lane in 0..WIDTH {
        greatest[lane] = table.greatest_progress(z[lane]);
    }
    let progress = if is_evolution { block.variables[0] * at.equilibrium_progress } else { block.variables[0] };
    block.flag(OUTSIDE, at.is_outside);
    block.flag(OVERBURNT, (progress - F::load(&greatest)).above(ROUND_OFF));
    block.variables[0] = progress.min(F::load(&greatest));
    at
}

/// A pure stream does not react.
#[inline(always)]
fn is_mixed<F: Wide>(z: F) -> F::Mask {
    z.min(z.complement()).above(TRACE)
}

#[inline(always)]
pub(super) fn look_up<F: Wide>(
    table: &Table,
    block: &mut Block<F>,
    burning: Burning,
    results: &mut Results,
    mass_fractions: &mut [F],
) -> Columns<F> {
    let (at, zero) = (locate(table, block, matches!(burning, Burning::Evolution(_))), F::splat(0.0));
    let (progress, mut source) = (table.compositions(&at, block.variables[0], mass_fractions), zero);
    // The sums in single precision can leave a species that has run out a little below zero.
    for fraction in mass_fractions.iter_mut() {
        *fraction = fraction.at_least(0.0);
    }
    block.store(mass_fractions, results.mass_fractions);
    if !results.sources.is_empty() {
        source = F::select(is_mixed(block.z), table.progress_rates(&at, progress)[0], zero);
    }
    if !results.derivatives.is_empty() {
        for (lane, (state, [progress, _])) in block.lanes().into_iter().enumerate().take(block.count) {
            if let Some(part) = block.part(lane, 4, results.derivatives) {
                part.copy_from_slice(&derivatives(table, state, progress));
            }
        }
    }
    let gas = Gas::of(table.mechanism(), mass_fractions, [zero; 3], block.energy, F::splat(1500.0));
    Columns { gas, progress, equilibrium_progress: at.equilibrium_progress, sources: [source, zero] }
}

/// C after `duration` (s).
#[inline(always)]
pub(super) fn advance<F: Wide>(table: &Table, block: &mut Block<F>, duration: f64) -> F {
    let (at, is_mixed) = (locate(table, block, false), is_mixed(block.z));
    let reacted = table.react(&at, block.variables[0], F::select(is_mixed, F::splat(duration), F::splat(0.0)));
    F::select(is_mixed, reacted, block.variables[0])
}

/// Those of dC/dt by e, ρ, Z and C. At fixed C, ∂(C_eq ζ)/∂x = C_eq ∂ζ/∂x + (ζ − τ ∂ζ/∂τ) ∂C_eq/∂x.
#[inline(never)]
fn derivatives(table: &Table, given: State, progress: f64) -> [f64; 4] {
    let (state, z) = (table.clamped(given), given.mixture_fraction);
    let location = table.locate(state, state.density.ln());
    let equilibrium = location.equilibrium_progress;
    if z.min(1.0 - z) <= TRACE || equilibrium <= 0.0 {
        return [0.0; 4];
    }
    let (tau, slopes) = (progress / equilibrium, table.equilibrium_slopes(&location, state));
    let (zeta, of_zeta) = table.zeta(&location, state, tau);
    let are_inside = [state.energy == given.energy, state.density == given.density, true];
    let by =
        |i: usize| if are_inside[i] { equilibrium * of_zeta[i] + (zeta - tau * of_zeta[3]) * slopes[i] } else { 0.0 };
    [by(0), by(1), by(2), of_zeta[3]]
}
