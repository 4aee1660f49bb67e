//! Makes the pressure of a mixture change by what an iteration's linearisation meant.
//!
//! The flow's Jacobian knows the composition only roughly. In slow flow, the error that this leaves in the pressure can be
//! many times the dynamic pressure, and the next iteration would answer it with a gust.

use super::apply::{GREATEST_CHANGE, LastChange};
use super::change::Change;
use crate::compressible::fields::Fields;
use crate::compressible::model::Model;
use crate::compressible::space::{Update, update_cells};
use crate::domain::parallel::singly;
use crate::physics::state::{Derived, ENERGY, PRESSURE, vector};
use evm_support::simd::Row;
use rayon::prelude::*;

/// Without preconditioning, a greater relative error is left. It is that of a front, which must move by its own pressure.
const SMALL: f64 = 0.01;
/// The greatest Mach number of a cell that is corrected. In a fast flame, that would feed a slow swing.
const SLOW: f64 = 0.2;

/// The greatest relative error that is corrected, in a run that needs it.
pub(super) fn greatest_error(Model { gas, layout, scheme, .. }: &Model, is_steady: bool) -> Option<f64> {
    match scheme.low_mach.0 {
        Some(_) => layout.is_mixture().then_some(GREATEST_CHANGE),
        None => (is_steady && gas.kinetics().is_some()).then_some(SMALL),
    }
}

/// Compresses each slow cell isentropically, as sound would, to the pressure that its change was to give. The primitive
/// variables must be those before the `changes`.
pub(super) fn hold(model: &Model, fields: &mut Fields, (changes, last): (&[Change], &[LastChange]), greatest: f64) {
    let (grid, cells) = (&model.grid, (0..model.grid.padded()).into_par_iter().with_min_len(1024));
    let wanted = Vec::from_par_iter(
        cells.map(|cell| fields.primitive.first_row(cell)[PRESSURE] + f64::from(changes[cell].pressure)),
    );
    update_cells(model, fields, Update::default());
    let (primitive, derived, mut rest) = (&fields.primitive, &fields.derived, fields.conserved.whole());
    singly(grid.blocks.iter().map(|block| (block, rest.take(block)))).for_each(|(block, mut states)| {
        for (own, cell) in block.cells.clone().enumerate() {
            let lacking = wanted[cell] - primitive.first_row(cell)[PRESSURE];
            let gas = Derived::from_row(derived[cell].widened());
            let is_slow = vector(primitive.first_row(cell)).norm() < SLOW * gas.sound_speed;
            if is_slow && !last[cell].is_shortened && lacking.abs() < greatest * wanted[cell] {
                let (rows, narrow) = states.place(own);
                let compression = lacking / (gas.density * gas.sound_speed.powi(2));
                Row::flatten_mut(rows).iter_mut().chain(narrow).for_each(|amount| *amount *= 1.0 + compression);
                rows[0][ENERGY] += compression * wanted[cell];
            }
        }
    });
}
