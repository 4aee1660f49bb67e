//! The second difference of a field, summed over the directions of the mesh, whatever the cells' sizes.

use crate::incompressible::geometry::Geometry;
use crate::incompressible::lanes::{Field, Pass};
use evm_support::simd::{Row, Wide};

/// Sets a field to a weighted sum: of the second differences `of` one field, of some `values`, and of itself.
///
/// Each face counts with the volume between its cells' centres, so the operator is symmetric.
pub(super) struct Difference<'a> {
    pub geometry: &'a Geometry,
    pub of: &'a Field,
    pub values: &'a Field,
    pub weights: [f64; 3],
}

impl Pass<1> for Difference<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, [result]: &mut [F; 1], _: &mut [Row]) -> F {
        let (geometry, own, mut sum) = (self.geometry, self.of.load::<F>(batch), F::splat(0.0));
        for (reach, [.., volume]) in geometry.slots.with(batch, &geometry.faces) {
            sum = F::load(volume).mul_add(reach.load::<F>(self.of) - own, sum);
        }
        let rest = self.values.load::<F>(batch).scale_add(self.weights[1], *result * self.weights[2]);
        *result = (sum * geometry.inverse_volumes.load::<F>(batch)).scale_add(self.weights[0], rest);
        F::splat(0.0)
    }
}
