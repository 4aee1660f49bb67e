//! Adds an iteration's change to the cells, or as much of it as is safe.

use super::REACTING;
use super::relaxation::Change;
use crate::flow::{Flow, Update};
use crate::gas::Gas;
use crate::grid::total;
use crate::variables::{COMPOSITION, Derived, EDDY, ENERGY, MASS, MOLES, PRESSURE, vector};
use evm_support::simd::{Row, SingleRow};
use rayon::prelude::*;

/// One iteration changes density, pressure and temperature by this part at most.
const GREATEST_CHANGE: f64 = 0.4;
/// A smaller relative change of density is never damped.
const LEAST_SWING: f64 = 0.005;

/// What the last iteration of this step did to a cell.
#[derive(Clone, Copy, Default)]
pub(super) struct LastChange {
    /// kg/m³.
    density: f32,
    pub is_shortened: bool,
}

impl LastChange {
    /// The part to take of the next `change` of the `density`.
    ///
    /// At a sharp contact the limited fluxes can respond twice as strongly as the first-order Jacobian says. A few cells
    /// then swing back and forth, and hold up the whole mesh. The secant through the two changes finds the middle.
    fn damping(&self, change: f64, density: f64) -> f64 {
        let last = f64::from(self.density);
        let swings = last * change < 0.0 && change.abs() > LEAST_SWING * density;
        if swings { (last / (last - change)).max(0.5) } else { 1.0 }
    }
}

/// An iteration's change of the whole mesh.
pub(super) struct Applied {
    /// The number of cells in which it was shortened.
    pub shortened: usize,
    /// The root of the mean of its [`relative_square`] over the volume.
    pub size: f64,
}

/// Corrects the energy, so that pressure changes by what the linearisation meant. In slow flow of a mixture, the
/// difference can be many times the dynamic pressure.
pub(super) fn hold_pressure<G: Gas>(flow: &mut Flow<G>, changes: &[Change], last_changes: &[LastChange]) {
    let (rows, cells) = (flow.model.rows(), (0..flow.model.grid.padded()).into_par_iter());
    let wanted =
        Vec::from_par_iter(cells.map(|cell| flow.primitive_at(cell, PRESSURE) + f64::from(changes[cell].pressure)));
    flow.update_cells(Update::default());
    let cells = flow.conserved.par_chunks_mut(rows).zip(flow.primitive.par_chunks(rows)).zip(&flow.derived);
    cells.zip(wanted).zip(last_changes).for_each(|((((state, primitive), gas), wanted), last)| {
        let (gas, lacking) = (Derived::from_row(gas.widened()), wanted - primitive[0][PRESSURE]);
        if !last.is_shortened && lacking.abs() < GREATEST_CHANGE * wanted {
            state[0][ENERGY] += lacking * (gas.cp * gas.density / primitive[0][MOLES] - 1.0);
        }
    });
}

/// Adds the `changes` to the conserved variables, shortened in any cell that they would change too much, or that swings.
/// `of_species` are the ρ ΔY of a gas with kinetics.
pub(super) fn apply<G: Gas>(
    flow: &mut Flow<G>,
    changes: &[Change],
    of_species: &[Row],
    last_changes: &mut [LastChange],
    adjust: impl Fn(&G, &[Row], &mut [Row]) + Sync,
) -> Applied {
    let (mut conserved, rows) = (std::mem::take(&mut flow.conserved), flow.model.rows());
    let (gas, grid) = (&flow.model.gas, &flow.model.grid);
    let moles = gas.directions().map(|direction| gas.gas_constant(direction) - gas.gas_constant::<f64>(&[]));
    let blocks = grid.split(&mut conserved, rows).into_par_iter().zip(grid.split(last_changes, 1));
    let sums = Vec::from_par_iter(blocks.map(|((block, states), (_, last_changes))| {
        let (mut old, mut change, mut sums) = (vec![Row::ZERO; rows], vec![Row::ZERO; rows], [0.0; 3]);
        for ((cell, state), last) in block.cells.clone().zip(states.chunks_exact_mut(rows)).zip(last_changes) {
            let (first_row, derived) = (Row(SingleRow(changes[cell].conserved).widened()), flow.derived_at(cell));
            let primitive = &flow.primitive[cell * flow.model.rows()];
            let mut greatest = relative_change(&first_row, changes[cell].pressure.into(), primitive, &derived, moles);
            change[0] = first_row;
            // The source of ν̃ has its square, and can run away within one iteration.
            change[0][EDDY] = first_row[EDDY].min(2.0 * state[0][EDDY].abs() + 10.0 * derived.viscosity);
            if let Some(gas) = gas.kinetics() {
                let known = Row::flatten(&of_species[cell * (rows - 1)..])
                    .iter()
                    .zip(Row::flatten(&flow.primitive[cell * rows + 1..]));
                for (change, (specific, fraction)) in Row::flatten_mut(&mut change[1..]).iter_mut().zip(known) {
                    *change = specific + fraction * first_row[MASS];
                }
                change[0][REACTING] = gas.progress(change[0][COMPOSITION], Row::flatten(&change[1..]));
                greatest = greatest.max(gas.heating(&derived, state, &change, &first_row, &mut old).abs());
            }
            let is_shortened = greatest > GREATEST_CHANGE;
            let allowed = if is_shortened { GREATEST_CHANGE / greatest } else { 1.0 };
            let fraction = allowed.min(last.damping(first_row[MASS], derived.density));
            *last = LastChange { density: (fraction * first_row[MASS]) as f32, is_shortened };
            for row in 0..rows {
                old[row] = state[row];
                state[row] = Row(std::array::from_fn(|slot| old[row][slot] + fraction * change[row][slot]));
            }
            adjust(gas, &old, state);
            let (volume, square) = (grid.volumes[cell], relative_square(&derived, &change[0]));
            sums = [sums[0] + f64::from(is_shortened), sums[1] + volume * square, sums[2] + volume];
        }
        sums
    }));
    flow.conserved = conserved;
    let [shortened, squares, volume] = total(&sums);
    Applied { shortened: shortened as usize, size: (squares / volume).sqrt() }
}

/// The greatest relative change of density, pressure or temperature, from a `change` and that of the `pressure`.
/// `moles` are the derivatives of the gas constant by Z and by C.
#[inline(always)]
fn relative_change(change: &Row, pressure: f64, primitive: &Row, gas: &Derived<f64>, moles: [f64; 2]) -> f64 {
    let (volume, specific) = (1.0 / gas.density, |slot: usize| change[slot] - primitive[slot] * change[MASS]);
    let (swelling, compression, gas_constant) =
        (change[MASS] * volume, pressure / primitive[PRESSURE], primitive[MOLES] * volume);
    let mixing = (moles[0] * specific(COMPOSITION) + moles[1] * specific(REACTING)) / primitive[MOLES];
    // The kinetic energy of the change is what a linearisation leaves out, and it can only cool.
    let stirring = 0.5 * (vector(change) - vector(primitive) * change[MASS]).norm_squared() * volume * gas_constant
        / ((gas.cp - gas_constant) * primitive[PRESSURE]);
    let parts = [swelling, compression, compression - swelling - mixing, (GREATEST_CHANGE * stirring).sqrt()];
    parts.into_iter().map(f64::abs).fold(0.0, f64::max)
}

/// The sum of the squares of a `change` of one cell's mass, momentum, energy and composition, each over its scale.
#[inline(always)]
pub(super) fn relative_square(gas: &Derived<f64>, change: &Row) -> f64 {
    let scalars = change[MASS].powi(2) + change[COMPOSITION].powi(2) + change[REACTING].powi(2);
    let momentum = vector(change).norm_squared() / gas.sound_speed.powi(2);
    (scalars + momentum + (change[ENERGY] / (gas.cp * gas.temperature)).powi(2)) / gas.density.powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_that_swings_lands_on_its_solution() {
        for response in [1.3, 1.9] {
            let change = |density: f64| response * (1.0 - density);
            let (first, second) = (change(0.9), change(0.9 + change(0.9)));
            let last = LastChange { density: first as f32, is_shortened: false };
            assert!((0.9 + first + last.damping(second, 1.0) * second - 1.0).abs() < 1e-7);
            assert_eq!([last.damping(-second, 1.0), last.damping(1e-3 * second, 1.0)], [1.0; 2]);
        }
    }
}
