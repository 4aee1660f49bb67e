//! Finds the nearest of many points, from an R*-tree in O(log n).

use evm_support::vector::Vec3;
use rstar::RTree;

pub(crate) struct Nearest(RTree<rstar::primitives::GeomWithData<[f64; 3], usize>>);

impl Nearest {
    pub fn among(points: &[Vec3]) -> Self {
        Self(RTree::bulk_load(
            points
                .iter()
                .enumerate()
                .map(|(index, point)| rstar::primitives::GeomWithData::new(point.0, index))
                .collect(),
        ))
    }

    pub fn to(&self, point: Vec3) -> usize {
        self.0.nearest_neighbor(&point.0).map_or(0, |found| found.data)
    }
}
