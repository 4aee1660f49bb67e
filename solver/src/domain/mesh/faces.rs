//! The faces between cells.
//!
//! Their geometry takes more memory than all the rest of a mesh. So it is found when asked for, unless it has been stored.

use super::Mesh;
use evm_support::vector::Vec3;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Face {
    pub cells: [u32; 2],
    /// The normal times the area, from the first cell to the second.
    pub area: Vec3,
    /// From the centre of each cell to that of the face. Across a periodic boundary the two ends differ.
    pub offsets: [Vec3; 2],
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

    /// Swaps its two sides.
    fn turn(&mut self) {
        self.cells.reverse();
        self.offsets.reverse();
        self.area = Vec3::zero() - self.area;
    }
}

/// A face of the first cell. The second has the same corners, or else is coarser, and the face is a part of one of its own.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Joint {
    pub cells: [u32; 2],
    /// Its number among the faces of each cell.
    pub polygons: [u8; 2],
    /// How many joints that of the second cell has: 1, or else 2 or 4 at an interface between two levels of refinement.
    pub parts: u8,
    /// Whether the [`Face`] has the cells the other way round.
    pub is_turned: bool,
}

/// Joints are numbered first, and then the periodic faces.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Faces {
    pub(super) joints: Vec<Joint>,
    /// One for each joint, or none.
    stored: Vec<Face>,
    pub(super) periodic: Vec<Face>,
}

impl Faces {
    pub(super) fn new(joints: Vec<Joint>, periodic: Vec<Face>) -> Self {
        Self { joints, stored: Vec::new(), periodic }
    }

    pub fn len(&self) -> usize {
        self.joints.len() + self.periodic.len()
    }

    /// The [`Face::cells`] of the face with this `number`.
    #[inline]
    pub fn cells(&self, number: u32) -> [u32; 2] {
        match self.joints.get(number as usize) {
            Some(&Joint { cells: [first, second], is_turned, .. }) => {
                if is_turned {
                    [second, first]
                } else {
                    [first, second]
                }
            }
            None => self.periodic[number as usize - self.joints.len()].cells,
        }
    }

    /// Whether a face is between two levels of refinement.
    #[inline]
    pub fn is_interface(&self, number: u32) -> bool {
        self.joints.get(number as usize).is_some_and(|joint| joint.parts > 1)
    }

    /// The part that a face is of a whole face of one of its cells.
    #[inline]
    pub(super) fn share(&self, number: u32, cell: u32) -> f64 {
        let is_part = |joint: &&Joint| joint.parts > 1 && joint.cells[1] == cell;
        self.joints.get(number as usize).filter(is_part).map_or(1.0, |joint| f64::from(joint.parts).recip())
    }

    /// Swaps the sides of each face whose two cells are in the wrong order.
    pub fn turn(&mut self, is_wrong: impl Fn([u32; 2]) -> bool + Sync) {
        self.joints.par_iter_mut().for_each(|joint| joint.is_turned = is_wrong(joint.cells));
        let faces = self.stored.par_iter_mut().chain(&mut self.periodic);
        faces.filter(|face| is_wrong(face.cells)).for_each(Face::turn);
    }
}

impl Mesh {
    #[inline]
    pub fn face(&self, number: u32) -> Face {
        self.faces.stored.get(number as usize).copied().unwrap_or_else(|| self.find_face(number as usize))
    }

    pub fn all_faces(&self) -> impl Iterator<Item = Face> + Clone {
        (0..self.faces.len() as u32).map(|number| self.face(number))
    }

    /// At an interface, the way from the centre of the coarse cell's face to that of this part of it; else zero.
    pub(super) fn eccentricity(&self, number: u32) -> Vec3 {
        let centre = |Joint { cells, polygons, .. }: &Joint, side: usize| {
            self.cells.polygon(cells[side] as usize, polygons[side].into()).geometry(&self.points).1
        };
        let joint = self.faces.joints.get(number as usize).filter(|joint| joint.parts > 1);
        joint.map_or(Vec3::zero(), |joint| centre(joint, 0) - centre(joint, 1))
    }

    /// Trades memory for speed.
    pub fn store_faces(&mut self) {
        self.faces.stored = (0..self.faces.joints.len()).into_par_iter().map(|number| self.find_face(number)).collect();
    }

    /// All faces, if they have been stored.
    pub fn stored_faces_mut(&mut self) -> impl Iterator<Item = &mut Face> {
        self.faces.stored.iter_mut().chain(&mut self.faces.periodic)
    }

    fn find_face(&self, number: usize) -> Face {
        let Some(&Joint { cells, polygons: [polygon, _], is_turned, .. }) = self.faces.joints.get(number) else {
            return self.faces.periodic[number - self.faces.joints.len()];
        };
        let (area, centre) = self.cells.polygon(cells[0] as usize, polygon.into()).geometry(&self.points);
        let mut face = Face { cells, area, offsets: cells.map(|cell| centre - self.centres[cell as usize]) };
        if is_turned {
            face.turn();
        }
        face
    }
}
