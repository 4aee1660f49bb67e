//! The cells above each face of a wall from which a wall model takes the flow.
//!
//! It takes the mean of two, since a centred scheme leaves a sawtooth in the velocity above a modelled wall.

use crate::domain::mesh::{Adjacency, Side};
use evm_support::simd::{Row, WIDTH};

/// The way up ends where no neighbour lies within 60° of the wall's normal.
const LEAST_COSINE: f64 = 0.5;

/// Of eight boundary faces.
pub(crate) struct Matching {
    pub cells: [[u32; WIDTH]; 2],
    /// The mean of their centres above the faces, m.
    pub heights: Row,
}

/// The cell with this `number` above a face of a `patch`, counted from 1, and its height. An open face has its own cell.
pub(super) fn cell_above(adjacency: &Adjacency, patch: usize, face: u32, number: usize) -> (u32, f64) {
    let (mesh, wall) = (adjacency.mesh, adjacency.mesh.outer_side(patch, face));
    let up = -wall.area / wall.area.norm();
    let (mut cell, mut height) = (mesh.patches[patch].faces[face as usize].cell, -wall.span.dot(up));
    let cosine = |side: &Side| side.area.dot(up) / side.area.norm();
    for _ in (1..number).filter(|_| mesh.closed.contains(&patch)) {
        let ways = adjacency.sides(cell).filter(|side| cosine(side) > LEAST_COSINE && side.span.dot(up) > 0.0);
        let Some((side, next)) =
            ways.max_by(|a, b| cosine(a).total_cmp(&cosine(b))).and_then(|side| Some((side, side.cell()?)))
        else {
            break;
        };
        (cell, height) = (next, height + side.span.dot(up));
    }
    (cell, height)
}
