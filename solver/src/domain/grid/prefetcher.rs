//! Tells which cells to fetch into the cache, while a block is worked through.
//!
//! They come a few at a time, since a processor drops the requests that it has no room for.

use evm_support::memory::prefetch;
use evm_support::simd::WIDTH;
use std::collections::HashSet;

/// Batches are fetched this many ahead.
pub(crate) const AHEAD: usize = 8;

/// Cells, in the order in which a pass over a block first needs them.
#[derive(Default)]
pub(crate) struct Needs {
    pub cells: Vec<u32>,
    /// How many the pass has needed after each batch of its own cells.
    counts: Vec<u16>,
}

impl Needs {
    /// From what the pass needs at each cell of the block, in its order.
    pub(super) fn new(of_cells: impl Iterator<Item = impl Iterator<Item = u32>>) -> Self {
        let (mut seen, mut cells, mut counts) = (HashSet::new(), Vec::new(), Vec::new());
        for (index, needed) in of_cells.enumerate() {
            cells.extend(needed.filter(|&cell| seen.insert(cell)));
            counts.truncate(index / WIDTH);
            counts.push(cells.len() as u16);
        }
        cells.shrink_to_fit();
        Self { cells, counts }
    }

    #[inline(always)]
    pub fn prefetcher(&self) -> Prefetcher<'_> {
        Prefetcher { needs: self, fetched: 0 }
    }
}

pub(crate) struct Prefetcher<'a> {
    needs: &'a Needs,
    fetched: usize,
}

impl<'a> Prefetcher<'a> {
    /// At most `count` cells that are due, once the pass has `reached` so many of the block's.
    #[inline(always)]
    pub fn next(&mut self, reached: usize, count: usize) -> &'a [u32] {
        let (Needs { cells, counts }, batch) = (self.needs, reached / WIDTH + AHEAD);
        let due = counts.get(batch).map_or(cells.len(), |&due| due.into());
        let next = cells.get(self.fetched..due.min(self.fetched + count)).unwrap_or_default();
        if !next.is_empty() {
            prefetch(cells, self.fetched + 32, 1);
            prefetch(counts, batch + 32, 1);
        }
        self.fetched += next.len();
        next
    }
}
