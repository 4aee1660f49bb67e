//! The variables of many cells, faces or patches.

use super::layout::{Layout, PAIR, Slot};
use crate::domain::grid::Block;
use crate::domain::parallel::Shared;
use crate::physics::state::SLOTS;
use evm_support::memory::zeros;
use evm_support::simd::{Row, WIDTH, Wide};
use rayon::prelude::*;

/// Each place has `rows` rows of eight, and `width` numbers in narrow rows.
#[derive(Clone, Default)]
pub(crate) struct Variables {
    pub wide: Vec<Row>,
    /// The narrow rows, one after another; so those of a batch of places fill whole rows of eight.
    pub packed: Vec<Row>,
    pub rows: usize,
    pub width: usize,
}

impl Variables {
    pub fn new(layout: &Layout, places: usize) -> Self {
        Self::with_rows(layout, layout.rows, places)
    }

    pub fn with_rows(layout: &Layout, rows: usize, places: usize) -> Self {
        let width = layout.narrow.len();
        Self { wide: zeros(places * rows), packed: zeros(places.div_ceil(WIDTH) * width), rows, width }
    }

    #[inline(always)]
    pub fn first_row(&self, place: usize) -> &Row {
        &self.wide[place * self.rows]
    }

    #[inline(always)]
    pub fn narrow(&self) -> &[f64] {
        Row::flatten(&self.packed)
    }

    #[inline(always)]
    pub fn narrow_mut(&mut self) -> &mut [f64] {
        Row::flatten_mut(&mut self.packed)
    }

    #[inline(always)]
    pub fn pairs(&self) -> &[[f64; PAIR]] {
        self.narrow().as_chunks().0
    }

    /// The numbers from a slot of the first place on, and how far apart those of two places are.
    #[inline(always)]
    pub fn column(&self, slot: Slot) -> (&[f64], usize) {
        match slot {
            Slot::Wide(slot) => (Row::flatten(&self.wide).get(slot..).unwrap_or_default(), SLOTS * self.rows),
            Slot::Narrow(slot) => (self.narrow().get(slot..).unwrap_or_default(), self.width),
        }
    }

    #[inline(always)]
    pub fn column_mut(&mut self, slot: Slot) -> (&mut [f64], usize) {
        match slot {
            Slot::Wide(slot) => {
                (Row::flatten_mut(&mut self.wide).get_mut(slot..).unwrap_or_default(), SLOTS * self.rows)
            }
            Slot::Narrow(slot) => (Row::flatten_mut(&mut self.packed).get_mut(slot..).unwrap_or_default(), self.width),
        }
    }

    #[inline(always)]
    pub fn at(&self, place: usize, slot: Slot) -> f64 {
        let (values, stride) = self.column(slot);
        values[place * stride]
    }

    pub fn set(&mut self, place: usize, slot: Slot, value: f64) {
        let (values, stride) = self.column_mut(slot);
        values[place * stride] = value;
    }

    /// One variable of the eight places from number `first`.
    #[inline(always)]
    pub fn lanes<F: Wide>(&self, first: usize, slot: Slot) -> F {
        let ((values, stride), mut row) = (self.column(slot), Row::ZERO);
        for lane in 0..WIDTH {
            row[lane] = values[(first + lane) * stride];
        }
        F::load(&row)
    }

    /// Every number of one place.
    pub fn of(&self, place: usize) -> impl Iterator<Item = f64> + Clone {
        let narrow = &self.narrow()[place * self.width..][..self.width];
        Row::flatten(&self.wide[place * self.rows..][..self.rows]).iter().chain(narrow).copied()
    }

    pub fn of_mut(&mut self, place: usize) -> impl Iterator<Item = &mut f64> {
        let narrow = &mut Row::flatten_mut(&mut self.packed)[place * self.width..][..self.width];
        Row::flatten_mut(&mut self.wide[place * self.rows..][..self.rows]).iter_mut().chain(narrow)
    }

    /// Replaces each number by a function of it and of the `other`'s.
    pub fn combine(&mut self, other: &Self, function: impl Fn(f64, f64) -> f64) {
        for (own, other) in [(&mut self.wide, &other.wide), (&mut self.packed, &other.packed)] {
            let pairs = Row::flatten_mut(own).iter_mut().zip(Row::flatten(other));
            pairs.for_each(|(own, other)| *own = function(*own, *other));
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        for (own, other) in [(&mut self.wide, &other.wide), (&mut self.packed, &other.packed)] {
            other.par_iter().copied().with_min_len(4096).collect_into_vec(own);
        }
        (self.rows, self.width) = (other.rows, other.width);
    }

    /// For an exchange of the halo.
    pub fn shared(&mut self) -> Vec<Shared<'_>> {
        vec![Shared::new(&mut self.wide, self.rows), Shared::new(Row::flatten_mut(&mut self.packed), self.width)]
    }

    /// All of it, to be split into [`Part`]s.
    pub fn whole(&mut self) -> Part<'_> {
        Part { wide: &mut self.wide, packed: &mut self.packed, rows: self.rows, width: self.width }
    }
}

/// The [`Variables`] of whole batches of places, which count from its first.
pub(crate) struct Part<'a> {
    pub wide: &'a mut [Row],
    pub packed: &'a mut [Row],
    pub rows: usize,
    pub width: usize,
}

impl<'a> Part<'a> {
    /// Splits so many batches off the front, or what is left.
    pub fn take_batches(&mut self, batches: usize) -> Self {
        let split =
            |rows: &mut &'a mut [Row], count: usize| rows.split_off_mut(..count.min(rows.len())).unwrap_or_default();
        let (wide, packed) =
            (split(&mut self.wide, batches * WIDTH * self.rows), split(&mut self.packed, batches * self.width));
        Self { wide, packed, rows: self.rows, width: self.width }
    }

    /// Splits off the cells of a block, with their padding. Blocks must take theirs in order.
    pub fn take(&mut self, block: &Block) -> Self {
        self.take_batches(block.padded() / WIDTH)
    }

    #[inline(always)]
    pub fn narrow(&mut self) -> &mut [f64] {
        Row::flatten_mut(self.packed)
    }

    /// The rows of eight of one place, and its narrow rows.
    #[inline(always)]
    pub fn place(&mut self, place: usize) -> (&mut [Row], &mut [f64]) {
        let narrow = &mut Row::flatten_mut(self.packed)[place * self.width..][..self.width];
        (&mut self.wide[place * self.rows..][..self.rows], narrow)
    }

    /// As [`Variables::column`].
    #[inline(always)]
    pub fn column(&mut self, slot: Slot) -> (&mut [f64], usize) {
        match slot {
            Slot::Wide(slot) => (&mut Row::flatten_mut(self.wide)[slot..], SLOTS * self.rows),
            Slot::Narrow(slot) => (&mut Row::flatten_mut(self.packed)[slot..], self.width),
        }
    }
}
