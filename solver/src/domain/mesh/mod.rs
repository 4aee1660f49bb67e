//! Unstructured, cell-centred, face-based meshes. Nothing here knows of the flow.

mod adjacency;
mod boxes;
mod connect;
mod elements;
mod excerpt;
mod faces;
mod grading;
mod interpolation;
mod jet;
mod lattice;
mod nearest;
mod patches;
mod periodic;
mod pipe;
mod quality;
mod read;
mod refine;
mod revolution;
mod surface;
mod thin_cells;

pub(crate) use adjacency::{Adjacency, Beyond, Side};
pub(crate) use boxes::BoxSettings;
pub(crate) use elements::{Cells, Polygon, Shape};
pub(crate) use excerpt::{Originals, distinct, place_of};
pub(crate) use faces::{Face, Faces};
pub(crate) use interpolation::{Interpolation, Sampled};
pub(crate) use jet::JetSettings;
pub(crate) use lattice::Lattice;
pub(crate) use nearest::Nearest;
pub(crate) use patches::{PatchSettings, Region, find_patch};
pub(crate) use pipe::PipeSettings;
pub(crate) use read::{is_mesh_file, read};
pub(crate) use refine::MOST_FACES;
pub(crate) use surface::Surface;

use crate::domain::parallel::ranks;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use serde::{Deserialize, Serialize};

/// About what it takes to connect the cells and lay them out. With several ranks, each finds the geometry of its own.
fn bytes_per_cell() -> f64 {
    190.0 + 400.0 / ranks() as f64
}

#[derive(Clone, Copy, serde::Deserialize, schemars::JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Axis {
    X,
    Y,
    Z,
}

impl Axis {
    pub const NAMES: [&str; 3] = ["x", "y", "z"];

    /// The two sides of a box across this axis.
    pub fn sides(self) -> [&'static str; 2] {
        [["xmin", "xmax"], ["ymin", "ymax"], ["zmin", "zmax"]][self as usize]
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Mesh {
    pub points: Vec<Vec3>,
    pub cells: Cells,
    pub centres: Vec<Vec3>,
    /// m³.
    pub volumes: Vec<f64>,
    /// The faces between two cells, periodic ones included.
    pub faces: Faces,
    pub patches: Vec<Patch>,
    /// The numbers of the patches that are walls or planes of symmetry.
    pub closed: Vec<usize>,
    /// The translation across each pair of periodic boundaries.
    pub periods: Vec<Vec3>,
    /// The extent along z of an axisymmetric mesh, m.
    pub revolved_depth: Option<f64>,
    /// The periodic translations that the mesh's file states, joined or not.
    declared_periods: Vec<Vec3>,
    /// The cells that the file had inside out.
    inverted: Vec<u32>,
}

/// A named part of the boundary.
#[derive(Serialize, Deserialize)]
pub(crate) struct Patch {
    pub name: String,
    pub faces: Vec<BoundaryFace>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct BoundaryFace {
    pub cell: u32,
    pub polygon: Polygon,
    pub centre: Vec3,
    /// The outward normal times the area of this patch's share.
    pub area: Vec3,
    /// The part of the polygon that belongs to this patch; less than 1 where the edge of a cut crosses it.
    pub share: f64,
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

/// Of a symmetric matrix.
pub(crate) fn inverse([a, b, c]: [Vec3; 3]) -> [Vec3; 3] {
    [b.cross(c), c.cross(a), a.cross(b)].map(|cofactors| cofactors / a.dot(b.cross(c)))
}

/// The axis along which the points spread most.
pub(crate) fn longest_axis(points: impl IntoIterator<Item = Vec3>) -> usize {
    let [low, high] = bounds(points);
    (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0)
}

/// The distinct coordinates of the points along an axis, rising, and the index among them of each point's.
pub(crate) fn distinct_coordinates(points: &[Vec3], axis: usize) -> (Vec<f64>, Vec<usize>) {
    let mut levels = Vec::from_iter(points.iter().map(|point| point[axis]));
    levels.sort_unstable_by(f64::total_cmp);
    let round_off = 1e-11 * points.iter().map(|point| point.norm()).fold(0.0, f64::max);
    levels.dedup_by(|next, kept| *next - *kept <= round_off);
    let ranks = points.iter().map(|point| levels.partition_point(|&level| level <= point[axis]) - 1).collect();
    (levels, ranks)
}

/// Names become parts of file names and of column headings.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let is_plain = (1..=100).contains(&name.len()) && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
    if is_plain {
        Ok(())
    } else {
        Err(Error::input(format!("`{name}` cannot be a name: use letters, digits, `_` and `-`")))
    }
}
