//! The narrow rows' part of a sweep. [`super::narrow`] has their equations.

use super::change::NOTHING;
use super::face_jacobians::{FaceJacobians, Link};
use super::narrow::{blocks, take, transfer};
use crate::compressible::storage::{Layout, PAIR};
use crate::domain::grid::Block;
use evm_support::memory::prefetch;
use std::array::from_fn;
use std::hint::select_unpredictable;
use std::ops::Range;

/// Of one block of cells. `inverses`, `right_sides` and `changes` are the block's own.
pub(super) struct NarrowSweep<'a> {
    pub layout: &'a Layout,
    /// The slots of a cell, and the numbers in its inverses.
    pub width: usize,
    pub entries: usize,
    /// φ.
    pub values: &'a [f64],
    pub diffusivities: &'a [f32],
    pub inverses: &'a [f32],
    pub right_sides: &'a [f32],
    pub earlier: &'a [f32],
    pub changes: &'a mut [f32],
}

/// What flows into one narrow row of a cell, and its φ.
#[derive(Clone, Copy, Default)]
pub(super) struct Carried([f32; PAIR], [f64; PAIR]);

/// A line whose first row has been solved for, and whose changes hold what flows in from other lines.
#[derive(Clone)]
pub(super) struct Line<'a> {
    pub block: &'a Block,
    pub jacobians: &'a FaceJacobians,
    /// Δṁ′ of each link.
    pub masses: &'a [f32],
    pub cells: Range<usize>,
}

impl NarrowSweep<'_> {
    /// Fetches what the block's cell number `own` will need, which has these `links` to other lines.
    #[inline(always)]
    pub fn prefetch(&self, own: usize, links: &[Link], width: usize) {
        prefetch(self.inverses, own * self.entries, 1);
        prefetch(self.right_sides, own * width, 1);
        prefetch(self.changes, own * width, 1);
        for other in links.iter().map(|link| link.other as usize * width) {
            prefetch(self.values, other, 1);
            prefetch(self.diffusivities, other, 1);
            prefetch(self.earlier, other, 1);
        }
    }

    /// The right side of the narrow row at a `slot` of the block's cell number `own`. The block starts at number `first`.
    #[inline(always)]
    pub fn start(&self, first: usize, own: usize, [slot, width]: [usize; 2]) -> Carried {
        Carried(take(self.right_sides, own * width + slot), take(self.values, (first + own) * width + slot))
    }

    /// Adds what comes through a `link` from another line. The block's cells that are `done` have their new changes.
    #[inline(always)]
    pub fn add(
        &self,
        Carried(sums, here): &mut Carried,
        link: &Link,
        mass: f32,
        (first, done): (usize, &Range<usize>),
        [slot, width]: [usize; 2],
    ) {
        let (other, own) = (link.other as usize * width + slot, (link.other as usize).wrapping_sub(first));
        let newest = (&*self.changes, other.wrapping_sub(first * width));
        let (changes, place) =
            select_unpredictable(own.wrapping_sub(done.start) < done.len(), newest, (self.earlier, other));
        add_product(sums, transfer(&link.inwards, take(self.diffusivities, other)), take(changes, place));
        add_carried(sums, mass, take(self.values, other), *here);
    }

    #[inline(always)]
    pub fn store(&mut self, Carried(sums, _): Carried, own: usize, [slot, width]: [usize; 2]) {
        self.changes[own * width + slot..][..PAIR].copy_from_slice(&sums);
    }

    /// Returns the sum of the squared differences between the line's new changes and the earlier.
    #[inline(always)]
    pub fn solve_line(&mut self, line: Line) -> f64 {
        // The usual case gets code that knows the strides.
        if self.width == PAIR { self.solve::<PAIR>(line, [0; 2], [PAIR, PAIR * PAIR]) } else { self.solve_blocks(line) }
    }

    #[inline(never)]
    fn solve_blocks(&mut self, line: Line) -> f64 {
        let strides = [self.width, self.entries];
        let movements = blocks(self.layout).map(|(size, starts)| match size {
            PAIR => self.solve::<PAIR>(line.clone(), starts, strides),
            4 => self.solve::<4>(line.clone(), starts, strides),
            _ => self.solve::<8>(line.clone(), starts, strides),
        });
        movements.sum()
    }

    #[inline(always)]
    fn solve<const N: usize>(&mut self, line: Line, [slot, entry]: [usize; 2], [width, entries]: [usize; 2]) -> f64 {
        let Line { block, jacobians, masses, cells: line } = line;
        let (first, size, inverses, links) =
            (block.cells.start, self.earlier.len(), &self.inverses[entry..], &jacobians.links[..]);
        let (values, diffusivities, earlier) =
            (&self.values[slot..size], &self.diffusivities[slot..size], &self.earlier[slot..]);
        let (new, masses) = (&mut self.changes[slot..], &masses[..links.len()]);
        let (mut last, mut movement) = ([0.0; N], 0.0);
        for own in line.clone() {
            let (mut sums, here) = (take::<f32, N>(new, own * width), take::<f64, N>(values, (first + own) * width));
            if own + 1 < line.end {
                add_carried(&mut sums, masses[jacobians.next(own)], take(values, (first + own + 1) * width), here);
            }
            if own > line.start {
                let (link, other) = (jacobians.previous(own), (first + own - 1) * width);
                add_carried(&mut sums, masses[link], take(values, other), here);
                add_product(&mut sums, transfer(&links[link].inwards, take(diffusivities, other)), last);
            }
            last = solved(&inverses[own * entries..], sums, [0.0; N]);
            new[own * width..][..N].copy_from_slice(&last);
        }
        for own in line.clone().rev() {
            if own + 1 < line.end {
                let (link, mut sums) = (&links[jacobians.next(own)], [0.0; N]);
                add_product(&mut sums, transfer(&link.inwards, take(diffusivities, (first + own + 1) * width)), last);
                last = solved(&inverses[own * entries..], sums, take(new, own * width));
                new[own * width..][..N].copy_from_slice(&last);
            }
            let before = take::<f32, N>(earlier, (first + own) * width);
            movement += (0..N).map(|i| f64::from(last[i] - before[i]).powi(2)).sum::<f64>();
        }
        movement
    }
}

#[inline(always)]
fn add_product<const N: usize>(sums: &mut [f32; N], factors: [f32; N], changes: [f32; N]) {
    *sums = from_fn(|i| sums[i] + factors[i] * changes[i]);
}

/// Adds (φ′ − φ) Δṁ′.
#[inline(always)]
fn add_carried<const N: usize>(sums: &mut [f32; N], mass: f32, there: [f64; N], here: [f64; N]) {
    add_product(sums, [mass; N], from_fn(|i| (there[i] - here[i]) as f32));
}

/// `change`, plus the matrix at the start of `inverse` times the `sums`.
#[inline(always)]
fn solved<const N: usize>(inverse: &[f32], sums: [f32; N], mut change: [f32; N]) -> [f32; N] {
    for (column, sum) in inverse[..N * N].as_chunks::<N>().0.iter().zip(sums) {
        add_product(&mut change, *column, [sum; N]);
    }
    from_fn(|i| if change[i].abs() < NOTHING as f32 { 0.0 } else { change[i] })
}
