//! The passes of the dynamic procedure. Its contractions are averaged over each cell's neighbourhood, by filtering them
//! twice, so no direction need be homogeneous.

use crate::compressible::fields::Fields;
use crate::compressible::space::gradients::gather_gradients;
use crate::domain::grid::{Block, Grid};
use crate::domain::parallel::Shared;
use crate::physics::flux::viscous::{gradient_of, velocity_gradient};
use crate::physics::state::{FIRST_BATCH, MASS, MOLES, PRESSURE, vector, widen_row};
use crate::physics::turbulence::TestFilter;
use crate::physics::turbulence::dynamic::{MOMENTS, contractions, moments};
use evm_support::simd::{Kernel, Row, WIDTH, Wide, dispatch};
use rayon::prelude::*;

pub(super) fn find_coefficients(grid: &Grid, fields: &mut Fields, filter: TestFilter) {
    let mut buffers = std::mem::take(&mut fields.adaptive.filtered);
    buffers.iter_mut().for_each(|buffer| buffer.resize(MOMENTS * grid.with_halo(), Row::ZERO));
    padded(grid, &mut buffers[0], MOMENTS).for_each(|(block, moments)| dispatch(Moments { fields, block, moments }));
    smooth::<MOMENTS>(grid, filter.factors(), &mut buffers);
    let [filtered, sums] = &mut buffers;
    padded(grid, sums, 1).for_each(|(block, sums)| {
        dispatch(Contract {
            filtered: &filtered[block.cells.start * MOMENTS..],
            squared_ratio: filter.squared_ratio(),
            sums,
        });
    });
    buffers.swap(0, 1);
    smooth::<1>(grid, &[0.25; 4], &mut buffers);
    fields.adaptive.cells.par_iter_mut().zip(&buffers[0]).with_min_len(4096).for_each(|(cell, sums)| {
        (0..2).for_each(|i| {
            cell.0[i] =
                if sums[2 * i + 1] > 0.0 { (sums[2 * i] / sums[2 * i + 1]).clamp(0.0, 1e30) as f32 } else { 0.0 }
        });
    });
    fields.adaptive.filtered = buffers;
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

struct Moments<'a> {
    fields: &'a Fields,
    block: &'a Block,
    moments: &'a mut [Row],
}

impl Kernel for Moments<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (fields, rows) = (self.fields, self.fields.primitive.rows);
        for (cell, results) in
            self.block.cells.clone().step_by(WIDTH).zip(self.moments.chunks_exact_mut(WIDTH * MOMENTS))
        {
            let (values, density) = (
                F::columns(&fields.primitive.wide[cell * rows..], rows),
                F::columns(&fields.conserved.wide[cell * rows..], rows)[MASS],
            );
            let [x, y, z] = &gather_gradients(&fields.gradients[cell * rows..], &FIRST_BATCH, rows);
            let (gradients, temperature) =
                (&[widen_row::<F>(x), widen_row(y), widen_row(z)], values[PRESSURE] / values[MOLES]);
            let slope = gradient_of(gradients, MOLES).mul_add(-temperature, gradient_of(gradients, PRESSURE))
                * values[MOLES].inverse();
            let found = moments(density, vector(&values), temperature, &velocity_gradient(gradients), slope);
            for row in 0..MOMENTS {
                F::set_columns(found[row], &mut results[row..], MOMENTS);
            }
        }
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
