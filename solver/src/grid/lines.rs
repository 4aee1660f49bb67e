//! The cells in line with each face, for stencils that reach beyond the gradients.

use super::{FaceBatch, Grid};
use evm_support::simd::{Row, WIDTH};
use rayon::prelude::*;

/// The six cells along the mesh line through each of eight faces, from left to right.
pub(crate) struct LineBatch {
    pub cells: [[u32; WIDTH]; 6],
    /// 1 where there is such a line. The cells of any other lane are those beside the face.
    pub exists: Row,
}

impl Grid {
    /// A line ends at a boundary, and where the cells change their size or direction abruptly.
    pub fn find_lines(&mut self) {
        let (stencil, padded) = (&self.stencil, self.original.len());
        let lines = |faces: &FaceBatch| {
            let mut batch = LineBatch { cells: [0, 0, 0, 1, 1, 1].map(|side| faces.cells[side]), exists: Row::ZERO };
            for lane in 0..WIDTH {
                let ray = |side: usize| {
                    let span = faces.span.get(lane) * (2.0 * side as f64 - 1.0);
                    let next = |cell: u32| stencil.ahead(cell as usize, span).filter(|&next| (next as usize) < padded);
                    let second = next(faces.cells[side][lane])?;
                    Some([second, next(second)?])
                };
                if let Some((left, right)) = ray(0).zip(ray(1)) {
                    [batch.cells[1][lane], batch.cells[0][lane]] = left;
                    [batch.cells[4][lane], batch.cells[5][lane]] = right;
                    batch.exists[lane] = 1.0;
                }
            }
            batch
        };
        self.blocks.par_iter_mut().for_each(|block| block.lines = block.faces.iter().map(lines).collect());
    }
}
