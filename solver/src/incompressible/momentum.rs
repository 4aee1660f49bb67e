//! The acceleration of each cell by all but the pressure: CTTC (2011), Eqs. 36, 37 and 48.
//!
//! A face carries the plain mean of its cells' velocities, however uneven they are. With solenoidal fluxes, convection is
//! then skew-symmetric, and does no work.

use super::fields::{Fields, add_vector, set_vector, vector_at};
use super::given::finite;
use super::lanes::{Field, Pass, load_vector};
use super::model::Model;
use crate::domain::parallel::first_fault;
use crate::physics::turbulence::Subgrid;
use evm_support::Result;
use evm_support::simd::{Row, Wide};
use evm_support::vector::Vec3;

/// Which terms to take.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Terms {
    All,
    Convection,
    /// Friction and forces.
    Rest,
}

/// Sets the `rates` (m/s²) of a `velocity`, whose halo must be up to date. The flow's own fluxes carry it.
pub(super) fn find_rates(model: &Model, fields: &Fields, terms: Terms, velocity: &[Field; 3], rates: &mut [Field; 3]) {
    let (convects, diffuses) = (terms != Terms::Rest, terms != Terms::Convection);
    model.geometry.slots.sweep(&Momentum { model, fields, velocity, convects, diffuses }, rates.each_mut(), None);
    for (site, ghost) in fields.sites.list.iter().zip(&model.geometry.ghosts) {
        let outflow = site.convected * f64::from(convects) + site.friction * f64::from(diffuses);
        add_vector(rates, ghost.cell, outflow * -model.geometry.inverse_volumes[ghost.cell]);
    }
    for cell in model.grid.own().take_while(|_| model.grid.is_axisymmetric && diffuses) {
        add_vector(rates, cell, hoop_terms(model, fields, cell));
    }
}

/// What the turning of a ring's own axes adds: the centrifugal and Coriolis terms, and the stresses round it.
fn hoop_terms(model: &Model, fields: &Fields, cell: usize) -> Vec3 {
    let (Vec3([_, v, w]), curvature) = (vector_at(&fields.velocity, cell), 1.0 / model.grid.centres[cell][1]);
    let (viscosity, eddy) = (model.fluid.viscosity, fields.eddy_at(cell));
    let shear = fields.gradients[2][1].get(cell).map_or(0.0, |slope| eddy * slope);
    let radial = w * w - (viscosity + 2.0 * eddy) * v * curvature;
    Vec3([0.0, radial, shear - v * w - (viscosity + eddy) * w * curvature]) * curvature
}

/// Evaluates the case's forces at a `time` (s).
pub(super) fn set_forces(model: &Model, fields: &mut Fields, time: f64) -> Result<()> {
    let fault = model.grid.own().take_while(|_| !model.forcing.forces.is_empty()).filter_map(|cell| {
        let force = model.forcing.forces.iter().try_fold(Vec3::zero(), |sum, (name, factor, formulas)| {
            let [x, y, z] = formulas.each_ref().map(|formula| finite(name, formula, model.grid.centres[cell], time));
            Ok(Vec3([x?, y?, z?]).mul_add(*factor, sum))
        });
        Some((model.grid.original[cell], force.map(|force| set_vector(&mut fields.forces, cell, force)).err()?))
    });
    first_fault(fault.min_by_key(|fault| fault.0))
}

struct Momentum<'a> {
    model: &'a Model,
    fields: &'a Fields,
    velocity: &'a [Field; 3],
    convects: bool,
    diffuses: bool,
}

impl Momentum<'_> {
    /// The part of the force through a face that needs the cells' gradients, with this mean `eddy` viscosity.
    ///
    /// That is the transposed part of the eddies' stress, and on an oblique face the correction without which Eq. 48 is not
    /// consistent. Stretched vortices give their own stress, and their equivalent viscosity only damps what its mean misses.
    #[inline(always)]
    fn sloping<F: Wide>(&self, batch: usize, slot: usize, eddy: F) -> Vec3<F> {
        let (&Self { model, fields, .. }, geometry) = (self, &self.model.geometry);
        let (reach, area, mut rows) = (geometry.slots.reach(slot), geometry.area::<F>(slot), [Vec3::zero(); 3]);
        for axis in 0..3 {
            rows[axis] = load_vector(&fields.gradients[axis], batch) + reach.vector(&fields.gradients[axis]);
        }
        let ([u, v, w], mut way) = (rows, Vec3::zero());
        let force = if model.turbulence.has_vortices() {
            let mut entries = [F::splat(0.0); 8];
            for entry in 0..6 {
                entries[entry] = fields.subgrid[entry].load::<F>(batch) + reach.load::<F>(&fields.subgrid[entry]);
            }
            way = area * -eddy;
            Subgrid::from_row(entries).stress.times(area)
        } else {
            u.mul_add(area[0], v.mul_add(area[1], w * area[2])) * eddy
        };
        if !geometry.asides.is_empty() {
            way = geometry.asides.vector(slot, 0).mul_add(eddy + model.fluid.viscosity, way);
        }
        (force + Vec3([u.dot(way), v.dot(way), w.dot(way)])) * F::splat(0.5)
    }
}

impl Pass<3> for Momentum<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, rates: &mut [F; 3], _: &mut [Row]) -> F {
        let (&Self { model, fields, velocity, convects, diffuses }, geometry) = (self, &self.model.geometry);
        let (own, mut sum) = (load_vector::<F>(velocity, batch), Vec3::zero());
        let (slots, viscosity) = (geometry.slots.of(batch), model.fluid.viscosity);
        let (has_eddies, has_gradients) = (!fields.eddy_viscosity.is_empty(), !fields.gradients[0][0].is_empty());
        let faces = geometry.slots.with(batch, &geometry.faces).zip(&fields.fluxes.inner.0[slots.clone()]);
        for (((reach, [.., conductance, _, _]), flux), slot) in faces.zip(slots) {
            let other = reach.vector::<F>(velocity);
            if convects {
                sum = (own + other).mul_add(F::load(flux) * -0.5, sum);
            }
            if diffuses {
                let mut eddy = F::splat(0.0);
                if has_eddies {
                    eddy = (fields.eddy_viscosity.load::<F>(batch) + reach.load::<F>(&fields.eddy_viscosity)) * 0.5;
                }
                sum = (other - own).mul_add((eddy + viscosity) * F::load(conductance), sum);
                if has_gradients {
                    sum = sum + self.sloping(batch, slot, eddy);
                }
            }
        }
        sum = sum * geometry.inverse_volumes.load::<F>(batch);
        if diffuses {
            sum = sum + Vec3([F::splat(fields.drive[0]), F::splat(fields.drive[1]), F::splat(fields.drive[2])]);
            if !fields.forces[0].is_empty() {
                sum = sum + load_vector(&fields.forces, batch);
            }
        }
        *rates = sum.0;
        F::splat(0.0)
    }
}
