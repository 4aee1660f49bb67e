//! Gradients by least squares, and what the closure makes of them.

use super::fields::{Fields, refresh, vector_at};
use super::lanes::{Field, Pass, load_vector};
use super::model::Model;
use crate::domain::grid::Block;
use crate::physics::axisymmetry::turning;
use crate::physics::turbulence::dynamic::{MOMENTS, moments};
use crate::physics::turbulence::dynamic_procedure::find_coefficients;
use crate::physics::turbulence::stretched_vortex::turned;
use crate::physics::turbulence::{Cell, Closure, MOST_SCALARS, Memory};
use evm_support::simd::{Kernel, Lanes, Row, Single, WIDTH, Wide, dispatch};
use evm_support::vector::Vec3;
use rayon::prelude::*;
use std::mem::take;

/// The halo and the ghosts of the `values` must be set.
pub(super) fn differentiate(model: &Model, values: &Field, gradient: &mut [Field; 3]) {
    model.geometry.stencil.sweep(&Gradient { model, values }, gradient.each_mut(), None);
}

/// If any model needs them.
pub(super) fn differentiate_velocity(model: &Model, Fields { velocity, gradients, .. }: &mut Fields) {
    for (axis, gradient) in gradients.iter_mut().enumerate().filter(|(_, gradient)| !gradient[0].is_empty()) {
        differentiate(model, &velocity[axis], gradient);
        for cell in model.grid.own().take_while(|_| model.grid.is_axisymmetric) {
            gradient[2][cell] = turning(vector_at(velocity, cell), 1.0 / model.grid.centres[cell][1])[axis];
        }
    }
}

struct Gradient<'a> {
    model: &'a Model,
    values: &'a Field,
}

impl Gradient<'_> {
    #[inline(always)]
    fn at<F: Wide>(&self, batch: usize) -> Vec3<F> {
        let (geometry, own, mut sum) = (&self.model.geometry, self.values.load::<F>(batch), Vec3::zero());
        for slot in geometry.stencil.of(batch) {
            sum = geometry
                .weights
                .vector(slot, 0)
                .mul_add(geometry.stencil.reach(slot).load::<F>(self.values) - own, sum);
        }
        sum
    }
}

impl Pass<3> for Gradient<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, gradient: &mut [F; 3], _: &mut [Row]) -> F {
        *gradient = self.at(batch).0;
        F::splat(0.0)
    }
}

/// Updates what the closure remembers, after a step of this `duration` (s). The gradients must be set.
pub(super) fn adapt(model: &Model, fields: &mut Fields, duration: f64) {
    let (mut remembered, mut filtered) = (take(&mut fields.remembered), take(&mut fields.filtered));
    match model.turbulence.needs.memory {
        Memory::None => {}
        Memory::Coefficients(filter) => {
            let set_moments = |block: &Block, moments: &mut [Row]| dispatch(Moments { fields, block, moments });
            find_coefficients(&model.grid, filter, &set_moments, &mut filtered, &mut remembered);
        }
        Memory::VortexAxis => remembered.par_iter_mut().enumerate().with_min_len(1024).for_each(|(cell, axis)| {
            let new = turned(Vec3::from_slice(&axis.widened()), &fields.gradient_at(cell), duration);
            axis.0[..3].copy_from_slice(&new.0.map(|part| part as f32));
        }),
    }
    (fields.remembered, fields.filtered) = (remembered, filtered);
}

#[inline(always)]
fn velocity_gradient<F: Wide>([u, v, w]: &[[Field; 3]; 3], batch: usize) -> [Vec3<F>; 3] {
    [load_vector(u, batch), load_vector(v, batch), load_vector(w, batch)]
}

struct Moments<'a> {
    fields: &'a Fields,
    block: &'a Block,
    moments: &'a mut [Row],
}

impl Kernel for Moments<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        for (batch, results) in (self.block.cells.start / WIDTH..).zip(self.moments.chunks_exact_mut(WIDTH * MOMENTS)) {
            let (velocity, gradient) =
                (load_vector(&self.fields.velocity, batch), velocity_gradient(&self.fields.gradients, batch));
            let found = moments(F::splat(1.0), velocity, F::splat(0.0), &gradient, Vec3::zero());
            for row in 0..MOMENTS {
                F::set_columns(found[row], &mut results[row..], MOMENTS);
            }
        }
    }
}

/// Sets the eddy viscosity, any subgrid stress, and the sources of the closure's scalars; and their halo.
pub(super) fn close(model: &Model, fields: &mut Fields) {
    if model.has_eddies() {
        let mut found: [Field; TERMS] = Default::default();
        swap_terms(model, fields, &mut found);
        model.geometry.slots.sweep(&Close { model, fields }, found.each_mut(), None);
        swap_terms(model, fields, &mut found);
    }
    let Fields { gradients, eddy_viscosity, subgrid, blending, .. } = fields;
    refresh(model, gradients.iter_mut().flatten().chain([eddy_viscosity, blending]).chain(subgrid));
}

/// The eddy viscosity, the blending, the subgrid's entries, and each scalar's source and damping.
const TERMS: usize = 10 + 2 * MOST_SCALARS;

fn swap_terms(model: &Model, fields: &mut Fields, others: &mut [Field; TERMS]) {
    let of_scalars = fields.scalars[..model.turbulent()].iter_mut().flat_map(|own| [&mut own.source, &mut own.damping]);
    let all =
        [&mut fields.eddy_viscosity, &mut fields.blending].into_iter().chain(&mut fields.subgrid).chain(of_scalars);
    all.zip(others).for_each(|(own, other)| std::mem::swap(own, other));
}

struct Close<'a> {
    model: &'a Model,
    fields: &'a Fields,
}

impl Close<'_> {
    #[inline(always)]
    fn cell<F: Wide>(&self, batch: usize) -> Cell<F::Single> {
        let (&Self { model, fields }, turbulence) = (self, &self.model.turbulence);
        let ([u, v, w], velocity) =
            (velocity_gradient::<F>(&fields.gradients, batch), load_vector::<F>(&fields.velocity, batch));
        let (gas, width) = (model.fluid.gas(Lanes::splat(0.0)), Single::load(&model.geometry.widths[batch]));
        let mut cell = Cell::new(gas, [u.narrow(), v.narrow(), w.narrow()], width);
        if turbulence.needs.structure {
            let (geometry, mut sum) = (&model.geometry, F::splat(0.0));
            for slot in geometry.stencil.of(batch) {
                let difference = geometry.stencil.reach(slot).vector(&fields.velocity) - velocity;
                sum = F::load(&geometry.weights.at(slot)[3]).mul_add(difference.norm_squared(), sum);
            }
            cell.structure = sum.narrow();
        }
        if !fields.remembered.is_empty() {
            cell.remembered = Vec3::from_slice(&F::Single::columns(&fields.remembered[batch * WIDTH..], 1)).0;
        }
        if let Some(widths) = turbulence.widths.get(batch) {
            for entry in 0..widths.len() {
                cell.widths[entry] = Single::load(&widths[entry]);
            }
        }
        if let Some(lengths) = turbulence.lengths.get(batch) {
            (cell.wall_distance, cell.speed) = (Single::load(&lengths.wall_distance), velocity.narrow().norm());
            (cell.longest, cell.subgrid_length) = (Single::load(&lengths.longest), Single::load(&lengths.subgrid));
        }
        for index in 0..MOST_SCALARS.min(model.turbulent()) {
            let values = &fields.scalars[index].cells.values;
            cell.scalars[index] = values.load::<F>(batch).narrow();
            cell.scalar_gradients[index] = Gradient { model, values }.at::<F>(batch).narrow();
        }
        cell
    }
}

impl Pass<TERMS> for Close<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, found: &mut [F; TERMS], _: &mut [Row]) -> F {
        let terms = self.model.turbulence.closure.terms(&self.cell::<F>(batch));
        (found[0], found[1]) = (F::widen(terms.eddy_viscosity), F::widen(terms.blending));
        let subgrid = terms.subgrid.to_row();
        for entry in 0..subgrid.len() {
            found[2 + entry] = F::widen(subgrid[entry]);
        }
        for index in 0..MOST_SCALARS {
            found[10 + 2 * index] = F::widen(terms.sources[index]);
            found[11 + 2 * index] = F::widen(-terms.jacobian[index][index]).at_least(0.0);
        }
        F::splat(0.0)
    }
}
