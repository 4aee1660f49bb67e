//! Unstructured, cell-centred, face-based meshes. Nothing here knows of the flow.

mod boxes;
mod elements;
mod grading;
mod patches;
mod quality;

pub(crate) use boxes::BoxSettings;
pub(crate) use elements::{Cells, Polygon, Shape};
pub(crate) use patches::PatchSettings;

use evm_support::vector::Vec3;

pub(crate) struct Mesh {
    pub points: Vec<Vec3>,
    pub cells: Cells,
    pub centres: Vec<Vec3>,
    /// m³.
    pub volumes: Vec<f64>,
    /// The faces between two cells, periodic ones included.
    pub faces: Vec<Face>,
    pub patches: Vec<Patch>,
}

#[derive(Clone, Copy)]
pub(crate) struct Face {
    pub cells: [u32; 2],
    /// The normal times the area, from the first cell to the second.
    pub area: Vec3,
    /// From the centre of each cell to that of the face. Across a periodic boundary the two ends differ.
    pub offsets: [Vec3; 2],
}

/// A named part of the boundary.
pub(crate) struct Patch {
    pub name: String,
    pub faces: Vec<BoundaryFace>,
}

#[derive(Clone, Copy)]
pub(crate) struct BoundaryFace {
    pub cell: u32,
    pub polygon: Polygon,
    pub centre: Vec3,
    /// The outward normal times the area of this patch's share.
    pub area: Vec3,
    /// The part of the polygon that belongs to this patch; less than 1 where the edge of a cut crosses it.
    pub share: f64,
}

impl Face {
    /// From the centre of the first cell to that of the second.
    pub fn span(&self) -> Vec3 {
        self.offsets[0] - self.offsets[1]
    }

    /// A periodic direction one cell thick joins each cell to itself. Such a face moves nothing.
    pub fn is_idle(&self) -> bool {
        self.cells[0] == self.cells[1]
    }
}

/// The least and the greatest coordinates of the points.
pub(crate) fn bounds(points: impl IntoIterator<Item = Vec3>) -> [Vec3; 2] {
    let widen = |[low, high]: [Vec3; 2], point: Vec3| {
        [
            Vec3([0, 1, 2].map(|axis| low[axis].min(point[axis]))),
            Vec3([0, 1, 2].map(|axis| high[axis].max(point[axis]))),
        ]
    };
    points.into_iter().fold([Vec3([f64::MAX; 3]), Vec3([f64::MIN; 3])], widen)
}

/// The axis along which the points spread most.
pub(crate) fn longest_axis(points: impl IntoIterator<Item = Vec3>) -> usize {
    let [low, high] = bounds(points);
    (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0)
}
