//! The widths of each cell along its own directions, which Vreman's closure needs.

use crate::domain::mesh::Mesh;
use evm_support::simd::{SingleRow, WIDTH};
use rayon::prelude::*;

/// [`Mesh::widths`] of eight cells.
pub(crate) type Widths = [SingleRow; 6];

/// Of each batch of `cells`.
pub(crate) fn widths(mesh: &Mesh, cells: &[u32]) -> Vec<Widths> {
    let batch = |cells: &[u32; WIDTH]| {
        let widths = cells.map(|cell| mesh.widths(cell as usize));
        std::array::from_fn(|entry| SingleRow::narrowed(widths.map(|own| own[entry])))
    };
    cells.as_chunks().0.par_iter().map(batch).collect()
}
