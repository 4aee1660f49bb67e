//! Exact distances to a surface, and nearest points, each from an R*-tree in O(log n).

use super::{BoundaryFace, Mesh};
use evm_support::vector::Vec3;
use rayon::prelude::*;
use rstar::{AABB, PointDistance, RTree, RTreeObject};

struct Triangle([Vec3; 3]);

impl Triangle {
    /// The nearest point is the foot of the normal if that falls inside, and on an edge if not.
    fn nearest(&self, point: Vec3) -> Vec3 {
        let [a, b, c] = self.0;
        let (normal, edges) = ((b - a).cross(c - a), [[a, b], [b, c], [c, a]]);
        if edges.iter().all(|&[from, to]| (to - from).cross(point - from).dot(normal) > 0.0) {
            return normal.mul_add((a - point).dot(normal) / normal.norm_squared(), point);
        }
        let on_edge = |[from, to]: [Vec3; 2]| {
            (to - from).mul_add(((point - from).dot(to - from) / (to - from).norm_squared()).clamp(0.0, 1.0), from)
        };
        edges
            .map(on_edge)
            .into_iter()
            .min_by(|p, q| (*p - point).norm_squared().total_cmp(&(*q - point).norm_squared()))
            .unwrap_or(a)
    }
}

impl RTreeObject for Triangle {
    type Envelope = AABB<[f64; 3]>;

    fn envelope(&self) -> Self::Envelope {
        AABB::from_points(&self.0.map(|corner| corner.0))
    }
}

impl PointDistance for Triangle {
    fn distance_2(&self, point: &[f64; 3]) -> f64 {
        (self.nearest(Vec3(*point)) - Vec3(*point)).norm_squared()
    }
}

impl Mesh {
    /// For each cell, the vector from its centre to the nearest point of these faces or of their periodic images.
    pub fn vectors_to<'a>(&self, faces: impl Iterator<Item = &'a BoundaryFace>) -> Option<Vec<Vec3>> {
        let triangles =
            faces.map(|face| face.polygon.corners(&self.points)).flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]);
        let tree = RTree::bulk_load(
            triangles.filter(|[a, b, c]| (*b - *a).cross(*c - *a).norm_squared() > 0.0).map(Triangle).collect(),
        );
        let shifts = self.periods.iter().fold(vec![Vec3::zero()], |shifts, &period| {
            [0.0, 1.0, -1.0]
                .into_iter()
                .flat_map(|times| shifts.iter().map(move |&shift| period.mul_add(times, shift)))
                .collect()
        });
        let nearest = |&centre: &Vec3| {
            shifts.iter().map(|&shift| centre + shift).fold(None, |best: Option<Vec3>, point| {
                if best.is_some_and(|best| best.norm_squared() <= tree.root().envelope().distance_2(&point.0)) {
                    return best;
                }
                let found = tree.nearest_neighbor(&point.0).map(|triangle| triangle.nearest(point) - point);
                best.into_iter().chain(found).min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()))
            })
        };
        self.centres.par_iter().map(nearest).collect()
    }
}

/// Finds the nearest of many points.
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
