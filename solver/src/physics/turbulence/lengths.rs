//! The lengths of each cell that closures need near walls.

use super::iddes::subgrid_length;
use crate::domain::mesh::{Adjacency, Beyond, Mesh, Surface};
use crate::domain::parallel::broadcast;

use evm_support::simd::{SingleRow, WIDTH};
use evm_support::vector::Vec3;
use rayon::prelude::*;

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
    /// On all ranks, the no-slip walls of the root's `mesh`, if it has any.
    pub fn walls(mesh: &Mesh, is_no_slip: impl Fn(usize) -> bool) -> Option<Surface> {
        let patches = mesh.patches.iter().enumerate().filter(|(number, _)| is_no_slip(*number));
        let triangles = mesh.triangles(patches.flat_map(|(_, patch)| &patch.faces));
        let (triangles, periods) = broadcast((triangles, mesh.periods.clone()));
        Surface::new(triangles, &periods)
    }

    /// Of each batch of `cells`. A size is the spread of the centres of the cell's faces.
    pub fn of(adjacency: &Adjacency, cells: &[u32], walls: Option<&Surface>) -> Vec<Self> {
        let of_cell = |cell: u32| {
            let centre = adjacency.mesh.centres[cell as usize];
            let direction = walls.map_or(Vec3([FAR, 0.0, 0.0]), |walls| walls.vector_from(centre));
            let (distance, mut longest, mut below, mut above) = (direction.norm(), f64::MIN_POSITIVE, 0.0_f64, 0.0_f64);
            for side in adjacency.sides(cell).filter(|side| !matches!(side.beyond, Beyond::Itself)) {
                let side = adjacency.mesh.centred(&side);
                let along = side.offset.dot(direction) / distance;
                (longest, below, above) = (longest.max(2.0 * side.offset.norm()), below.min(along), above.max(along));
            }
            [distance, longest, subgrid_length(distance, longest, above - below)]
        };
        let batch = |cells: &[u32; WIDTH]| {
            let lengths = cells.map(of_cell);
            let [wall_distance, longest, subgrid] = [0, 1, 2].map(|i| SingleRow::narrowed(lengths.map(|own| own[i])));
            Self { wall_distance, longest, subgrid }
        };
        cells.as_chunks().0.par_iter().map(batch).collect()
    }
}
