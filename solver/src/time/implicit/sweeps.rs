//! Sweeps over the blocks of a mesh, and when they end.

use crate::grid::Grid;
use crate::parallel::{self, Halo, Region, Shared, overlap, singly};
use rayon::prelude::*;

/// Sweeps end once they move the values by this part of what the first did.
const SETTLED: f64 = 0.03;

/// Takes the number of a block, whether to go backwards, all earlier values and the block's new ones. Returns the square
/// of how far those have moved.
type SweepBlock<'a, T> = &'a (dyn Fn(usize, bool, &[T], &mut [T]) -> f64 + Sync);

/// The values of the cells and the halo after the last sweep, and after the one before.
pub(super) struct Sweeps<'a, T> {
    pub new: &'a mut [T],
    earlier: &'a mut [T],
    /// For a cell.
    each: usize,
}

impl<'m, T: bytemuck::Pod + Default + Send + Sync> Sweeps<'m, T> {
    /// `memory` has room for both.
    pub fn new(grid: &Grid, each: usize, memory: &'m mut [T]) -> Self {
        let (new, earlier) = memory[..2 * grid.with_halo() * each].split_at_mut(grid.with_halo() * each);
        Self { new, earlier, each }
    }

    pub fn clear(&mut self) {
        self.new.par_chunks_mut(1 << 14).for_each(|values| values.fill(T::default()));
    }

    /// Takes up to `most` sweeps, and fewer if the values settle.
    pub fn relax(&mut self, grid: &Grid, most: usize, sweep: SweepBlock<T>) {
        let mut first_square = None;
        for number in 0..most {
            std::mem::swap(&mut self.new, &mut self.earlier);
            let mut squares = Vec::new();
            overlap(&mut (&grid.halo, &mut *self), Self::shared, |(_, own), region: Region| {
                let blocks = grid.split(own.new, own.each).into_iter().enumerate();
                let blocks = singly(blocks.filter(|(_, (block, _))| block.region == region));
                squares.par_extend(blocks.map(|(index, (_, new))| sweep(index, number % 2 == 1, own.earlier, new)));
            });
            if number + 1 < most {
                let square = parallel::sum(&squares);
                if square <= SETTLED * SETTLED * *first_square.get_or_insert(square) {
                    break;
                }
            }
        }
    }

    fn shared<'a>((halo, own): &'a mut (&Halo, &mut Self)) -> (&'a Halo, Vec<Shared<'a>>) {
        (halo, vec![Shared::new(own.earlier, own.each)])
    }
}
