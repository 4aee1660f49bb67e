//! The symmetry-preserving scheme of CTTC (2011), whose unknowns are the velocities of the cells.
//!
//! A face's flux is that of the plain mean of its cells, and a cell's gradient of pressure is minus the transpose of that
//! divergence (Eq. 32). The projection takes the compact Laplacian, and so leaves the cells a little divergence, which
//! dissipates. With the last pressure in the predictor, that is of fourth order in the step (van Kan 1986).
//!
//! The cells do not feel a pressure that alternates from one to the next. If the predictor kept that too, a corner at an
//! inflow would leave a chequerboard along the whole of a steady duct. So it takes a smoothed pressure.

use super::difference::Difference;
use super::regularisation::Regularisation;
use super::{Home, Scheme};
use crate::incompressible::fields::{Fields, Sites, add_vector, refresh, vector_at};
use crate::incompressible::geometry::Geometry;
use crate::incompressible::lanes::{Field, Pass};
use crate::incompressible::model::Model;
use crate::incompressible::momentum::{Terms, find_rates};
use crate::incompressible::projection::{Projection, Push, push_free_faces};
use crate::incompressible::stage::Stage;
use evm_support::Result;
use evm_support::simd::{Row, Wide};
use evm_support::vector::Vec3;
use std::array::from_fn;

/// A start is projected so many times. What divergence the cells kept would become a spike of pressure.
const FIRST_PROJECTIONS: usize = 8;

pub(super) struct Collocated {
    rates: [Field; 3],
    memory: [Field; 3],
    regularisation: Option<Regularisation>,
    /// The weight of the pressure's second difference.
    smoothing: f64,
    smoothed: Field,
}

impl Collocated {
    pub fn new(model: &Model, transfer: Option<f64>, smoothing: f64) -> Self {
        let vector = || from_fn(|_| Field::new(model.grid.padded()));
        Self {
            smoothing: smoothing / (4 * model.grid.thick_axes().len().max(1)) as f64,
            smoothed: Field::new(model.length()),
            rates: vector(),
            memory: vector(),
            regularisation: transfer.map(|own| Regularisation::new(model, own)),
        }
    }
}

impl Scheme for Collocated {
    fn start(&mut self, model: &Model, fields: &mut Fields, projection: &mut Projection) -> Result<()> {
        (0..FIRST_PROJECTIONS).try_for_each(|_| project(model, fields, projection))
    }

    fn predict(&mut self, model: &Model, fields: &mut Fields, stage: &Stage) {
        find_rates(model, fields, Terms::All, &fields.velocity, &mut self.rates);
        self.regularisation.iter_mut().for_each(|own| own.add_to(model, fields, &mut self.rates));
        (0..3).for_each(|axis| stage.apply(&mut fields.velocity[axis], &mut self.memory[axis], &self.rates[axis]));
    }

    fn project(
        &mut self,
        model: &Model,
        fields: &mut Fields,
        projection: &mut Projection,
        duration: f64,
    ) -> Result<()> {
        if self.smoothing > 0.0 {
            let (geometry, old) = (&model.geometry, &fields.pressure);
            let difference = Difference { geometry, of: old, values: old, weights: [self.smoothing, 1.0, 0.0] };
            geometry.slots.sweep(&difference, [&mut self.smoothed], None);
            std::mem::swap(&mut fields.pressure, &mut self.smoothed);
            refresh(model, [&mut fields.pressure]);
        }
        let push = Push { pressure: &fields.pressure, duration, is_change: false };
        push_cells(model, &fields.sites, push, &mut fields.velocity, None);
        project(model, fields, projection)?;
        fields.pressure.add(1.0 / duration, &projection.potential);
        Ok(())
    }

    fn memory(&mut self) -> Vec<(Home, &mut Field)> {
        self.memory.iter_mut().map(|field| (Home::Cells, field)).collect()
    }
}

fn project(model: &Model, fields: &mut Fields, projection: &mut Projection) -> Result<()> {
    let Fields { velocity, fluxes, sites, .. } = fields;
    refresh(model, &mut *velocity);
    for (_, ghost) in sites.list.iter().zip(&model.geometry.ghosts).filter(|(site, _)| site.is_free) {
        fluxes.outer[ghost.number] = vector_at(velocity, ghost.cell).dot(ghost.face.area);
    }
    projection.find_potential(model, velocity, fluxes)?;
    let push = Push { pressure: &projection.potential, duration: 1.0, is_change: true };
    push_free_faces(model, sites, push, &mut fluxes.outer);
    push_cells(model, sites, push, velocity, Some(&mut fluxes.inner));
    Ok(())
}

/// Changes a `velocity` by −Σ ½ Δp A/V, and any inner `fluxes` by −g Δp.
fn push_cells(model: &Model, sites: &Sites, push: Push, velocity: &mut [Field; 3], fluxes: Option<&mut Field>) {
    let geometry = &model.geometry;
    geometry.slots.sweep(&PushCells { geometry, push }, velocity.each_mut(), fluxes);
    for (site, ghost) in sites.list.iter().zip(&geometry.ghosts).filter(|(site, _)| site.is_free) {
        let fall = -push.rise(ghost.cell, site.pressure) * geometry.inverse_volumes[ghost.cell];
        add_vector(velocity, ghost.cell, ghost.face.area * fall);
    }
}

struct PushCells<'a> {
    geometry: &'a Geometry,
    push: Push<'a>,
}

impl Pass<3> for PushCells<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, velocity: &mut [F; 3], fluxes: &mut [Row]) -> F {
        let (geometry, Push { pressure, duration, .. }, mut sum) = (self.geometry, self.push, Vec3::zero());
        let (own, mut fluxes) = (pressure.load::<F>(batch), fluxes.iter_mut());
        for (reach, [x, y, z, _, coupling, _]) in geometry.slots.with(batch, &geometry.faces) {
            let fall = (own - reach.load::<F>(pressure)) * duration;
            sum = Vec3([F::load(x), F::load(y), F::load(z)]).mul_add(fall, sum);
            if let Some(flux) = fluxes.next() {
                *flux = F::load(coupling).mul_add(fall, F::load(flux)).store();
            }
        }
        *velocity = sum.mul_add(geometry.inverse_volumes.load::<F>(batch) * 0.5, Vec3(*velocity)).0;
        F::splat(0.0)
    }
}
