//! The faces of each cell.

use super::Mesh;
use evm_support::vector::Vec3;

pub(crate) struct Adjacency<'a> {
    pub mesh: &'a Mesh,
    starts: Vec<u32>,
    /// Twice the number of an inner face, plus the cell's side of it. Boundary faces follow, patch by patch.
    sides: Vec<u32>,
    /// Where each patch starts among those numbers.
    patches: Vec<u32>,
}

/// A face, seen from one of its cells.
#[derive(Clone, Copy)]
pub(crate) struct Side {
    pub beyond: Beyond,
    /// The outward normal times the area.
    pub area: Vec3,
    /// To the centre of the cell beyond, or to that of the boundary face.
    pub span: Vec3,
    /// To the centre of the face.
    pub offset: Vec3,
    /// See [`super::BoundaryFace::share`].
    pub share: f64,
}

#[derive(Clone, Copy)]
pub(crate) enum Beyond {
    Cell {
        cell: u32,
        face: u32,
    },
    Boundary {
        patch: usize,
        face: u32,
    },
    /// The cell's own periodic image.
    Itself,
}

impl Side {
    pub fn cell(&self) -> Option<u32> {
        if let Beyond::Cell { cell, .. } = self.beyond { Some(cell) } else { None }
    }

    /// The area over the distance across, m.
    pub fn conductance(&self) -> f64 {
        self.area.norm_squared() / self.area.dot(self.span).abs()
    }
}

impl Mesh {
    /// An inner face, from its first (0) or its second (1) cell.
    pub fn side(&self, number: u32, which: usize) -> Side {
        let (face, sign) = (&self.faces[number as usize], [1.0, -1.0][which]);
        let beyond =
            if face.is_idle() { Beyond::Itself } else { Beyond::Cell { cell: face.cells[1 - which], face: number } };
        Side { beyond, area: face.area * sign, span: face.span() * sign, offset: face.offsets[which], share: 1.0 }
    }

    /// A face of a patch, from its cell.
    pub fn outer_side(&self, patch: usize, number: u32) -> Side {
        let face = &self.patches[patch].faces[number as usize];
        let (beyond, span) = (Beyond::Boundary { patch, face: number }, face.centre - self.centres[face.cell as usize]);
        Side { beyond, area: face.area, span, offset: span, share: face.share }
    }
}

impl<'a> Adjacency<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let outer = || mesh.patches.iter().flat_map(|patch| &patch.faces).map(|face| face.cell);
        let cells = || mesh.faces.iter().flat_map(|face| face.cells).chain(outer()).map(|cell| cell as usize);
        let mut starts = vec![0; mesh.cells.len() + 2];
        cells().for_each(|cell| starts[cell + 2] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut sides = vec![0; starts[starts.len() - 1] as usize];
        cells().enumerate().for_each(|(number, cell)| {
            sides[starts[cell + 1] as usize] = number as u32;
            starts[cell + 1] += 1;
        });
        let patches = mesh
            .patches
            .iter()
            .scan(2 * mesh.faces.len(), |next, patch| Some(std::mem::replace(next, *next + patch.faces.len()) as u32));
        Self { mesh, starts, sides, patches: patches.collect() }
    }

    pub fn sides(&self, cell: u32) -> impl Iterator<Item = Side> + Clone {
        let numbers = &self.sides[self.starts[cell as usize] as usize..self.starts[cell as usize + 1] as usize];
        numbers.iter().map(move |&number| match self.mesh.faces.get(number as usize / 2) {
            Some(_) => self.mesh.side(number / 2, number as usize % 2),
            None => {
                let patch = self.patches.partition_point(|&start| start <= number) - 1;
                self.mesh.outer_side(patch, number - self.patches[patch])
            }
        })
    }
}
