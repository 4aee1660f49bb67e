//! A pass changes some fields, batch by batch, and only reads all others.

use super::field::Field;
use super::slots::Slots;
use crate::domain::parallel::{greatest, sum};
use evm_support::simd::{Kernel, Row, Wide, dispatch};
use rayon::prelude::*;
use std::ops::Range;

pub(crate) trait Pass<const N: usize>: Sync {
    /// Changes the values of a batch in `N` fields of `cells`, and in any field of its `slots`. Returns a term for
    /// [`Swept`]. Mark it `#[inline(always)]`.
    fn batch<F: Wide>(&self, batch: usize, cells: &mut [F; N], slots: &mut [Row]) -> F;
}

/// The sum and the greatest of the terms of each part.
pub(crate) struct Swept(Vec<[f64; 2]>);

impl Swept {
    /// Over all ranks.
    pub fn sum(&self) -> f64 {
        sum(&Vec::from_iter(self.0.iter().map(|part| part[0])))
    }

    /// The same, for terms that are not negative. It is infinite if any is not finite.
    pub fn greatest(&self) -> f64 {
        let of_part = |&[sum, greatest]: &[f64; 2]| if sum.is_finite() { greatest } else { f64::INFINITY };
        greatest([self.0.iter().map(of_part).fold(0.0, f64::max)])[0]
    }
}

impl Slots {
    /// Takes a `pass` over fields of `cells`, and over one of `slots` if there is one. An empty field stays so.
    pub fn sweep<const N: usize>(
        &self,
        pass: &impl Pass<N>,
        cells: [&mut Field; N],
        slots: Option<&mut Field>,
    ) -> Swept {
        let (mut cells, mut slots) = (cells.map(|field| &mut field.0[..]), slots.map_or(&mut [][..], |own| &mut own.0));
        let parts = Vec::from_iter(self.parts.iter().map(|batches| Part {
            pass,
            layout: self,
            cells: cells.each_mut().map(|rest| rest.split_off_mut(..batches.len()).unwrap_or_default()),
            slots:
                slots.split_off_mut(..self.of(batches.end - 1).end - self.of(batches.start).start).unwrap_or_default(),
            batches: batches.clone(),
        }));
        Swept(match parts.len() {
            1 => parts.into_iter().map(dispatch).collect(),
            _ => parts.into_par_iter().map(dispatch).collect(),
        })
    }
}

struct Part<'a, P, const N: usize> {
    pass: &'a P,
    layout: &'a Slots,
    batches: Range<usize>,
    cells: [&'a mut [Row]; N],
    slots: &'a mut [Row],
}

impl<P: Pass<N>, const N: usize> Kernel for Part<'_, P, N> {
    type Output = [f64; 2];

    #[inline(always)]
    fn run<F: Wide>(mut self) -> [f64; 2] {
        let (mut sum, mut greatest) = (F::splat(0.0), F::splat(0.0));
        for (own, batch) in self.batches.enumerate() {
            let mut values = [F::splat(0.0); N];
            for field in 0..N {
                if let Some(row) = self.cells[field].get(own) {
                    values[field] = F::load(row);
                }
            }
            let slots = self.slots.split_off_mut(..self.layout.of(batch).len()).unwrap_or_default();
            let term = self.pass.batch(batch, &mut values, slots);
            for field in 0..N {
                if let Some(row) = self.cells[field].get_mut(own) {
                    *row = values[field].store();
                }
            }
            (sum, greatest) = (sum + term, greatest.max(term));
        }
        [sum.store().iter().sum(), greatest.store().iter().copied().fold(0.0, f64::max)]
    }
}
