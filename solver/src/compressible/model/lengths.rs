//! The lengths of each cell that closures need near walls.

use super::boundaries::PatchCondition;
use crate::domain::grid::Grid;
use crate::domain::mesh::Mesh;
use crate::physics::turbulence::iddes::subgrid_length;
use evm_support::Result;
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
    /// Only no-slip walls count. A size is the spread of the centres of the cell's faces. The root finds them all.
    pub fn of(mesh: &Mesh, grid: &Grid, conditions: &[PatchCondition]) -> Result<Vec<Self>> {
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
        let lengths = grid.cell_spread().share(|cell| {
            let (distance, [longest, below, above]) = (to_wall[cell].norm(), sizes[cell]);
            [distance, longest, subgrid_length(distance, longest, above - below)].map(|length| length as f32)
        })?;
        let batch = |cells: &[[f32; 3]; WIDTH]| {
            let [wall_distance, longest, subgrid] = [0, 1, 2].map(|i| SingleRow(cells.map(|lengths| lengths[i])));
            Self { wall_distance, longest, subgrid }
        };
        Ok(lengths.as_chunks().0.iter().map(batch).collect())
    }
}
