//! The staggered scheme that Trias et al. build from collocated operators. Its unknowns are the fluxes.
//!
//! They are shifted to the cells, convected there, and shifted back (Eqs. 28 to 30). The shift to a cell is that of Perot
//! (2000), Σ F r/V, where r leads to the face. It is exact for uniform flow on graded cells, as their half weights are not.
//! The shift back is its transpose, so neither convection nor the pressure does work.

use super::{Home, Scheme};
use crate::incompressible::fields::{Faces, Fields, add_vector, refresh, vector_at};
use crate::incompressible::geometry::Geometry;
use crate::incompressible::lanes::{Field, Pass, load_vector};
use crate::incompressible::model::Model;
use crate::incompressible::momentum::{Terms, find_rates};
use crate::incompressible::projection::{Projection, Push, interpolate, push_faces};
use crate::incompressible::stage::Stage;
use evm_support::Result;
use evm_support::simd::{Row, Wide};
use evm_support::vector::Vec3;
use std::array::from_fn;

pub(super) struct Staggered {
    filters: usize,
    rates: Faces,
    memory: Faces,
    /// Of the cells.
    work: [[Field; 3]; 2],
}

impl Staggered {
    pub fn new(model: &Model, filters: usize) -> Self {
        let work = from_fn(|_| from_fn(|_| Field::new(model.length())));
        Self { filters, rates: Faces::new(model), memory: Faces::new(model), work }
    }
}

/// Sets `faces` to the shift of a `vector`, less so much of what they were.
fn to_faces(model: &Model, vector: &mut [Field; 3], kept: f64, faces: &mut Faces) {
    let geometry = &model.geometry;
    refresh(model, &mut *vector);
    geometry.slots.sweep(&ToFaces { geometry, vector, kept }, [], Some(&mut faces.inner));
    for ghost in &geometry.ghosts {
        faces.outer[ghost.number] = ghost.face.conductance * ghost.face.offset.dot(vector_at(vector, ghost.cell));
    }
}

/// Sets a `vector` to the shift of some `faces`, plus so much of what it was.
fn to_cells(model: &Model, faces: &Faces, kept: f64, vector: &mut [Field; 3]) {
    let geometry = &model.geometry;
    geometry.slots.sweep(&ToCells { geometry, faces: &faces.inner, kept }, vector.each_mut(), None);
    for ghost in &geometry.ghosts {
        add_vector(
            vector,
            ghost.cell,
            ghost.face.offset * (faces.outer[ghost.number] * geometry.inverse_volumes[ghost.cell]),
        );
    }
}

impl Scheme for Staggered {
    fn start(&mut self, model: &Model, fields: &mut Fields, projection: &mut Projection) -> Result<()> {
        refresh(model, &mut fields.velocity);
        interpolate(model, &fields.velocity, &mut fields.fluxes.inner);
        projection.project(model, fields)?;
        to_cells(model, &fields.fluxes, 0.0, &mut fields.velocity);
        Ok(())
    }

    /// The cells do not see the shortest waves of the fluxes, so friction acts on those directly: see [`Hidden`].
    fn predict(&mut self, model: &Model, fields: &mut Fields, stage: &Stage) {
        let Self { filters, rates, memory, work: [velocity, sum] } = self;
        let mut filter = |vector: &mut [Field; 3]| {
            for _ in 0..*filters {
                to_faces(model, vector, 0.0, rates);
                to_cells(model, rates, 0.0, vector);
            }
        };
        (0..3).for_each(|axis| velocity[axis].copy_from_slice(&fields.velocity[axis]));
        filter(velocity);
        refresh(model, &mut *velocity);
        find_rates(model, fields, Terms::Convection, velocity, sum);
        filter(sum);
        find_rates(model, fields, Terms::Rest, &fields.velocity, velocity);
        (0..3).for_each(|axis| sum[axis].add(1.0, &velocity[axis]));
        model.geometry.slots.sweep(&Hidden { model, fields }, [], Some(&mut rates.inner));
        rates.outer.fill(0.0);
        to_cells(model, rates, 1.0, sum);
        to_faces(model, sum, 1.0, rates);
        for (_, ghost) in fields.sites.list.iter().zip(&model.geometry.ghosts).filter(|(site, _)| !site.is_free) {
            rates.outer[ghost.number] = 0.0;
        }
        stage.apply(&mut fields.fluxes.inner, &mut memory.inner, &rates.inner);
        stage.apply(&mut fields.fluxes.outer, &mut memory.outer, &rates.outer);
    }

    fn project(
        &mut self,
        model: &Model,
        fields: &mut Fields,
        projection: &mut Projection,
        duration: f64,
    ) -> Result<()> {
        push_faces(
            model,
            &fields.sites,
            Push { pressure: &fields.pressure, duration, is_change: false },
            &mut fields.fluxes,
        );
        projection.project(model, fields)?;
        fields.pressure.add(1.0 / duration, &projection.potential);
        to_cells(model, &fields.fluxes, 0.0, &mut fields.velocity);
        Ok(())
    }

    fn memory(&mut self) -> Vec<(Home, &mut Field)> {
        vec![(Home::Slots, &mut self.memory.inner), (Home::Ghosts, &mut self.memory.outer)]
    }
}

/// The flux of a `vector` through the faces of a `slot`. The two products are rounded alike from either side.
#[inline(always)]
fn shifted<F: Wide>(geometry: &Geometry, vector: &[Field; 3], batch: usize, slot: usize) -> F {
    let near = geometry.offsets.vector::<F>(slot, 0).dot(load_vector(vector, batch));
    let far = geometry.offsets.vector::<F>(slot, 3).dot(geometry.slots.reach(slot).vector(vector));
    geometry.conductance::<F>(slot) * (near - far)
}

struct ToFaces<'a> {
    geometry: &'a Geometry,
    vector: &'a [Field; 3],
    kept: f64,
}

impl Pass<0> for ToFaces<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, _: &mut [F; 0], faces: &mut [Row]) -> F {
        for (slot, face) in self.geometry.slots.of(batch).zip(faces) {
            *face = F::load(face).scale_add(-self.kept, shifted(self.geometry, self.vector, batch, slot)).store();
        }
        F::splat(0.0)
    }
}

struct ToCells<'a> {
    geometry: &'a Geometry,
    faces: &'a Field,
    kept: f64,
}

impl Pass<3> for ToCells<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, vector: &mut [F; 3], _: &mut [Row]) -> F {
        let (geometry, mut sum) = (self.geometry, Vec3::zero());
        for slot in geometry.slots.of(batch) {
            sum = geometry.offsets.vector(slot, 0).mul_add(self.faces.load::<F>(slot), sum);
        }
        *vector = sum.mul_add(geometry.inverse_volumes.load(batch), Vec3(*vector) * F::splat(self.kept)).0;
        F::splat(0.0)
    }
}

/// Sets e = (4ν/δ²) H F, where H F is the part of the fluxes that two shifts lose, and δ the distance across a face.
///
/// The fluxes get the rate −H e. Along a component's own direction, shifted friction has cos²(kΔ/2) of its true strength, and
/// this is exactly the rest.
struct Hidden<'a> {
    model: &'a Model,
    fields: &'a Fields,
}

impl Pass<0> for Hidden<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, _: &mut [F; 0], faces: &mut [Row]) -> F {
        let (geometry, Fields { velocity, fluxes, eddy_viscosity, .. }) = (&self.model.geometry, self.fields);
        for (slot, face) in geometry.slots.of(batch).zip(faces) {
            let (mut viscosity, conductance) =
                (F::splat(4.0 * self.model.fluid.viscosity), geometry.conductance::<F>(slot));
            if !eddy_viscosity.is_empty() {
                viscosity +=
                    (eddy_viscosity.load::<F>(batch) + geometry.slots.reach(slot).load::<F>(eddy_viscosity)) * 2.0;
            }
            let rate = viscosity * conductance * conductance / (geometry.area::<F>(slot).norm_squared() + 1e-300);
            *face = (rate * (fluxes.inner.load::<F>(slot) - shifted::<F>(geometry, velocity, batch, slot))).store();
        }
        F::splat(0.0)
    }
}
