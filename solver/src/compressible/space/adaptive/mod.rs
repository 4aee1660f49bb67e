//! What closures and schemes learn from the flow once in each step, at its first residual.

mod coefficients;
mod dispersion;
mod wiggles;

use super::slip::advance_virtual_walls;
use crate::compressible::fields::Fields;
use crate::compressible::model::Model;
use crate::domain::profile::Phase;
use crate::physics::turbulence::Memory;
use crate::physics::turbulence::stretched_vortex::turned;
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// Does nothing unless a step is due. The gradients must be those of the present state.
pub(crate) fn adapt(model: &mut Model, fields: &mut Fields, time: f64) {
    let Some(duration) = fields.adaptive.due.take() else { return };
    let (_phase, scheme) = (Phase::Gradients.enter(), model.scheme);
    adapt_closure(model, fields, duration);
    advance_virtual_walls(model, fields, time, duration);
    if scheme.is_dynamic || scheme.adaptive_dissipation > 0.0 {
        model.grid.halo.refresh(fields.shared_gradients());
        wiggles::sense_wiggles(model, fields);
    }
    if scheme.is_dynamic {
        model.scheme.centred = Some(dispersion::dynamic_beta(model, fields));
    }
}

/// Updates what the closure remembers, for a step of this `duration` (s).
pub(crate) fn adapt_closure(model: &Model, fields: &mut Fields, duration: f64) {
    match model.turbulence.needs.memory {
        Memory::None => {}
        Memory::Coefficients(filter) => coefficients::find_coefficients(&model.grid, fields, filter),
        Memory::VortexAxis => {
            let mut axes = std::mem::take(&mut fields.adaptive.cells);
            axes.par_iter_mut().enumerate().with_min_len(1024).for_each(|(cell, axis)| {
                let new = turned(Vec3::from_slice(&axis.widened()), &fields.velocity_gradient_at(cell), duration);
                axis.0[..3].copy_from_slice(&new.0.map(|part| part as f32));
            });
            fields.adaptive.cells = axes;
        }
    }
}
