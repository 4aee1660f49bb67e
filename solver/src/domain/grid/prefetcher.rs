//! Fetches the cells that the gradients of a block will soon need into the cache.

use super::Block;
use evm_support::memory::prefetch;
use evm_support::simd::WIDTH;

/// Batches of cells are fetched this many ahead.
pub(crate) const AHEAD: usize = 6;

impl Block {
    /// While the cells from its number `own` are worked on, fetches from an array with `each` values for a cell.
    #[inline(always)]
    pub fn fetch_neighbours<T>(&self, own: usize, values: &[T], each: usize) {
        prefetch(values, (self.cells.start + own + self.window + AHEAD * WIDTH) * each, WIDTH * each);
        if let Some(&[start, end]) = self.rim_starts.get(own / WIDTH + AHEAD..).and_then(<[u32]>::first_chunk) {
            for &cell in &self.rim[start as usize..end as usize] {
                prefetch(values, cell as usize * each, each);
            }
        }
    }
}
