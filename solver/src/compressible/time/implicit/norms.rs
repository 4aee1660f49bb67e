//! The sizes of changes and of residuals. A scalar's role sets what it counts against.

use crate::compressible::fields::Fields;
use crate::compressible::model::Model;
use crate::compressible::storage::Layout;
use crate::domain::parallel;
use crate::physics::state::{Derived, ENERGY, MASS, SLOTS, vector};
use evm_support::simd::Row;

/// Gradients are in single precision, so the residual of a scalar with a sharp front cannot fall far below this.
const ROUND_OFF: f64 = 1e-8;

/// The sum of the squares of a `change` of one cell's mass, momentum, energy and composition, each over its scale.
#[inline(always)]
pub(super) fn relative_square(layout: &Layout, gas: &Derived<f64>, change: &Row) -> f64 {
    let scalars =
        change[layout.composition.start..SLOTS].iter().fold(change[MASS].powi(2), |sum, part| sum + part.powi(2));
    let momentum = vector(change).norm_squared() / gas.sound_speed.powi(2);
    (scalars + momentum + (change[ENERGY] / (gas.cp * gas.temperature)).powi(2)) / gas.density.powi(2)
}

/// The scale of the `amount` ρφ of a closure's scalar.
#[inline(always)]
pub(super) fn turbulent_scale(gas: &Derived<f64>, amount: f64) -> f64 {
    gas.viscosity + amount.abs() + f64::MIN_POSITIVE
}

/// The size of a change of the passive scalars, each relative to itself; 1 at most for one scalar. The `blocks` of this
/// rank give, for each scalar, the sums of the squares of its change and of its value.
pub(super) fn passive_size<'a>(layout: &Layout, blocks: impl Iterator<Item = &'a Vec<[f64; 2]>> + Clone) -> f64 {
    let sums = parallel::sums(
        2 * layout.passive().len(),
        blocks.flat_map(|sums| sums.as_flattened().iter().copied().enumerate()),
    );
    sums.as_chunks().0.iter().map(|[change, value]| change / (change + value + f64::MIN_POSITIVE)).sum::<f64>().sqrt()
}

/// The root mean square, over the cells, of the relative change of every variable in one local step at CFL 1: that of all
/// but the passive scalars, and theirs beyond round-off.
pub(super) fn residual_norms(Model { grid, layout, .. }: &Model, fields: &Fields) -> [f64; 2] {
    let Fields { residual, conserved, primitive, .. } = fields;
    let square = |cell: usize| {
        let gas = fields.derived_at(cell);
        let turbulent = layout.turbulent().iter().map(|scalar| {
            (residual.at(cell, scalar.slot) / turbulent_scale(&gas, conserved.at(cell, scalar.slot))).powi(2)
        });
        [(relative_square(layout, &gas, residual.first_row(cell)) + turbulent.sum::<f64>())
            / fields.rate_at(cell).powi(2)]
    };
    let passive = grid.map_blocks(|block| {
        Vec::from_iter(layout.passive().iter().map(|scalar| {
            block.cells.clone().fold([0.0; 2], |[changes, values], cell| {
                let (value, density) = (primitive.at(cell, scalar.slot), conserved.first_row(cell)[MASS]);
                let rate = (residual.at(cell, scalar.slot) - value * residual.first_row(cell)[MASS]) / density;
                [changes + (rate / fields.rate_at(cell)).powi(2), values + value * value]
            })
        }))
    });
    [(grid.sums(square)[0] / grid.cells as f64).sqrt(), (passive_size(layout, passive.iter()) - ROUND_OFF).max(0.0)]
}
