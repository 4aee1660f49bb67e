//! Exact distances to a surface of triangles, from a tree of bounding volumes in O(log n).
//!
//! Each node has a box, and a disc along the mean plane of its triangles. A box alone, as the trees of other libraries
//! have, stands off a slanted surface by its own size. Inside a pipe, a search would then open ever more nodes.

use super::{BoundaryFace, Mesh, bounds, longest_axis};
use evm_support::vector::Vec3;
use serde::{Deserialize, Serialize};

/// The most triangles in a leaf.
const LEAF: usize = 4;
/// A node that could be nearer by less than this part of the squared distance is not opened.
const ROUND_OFF: f64 = 1e-12;

#[derive(Serialize, Deserialize)]
pub(crate) struct Triangle([Vec3; 3]);

impl Triangle {
    /// Twice the area vector.
    fn normal(&self) -> Vec3 {
        (self.0[1] - self.0[0]).cross(self.0[2] - self.0[0])
    }

    /// Three times the centroid.
    fn sum(&self) -> Vec3 {
        self.0[0] + self.0[1] + self.0[2]
    }

    /// The nearest point is the foot of the normal if that falls inside, and on an edge if not.
    fn nearest(&self, point: Vec3) -> Vec3 {
        let [a, b, c] = self.0;
        let (normal, edges) = (self.normal(), [[a, b], [b, c], [c, a]]);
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

impl Mesh {
    pub fn triangles<'a>(&self, faces: impl Iterator<Item = &'a BoundaryFace>) -> Vec<Triangle> {
        let halves =
            faces.map(|face| face.polygon.corners(&self.points)).flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]);
        halves.map(Triangle).filter(|triangle| triangle.normal().norm_squared() > 0.0).collect()
    }
}

/// What some triangles lie within.
struct Node {
    corners: [Vec3; 2],
    centre: Vec3,
    normal: Vec3,
    radius: f64,
    /// The least and the greatest height of the disc, along its normal.
    heights: [f64; 2],
    /// Of the first and of the second half of the triangles.
    children: Option<Box<[Node; 2]>>,
}

impl Node {
    /// This sorts the `triangles`.
    fn new(triangles: &mut [Triangle]) -> Self {
        let points = || triangles.iter().flat_map(|triangle| triangle.0);
        let (corners, sum) = (bounds(points()), triangles.iter().fold(Vec3::zero(), |sum, own| sum + own.normal()));
        let (centre, normal) = ((corners[0] + corners[1]) * 0.5, if sum.norm() > 0.0 { sum / sum.norm() } else { sum });
        let radius = points().map(|point| (point - centre).tangential(normal).norm()).fold(0.0, f64::max);
        let heights = points().map(|point| (point - centre).dot(normal));
        let heights = heights.fold([f64::MAX, f64::MIN], |[low, high], height| [low.min(height), high.max(height)]);
        let children = (triangles.len() > LEAF).then(|| {
            let (axis, half) = (longest_axis(triangles.iter().map(Triangle::sum)), triangles.len() / 2);
            triangles.select_nth_unstable_by(half, |a, b| a.sum()[axis].total_cmp(&b.sum()[axis]));
            let (first, second) = triangles.split_at_mut(half);
            Box::new(rayon::join(|| Self::new(first), || Self::new(second)).into())
        });
        Self { corners, centre, normal, radius, heights, children }
    }

    /// No triangle has a smaller squared distance.
    fn least_square(&self, point: Vec3) -> f64 {
        let beyond = |value: f64, [low, high]: [f64; 2]| (low - value).max(value - high).max(0.0).powi(2);
        let of_box: f64 = (0..3).map(|axis| beyond(point[axis], self.corners.map(|corner| corner[axis]))).sum();
        let (height, aside) = ((point - self.centre).dot(self.normal), (point - self.centre).tangential(self.normal));
        of_box.max(beyond(height, self.heights) + beyond(aside.norm(), [0.0, self.radius]))
    }

    /// Replaces the `best` vector from a `point` by any shorter one to its `triangles`. Returns how many it has tried.
    fn search(&self, triangles: &[Triangle], point: Vec3, best: &mut Vec3) -> usize {
        let Some(children) = &self.children else {
            for vector in triangles.iter().map(|triangle| triangle.nearest(point) - point) {
                *best = if vector.norm_squared() < best.norm_squared() { vector } else { *best };
            }
            return triangles.len();
        };
        let (halves, squares) = (
            <[_; 2]>::from(triangles.split_at(triangles.len() / 2)),
            children.each_ref().map(|child| child.least_square(point)),
        );
        let mut tried = 0;
        for half in if squares[0] <= squares[1] { [0, 1] } else { [1, 0] } {
            if squares[half] < (1.0 - ROUND_OFF) * best.norm_squared() {
                tried += children[half].search(halves[half], point, best);
            }
        }
        tried
    }
}

pub(crate) struct Surface {
    triangles: Vec<Triangle>,
    root: Node,
    /// To its periodic images.
    shifts: Vec<Vec3>,
}

impl Surface {
    /// `None` without `triangles`. It repeats with these `periods`.
    pub fn new(mut triangles: Vec<Triangle>, periods: &[Vec3]) -> Option<Self> {
        let shifts = periods.iter().fold(vec![Vec3::zero()], |shifts, &period| {
            let times = [0.0, 1.0, -1.0].into_iter();
            times.flat_map(|times| shifts.iter().map(move |&shift| period.mul_add(times, shift))).collect()
        });
        (!triangles.is_empty()).then(|| Self { root: Node::new(&mut triangles), triangles, shifts })
    }

    /// From a `point` to the nearest point of the surface or of its images.
    pub fn vector_from(&self, point: Vec3) -> Vec3 {
        let mut best = Vec3([1e150; 3]);
        for point in self.shifts.iter().map(|&shift| point + shift) {
            if self.root.least_square(point) < (1.0 - ROUND_OFF) * best.norm_squared() {
                self.root.search(&self.triangles, point, &mut best);
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    /// Of radius 1 along a slanted axis, with `around` × `around` quadrilaterals.
    fn pipe(around: usize) -> Surface {
        let point = |i: usize, j: usize| {
            let (sine, cosine) = (TAU * i as f64 / around as f64).sin_cos();
            slanted([sine, cosine, 6.0 * j as f64 / around as f64])
        };
        let halves = |(i, j)| [1, 0].map(|k| Triangle([point(i, j), point(i + 1, j + 1 - k), point(i + k, j + 1)]));
        Surface::new((0..around * around).map(|index| (index / around, index % around)).flat_map(halves).collect(), &[])
            .unwrap()
    }

    fn slanted([x, y, z]: [f64; 3]) -> Vec3 {
        Vec3([0.8 * x + 0.6 * z, y, 0.8 * z - 0.6 * x])
    }

    fn points() -> impl Iterator<Item = Vec3> {
        (1..200)
            .map(f64::from)
            .map(|n| slanted([0.7 * (1.7 * n).sin(), 0.7 * (2.9 * n).cos(), 3.0 + 4.0 * (0.7 * n).sin()]))
    }

    #[test]
    fn the_tree_finds_what_a_search_of_all_triangles_does() {
        let surface = pipe(24);
        for point in points() {
            let distances = surface.triangles.iter().map(|triangle| (triangle.nearest(point) - point).norm());
            assert!((surface.vector_from(point).norm() - distances.fold(f64::MAX, f64::min)).abs() < 1e-11);
        }
    }

    #[test]
    fn a_search_among_64_times_the_triangles_tries_under_3_times_as_many() {
        let tried = [32, 256].map(pipe).map(|Surface { triangles, root, .. }| {
            points().map(|point| root.search(&triangles, point, &mut Vec3([1e9; 3]))).sum::<usize>()
        });
        assert!(tried[1] < 3 * tried[0], "{tried:?}");
    }
}
