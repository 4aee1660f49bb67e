//! Sweeps over the blocks of a mesh, and when they end.

use crate::domain::grid::{Block, Grid, Prefetcher, total};
use crate::domain::parallel::{Halo, Region, Shared, overlap, singly};
use rayon::prelude::*;
use std::ops::Range;

/// Sweeps end once they move the values by this part of what the first did.
const SETTLED: f64 = 0.03;

/// The earlier values of all cells, and the new ones of a block.
pub(super) type Values<'a, T> = (&'a [T], &'a mut [T]);

/// Takes the number of a block, that of the sweep, and its main and narrow values. Returns the squares of how far
/// two sets of values have moved, each of which must settle.
type SweepBlock<'a, T> = &'a (dyn Fn(usize, usize, Values<T>, Values<f32>) -> [f64; 2] + Sync);

/// Sweeps alternate in direction.
pub(super) fn is_backward(sweep: usize) -> bool {
    sweep % 2 == 1
}

/// What a sweep will soon need, and should fetch into the cache.
pub(super) struct Lookahead<'a> {
    neighbours: Prefetcher<'a>,
    is_backward: bool,
    /// How many cells it has solved.
    solved: usize,
}

impl<'a> Lookahead<'a> {
    pub fn new(block: &'a Block, is_backward: bool) -> Self {
        Self { neighbours: block.links.needs[usize::from(is_backward)].prefetcher(), is_backward, solved: 0 }
    }

    /// At the block's cell number `own`, on this `line`: a cell that it will solve, counted from the block's first, and
    /// some neighbours of such cells, counted from the grid's.
    #[inline(always)]
    pub fn next(&mut self, line: &Range<usize>, own: usize) -> (usize, &'a [u32]) {
        const AHEAD: usize = 16;
        self.solved += 1;
        let cell = if self.is_backward { (2 * line.start).saturating_sub(own + AHEAD) } else { own + AHEAD };
        (cell, self.neighbours.next(self.solved, 3))
    }
}

/// The values of the cells and the halo after the last sweep, and after the one before.
#[derive(Default)]
pub(super) struct Buffers<'a, T> {
    pub new: &'a mut [T],
    earlier: &'a mut [T],
    /// For a cell.
    each: usize,
}

impl<'a, T: Default + Clone + Send> Buffers<'a, T> {
    /// `memory` has room for both.
    pub fn new(grid: &Grid, each: usize, memory: &'a mut [T]) -> Self {
        let (new, earlier) = memory[..2 * grid.with_halo() * each].split_at_mut(grid.with_halo() * each);
        Self { new, earlier, each }
    }

    fn clear(&mut self) {
        self.new.par_chunks_mut(1 << 14).for_each(|values| values.fill(T::default()));
    }
}

pub(super) struct Sweeps<'a, T> {
    pub main: Buffers<'a, T>,
    pub narrow: Buffers<'a, f32>,
}

impl<'m, T: bytemuck::Pod + Default + Send + Sync> Sweeps<'m, T> {
    /// With no narrow values.
    pub fn new(grid: &Grid, each: usize, memory: &'m mut [T]) -> Self {
        Self { main: Buffers::new(grid, each, memory), narrow: Buffers::default() }
    }

    pub fn clear(&mut self) {
        self.main.clear();
        self.narrow.clear();
    }

    /// Takes up to `most` sweeps, and fewer if the values settle. Returns whether they have diverged: whether they ran
    /// out while they moved the main values more than the first did.
    pub fn relax(&mut self, grid: &Grid, most: usize, sweep: SweepBlock<T>) -> bool {
        let (mut first_squares, mut has_diverged) = (None, false);
        for number in 0..most {
            std::mem::swap(&mut self.main.new, &mut self.main.earlier);
            std::mem::swap(&mut self.narrow.new, &mut self.narrow.earlier);
            let mut squares = Vec::new();
            overlap(&mut (&grid.halo, &mut *self), Self::shared, |(_, Self { main, narrow }), region: Region| {
                let blocks =
                    grid.split(main.new, main.each).into_iter().zip(grid.split(narrow.new, narrow.each)).enumerate();
                let blocks = singly(blocks.filter(|(_, ((block, _), _))| block.region == region));
                squares.par_extend(blocks.map(|(index, ((_, new), (_, new_narrow)))| {
                    sweep(index, number, (main.earlier, new), (narrow.earlier, new_narrow))
                }));
            });
            if number + 1 < most {
                let squares = total(&squares);
                let first = *first_squares.get_or_insert(squares);
                if squares.iter().zip(first).all(|(&square, first)| square <= SETTLED * SETTLED * first) {
                    return false;
                }
                has_diverged = squares[0] > first[0];
            }
        }
        has_diverged
    }

    fn shared<'a>((halo, Self { main, narrow }): &'a mut (&Halo, &mut Self)) -> (&'a Halo, Vec<Shared<'a>>) {
        (halo, vec![Shared::new(main.earlier, main.each), Shared::new(narrow.earlier, narrow.each)])
    }
}
