//! Tells which cells to fetch into the cache, while a block is worked through in the order of its cells.
//!
//! They come a few at a time, since a processor drops the requests that it has no room for.

use super::Block;
use evm_support::simd::WIDTH;

/// Batches are fetched this many ahead.
pub(crate) const AHEAD: usize = 8;

pub(crate) struct Prefetcher<'a> {
    block: &'a Block,
    /// How many cells of the block, and of its rim, have been fetched.
    own: usize,
    rim: usize,
}

impl<'a> Prefetcher<'a> {
    pub fn new(block: &'a Block) -> Self {
        Self { block, own: AHEAD * WIDTH, rim: 0 }
    }

    /// The first of the next `count` cells, if those are due once the work has `reached` so many of the block's. The last
    /// belong to the next block.
    #[inline(always)]
    pub fn own(&mut self, reached: usize, count: usize) -> Option<usize> {
        if self.own >= reached + AHEAD * WIDTH {
            return None;
        }
        self.own += count;
        Some(self.block.cells.start + self.own - count)
    }

    /// The same for the rim, with `count` at most.
    #[inline(always)]
    pub fn rim(&mut self, reached: usize, count: usize) -> &'a [u32] {
        let due = self.block.rim_starts.get(reached / WIDTH + AHEAD).map_or(usize::MAX, |&due| due as usize);
        let cells =
            self.block.rim.get(self.rim..due.min(self.rim + count).min(self.block.rim.len())).unwrap_or_default();
        self.rim += cells.len();
        cells
    }
}
