//! The step at a CFL number of 1: that in which Euler's method with upwinding would just empty a cell.

use super::fields::Fields;
use super::lanes::{Field, Pass};
use super::model::Model;
use super::scalars::diffusivity_at;
use evm_support::simd::{Row, Wide};

/// Sets the inverse of that step in each cell's `rates`, and returns the greatest, 1/s. `diffusivity` is memory to use.
pub(super) fn find_rates(model: &Model, fields: &Fields, diffusivity: &mut Field, rates: &mut Field) -> f64 {
    let (geometry, viscosity) = (&model.geometry, model.fluid.viscosity);
    // The transposed part of the eddies' stress is a third as strong as the rest.
    diffusivity.update(|cell, value| *value = viscosity + fields.eddy_at(cell) * (4.0 / 3.0));
    for (scalar, own) in model.scalars.iter().zip(&fields.scalars) {
        diffusivity.update(|cell, value| {
            *value = value.max(diffusivity_at(model, fields, scalar, cell, own.cells.values[cell]))
        });
    }
    rates.fill(0.0);
    for (site, ghost) in fields.sites.list.iter().zip(&geometry.ghosts) {
        // A wall is half as far as a neighbour, but does not move the other way.
        let weight = if model.scalars.is_empty() { 0.5 } else { 1.0 };
        let friction = site.drag.max(diffusivity[ghost.cell] * ghost.face.conductance);
        rates[ghost.cell] += 0.5 * fields.fluxes.outer[ghost.number].abs() + weight * friction;
    }
    for cell in model.grid.own().take_while(|_| model.grid.is_axisymmetric) {
        let radius = model.grid.centres[cell][1];
        rates[cell] +=
            model.grid.volumes[cell] * (2.0 * fields.velocity[2][cell].abs() + diffusivity[cell] / radius) / radius;
    }
    geometry.slots.sweep(&Rate { model, fluxes: &fields.fluxes.inner, diffusivity }, [rates], None).greatest()
}

struct Rate<'a> {
    model: &'a Model,
    fluxes: &'a Field,
    diffusivity: &'a Field,
}

impl Pass<1> for Rate<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, [rate]: &mut [F; 1], _: &mut [Row]) -> F {
        let (geometry, own) = (&self.model.geometry, self.diffusivity.load::<F>(batch));
        for slot in geometry.slots.of(batch) {
            let sum = own + geometry.slots.reach(slot).load::<F>(self.diffusivity);
            *rate += sum.mul_add(geometry.coupling(slot), self.fluxes.load::<F>(slot).abs()) * 0.5;
        }
        *rate *= geometry.inverse_volumes.load(batch);
        *rate
    }
}
