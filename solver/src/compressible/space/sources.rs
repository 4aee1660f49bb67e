//! The pass that evaluates the sources of passive scalars.

use crate::compressible::fields::Fields;
use crate::compressible::model::Model;
use crate::domain::parallel::singly;
use crate::physics::scalar::Group;
use crate::physics::state::MASS;
use evm_support::simd::WIDTH;
use rayon::prelude::*;

pub(crate) fn update_passive_sources(model: &Model, fields: &mut Fields, time: f64) {
    let (Model { grid, layout, .. }, Fields { sources, conserved, primitive, .. }) = (model, fields);
    let mut rest = layout.passive();
    for group in &model.passive {
        let scalars = rest.split_off(..group.scalars.len()).unwrap_or_default();
        let Some(first) = scalars[0].source else { continue };
        singly(sources.split(grid)).for_each(|(block, rows)| {
            let mut values = [0.0; Group::LARGEST];
            for (own, cell) in block.cells.clone().enumerate() {
                values.iter_mut().zip(scalars).for_each(|(value, scalar)| *value = primitive.at(cell, scalar.slot));
                let (density, terms) =
                    (conserved.first_row(cell)[MASS], &mut rows[own / WIDTH * layout.source_terms + first..]);
                group.terms(grid.centres[cell], time, density, &values[..scalars.len()], |term, value| {
                    terms[term].0[own % WIDTH] = value as f32;
                });
            }
        });
    }
}
