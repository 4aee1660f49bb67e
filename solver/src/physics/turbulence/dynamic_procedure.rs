//! The passes of the dynamic procedure. Its contractions are averaged over each cell's neighbourhood, by filtering them
//! twice, so no direction need be homogeneous.

use super::dynamic::{MOMENTS, contractions};
use super::test_filter::TestFilter;
use crate::domain::grid::{Block, Grid};
use crate::domain::parallel::Shared;
use evm_support::simd::{Kernel, Row, SingleRow, WIDTH, Wide, dispatch};
use rayon::prelude::*;

/// Sets the first two `coefficients` of each cell. `set_moments` gives a block's [`super::dynamic::moments`].
pub(crate) fn find_coefficients(
    grid: &Grid,
    filter: TestFilter,
    set_moments: &(dyn Fn(&Block, &mut [Row]) + Sync),
    buffers: &mut [Vec<Row>; 2],
    coefficients: &mut [SingleRow],
) {
    buffers.iter_mut().for_each(|buffer| buffer.resize(MOMENTS * grid.with_halo(), Row::ZERO));
    padded(grid, &mut buffers[0], MOMENTS).for_each(|(block, moments)| set_moments(block, moments));
    smooth::<MOMENTS>(grid, filter.factors(), buffers);
    let [filtered, sums] = buffers;
    padded(grid, sums, 1).for_each(|(block, sums)| {
        dispatch(Contract {
            filtered: &filtered[block.cells.start * MOMENTS..],
            squared_ratio: filter.squared_ratio(),
            sums,
        });
    });
    buffers.swap(0, 1);
    smooth::<1>(grid, &[0.25; 4], buffers);
    coefficients.par_iter_mut().zip(&buffers[0]).with_min_len(4096).for_each(|(cell, sums)| {
        (0..2).for_each(|i| {
            cell.0[i] =
                if sums[2 * i + 1] > 0.0 { (sums[2 * i] / sums[2 * i + 1]).clamp(0.0, 1e30) as f32 } else { 0.0 }
        });
    });
}

/// Each block with its part of `values`, padding included.
fn padded<'a>(
    grid: &'a Grid,
    mut values: &'a mut [Row],
    each: usize,
) -> impl ParallelIterator<Item = (&'a Block, &'a mut [Row])> {
    Vec::from_iter(grid.blocks.iter().map(|block| (block, block.take(&mut values, each)))).into_par_iter()
}

/// Multiplies the first buffer, which has `N` rows for a cell, by 1 + aD for each of the `factors`.
fn smooth<const N: usize>(grid: &Grid, factors: &[f64], buffers: &mut [Vec<Row>; 2]) {
    for &factor in factors {
        let [old, new] = buffers;
        grid.halo.refresh(vec![Shared::new(old, N)]);
        let old = &old.as_chunks::<N>().0[..grid.with_halo()];
        padded(grid, new, N)
            .for_each(|(block, new)| dispatch(Smooth { block, factor, old, new: new.as_chunks_mut().0 }));
        buffers.swap(0, 1);
    }
}

/// `old` has no ghosts, whose weights are zero.
struct Smooth<'a, const N: usize> {
    block: &'a Block,
    factor: f64,
    old: &'a [[Row; N]],
    new: &'a mut [[Row; N]],
}

impl<const N: usize> Kernel for Smooth<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        for (cell, (new, own)) in self.new.iter_mut().zip(&self.old[self.block.cells.start..]).enumerate() {
            let mut sums = [F::splat(0.0); N];
            for (other, weight) in self.block.stencil.weighted(cell) {
                let other = self.old.get(other).unwrap_or(own);
                for row in 0..N {
                    sums[row] = (F::load(&other[row]) - F::load(&own[row])).scale_add(weight.into(), sums[row]);
                }
            }
            for row in 0..N {
                new[row] = sums[row].scale_add(self.factor, F::load(&own[row])).store();
            }
        }
    }
}

struct Contract<'a> {
    filtered: &'a [Row],
    squared_ratio: f64,
    sums: &'a mut [Row],
}

impl Kernel for Contract<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        for (sums, filtered) in self.sums.chunks_exact_mut(WIDTH).zip(self.filtered.chunks(WIDTH * MOMENTS)) {
            let (mut rows, zero) = ([[F::splat(0.0); WIDTH]; MOMENTS], F::splat(0.0));
            for row in 0..MOMENTS {
                rows[row] = F::columns(&filtered[row..], MOMENTS);
            }
            let [a, b, c, d] = contractions(&rows, self.squared_ratio);
            F::set_columns([a, b, c, d, zero, zero, zero, zero], sums, 1);
        }
    }
}
