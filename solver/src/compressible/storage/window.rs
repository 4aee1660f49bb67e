//! A window that slides through a block of cells, and holds each of their variables in a column of its own.
//!
//! In the fields, a cell's variables are contiguous. Fluxes need one variable of eight cells side by side. So cells are
//! transposed once as they enter the window, and the sums of their fluxes once as they leave it.

use super::layout::Layout;
use crate::domain::grid::{Access, WINDOW};
use crate::physics::gas::EXCESS;
use crate::physics::state::SLOTS;
use bytemuck::{Pod, Zeroable, zeroed_box, zeroed_vec};
use evm_support::simd::{Row, Single, SingleRow, WIDTH, Wide};

/// The ring of the window; a copy of its first batch, for runs that pass its end; and four batches for gathered cells.
/// A column then takes an odd number of cache lines, or twice that, so that columns do not evict one another.
const PLACES: usize = WINDOW + 5 * WIDTH;

/// Where eight cells start in the columns.
#[derive(Clone, Copy)]
pub(crate) struct Place(usize);

impl Place {
    #[inline(always)]
    pub fn in_ring(place: usize) -> Self {
        Self(place)
    }

    /// Of the left (0) or the right (1) cells of a batch of faces.
    #[inline(always)]
    pub fn of(access: Access, side: usize) -> Self {
        Self(match access {
            Access::Run(place) => place.into(),
            Access::Scattered => WINDOW + WIDTH * (1 + side),
            Access::Foreign => WINDOW + WIDTH * (3 + side),
        })
    }

    /// The limit spares the checks of bounds.
    #[inline(always)]
    fn range(self) -> std::ops::Range<usize> {
        let first = self.0.min(PLACES - WIDTH);
        first..first + WIDTH
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Doubles([Row; PLACES / WIDTH]);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Singles([SingleRow; PLACES / WIDTH]);

impl Doubles {
    #[inline(always)]
    pub fn get<F: Wide>(&self, place: Place) -> F {
        let mut row = Row::ZERO;
        row.copy_from_slice(&Row::flatten(&self.0)[place.range()]);
        F::load(&row)
    }

    #[inline(always)]
    pub fn set<F: Wide>(&mut self, place: Place, values: F) {
        Row::flatten_mut(&mut self.0)[place.range()].copy_from_slice(&values.store().0);
    }

    #[inline(always)]
    pub fn add<F: Wide>(&mut self, place: Place, values: F) {
        self.set(place, self.get::<F>(place) + values);
    }
}

impl Singles {
    #[inline(always)]
    pub fn get<N: Single>(&self, place: Place) -> N {
        let mut row = SingleRow::default();
        row.0.copy_from_slice(&bytemuck::cast_slice(&self.0)[place.range()]);
        N::load(&row)
    }

    #[inline(always)]
    pub fn set<N: Single>(&mut self, place: Place, values: N) {
        bytemuck::cast_slice_mut(&mut self.0)[place.range()].copy_from_slice(&values.store().0);
    }
}

/// One primitive variable.
#[derive(Clone, Copy, Zeroable)]
pub(crate) struct Column {
    pub values: Doubles,
    /// Its derivatives along x, y and z.
    pub gradient: [Singles; 3],
}

/// What cells have beside their variables.
#[derive(Zeroable)]
pub(crate) struct Properties {
    pub derived: [Singles; SLOTS],
    pub excess: [Singles; EXCESS],
}

pub(crate) struct Window {
    /// By the numbers of [`Layout::variable`].
    pub columns: Vec<Column>,
    pub properties: Box<Properties>,
    /// For each variable, what has flowed into the cells in unit time.
    pub sums: Vec<Doubles>,
}

impl Window {
    pub fn new(layout: &Layout) -> Self {
        Self { columns: zeroed_vec(layout.variables()), properties: zeroed_box(), sums: zeroed_vec(layout.variables()) }
    }
}
