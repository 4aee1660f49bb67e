//! Halves hexahedra, and remembers where each new point came from.

use crate::domain::mesh::{Cells, Mesh, Polygon, Shape};
use evm_support::vector::Vec3;
use std::collections::{HashMap, HashSet};

/// The corner of a hexahedron at each end of its three axes, with the first axis varying fastest.
const CORNERS: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];

/// The points that a new one is the mean of, rising. Each stands as often as its weight is in eighths.
type Parents = [u32; 8];

pub(super) struct Splitter {
    /// For each cell, a bit for each axis that is halved. A mesh that is one cell thick stays so.
    axes: Vec<u8>,
    /// The points of the mesh as it was given.
    given: usize,
    /// For each new point, its parents and how many halvings made it.
    origins: Vec<(Parents, u8)>,
    numbers: HashMap<Parents, u32>,
}

/// The four edges along an axis of a hexahedron with these points.
fn edges(points: &[u32], axis: usize) -> impl Iterator<Item = [u32; 2]> {
    (0..8).filter(move |corner| corner >> axis & 1 == 0).map(move |corner| {
        let [a, b] = [corner, corner | 1 << axis].map(|corner| points[CORNERS[corner]]);
        [a.min(b), a.max(b)]
    })
}

impl Splitter {
    pub fn new(mesh: &Mesh) -> Self {
        let (cells, mut axes) = (&mesh.cells, vec![0_u8; mesh.cells.len()]);
        for joint in &mesh.faces.joints {
            (0..2).for_each(|side| axes[joint.cells[side] as usize] |= 1 << (joint.polygons[side] / 2));
        }
        let hexahedra = (0..cells.len()).filter(|&cell| matches!(cells.shapes[cell], Shape::Hexahedron));
        let all = hexahedra.flat_map(|cell| (0..3).map(move |axis| (cell, axis)));
        let mut thin = Vec::from_iter(all.clone().filter(|&(cell, axis)| axes[cell] >> axis & 1 == 0));
        // A slot that is one cell wide is halved as the chamber is that it opens into.
        let own = |(cell, axis): (usize, usize)| edges(cells.points_of(cell), axis);
        let mut whole = HashSet::<[u32; 2]>::from_iter(thin.iter().copied().flat_map(own));
        let mut halved = Vec::from_iter(all.filter(|&(cell, axis)| !thin.is_empty() && axes[cell] >> axis & 1 == 1));
        while !halved.is_empty() {
            for (cell, axis) in halved {
                axes[cell] |= 1 << axis;
                own((cell, axis)).for_each(|edge| _ = whole.remove(&edge));
            }
            halved = thin.extract_if(.., |&mut thin| own(thin).any(|edge| !whole.contains(&edge))).collect();
        }
        Self { axes, given: mesh.points.len(), origins: Vec::new(), numbers: HashMap::new() }
    }

    /// How many cells a hexahedron would become.
    pub fn children(&self, cell: usize) -> usize {
        1 << self.axes[cell].count_ones()
    }

    /// The `cells`, with the children of each marked one in its place. This adds to the `points`.
    pub fn split(&mut self, points: &mut Vec<Vec3>, cells: &Cells, marks: &[bool]) -> Cells {
        let mut finer = Cells::default();
        for (cell, axes) in std::mem::take(&mut self.axes).into_iter().enumerate() {
            let (own, halved) = (cells.points_of(cell), if marks[cell] { usize::from(axes) } else { 0 });
            for child in (0..8).filter(|child| child & !halved == 0) {
                // Along each axis, a child's corner lies at one of the parent's two ends, or between both.
                let point = |corner: usize| {
                    let between = (corner ^ child) & halved;
                    self.mean(std::array::from_fn(|i| own[CORNERS[corner & !between | i & between]]), points)
                };
                match marks[cell] {
                    true => finer.push(Shape::Hexahedron, &CORNERS.map(point)),
                    false => finer.push(cells.shapes[cell], own),
                }
                self.axes.push(axes);
            }
        }
        finer
    }

    fn mean(&mut self, mut parents: Parents, points: &mut Vec<Vec3>) -> u32 {
        parents.sort_unstable();
        if parents[0] == parents[7] {
            return parents[0];
        }
        let depth = 1 + parents.iter().map(|&parent| self.depth(parent)).max().unwrap_or(0);
        *self.numbers.entry(parents).or_insert_with(|| {
            // Sums in pairs are exact where the parents share a coordinate.
            let [a, b, c, d, e, f, g, h] = parents.map(|parent| points[parent as usize]);
            points.push((((a + b) + (c + d)) + ((e + f) + (g + h))) * 0.125);
            self.origins.push((parents, depth));
            points.len() as u32 - 1
        })
    }

    fn origin(&self, point: u32) -> Option<&(Parents, u8)> {
        self.origins.get((point as usize).checked_sub(self.given)?)
    }

    fn depth(&self, point: u32) -> u8 {
        self.origin(point).map_or(0, |origin| origin.1)
    }

    /// The [key](Polygon::key) of the face that the one with this `key` is a part of, if there is one.
    pub fn parent(&self, key: [u32; 4]) -> Option<[u32; 4]> {
        let corners = key.into_iter().filter(|&corner| corner != u32::MAX);
        let newest = corners.clone().map(|corner| self.depth(corner)).max().filter(|&depth| depth > 0)?;
        let older = |corner: u32| {
            self.origin(corner).filter(|origin| origin.1 == newest).map_or([corner; 8], |origin| origin.0)
        };
        let mut corners = Vec::from_iter(corners.flat_map(older));
        corners.sort_unstable();
        corners.dedup();
        (corners.len() <= 4).then(|| Polygon::of(&corners).key())
    }
}
