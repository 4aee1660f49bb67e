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
    /// The part that it is of one of the cell's polygons: less than 1 beside finer cells, or where a patch cuts it.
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
    /// The cell beyond a side, if it has the same level of refinement.
    pub fn peer(&self, side: &Side) -> Option<u32> {
        match side.beyond {
            Beyond::Cell { cell, face } if !self.faces.is_interface(face) => Some(cell),
            _ => None,
        }
    }

    /// A side as it would be if the centres of the two cells were in line with that of the coarser one's whole face.
    pub fn centred(&self, side: &Side) -> Side {
        let Beyond::Cell { face, .. } = side.beyond else { return *side };
        match (self.eccentricity(face), side.share < 1.0) {
            (aside, true) => Side { span: side.span - aside, offset: side.offset - aside, ..*side },
            (aside, false) => Side { span: side.span + aside, ..*side },
        }
    }

    /// An inner face, from its first (0) or its second (1) cell.
    #[inline(always)]
    pub fn side(&self, number: u32, which: usize) -> Side {
        let (face, sign) = (self.face(number), [1.0, -1.0][which]);
        let beyond =
            if face.is_idle() { Beyond::Itself } else { Beyond::Cell { cell: face.cells[1 - which], face: number } };
        let share = self.faces.share(number, face.cells[which]);
        Side { beyond, area: face.area * sign, span: face.span() * sign, offset: face.offsets[which], share }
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
        let cells = || {
            (0..mesh.faces.len() as u32)
                .flat_map(|face| mesh.faces.cells(face))
                .chain(outer())
                .map(|cell| cell as usize)
        };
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

    fn numbers(&self, cell: u32) -> impl Iterator<Item = u32> + Clone {
        self.sides[self.starts[cell as usize] as usize..self.starts[cell as usize + 1] as usize].iter().copied()
    }

    pub fn sides(&self, cell: u32) -> impl Iterator<Item = Side> + Clone {
        self.numbers(cell).map(move |number| {
            if number as usize / 2 < self.mesh.faces.len() {
                return self.mesh.side(number / 2, number as usize % 2);
            }
            let patch = self.patches.partition_point(|&start| start <= number) - 1;
            self.mesh.outer_side(patch, number - self.patches[patch])
        })
    }

    /// The numbers of a cell's faces that are not on the boundary. This and the next need no geometry.
    pub fn inner_faces(&self, cell: u32) -> impl Iterator<Item = u32> {
        self.numbers(cell).map(|number| number / 2).take_while(|&face| (face as usize) < self.mesh.faces.len())
    }

    /// The other cells beyond those.
    pub fn neighbours(&self, cell: u32) -> impl Iterator<Item = u32> {
        self.beyond(cell, self.inner_faces(cell))
    }

    /// Those of them that have its level of refinement.
    pub fn peers(&self, cell: u32) -> impl Iterator<Item = u32> {
        self.beyond(cell, self.inner_faces(cell).filter(|&face| !self.mesh.faces.is_interface(face)))
    }

    fn beyond(&self, cell: u32, faces: impl Iterator<Item = u32>) -> impl Iterator<Item = u32> {
        let other = move |[first, second]: [u32; 2]| first ^ second ^ cell;
        faces.map(move |face| other(self.mesh.faces.cells(face))).filter(move |&other| other != cell)
    }
}
