//! The logical indices of a box's cells.

use crate::domain::mesh::Mesh;
use evm_support::{Error, Result};

/// i, j and k. The mesh numbers its cells with i varying fastest.
pub(super) type Index = [usize; 3];

#[derive(Clone, Copy)]
pub(crate) struct Indices {
    /// Along each direction. A periodic one may not have two, whose faces could not be told apart.
    pub cells: [usize; 3],
    pub is_periodic: [bool; 3],
}

/// The two directions across one, in cyclic order.
pub(super) fn across(direction: usize) -> [usize; 2] {
    [(direction + 1) % 3, (direction + 2) % 3]
}

/// The indices of an array of this `shape`, in order.
pub(super) fn all([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = Index> {
    (0..nz).flat_map(move |k| (0..ny).flat_map(move |j| (0..nx).map(move |i| [i, j, k])))
}

/// The place of an index in such an array.
pub(super) fn place([nx, ny, _]: [usize; 3], [i, j, k]: Index) -> usize {
    i + nx * (j + ny * k)
}

pub(super) fn with(mut index: Index, direction: usize, value: usize) -> Index {
    index[direction] = value;
    index
}

impl Indices {
    pub(super) fn of(&self, cell: u32) -> Index {
        let (cell, [nx, ny, _]) = (cell as usize, self.cells);
        [cell % nx, cell / nx % ny, cell / (nx * ny)]
    }

    /// The direction of the face between two cells, its index, and whether the first cell is behind it. A face has the
    /// index of the cell ahead of it, or else the next one.
    pub(super) fn between(&self, cells: [u32; 2]) -> Option<(usize, Index, bool)> {
        let [first, second] = cells.map(|cell| self.of(cell));
        let is_ahead = |direction: usize, from: Index, to: Index| {
            let next = from[direction] + 1;
            to == with(from, direction, if self.is_periodic[direction] { next % self.cells[direction] } else { next })
        };
        (0..3).filter(|&direction| first[direction] != second[direction]).find_map(|direction| {
            let forwards = is_ahead(direction, first, second).then_some((direction, second, true));
            forwards.or(is_ahead(direction, second, first).then_some((direction, first, false)))
        })
    }

    /// The direction and the index of each of a cell's faces on the boundary.
    pub(super) fn outer_faces(&self, cell: u32) -> impl Iterator<Item = (usize, Index)> {
        let (index, Self { cells, is_periodic }) = (self.of(cell), *self);
        let faces = (0..3).flat_map(move |direction| [0, 1].map(|side| (direction, index[direction] + side)));
        faces
            .filter(move |&(direction, face)| !is_periodic[direction] && face % cells[direction] == 0)
            .map(move |(direction, face)| (direction, with(index, direction, face)))
    }

    /// Fails unless the `mesh` has every face of this box, and joins no others.
    pub(super) fn check(&self, mesh: &Mesh) -> Result<()> {
        let lines = |direction: usize| mesh.cells.len() / self.cells[direction];
        let ends: usize = (0..3).filter(|&direction| !self.is_periodic[direction]).map(lines).sum();
        let outer: f64 = mesh.patches.iter().flat_map(|patch| &patch.faces).map(|face| face.share).sum();
        let is_whole = mesh.faces.len() == 3 * mesh.cells.len() - ends
            && (outer - 2.0 * ends as f64).abs() < 0.5
            && mesh.all_faces().all(|face| face.is_idle() || self.between(face.cells).is_some());
        if is_whole {
            return Ok(());
        }
        Err(Error::input("compact differences need a box with six whole sides, each periodic only with its opposite"))
    }
}
