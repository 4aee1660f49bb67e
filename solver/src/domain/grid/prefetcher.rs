//! Fetches the cells of the next block into the cache, a few at a time, while one block is worked on.

use super::{Block, Grid};
use evm_support::memory::prefetch;
use std::ops::Range;

#[derive(Default)]
pub(crate) struct Prefetcher<'a> {
    cells: Range<usize>,
    rim: &'a [u32],
    /// How many of each a step takes.
    pace: [usize; 2],
}

impl<'a> Prefetcher<'a> {
    /// For the block after this one, in so many `steps`.
    pub fn after(grid: &'a Grid, block: &Block, steps: usize) -> Self {
        let next = grid.blocks.get(grid.blocks.partition_point(|other| other.cells.start <= block.cells.start));
        next.map_or(Self::default(), |Block { cells, rim, .. }| Self {
            cells: cells.clone(),
            rim,
            pace: [cells.len(), rim.len()].map(|count| count.div_ceil(steps.max(1))),
        })
    }

    /// Fetches this step's part of an array with `each` values for a cell.
    #[inline(always)]
    pub fn fetch<T>(&self, values: &[T], each: usize) {
        prefetch(values, self.cells.start * each, self.pace[0] * each);
        for &cell in self.rim.iter().take(self.pace[1]) {
            prefetch(values, cell as usize * each, each);
        }
    }

    #[inline(always)]
    pub fn step(&mut self) {
        self.cells.start = self.cells.end.min(self.cells.start + self.pace[0]);
        self.rim = &self.rim[self.pace[1].min(self.rim.len())..];
    }
}
