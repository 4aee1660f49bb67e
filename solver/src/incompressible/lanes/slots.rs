//! The neighbours of eight cells side by side: the sliced ELLPACK format of Kreutzer et al. (2014).
//!
//! A batch of cells has a *slot* for each neighbour, and a cell with fewer neighbours is its own in the spare ones.

use super::field::Field;
use crate::domain::grid::Pool;
use bytemuck::Pod;
use evm_support::simd::{Row, WIDTH, Wide};
use evm_support::vector::Vec3;
use std::ops::Range;

/// Marks a slot whose cells are not consecutive.
const SCATTERED: u32 = 1 << 31;

pub(crate) struct Slots {
    /// Where the slots of each batch start, and the last's end.
    starts: Vec<u32>,
    /// The first of eight consecutive cells, or else [`SCATTERED`] plus a place in `scattered`.
    reaches: Vec<u32>,
    scattered: Vec<[u32; WIDTH]>,
    /// The batches of each piece of work.
    pub parts: Vec<Range<usize>>,
}

/// The cells of a slot.
#[derive(Clone, Copy)]
pub(crate) enum Reach<'a> {
    Run(usize),
    Scattered(&'a [u32; WIDTH]),
}

impl Slots {
    /// `row` gives each neighbour of a cell, with a value. `take` gets those of each slot, and none for a spare lane.
    pub fn new<T: Copy>(
        parts: Vec<Range<usize>>,
        row: impl Fn(usize) -> Vec<(usize, T)>,
        mut take: impl FnMut([Option<T>; WIDTH]),
    ) -> Self {
        let (mut starts, mut reaches, mut scattered) = (vec![0], Vec::new(), Vec::new());
        for first in parts.iter().cloned().flatten().map(|batch| batch * WIDTH) {
            let rows: [_; WIDTH] = std::array::from_fn(|lane| row(first + lane));
            for slot in 0..rows.iter().map(Vec::len).max().unwrap_or(0) {
                let cells: [u32; WIDTH] =
                    std::array::from_fn(|lane| rows[lane].get(slot).map_or(first + lane, |entry| entry.0) as u32);
                if cells.array_windows().all(|[cell, next]| cell + 1 == *next) {
                    reaches.push(cells[0]);
                } else {
                    reaches.push(SCATTERED + scattered.len() as u32);
                    scattered.push(cells);
                }
                take(rows.each_ref().map(|row| row.get(slot).map(|entry| entry.1)));
            }
            starts.push(reaches.len() as u32);
        }
        Self { starts, reaches, scattered, parts }
    }

    pub fn len(&self) -> usize {
        self.reaches.len()
    }

    #[inline(always)]
    pub fn of(&self, batch: usize) -> Range<usize> {
        self.starts[batch] as usize..self.starts[batch + 1] as usize
    }

    /// The place of each side of a `cell` in a field of slots.
    pub fn places(&self, cell: usize) -> impl Iterator<Item = usize> + use<> {
        self.of(cell / WIDTH).map(move |slot| slot * WIDTH + cell % WIDTH)
    }

    #[inline(always)]
    pub fn reach(&self, slot: usize) -> Reach<'_> {
        self.decode(self.reaches[slot])
    }

    /// Each slot of a `batch`, with its `values`. This checks fewer bounds than a loop over [`Self::of`] does.
    #[inline(always)]
    pub fn with<'a, const N: usize>(
        &'a self,
        batch: usize,
        values: &'a Pooled<N>,
    ) -> impl Iterator<Item = (Reach<'a>, &'a [Row; N])>
    where
        [Row; N]: Pod,
    {
        let slots = self.reaches[self.of(batch)].iter().zip(&values.places[self.of(batch)]);
        slots.map(|(&reach, &place)| (self.decode(reach), values.values.get(place as usize)))
    }

    #[inline(always)]
    fn decode(&self, reach: u32) -> Reach<'_> {
        match reach {
            first @ ..SCATTERED => Reach::Run(first as usize),
            place => Reach::Scattered(&self.scattered[(place - SCATTERED) as usize]),
        }
    }
}

impl Reach<'_> {
    #[inline(always)]
    pub fn load<F: Wide>(self, field: &Field) -> F {
        let (values, mut row) = (&field[..], Row::ZERO);
        match self {
            Self::Run(first) => row.copy_from_slice(&values[first..first + WIDTH]),
            Self::Scattered(cells) => {
                for lane in 0..WIDTH {
                    row[lane] = values[cells[lane] as usize];
                }
            }
        }
        F::load(&row)
    }

    #[inline(always)]
    pub fn vector<F: Wide>(self, [x, y, z]: &[Field; 3]) -> Vec3<F> {
        Vec3([self.load(x), self.load(y), self.load(z)])
    }
}

#[inline(always)]
pub(crate) fn load_vector<F: Wide>([x, y, z]: &[Field; 3], batch: usize) -> Vec3<F> {
    Vec3([x.load(batch), y.load(batch), z.load(batch)])
}

/// Which of the six directions along the axes is nearest to a `vector`. In this order, like neighbours share a slot.
pub(crate) fn bearing(vector: Vec3) -> usize {
    let axis = (1..3).fold(0, |best, axis| if vector[axis].abs() > 1.001 * vector[best].abs() { axis } else { best });
    2 * axis + usize::from(vector[axis] > 0.0)
}

/// `N` numbers for each lane of each slot. Slots that are alike share theirs.
pub(crate) struct Pooled<const N: usize> {
    values: Pool<[Row; N]>,
    places: Vec<u32>,
}

impl<const N: usize> Pooled<N>
where
    [Row; N]: Pod,
{
    pub fn new() -> Self {
        Self { values: Pool::new(), places: Vec::new() }
    }

    /// Spare lanes get zeros.
    pub fn push(&mut self, lanes: [Option<[f64; N]>; WIDTH]) {
        let rows = std::array::from_fn(|entry| Row(lanes.map(|lane| lane.map_or(0.0, |values| values[entry]))));
        self.places.push(self.values.place(&[rows]) as u32);
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    #[inline(always)]
    pub fn at(&self, slot: usize) -> &[Row; N] {
        self.values.get(self.places[slot] as usize)
    }

    /// The three numbers from this one on.
    #[inline(always)]
    pub fn vector<F: Wide>(&self, slot: usize, first: usize) -> Vec3<F> {
        let rows = self.at(slot);
        Vec3([F::load(&rows[first]), F::load(&rows[first + 1]), F::load(&rows[first + 2])])
    }
}
