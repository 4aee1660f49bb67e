//! One variable, with its values side by side.

use crate::domain::parallel::Shared;
use evm_support::memory::zeros;
use evm_support::simd::{Row, WIDTH, Wide};
use rayon::prelude::*;
use std::ops::{Deref, DerefMut, Range};

/// Threads share out a field in pieces of this many values.
const PIECE: usize = 1 << 14;

/// A field that a run does not need is empty.
#[derive(Clone, Default)]
pub(crate) struct Field(pub Vec<Row>);

impl Field {
    /// Of zeros, padded to whole batches.
    pub fn new(length: usize) -> Self {
        Self(zeros(length.div_ceil(WIDTH)))
    }

    #[inline(always)]
    pub fn load<F: Wide>(&self, batch: usize) -> F {
        F::load(&self.0[batch])
    }

    pub fn shared(&mut self) -> Shared<'_> {
        Shared::new(&mut self[..], 1)
    }

    /// Gives `change` each index with its value.
    pub fn update(&mut self, change: impl Fn(usize, &mut f64) + Sync) {
        self.update_own(self.len(), |range, values| range.zip(values).for_each(|(index, value)| change(index, value)));
    }

    /// Gives it the first so many values, in pieces with their indices.
    pub fn update_own(&mut self, length: usize, change: impl Fn(Range<usize>, &mut [f64]) + Sync) {
        let piece =
            |(number, values): (usize, &mut [f64])| change(number * PIECE..number * PIECE + values.len(), values);
        let values = &mut self[..length];
        if length <= PIECE { piece((0, values)) } else { values.par_chunks_mut(PIECE).enumerate().for_each(piece) }
    }

    /// Adds a multiple of an `other` field.
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.par_chunks_mut(PIECE).zip(other.par_chunks(PIECE)).for_each(|(values, others)| {
            values.iter_mut().zip(others).for_each(|(value, other)| *value += factor * other);
        });
    }
}

impl Deref for Field {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        Row::flatten(&self.0)
    }
}

impl DerefMut for Field {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        Row::flatten_mut(&mut self.0)
    }
}
