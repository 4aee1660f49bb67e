//! The lengths of each cell that the Spalart-Allmaras model and IDDES need.

use super::iddes::subgrid_length;
use crate::boundary::Condition;
use crate::grid::Grid;
use crate::mesh::Mesh;
use evm_support::simd::{SingleRow, WIDTH};
use evm_support::vector::Vec3;

/// The wall distance, in m, if there is no wall.
const FAR: f64 = 1e6;

/// Of eight cells, m.
pub(crate) struct Lengths {
    pub wall_distance: SingleRow,
    /// The cell's longest size.
    pub longest: SingleRow,
    pub subgrid: SingleRow,
}

impl Lengths {
    /// Only no-slip walls count. A size is the spread of the centres of the cell's faces.
    pub fn of(mesh: &Mesh, grid: &Grid, conditions: &[Condition]) -> Vec<Self> {
        let walls = mesh
            .patches
            .iter()
            .zip(conditions)
            .filter(|(_, condition)| condition.kind.is_no_slip())
            .flat_map(|(patch, _)| &patch.faces);
        let to_wall = mesh.vectors_to(walls).unwrap_or_else(|| vec![Vec3([FAR, 0.0, 0.0]); mesh.cells.len()]);
        let inner =
            mesh.faces.iter().filter(|face| !face.is_idle()).flat_map(|face| face.cells.into_iter().zip(face.offsets));
        let outer = mesh
            .patches
            .iter()
            .flat_map(|patch| &patch.faces)
            .map(|face| (face.cell, face.centre - mesh.centres[face.cell as usize]));
        let mut sizes = vec![[f64::MIN_POSITIVE, 0.0, 0.0]; mesh.cells.len()];
        for (cell, offset) in inner.chain(outer) {
            let (direction, [longest, below, above]) = (to_wall[cell as usize], &mut sizes[cell as usize]);
            let along = offset.dot(direction) / direction.norm();
            (*longest, *below, *above) = (longest.max(2.0 * offset.norm()), below.min(along), above.max(along));
        }
        let batch = |cells: &[u32]| {
            let row = |length: fn(f64, [f64; 3]) -> f64| {
                SingleRow::narrowed(std::array::from_fn(|lane| {
                    length(to_wall[cells[lane] as usize].norm(), sizes[cells[lane] as usize])
                }))
            };
            Self {
                wall_distance: row(|distance, _| distance),
                longest: row(|_, [longest, ..]| longest),
                subgrid: row(|distance, [longest, below, above]| subgrid_length(distance, longest, above - below)),
            }
        };
        grid.original.chunks(WIDTH).map(batch).collect()
    }
}
