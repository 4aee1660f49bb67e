//! Sweeps over the blocks of a mesh, and when they end.

use crate::grid::Grid;
use crate::parallel::{self, Halo, Region, Shared, overlap, singly};
use rayon::prelude::*;

/// Sweeps end once they move the values by this part of what the first did.
const SETTLED: f64 = 0.03;

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub most: usize,
    /// The error that may be left, over the movement in the first sweep.
    pub tolerance: f64,
}

impl Limits {
    /// Whether the sweeps may end after these `movements`. If each further one shrinks by the last ratio r, together they
    /// would come to r/(1 − r) times the last.
    fn are_met(&self, movements: &[f64]) -> bool {
        let &[.., before, last] = movements else { return movements == [0.0] };
        last <= SETTLED * movements[0] || last * last <= self.tolerance * movements[0] * (before - last)
    }
}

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

    pub fn relax(&mut self, grid: &Grid, limits: Limits, sweep: SweepBlock<T>) {
        let mut movements = Vec::new();
        for number in 0..limits.most {
            std::mem::swap(&mut self.new, &mut self.earlier);
            let mut squares = Vec::new();
            overlap(&mut (&grid.halo, &mut *self), Self::shared, |(_, own), region: Region| {
                let blocks = grid.split(own.new, own.each).into_iter().enumerate();
                let blocks = singly(blocks.filter(|(_, (block, _))| block.region == region));
                squares.par_extend(blocks.map(|(index, (_, new))| sweep(index, number % 2 == 1, own.earlier, new)));
            });
            if number + 1 < limits.most {
                movements.push(parallel::sum(&squares).sqrt());
                if limits.are_met(&movements) {
                    break;
                }
            }
        }
    }

    fn shared<'a>((halo, own): &'a mut (&Halo, &mut Self)) -> (&'a Halo, Vec<Shared<'a>>) {
        (halo, vec![Shared::new(own.earlier, own.each)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sweeps_end_when_the_rest_of_their_geometric_series_is_small() {
        let taken = |tolerance, ratio: f64| {
            let movements = Vec::from_iter((0..50).map(|number| 7.0 * ratio.powi(number)));
            (1..50).find(|&count| Limits { most: 50, tolerance }.are_met(&movements[..count]))
        };
        // A ratio of 1/2 leaves 1, 1/2, 1/4, … of the first movement.
        assert_eq!([taken(0.15, 0.25), taken(0.15, 0.5), taken(0.0, 0.5)], [Some(2), Some(4), Some(7)]);
        assert_eq!([taken(0.15, 1.0), taken(0.15, 1.2)], [None, None]);
    }
}
