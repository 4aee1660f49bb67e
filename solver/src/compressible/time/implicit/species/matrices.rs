//! The matrix of each cell's `count` species, held by columns of whole rows.

use crate::compressible::time::implicit::factor::unit;
use evm_support::simd::{Kernel, Row, WIDTH, Wide};

/// A pivot below this part of that without chemistry means that radicals grow faster than the step can follow.
const LEAST_PIVOT: f64 = 0.25;

/// Finds the least σ, to within a factor, for which σI − J has positive pivots: it bounds the real eigenvalues of J.
pub(super) struct Growth<'a> {
    pub count: usize,
    pub matrices: &'a [Row],
    pub growths: &'a mut [f64],
}

impl Kernel for Growth<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        const FACTOR: f64 = 1.6;
        let (count, rows) = (self.count, self.count.div_ceil(WIDTH));
        let (mut block, mut column) = (vec![Row::ZERO; count * rows], vec![Row::ZERO; rows]);
        for (matrix, growth) in self.matrices.chunks(count * rows).zip(self.growths) {
            *growth = (*growth / FACTOR).max(1.0);
            for _ in 0..60 {
                block.copy_from_slice(matrix);
                add_to_diagonal(&mut block, count, *growth);
                if invert::<F>(&mut block, &mut column, f64::MIN_POSITIVE) {
                    break;
                }
                *growth *= FACTOR;
            }
        }
    }
}

#[inline(always)]
fn add_to_diagonal(matrix: &mut [Row], count: usize, value: f64) {
    (0..count).for_each(|s| matrix[s * count.div_ceil(WIDTH) + s / WIDTH][s % WIDTH] += value);
}

/// Turns each −J, times its volume, into the inverse of its eliminated block.
pub(super) struct Factor<'a> {
    pub count: usize,
    /// For each cell, its diagonal without chemistry, and the product of its two couplings with the previous cell.
    pub diagonals: &'a [[f64; 2]],
    pub inverses: &'a mut [Row],
}

impl Kernel for Factor<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (count, rows) = (self.count, self.count.div_ceil(WIDTH));
        let (mut block, mut column) = (vec![Row::ZERO; count * rows], vec![Row::ZERO; rows]);
        let mut inert_pivot = 1.0;
        for (index, &[diagonal, coupling]) in self.diagonals.iter().enumerate() {
            inert_pivot = diagonal - coupling / inert_pivot;
            let (before, rest) = self.inverses.split_at_mut(index * count * rows);
            let matrix = &mut rest[..count * rows];
            for (entry, previous) in matrix.iter_mut().zip(&before[before.len().saturating_sub(count * rows)..]) {
                *entry = F::load(previous).scale_add(-coupling, F::load(entry)).store();
            }
            block.copy_from_slice(matrix);
            // A stronger diagonal is a shorter step for this cell. It slows the iteration and leaves its limit alone.
            for doublings in 0..30 {
                add_to_diagonal(matrix, count, diagonal + inert_pivot * f64::from((1_u32 << doublings) - 1));
                if invert::<F>(matrix, &mut column, LEAST_PIVOT * inert_pivot) {
                    break;
                }
                matrix.copy_from_slice(&block);
            }
        }
    }
}

/// Gauss-Jordan elimination on columns, without pivoting. Gives up at a pivot below `least`.
#[inline(always)]
fn invert<F: Wide>(matrix: &mut [Row], scaled: &mut [Row], least: f64) -> bool {
    let rows = scaled.len();
    for pivot in 0..matrix.len() / rows {
        let (row, slot) = (pivot / WIDTH, pivot % WIDTH);
        let value = std::mem::replace(&mut matrix[pivot * rows + row][slot], 1.0);
        if value.is_nan() || value < least {
            return false;
        }
        for (scaled, entry) in scaled.iter_mut().zip(&matrix[pivot * rows..]) {
            *scaled = (F::load(entry) * (1.0 / value)).store();
        }
        let keep = unit::<F>(slot).complement();
        for column in matrix.chunks_exact_mut(rows) {
            let factor = -column[row][slot];
            for index in 0..rows {
                let kept = if index == row { F::load(&column[index]) * keep } else { F::load(&column[index]) };
                column[index] = F::load(&scaled[index]).scale_add(factor, kept).store();
            }
        }
        matrix[pivot * rows..][..rows].copy_from_slice(scaled);
    }
    true
}
