//! The regularisation C4 of Trias and Verstappen (2011), Eq. 7b. It weakens the transfer of energy to the shortest waves:
//!
//! C4(u, v) = C(ū, v̄) + F [C(ū, v′) + C(u′, v̄)], where ū = F u and u′ = u − ū.
//!
//! Filtered fluxes are not solenoidal, so C drops its diagonal (Eq. 22). C4 then does no work, whatever the filter. D is the
//! mean of the second differences along the mesh's directions, so G is that of the wave which is shortest along all.

use super::difference::Difference;
use super::filter::coefficients;
use crate::incompressible::fields::{Fields, refresh};
use crate::incompressible::geometry::Geometry;
use crate::incompressible::lanes::{Field, Pass};
use crate::incompressible::model::Model;
use crate::incompressible::projection::interpolate;
use evm_support::simd::{Row, WIDTH, Wide};
use evm_support::vector::Vec3;
use std::array::from_fn;

pub(super) struct Regularisation {
    filter: Filter,
    /// ū − u, and its inner fluxes.
    change: [Field; 3],
    fluxes: Field,
    /// What the filter is to act on.
    triads: [Field; 3],
}

struct Filter {
    /// With the power of the number of directions that D has.
    coefficients: [f64; 3],
    work: [Field; 2],
}

impl Regularisation {
    pub fn new(model: &Model, transfer: f64) -> Self {
        let (directions, field) = (model.grid.thick_axes().len().max(1) as f64, || Field::new(model.grid.with_halo()));
        let given = coefficients(transfer);
        Self {
            filter: Filter {
                coefficients: from_fn(|power| given[power] / directions.powi(power as i32 + 1)),
                work: from_fn(|_| field()),
            },
            change: from_fn(|_| field()),
            fluxes: Field::new(model.geometry.slots.len() * WIDTH),
            triads: from_fn(|_| field()),
        }
    }

    /// Adds C4 less C to the `rates`.
    pub fn add_to(&mut self, model: &Model, fields: &Fields, rates: &mut [Field; 3]) {
        let Self { filter, change, fluxes, triads } = self;
        for (change, values) in change.iter_mut().zip(&fields.velocity) {
            change.fill(0.0);
            filter.add_change(model, values, change);
        }
        refresh(model, &mut *change);
        interpolate(model, change, fluxes);
        let ([u, v, w], [x, y, z]) = (&mut *rates, &mut *triads);
        model.geometry.slots.sweep(
            &Triads { geometry: &model.geometry, fields, change, fluxes },
            [u, v, w, x, y, z],
            None,
        );
        refresh(model, &mut *triads);
        triads.iter().zip(rates).for_each(|(triads, rates)| filter.add_change(model, triads, rates));
    }
}

impl Filter {
    /// Adds (F − 1) of some `values`, whose halo must be up to date, to a `sum`. This is Horner's rule.
    fn add_change(&mut self, model: &Model, values: &Field, sum: &mut Field) {
        let (Self { coefficients: [first, second, third], work: [inner, outer] }, geometry) = (self, &model.geometry);
        geometry.slots.sweep(
            &Difference { geometry, of: values, weights: [*third, *second, 0.0], values },
            [inner],
            None,
        );
        refresh(model, [&mut *inner]);
        geometry.slots.sweep(&Difference { geometry, of: inner, weights: [1.0, *first, 0.0], values }, [outer], None);
        refresh(model, [&mut *outer]);
        geometry.slots.sweep(&Difference { geometry, of: outer, weights: [1.0, 0.0, 1.0], values }, [sum], None);
    }
}

/// With δ = ū − u, C4 − C = −C(δ, δ) − (F − 1) [C(ū, δ) + C(δ, ū)]. This adds the first part to three rates, and sets three
/// more fields for the second.
struct Triads<'a> {
    geometry: &'a Geometry,
    fields: &'a Fields,
    change: &'a [Field; 3],
    fluxes: &'a Field,
}

impl Pass<6> for Triads<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, results: &mut [F; 6], _: &mut [Row]) -> F {
        let (geometry, mut small, mut mixed) = (self.geometry, Vec3::zero(), Vec3::zero());
        for slot in geometry.slots.of(batch) {
            let (reach, added) = (geometry.slots.reach(slot), self.fluxes.load::<F>(slot));
            let change = reach.vector::<F>(self.change);
            let (flux, velocity) =
                (self.fields.fluxes.inner.load::<F>(slot) + added, reach.vector(&self.fields.velocity) + change);
            (small, mixed) = (change.mul_add(added, small), change.mul_add(flux, velocity.mul_add(added, mixed)));
        }
        let scale = geometry.inverse_volumes.load::<F>(batch) * 0.5;
        for axis in 0..3 {
            (results[axis], results[3 + axis]) = (small[axis].mul_add(scale, results[axis]), mixed[axis] * scale);
        }
        F::splat(0.0)
    }
}
