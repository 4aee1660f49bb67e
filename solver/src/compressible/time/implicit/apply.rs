//! Adds an iteration's change to the cells, or as much of it as is safe.

use super::change::Change;
use super::norms::{passive_size, relative_square};
use crate::compressible::fields::Fields;
use crate::compressible::model::Model;
use crate::compressible::space::{Update, update_cells};
use crate::compressible::storage::Slot;
use crate::domain::grid::total;
use crate::domain::parallel::singly;
use crate::physics::gas::{AnyGas, C, POOL, Z};
use crate::physics::state::{Derived, ENERGY, MASS, MOLES, PRESSURE, vector};
use evm_support::simd::{Row, SingleRow};
use rayon::prelude::*;

/// One iteration changes density, pressure and temperature by this part at most.
const GREATEST_CHANGE: f64 = 0.4;
/// A smaller relative change of density is never under-relaxed.
const LEAST_RELAXED: f64 = 0.005;

/// What the last iteration of this step did to a cell.
#[derive(Clone, Copy, Default)]
pub(super) struct LastChange {
    /// kg/m³.
    density: f32,
    pub is_shortened: bool,
}

impl LastChange {
    /// The under-relaxation factor for the next `change` of the `density`.
    ///
    /// At a sharp contact the limited fluxes can respond twice as strongly as the first-order Jacobian says, and a few
    /// cells then cycle. So where the density update changes sign between iterations, it is under-relaxed by the secant
    /// factor.
    fn under_relaxation(&self, change: f64, density: f64) -> f64 {
        let last = f64::from(self.density);
        let changes_sign = last * change < 0.0 && change.abs() > LEAST_RELAXED * density;
        if changes_sign { (last / (last - change)).max(0.5) } else { 1.0 }
    }
}

/// An iteration's change of the whole mesh.
pub(super) struct Applied {
    /// The number of cells in which it was shortened.
    pub shortened: usize,
    /// The root of the mean of its [`relative_square`] over the volume.
    pub size: f64,
    /// Its [`passive_size`].
    pub passive_size: f64,
}

/// What the relaxation has found for each cell.
pub(super) struct Changes<'a> {
    pub first_row: &'a [Change],
    /// ρΔY, for a gas with kinetics.
    pub species: &'a [Row],
    /// ρΔφ.
    pub narrow: &'a [f32],
}

/// Alters a cell's new rows of eight and narrow rows, given its old ones.
pub(super) type Adjust = fn(&Model, (&[Row], &[f64]), (&mut [Row], &mut [f64]));

/// Corrects the energy, so that pressure changes by what the linearisation meant. In slow flow of a mixture, the
/// difference can be many times the dynamic pressure.
pub(super) fn hold_pressure(model: &Model, fields: &mut Fields, changes: &[Change], last_changes: &[LastChange]) {
    let (rows, cells) = (model.layout.rows, (0..model.grid.padded()).into_par_iter());
    let wanted = Vec::from_par_iter(
        cells.map(|cell| fields.primitive.first_row(cell)[PRESSURE] + f64::from(changes[cell].pressure)),
    );
    update_cells(model, fields, Update::default());
    let cells =
        fields.conserved.wide.par_chunks_mut(rows).zip(fields.primitive.wide.par_chunks(rows)).zip(&fields.derived);
    cells.zip(wanted).zip(last_changes).for_each(|((((state, primitive), gas), wanted), last)| {
        let (gas, lacking) = (Derived::from_row(gas.widened()), wanted - primitive[0][PRESSURE]);
        if !last.is_shortened && lacking.abs() < GREATEST_CHANGE * wanted {
            state[0][ENERGY] += lacking * (gas.cp * gas.density / primitive[0][MOLES] - 1.0);
        }
    });
}

/// Adds the `changes` to the conserved variables, shortened in any cell that they would change too much, or under-relaxed.
pub(super) fn apply(
    model: &Model,
    fields: &mut Fields,
    changes: Changes,
    last_changes: &mut [LastChange],
    adjust: Option<Adjust>,
) -> Applied {
    let (Model { gas, grid, layout, .. }, mut conserved) = (model, std::mem::take(&mut fields.conserved));
    let (rows, width, first, moles, mut rest) =
        (layout.rows, layout.narrow.len(), layout.composition.start, gas.gas_constant_slopes(), conserved.whole());
    let blocks =
        grid.split(last_changes, 1).into_iter().map(|(block, last_changes)| (block, rest.take(block), last_changes));
    let sums = Vec::from_par_iter(singly(blocks).map(|(block, mut states, last_changes)| {
        let (mut old, mut change, mut sums) = (vec![Row::ZERO; rows], vec![Row::ZERO; rows], [0.0; 3]);
        let (mut old_narrow, mut narrow_change, mut passive) =
            (vec![0.0; width], vec![0.0; width], vec![[0.0; 2]; layout.passive().len()]);
        for ((own, cell), last) in block.cells.clone().enumerate().zip(last_changes) {
            let (found, derived, (state, amounts)) =
                (&changes.first_row[cell], fields.derived_at(cell), states.place(own));
            let (first_row, primitive) = (Row(SingleRow(found.conserved).widened()), fields.primitive.first_row(cell));
            let mut greatest = relative_change(&first_row, found.pressure.into(), primitive, &derived, (first, &moles));
            change[0] = first_row;
            for (change, place) in narrow_change.iter_mut().zip(cell * width..) {
                *change = f64::from(changes.narrow[place]) + fields.primitive.narrow()[place] * first_row[MASS];
            }
            // A closure's source may have the square of its scalar, and can run away within one iteration.
            for scalar in layout.turbulent() {
                let (change, amount) = match scalar.slot {
                    Slot::Wide(slot) => (&mut change[0][slot], state[0][slot]),
                    Slot::Narrow(slot) => (&mut narrow_change[slot], amounts[slot]),
                };
                *change = change.min(2.0 * amount.abs() + 10.0 * derived.viscosity);
            }
            if let Some(gas) = gas.kinetics() {
                let known = Row::flatten(&changes.species[cell * (rows - 1)..])
                    .iter()
                    .zip(Row::flatten(&fields.primitive.wide[cell * rows + 1..]));
                for (change, (specific, fraction)) in Row::flatten_mut(&mut change[1..]).iter_mut().zip(known) {
                    *change = specific + fraction * first_row[MASS];
                }
                change[0][first + C] = gas.progress(change[0][first + Z], Row::flatten(&change[1..]));
                greatest = greatest.max(gas.heating(&derived, state, &change, &first_row, &mut old).abs());
            }
            // The heat that new radicals take up counts by itself, since a change of O may only seem to make up for it.
            if let AnyGas::Manifold(gas) = gas {
                let added = first_row[first + POOL] - primitive[first + POOL] * first_row[MASS];
                greatest = greatest
                    .max((gas.pool_energy * added).abs() / (derived.density * derived.cp * derived.temperature));
            }
            let is_shortened = greatest > GREATEST_CHANGE;
            let allowed = if is_shortened { GREATEST_CHANGE / greatest } else { 1.0 };
            let fraction = allowed.min(last.under_relaxation(first_row[MASS], derived.density));
            *last = LastChange { density: (fraction * first_row[MASS]) as f32, is_shortened };
            for row in 0..rows {
                old[row] = state[row];
                state[row] = Row(std::array::from_fn(|slot| old[row][slot] + fraction * change[row][slot]));
            }
            for ((amount, old), change) in amounts.iter_mut().zip(&mut old_narrow).zip(&narrow_change) {
                (*old, *amount) = (*amount, *amount + fraction * change);
            }
            if let Some(adjust) = adjust {
                adjust(model, (&old, &old_narrow), (state, amounts));
            }
            if let Some(gas) = gas.kinetics() {
                gas.follow_mixture_fraction(state);
            }
            let (volume, square) = (grid.volumes[cell], relative_square(layout, &derived, &change[0]));
            sums = [sums[0] + f64::from(is_shortened), sums[1] + volume * square, sums[2] + volume];
            for (sums, scalar) in passive.iter_mut().zip(layout.passive()) {
                let (change, amount) = match scalar.slot {
                    Slot::Wide(slot) => (first_row[slot] - primitive[slot] * first_row[MASS], old[0][slot]),
                    Slot::Narrow(slot) => (f64::from(changes.narrow[cell * width + slot]), old_narrow[slot]),
                };
                *sums = [sums[0] + volume * change * change, sums[1] + volume * amount * amount];
            }
        }
        (sums, passive)
    }));
    fields.conserved = conserved;
    let [shortened, squares, volume] = total(&Vec::from_iter(sums.iter().map(|sums| sums.0)));
    let passive_size = passive_size(layout, sums.iter().map(|sums| &sums.1));
    Applied { shortened: shortened as usize, size: (squares / volume).sqrt(), passive_size }
}

/// The greatest relative change of density, pressure or temperature, from a `change` and that of the `pressure`.
/// `moles` are the derivatives of the gas constant by the composition, which starts at the slot `first`.
#[inline(always)]
fn relative_change(
    change: &Row,
    pressure: f64,
    primitive: &Row,
    gas: &Derived<f64>,
    (first, moles): (usize, &[f64]),
) -> f64 {
    let (volume, specific) = (1.0 / gas.density, |slot: usize| change[slot] - primitive[slot] * change[MASS]);
    let (of_density, of_pressure, gas_constant) =
        (change[MASS] * volume, pressure / primitive[PRESSURE], primitive[MOLES] * volume);
    let mixing = (first..).zip(moles).map(|(slot, slope)| slope * specific(slot)).sum::<f64>() / primitive[MOLES];
    // The kinetic energy of the change is what a linearisation leaves out, and it can only cool.
    let kinetic = 0.5 * (vector(change) - vector(primitive) * change[MASS]).norm_squared() * volume * gas_constant
        / ((gas.cp - gas_constant) * primitive[PRESSURE]);
    let parts = [of_density, of_pressure, of_pressure - of_density - mixing, (GREATEST_CHANGE * kinetic).sqrt()];
    parts.into_iter().map(f64::abs).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_that_cycles_lands_on_its_solution() {
        for response in [1.3, 1.9] {
            let change = |density: f64| response * (1.0 - density);
            let (first, second) = (change(0.9), change(0.9 + change(0.9)));
            let last = LastChange { density: first as f32, is_shortened: false };
            assert!((0.9 + first + last.under_relaxation(second, 1.0) * second - 1.0).abs() < 1e-7);
            assert_eq!([last.under_relaxation(-second, 1.0), last.under_relaxation(1e-3 * second, 1.0)], [1.0; 2]);
        }
    }
}
