//! Scratch memory for each thread, so that a step allocates nothing.

use super::layout::{Layout, PAIR};
use super::window::Window;
use crate::domain::grid::{Block, Grid};
use crate::physics::gas::AnyGas;
use crate::physics::state::SLOTS;
use evm_support::simd::Row;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// No kernel needs more copies of a cell's variables.
const COPIES: usize = 11;

pub(crate) struct Workspace {
    /// Copies of all variables of eight cells, then the gas's own work.
    pub lanes: Vec<Row>,
    /// The sums over faces for a block, and a last cell that takes those of other blocks.
    pub sums: Vec<Row>,
    /// The same for the narrow rows.
    pub narrow_sums: Vec<[f64; PAIR]>,
    pub window: Window,
}

impl Workspace {
    pub fn new(gas: &AnyGas, layout: &Layout, grid: &Grid) -> Self {
        let largest = grid.blocks.iter().map(Block::padded).max().unwrap_or(0);
        Self {
            lanes: vec![Row::ZERO; COPIES * SLOTS * layout.all_rows() + gas.work_size()],
            sums: vec![Row::ZERO; (largest + 1) * layout.rows],
            narrow_sums: vec![[0.0; PAIR]; (largest + 1) * layout.pairs()],
            window: Window::new(layout),
        }
    }
}

pub(crate) struct PerThread<T>(Vec<Mutex<T>>);

impl<T> PerThread<T> {
    pub fn new(make: impl Fn() -> T) -> Self {
        Self((0..rayon::current_num_threads()).map(|_| Mutex::new(make())).collect())
    }

    /// That of this thread.
    pub fn own(&self) -> MutexGuard<'_, T> {
        self.0[rayon::current_thread_index().unwrap_or(0) % self.0.len()].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Splits off `N` copies of `rows` rows of variables; the rest of `lanes` is for the gas.
#[inline(always)]
pub(crate) fn copies<F, const N: usize>(lanes: &mut [F], rows: usize) -> ([&mut [F]; N], &mut [F]) {
    const { assert!(N <= COPIES) };
    let (mut copies, rest) = lanes.split_at_mut(N * SLOTS * rows);
    (std::array::from_fn(|_| copies.split_off_mut(..SLOTS * rows).unwrap_or_default()), rest)
}

/// Row number `row` of variables that are stored one after another.
#[inline(always)]
pub(crate) fn row_of<F>(variables: &mut [F], row: usize) -> &mut [F; SLOTS] {
    &mut variables.as_chunks_mut().0[row]
}
