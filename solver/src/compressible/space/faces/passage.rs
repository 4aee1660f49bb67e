//! Moves cells from the fields into the window, and the sums of their fluxes out of it.

use crate::compressible::fields::{Fields, half_of};
use crate::compressible::model::Model;
use crate::compressible::storage::{PAIR, Place, Window};
use crate::domain::grid::{AHEAD, Access, Block, FaceBatch, Prefetcher};
use crate::physics::gas::{EXCESS, excess_columns};
use crate::physics::state::{FIRST_BATCH, SCALARS, SLOTS};
use evm_support::memory::{prefetch, prefetch_far};
use evm_support::simd::{Row, Single, WIDTH, Wide};

/// The window's way through one block.
pub(crate) struct Passage<'a, F> {
    fields: &'a Fields,
    block: &'a Block,
    pub window: &'a mut Window,
    /// The sums over faces for each row of the block's cells. A last cell takes those of other blocks.
    sums: &'a mut [F],
    narrow_sums: &'a mut [[f64; PAIR]],
    /// Rows of the block's cells that are needed after its faces. Fetching them meanwhile takes no time.
    later: [&'a [Row]; 2],
    /// The rows of eight and the narrow rows in a cell.
    rows: usize,
    pairs: usize,
    /// Whether there is one row, and it holds no scalar.
    is_flow_alone: bool,
    /// How many cells have entered, and the place of the next.
    entered: usize,
    next: usize,
    /// How many have been fetched into the cache.
    fetched: usize,
    rim: Prefetcher<'a>,
    /// The cells of the block for each batch of its faces, times 256.
    pace: usize,
}

impl<'a, F: Wide> Passage<'a, F> {
    #[inline(always)]
    pub fn new(
        (Model { layout, .. }, fields): (&Model, &'a Fields),
        block: &'a Block,
        window: &'a mut Window,
        (sums, narrow_sums): (&'a mut [F], &'a mut [[f64; PAIR]]),
        later: [&'a [Row]; 2],
    ) -> Self {
        let (rows, pairs, is_flow_alone) = (layout.rows, layout.pairs(), layout.in_first_row().next().is_none());
        let (rim, pace) = (block.rim.prefetcher(), 256 * block.padded() / block.faces.len().max(1));
        Self {
            later,
            rim,
            fetched: AHEAD * WIDTH,
            pace,
            fields,
            block,
            window,
            sums,
            narrow_sums,
            rows,
            pairs,
            is_flow_alone,
            entered: 0,
            next: 0,
        }
    }

    /// Brings in the cells of the block's batch number `index`, and returns their places.
    #[inline(always)]
    pub fn open(&mut self, index: usize, batch: &FaceBatch) -> [Place; 2] {
        if let Some(ahead) = self.block.faces.get(index + AHEAD) {
            prefetch(&self.block.faces, index + 2 * AHEAD, 1);
            self.block.shapes.prefetch(ahead);
        }
        let reached = self.entered.max(index * self.pace / 256);
        if self.fetched < reached + AHEAD * WIDTH {
            self.fetch(self.block.cells.start + self.fetched, 4);
            self.fetched += 4;
        }
        for &cell in self.rim.next(reached, 4) {
            self.fetch(cell as usize, 1);
        }
        while self.entered < batch.entered.into() {
            self.slide();
        }
        let places = [Place::of(batch.access[0], 0), Place::of(batch.access[1], 1)];
        for side in 0..2 {
            if !matches!(batch.access[side], Access::Run(_)) {
                self.gather(places[side], &batch.cells[side]);
            }
        }
        places
    }

    /// Follows the fluxes of a batch.
    #[inline(always)]
    pub fn close(&mut self, index: usize, batch: &FaceBatch) {
        for rows in self.later {
            prefetch_far(rows, index * self.pace / 256 * self.rows, 3);
        }
        for side in 0..2 {
            if batch.access[side] == Access::Scattered {
                self.scatter(Place::of(Access::Scattered, side), &batch.cells[side]);
            }
        }
    }

    /// Completes the sums.
    #[inline(always)]
    pub fn finish(mut self) {
        for own in (self.entered.saturating_sub(self.block.window)..self.entered).step_by(WIDTH) {
            let cells = FIRST_BATCH.map(|lane| (self.block.cells.start + own) as u32 + lane);
            self.scatter(Place::in_ring(own % self.block.window), &cells);
            if own % self.block.window == 0 {
                self.scatter(Place::in_ring(self.block.window), &cells);
            }
        }
    }

    #[inline(always)]
    fn fetch(&self, first: usize, count: usize) {
        let Fields { primitive, gradients, derived, excess, narrow_gradients, .. } = self.fields;
        for row in 0..self.rows {
            prefetch(&primitive.wide, first * self.rows + row * count, count);
            prefetch(gradients, first * self.rows + row * count, count);
        }
        prefetch(derived, first, count);
        if !excess.is_empty() {
            prefetch(excess, first, count);
        }
        for pair in 0..self.pairs {
            prefetch(primitive.pairs(), first * self.pairs + pair * count, count);
            prefetch(narrow_gradients, first * self.pairs + pair * count, count);
        }
    }

    /// The next eight cells enter, in place of the oldest.
    #[inline(never)]
    fn slide(&mut self) {
        F::with_features(
            #[inline(always)]
            || {
                let (size, first) = (self.block.window, self.block.cells.start + self.entered);
                for copy in 0..1 + usize::from(self.next == 0) {
                    let place = Place::in_ring(self.next + copy * size);
                    if let Some(oldest) = self.entered.checked_sub(size) {
                        self.unload(place, oldest, &FIRST_BATCH);
                    }
                    self.load(place, first, &FIRST_BATCH);
                }
                self.entered += WIDTH;
                self.next = if self.next + WIDTH == size { 0 } else { self.next + WIDTH };
            },
        );
    }

    #[inline(never)]
    fn gather(&mut self, place: Place, cells: &[u32; WIDTH]) {
        F::with_features(
            #[inline(always)]
            || self.load(place, 0, cells),
        );
    }

    #[inline(never)]
    fn scatter(&mut self, place: Place, cells: &[u32; WIDTH]) {
        F::with_features(
            #[inline(always)]
            || {
                let (first, last, mut own) = (self.block.cells.start as u32, self.block.padded() as u32, *cells);
                for cell in &mut own {
                    *cell = cell.wrapping_sub(first).min(last);
                }
                self.unload(place, 0, &own);
            },
        );
    }

    /// The `cells` count from number `first`.
    #[inline(always)]
    fn load(&mut self, place: Place, first: usize, cells: &[u32; WIDTH]) {
        let (fields, rows, pairs) = (self.fields, self.rows, self.pairs);
        // The usual layouts get code of their own.
        match (self.is_flow_alone, rows) {
            (true, _) => self.load_row::<SCALARS>(place, first, cells, [0, 1]),
            (false, 1) => self.load_row::<SLOTS>(place, first, cells, [0, 1]),
            _ => {
                for row in 0..rows {
                    self.load_row::<SLOTS>(place, first, cells, [row, rows]);
                }
            }
        }
        let (derived, properties) =
            (F::Single::gather(&fields.derived[first..], cells, 1, 0), &mut *self.window.properties);
        for slot in 0..SLOTS {
            properties.derived[slot].set(place, derived[slot]);
        }
        if !fields.excess.is_empty() {
            let excess = excess_columns::<F::Single>(&fields.excess[first..], cells);
            for index in 0..EXCESS {
                properties.excess[index].set(place, excess[index]);
            }
        }
        for pair in 0..pairs {
            let values = F::gather_pairs(&fields.primitive.pairs()[first * pairs..], cells, pairs, pair);
            let gradients = F::Single::gather(&fields.narrow_gradients[first * pairs..], cells, pairs, pair);
            for half in 0..PAIR {
                let column = &mut self.window.columns[SLOTS * rows + PAIR * pair + half];
                column.values.set(place, values[half]);
                for axis in 0..3 {
                    column.gradient[axis].set(place, half_of(&gradients, half)[axis]);
                }
            }
        }
    }

    /// The first `USED` slots of one `row` of so many `rows`.
    #[inline(always)]
    fn load_row<const USED: usize>(
        &mut self,
        place: Place,
        first: usize,
        cells: &[u32; WIDTH],
        [row, rows]: [usize; 2],
    ) {
        let (columns, gradients) =
            (&mut self.window.columns[SLOTS * row..][..USED], self.fields.gradients[first * rows..].as_flattened());
        let values = F::gather(&self.fields.primitive.wide[first * rows..], cells, rows, row);
        for slot in 0..USED {
            columns[slot].values.set(place, values[slot]);
        }
        for axis in 0..3 {
            let slopes = F::Single::gather(gradients, cells, 3 * rows, 3 * row + axis);
            for slot in 0..USED {
                columns[slot].gradient[axis].set(place, slopes[slot]);
            }
        }
    }

    /// Moves the window's sums to those of the block's `cells`, which count from its number `first`.
    #[inline(always)]
    fn unload(&mut self, place: Place, first: usize, cells: &[u32; WIDTH]) {
        let (rows, pairs) = (self.rows, self.pairs);
        if self.is_flow_alone {
            self.unload_row::<SCALARS>(place, first, cells, [0, 1]);
        }
        for row in 0..if self.is_flow_alone { 0 } else { rows } {
            self.unload_row::<SLOTS>(place, first, cells, [row, rows]);
        }
        for pair in 0..pairs {
            let columns = &mut self.window.sums[SLOTS * rows + PAIR * pair..][..PAIR];
            let by_cell = F::zip([columns[0].get(place), columns[1].get(place)]);
            for column in columns {
                column.set(place, F::splat(0.0));
            }
            for lane in 0..WIDTH {
                let sum = &mut self.narrow_sums[(first + cells[lane] as usize) * pairs + pair];
                *sum = [sum[0] + by_cell[lane][0], sum[1] + by_cell[lane][1]];
            }
        }
    }

    #[inline(always)]
    fn unload_row<const USED: usize>(
        &mut self,
        place: Place,
        first: usize,
        cells: &[u32; WIDTH],
        [row, rows]: [usize; 2],
    ) {
        let (columns, mut by_slot) = (&mut self.window.sums[SLOTS * row..][..USED], [F::splat(0.0); SLOTS]);
        for slot in 0..USED {
            by_slot[slot] = columns[slot].get(place);
            columns[slot].set(place, F::splat(0.0));
        }
        let (by_cell, sums) = (F::transpose(by_slot), &mut self.sums[first * rows + row..]);
        for lane in 0..WIDTH {
            sums[cells[lane] as usize * rows] += by_cell[lane];
        }
    }
}
