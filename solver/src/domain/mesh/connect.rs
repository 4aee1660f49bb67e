//! Joins cells at the faces whose corners they share.

use super::faces::{Faces, Joint};
use super::{BoundaryFace, Cells, Mesh, Patch, Polygon};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use rayon::prelude::*;
use std::ops::Range;

/// The points in one task, and the tasks whose results are held at a time.
const TASK: usize = 1 << 12;
const TASKS: usize = 64;

impl Mesh {
    /// `boundaries` names every face that has only one cell.
    pub fn from_cells(points: Vec<Vec3>, cells: Cells, boundaries: Vec<(String, Vec<Polygon>)>) -> Result<Self> {
        let Connected { mesh, outer, .. } = Connected::new(points, cells)?;
        let find = |polygon: &Polygon| {
            outer.binary_search_by_key(&polygon.key(), |face| face.polygon.key()).ok().map(|index| outer[index])
        };
        let patch = |(name, polygons): (String, Vec<Polygon>)| Patch {
            name,
            faces: polygons.iter().filter_map(find).collect(),
        };
        Ok(Self { patches: boundaries.into_iter().map(patch).collect(), ..mesh })
    }

    /// `sort` gives the index among `names` of a boundary face with this centre and outward normal.
    pub fn with_sorted_boundary(
        points: Vec<Vec3>,
        cells: Cells,
        names: &[&str],
        sort: impl Fn(Vec3, Vec3) -> usize,
    ) -> Result<Self> {
        let Connected { mut mesh, outer, .. } = Connected::new(points, cells)?;
        mesh.patches = names.iter().map(|&name| Patch { name: name.to_owned(), faces: Vec::new() }).collect();
        for face in outer {
            mesh.patches[sort(face.centre, face.area / face.area.norm())].faces.push(face);
        }
        Ok(mesh)
    }
}

/// Cells, joined at their faces.
#[derive(Default)]
pub(super) struct Connected {
    /// Without patches.
    pub mesh: Mesh,
    /// The faces that have only one cell, in the order of their keys.
    pub outer: Vec<BoundaryFace>,
    /// Pairs of cells that lie on the same side of their face.
    pub folds: Vec<[u32; 2]>,
}

/// The faces of all cells, by their lowest-numbered corner.
struct ByCorner {
    /// Where those of each point start, and the last's end.
    starts: Vec<u32>,
    /// 8 × the cell + the number of the face in it.
    faces: Vec<u32>,
}

impl ByCorner {
    fn new(Mesh { points, cells, .. }: &Mesh) -> Self {
        let of_cell = |cell: usize| cells.polygons(cell).zip(8 * cell as u32..);
        let all = || {
            (0..cells.len())
                .flat_map(of_cell)
                .map(|(Polygon([a, b, c, d]), face)| (a.min(b).min(c).min(d) as usize, face))
        };
        let mut starts = vec![0; points.len() + 2];
        all().for_each(|(corner, _)| starts[corner + 2] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut faces = vec![0; starts[starts.len() - 1] as usize];
        for (corner, face) in all() {
            faces[starts[corner + 1] as usize] = face;
            starts[corner + 1] += 1;
        }
        Self { starts, faces }
    }

    /// Matches the faces at these `corners`, in the order of their keys. The result's mesh has only joints.
    fn connect(&self, Mesh { points, cells, .. }: &Mesh, corners: Range<usize>) -> Result<Connected> {
        let (polygon, mut found) =
            (|face: u32| cells.polygon(face as usize / 8, face as usize % 8), Connected::default());
        let faces = &self.faces[self.starts[corners.start] as usize..self.starts[corners.end] as usize];
        let mut keyed = Vec::from_iter(faces.iter().map(|&face| (polygon(face).key(), face)));
        keyed.chunk_by_mut(|a, b| a.0[0] == b.0[0]).for_each(<[_]>::sort_unstable);
        for group in keyed.chunk_by(|a, b| a.0 == b.0) {
            let (cell, own) = (group[0].1 / 8, polygon(group[0].1));
            let (area, centre) = (own.area(points), || own.geometry(points).1);
            match *group {
                _ if area.norm() == 0.0 => {}
                [_] => found.outer.push(BoundaryFace { cell, polygon: own, centre: centre(), area, share: 1.0 }),
                [(_, face), (_, other)] => {
                    let cells = [cell, other / 8];
                    found.folds.extend((polygon(other).area(points).dot(area) > 0.0).then_some(cells));
                    let polygons = [face, other].map(|face| (face % 8) as u8);
                    found.mesh.faces.joints.push(Joint { cells, polygons, parts: 1, is_turned: false });
                }
                _ => return Err(Error::input(format!("more than two cells share the face at {}", centre()))),
            }
        }
        Ok(found)
    }
}

impl Connected {
    pub fn new(points: Vec<Vec3>, cells: Cells) -> Result<Self> {
        if cells.len() > 400_000_000 {
            return Err(Error::input("a mesh may have at most 400 million cells"));
        }
        let (mesh, mut all) = (Mesh::unconnected(points, cells)?, Self::default());
        let (by_corner, count) = (ByCorner::new(&mesh), mesh.points.len());
        let mut joints = Vec::with_capacity(by_corner.faces.len() / 2);
        for first in (0..count).step_by(TASK * TASKS) {
            let firsts = (first..count.min(first + TASK * TASKS)).into_par_iter().step_by(TASK);
            for found in
                Vec::from_par_iter(firsts.map(|first| by_corner.connect(&mesh, first..count.min(first + TASK))))
            {
                let Self { mesh, outer, folds } = found?;
                joints.extend(mesh.faces.joints);
                all.outer.extend(outer);
                all.folds.extend(folds);
            }
        }
        Ok(Self { mesh: Mesh { faces: Faces::new(joints, Vec::new()), ..mesh }, ..all })
    }
}
