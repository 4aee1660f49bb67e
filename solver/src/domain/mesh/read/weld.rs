//! Makes one point of those that blocks or zones each have a copy of.

use crate::domain::mesh::Polygon;
use evm_support::vector::Vec3;
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// Two points are one if they are closer than this part of the shortest edge at either.
const TOLERANCE: f64 = 0.05;
/// An edge has collapsed if it is shorter than this part of the longest of its face.
const COLLAPSED: f64 = 1e-10;
/// No sound mesh has more copies of a point, even on an axis.
const MOST_COPIES: usize = 4096;

/// The point that stands for each. `seams` are the points that may be copies, each with a group that holds no copy of it.
pub(super) fn representatives(
    points: &[Vec3],
    mut seams: Vec<[u32; 2]>,
    faces: impl Iterator<Item = Polygon>,
) -> Vec<u32> {
    let mut chosen = Vec::from_iter(0..points.len() as u32);
    if seams.is_empty() {
        return chosen;
    }
    let mut reach = vec![f64::INFINITY; points.len()];
    for Polygon(corners) in faces {
        let edges = [0, 1, 2, 3].map(|i| [corners[i] as usize, corners[(i + 1) % 4] as usize]);
        let lengths = edges.map(|[a, b]| (points[a] - points[b]).norm());
        let least = COLLAPSED * lengths.into_iter().fold(0.0, f64::max);
        for (ends, length) in edges.into_iter().zip(lengths).filter(|edge| edge.1 > least) {
            ends.into_iter().for_each(|end| reach[end] = reach[end].min(TOLERANCE * length));
        }
    }
    seams.retain(|seam| reach[seam[0] as usize].is_finite());
    seams.sort_unstable();
    seams.dedup();
    let tree =
        RTree::bulk_load(seams.iter().map(|&seam| GeomWithData::new(points[seam[0] as usize].0, seam)).collect());
    for [point, group] in seams {
        let (at, near) = (points[point as usize], reach[point as usize]);
        let close = tree.locate_within_distance(at.0, near * near).take(MOST_COPIES).map(|found| found.data);
        let is_copy = |&[other, its_group]: &[u32; 2]| {
            other < point && its_group != group && (points[other as usize] - at).norm() <= reach[other as usize]
        };
        if let Some([first, _]) = close.filter(is_copy).min() {
            chosen[point as usize] = chosen[first as usize];
        }
    }
    chosen
}
