//! What the flow does to a wall.

use crate::compressible::fields::Fields;
use crate::compressible::model::Model;
use crate::compressible::space::modelled_temperature;
use crate::io::solution::{Reader, WallLoads};
use crate::physics::state::{ENERGY, PRESSURE, vector};
use crate::physics::turbulence::WallModel;
use evm_support::simd::WIDTH;

pub(super) fn loads(model: &Model, fields: &Fields, ghost: usize) -> WallLoads {
    let (batch, index) = (&model.grid.boundary[ghost / WIDTH], model.grid.with_halo() + ghost);
    let (gas, given) = (fields.derived_at(index), model.boundaries.given.first_row(ghost));
    let outflow = fields.outflows.first_row(ghost).map(|flux| flux / batch.area[ghost % WIDTH]);
    let shear = vector(&outflow).tangential(batch.normal.get(ghost % WIDTH));
    // Under a wall model, the ghost has the temperature of the cell and not of the wall.
    let temperature = modelled_temperature(model, fields, ghost).unwrap_or(gas.temperature);
    let (temperature_ratio, heat) = (temperature / gas.temperature, outflow[ENERGY] - shear.dot(vector(given)));
    let (pressure, viscosity) = (
        fields.primitive.first_row(index)[PRESSURE],
        gas.viscosity * temperature_ratio.powf(model.gas.viscosity_exponent()),
    );
    [pressure, shear[0], shear[1], shear[2], heat, temperature, gas.density / temperature_ratio, viscosity]
}

/// What the wall model has found.
pub(super) fn modelled<'a>(model: &Model, fields: &'a Fields) -> Vec<(&'static str, Reader<'a>)> {
    let karman: Reader = Box::new(|ghost| 1.0 / fields.adaptive.walls[ghost].inverse_karman);
    Vec::from_iter((model.turbulence.wall_model == WallModel::VirtualWall).then_some(("karman", karman)))
}
