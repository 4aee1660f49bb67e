//! Eight states in the manifold of two variables, the oxygen used O and the radical pool R.

use super::block::{Block, Columns};
use super::thermodynamics::Gas;
use super::{Burning, OUTSIDE, OVERBURNT, ROUND_OFF, Results, STALLED};
use crate::manifold::{CAREFUL_CHANGE, Manifold, Pair, Query};

use crate::{State, Table};
use evm_support::simd::{Dual, Row, WIDTH, Wide};

/// Enough for bisection alone.
const MOST_SECANTS: usize = 50;

#[inline(always)]
fn manifold(table: &Table) -> &Manifold {
    table.manifold().expect("the caller has checked the table's variables")
}

/// Holds O to what the elements allow, and sets the `linear` mass fractions: those of unburnt gas, moved by O and R along
/// their directions. The manifold's excess corrects their thermodynamics. Also returns C_eq.
#[inline(always)]
fn locate<F: Wide>(table: &Table, block: &mut Block<F>, linear: &mut [F]) -> (Query<F>, F) {
    let (manifold, zero, z, [oxygen, pool]) = (manifold(table), F::splat(0.0), block.z, block.variables);
    let (variables, at) = (&manifold.variables, table.locations(block.energy, block.density.ln(), z));
    let (fractions, mut most_pool) = (z.store(), Row::ZERO);
    for lane in 0..WIDTH {
        most_pool[lane] = manifold.greatest_pool(fractions[lane], f64::MAX);
    }
    block.flag(OUTSIDE, at.is_outside | (pool - F::load(&most_pool)).above(ROUND_OFF));
    let pool = pool.min(F::load(&most_pool));
    let most_oxygen = variables.greatest_oxygen(z, pool);
    block.flag(OVERBURNT, (oxygen - most_oxygen).above(ROUND_OFF));
    block.variables = [oxygen.min(most_oxygen), pool];
    let ([oxidizer, fuel], [burning, splitting]) = (&variables.unburnt, &variables.directions);
    for (s, fraction) in linear.iter_mut().enumerate() {
        let unburnt = z * (fuel[s] - oxidizer[s]) + oxidizer[s];
        *fraction = block.variables[0].scale_add(burning[s], pool.scale_add(splitting[s], unburnt));
    }
    let guess = Gas::of(table.mechanism(), linear, [zero; 3], block.energy, F::splat(1500.0)).temperature;
    let (energy, density, is_wanted) = (block.energy, block.density, F::mask(u8::MAX));
    (Query { energy, density, mixture_fraction: z, pair: block.variables, guess, is_wanted }, at.equilibrium_progress)
}

#[inline(always)]
pub(super) fn look_up<F: Wide>(
    table: &Table,
    block: &mut Block<F>,
    burning: Burning,
    results: &mut Results,
    linear: &mut [F],
) -> Columns<F> {
    let manifold = manifold(table);
    if matches!(burning, Burning::ProgressAndPool(_)) {
        find_oxygen(table, block, linear);
    }
    let (query, equilibrium_progress) = locate(table, block, linear);
    let reaction = manifold.reactions(&query, &mut None);
    let gas = Gas::of(table.mechanism(), linear, reaction.point.excess, block.energy, query.guess);
    let guesses = reaction.point.temperature.store();
    for (lane, (state, pair)) in block.lanes().into_iter().enumerate().take(block.count) {
        if !results.mass_fractions.is_empty()
            && let Some(part) = block.part(lane, linear.len(), results.mass_fractions)
        {
            manifold.mass_fractions_at(state, pair, guesses[lane], 0, part);
        }
        if !results.derivatives.is_empty()
            && let Some(part) = block.part(lane, 10, results.derivatives)
        {
            part.copy_from_slice(derivatives(manifold, state, pair, guesses[lane]).as_flattened());
        }
    }
    let progress = manifold.progress(block.z, block.variables, reaction.point.products);
    Columns { gas, progress, equilibrium_progress, sources: reaction.rates }
}

/// O and R after `duration` (s).
#[inline(always)]
pub(super) fn advance<F: Wide>(table: &Table, block: &mut Block<F>, duration: f64, linear: &mut [F]) -> [F; 2] {
    let (query, _) = locate(table, block, linear);
    let (pair, has_ended) = manifold(table).react_within(query, duration, CAREFUL_CHANGE);
    block.flag(STALLED, !has_ended);
    pair
}

/// Replaces the C of a `block` by the O that has it, by secants within a bracket. C is nearly linear in O, so they take
/// about four look-ups. Where no O gives so much C, the result is above the greatest O by as much as C is.
#[inline(always)]
fn find_oxygen<F: Wide>(table: &Table, block: &mut Block<F>, linear: &mut [F]) {
    let (manifold, zero, z, [progress, pool]) = (manifold(table), F::splat(0.0), block.z, block.variables);
    let (least, mut slope) = (manifold.progress(z, [zero, pool], zero), F::splat(manifold.progress_per_oxygen()));
    block.variables[0] = ((progress - least) / slope).min(manifold.variables.greatest_oxygen(z, zero)).at_least(0.0);
    let (mut query, _) = locate(table, block, linear);
    let most = manifold.variables.greatest_oxygen(z, query.pair[1]);
    let (mut bracket, mut last, mut beyond) = ([F::splat(-1.0), most + 1.0], [zero; 2], zero);
    for iteration in 0..MOST_SECANTS {
        let (point, oxygen) = (manifold.points(&query), query.pair[0]);
        let lacking = progress - manifold.progress(z, query.pair, point.products);
        let (is_low, secant) = (lacking.above(0.0), (last[1] - lacking) / (oxygen - last[0]));
        bracket = [F::select(is_low, oxygen, bracket[0]), F::select(is_low, bracket[1], oxygen)];
        if iteration > 0 {
            slope = F::select(secant.above(0.0), secant, slope * 0.25);
        }
        let next = oxygen + lacking / slope;
        let next = F::select(bracket[0].below(next) & next.below(bracket[1]), next, (bracket[0] + bracket[1]) * 0.5);
        let next = next.min(most).at_least(0.0);
        beyond = F::select(query.is_wanted & !oxygen.below(most), lacking.at_least(0.0), beyond);
        query.is_wanted = query.is_wanted & (progress * 1e-7).below(lacking.abs()) & (next - oxygen).abs().above(1e-15);
        (query.pair[0], query.guess, last) =
            (F::select(query.is_wanted, next, oxygen), point.temperature, [oxygen, lacking]);
        if !F::any(query.is_wanted) {
            break;
        }
    }
    block.variables[0] = query.pair[0] + beyond;
}

/// Those of both sources by e, ρ, Z, O and R. They are exact for the interpolant, by automatic differentiation.
#[inline(never)]
fn derivatives(manifold: &Manifold, state: State, [oxygen, pool]: Pair, guess: f64) -> [[f64; 5]; 2] {
    // At a node, or in unburnt gas, this gives the derivative on the upper side, where a bound would give zero.
    let values = [state.energy, state.density, state.mixture_fraction, oxygen + 16e-20, pool + 1e-20];
    let (values, mut found) = (values.map(|value| value * (1.0 + 1e-10)), [[0.0; 5]; 2]);
    for first in [0, 2, 4] {
        let [energy, density, mixture_fraction, oxygen, pool] = std::array::from_fn(|i| match i.checked_sub(first) {
            Some(slot @ ..2) => Dual::variable(values[i], slot),
            _ => Dual::constant(values[i]),
        });
        let (pair, guess) = ([oxygen, pool], Dual::constant(guess));
        let query = Query { energy, density, mixture_fraction, pair, guess, is_wanted: true };
        for (row, rate) in found.iter_mut().zip(manifold.reactions(&query, &mut None).rates) {
            row[first..].iter_mut().zip(rate.slopes).for_each(|(place, slope)| *place = slope);
        }
    }
    found
}
