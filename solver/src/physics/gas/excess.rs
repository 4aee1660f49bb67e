//! What the species of a table add to the properties that its transported variables give.
//!
//! It has no conservation equation. Among the variables of a batch, it follows the first row.

use crate::physics::state::SLOTS;
use evm_support::simd::{Single, SingleRow, WIDTH, Wide};

/// The excess of the gas constant, and a and b of an energy a + bT that is exact at the cell's temperature. With two
/// variables, the last number is the excess of the products, which only output needs.
pub(crate) type Excess = [f32; 4];
pub(crate) const EXCESS: usize = 3;

/// Each part of the excess of these cells.
#[inline(always)]
pub(crate) fn excess_columns<N: Single>(all: &[Excess], cells: &[u32; WIDTH]) -> [N; EXCESS] {
    let mut rows = [N::splat(0.0); WIDTH];
    for lane in 0..WIDTH {
        let [a, b, c, d] = all[cells[lane] as usize];
        rows[lane] = Single::load(&SingleRow([a, b, c, d, 0.0, 0.0, 0.0, 0.0]));
    }
    let [gas_constant, energy, cv, ..] = Single::transpose(rows);
    [gas_constant, energy, cv]
}

#[inline(always)]
pub(crate) fn gather_excess<F: Wide>(all: &[Excess], cells: &[u32; WIDTH], variables: &mut [F]) {
    let columns = excess_columns(all, cells);
    for index in 0..EXCESS {
        variables[SLOTS + index] = F::widen(columns[index]);
    }
}

/// Of the first eight cells of `all`.
#[inline(always)]
pub(crate) fn store_excess<F: Wide>(variables: &[F], products: F, all: &mut [Excess]) {
    let [a, b, c, d] = [
        variables[SLOTS].narrow().store(),
        variables[SLOTS + 1].narrow().store(),
        variables[SLOTS + 2].narrow().store(),
        products.narrow().store(),
    ];
    for (lane, excess) in all[..WIDTH].iter_mut().enumerate() {
        *excess = [a.0[lane], b.0[lane], c.0[lane], d.0[lane]];
    }
}
