//! The weights of upwinding, found afresh for output.

use crate::compressible::fields::{Fields, Gradient};
use crate::compressible::model::Model;
use crate::domain::grid::{Block, FaceBatch};
use crate::domain::parallel::Shared;
use crate::physics::flux::sensor::{Profile, Sensed, Upwinding};
use crate::physics::state::{MOLES, PRESSURE, SCALARS, VELOCITY};
use evm_support::memory::zeros;
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// For each cell, the greatest of one `weight` over its faces. The halo must be up to date.
pub(crate) fn upwind_weights(model: &Model, fields: &Fields, weight: fn(Upwinding<f64>) -> f64) -> Vec<f32> {
    let (grid, scheme) = (&model.grid, &model.scheme);
    if let Some(whole) = scheme.fixed_upwinding() {
        return vec![weight(Upwinding { whole, contact: 0.0 }) as f32; grid.padded()];
    }
    let (gradients, mut weights, mut wiggles) =
        (gradients(model, fields), zeros(grid.padded()), &fields.adaptive.faces[..]);
    let blocks = grid.split(&mut weights, 1).into_iter();
    let blocks = Vec::from_iter(
        blocks.map(|(block, own)| (block, own, wiggles.split_off(..block.faces.len()).unwrap_or_default())),
    );
    blocks.into_par_iter().for_each(|(block, weights, wiggles): (_, &mut [f32], _)| {
        for (index, batch) in block.faces.iter().enumerate() {
            for lane in batch.lanes() {
                let of_wiggles =
                    wiggles.get(index).map_or(0.0, |row| f64::from(row.0[lane]) * scheme.adaptive_dissipation);
                let ghosts = block.interfaces.get(index).and_then(Option::as_deref).map_or(0, |found| found.lanes);
                let least =
                    of_wiggles.max(f64::from((batch.irregular & !ghosts) >> lane & 1) * scheme.irregular_dissipation);
                let (face, velocity) = sensed(fields, &gradients, block, batch, lane);
                let found = weight(scheme.upwinding(&face, least, || velocity)) as f32;
                for cell in
                    batch.cells.map(|cells| cells[lane] as usize).into_iter().filter(|cell| block.cells.contains(cell))
                {
                    weights[cell - block.cells.start] = weights[cell - block.cells.start].max(found);
                }
            }
        }
    });
    weights
}

/// Of the flow in the cells and the halo. Those of the fields may be older, or overwritten.
fn gradients(Model { grid, .. }: &Model, fields: &Fields) -> Vec<Gradient> {
    let mut gradients: Vec<Gradient> = zeros(grid.with_halo());
    grid.split(&mut gradients, 1).into_par_iter().for_each(|(block, gradients)| {
        for ((own, cell), gradient) in block.cells.clone().enumerate().zip(gradients) {
            for slot in 0..SCALARS {
                let value = |other: usize| fields.primitive.first_row(other)[slot];
                let found = block.stencil.gradient(own, value(cell), value);
                (0..3).for_each(|axis| gradient[axis].0[slot] = found[axis] as f32);
            }
        }
    });
    grid.halo.refresh(vec![Shared::new(&mut gradients, 1)]);
    gradients
}

/// With the sum of the cells' gradients of the velocity.
fn sensed(
    fields: &Fields,
    gradients: &[Gradient],
    block: &Block,
    batch: &FaceBatch,
    lane: usize,
) -> (Sensed<f64>, [Vec3; 3]) {
    let (cells, span) = (batch.cells.map(|cells| cells[lane] as usize), block.shapes.spans(batch).get(lane));
    let sum = |slot: usize| {
        Vec3([0, 1, 2].map(|axis| cells.iter().map(|&cell| f64::from(gradients[cell][axis].0[slot])).sum()))
    };
    let profile = |slot: usize| {
        let [left, right] = cells.map(|cell| fields.primitive.first_row(cell)[slot]);
        Profile { sum: left + right, difference: right - left, mismatch: right - left - 0.5 * sum(slot).dot(span) }
    };
    let [left, right] = cells.map(|cell| fields.derived_at(cell));
    let face = Sensed {
        shocks: [left.shock, right.shock],
        moles: profile(MOLES),
        pressure: profile(PRESSURE),
        acoustic_rate: (left.sound_speed + right.sound_speed) / span.dot(block.shapes.surfaces(batch).normal.get(lane)),
    };
    (face, [0, 1, 2].map(|axis| sum(VELOCITY + axis)))
}
