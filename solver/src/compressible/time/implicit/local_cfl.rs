//! Local CFL control in a steady run: a few difficult cells take shorter steps, and do not hold back the rest.

use super::apply::LastChange;
use super::norms::turbulent_scale;
use crate::compressible::flow::Flow;
use crate::compressible::storage::{Slot, Variables};
use crate::domain::grid::Grid;
use crate::domain::parallel;
use crate::io::checkpoint::Archive;
use crate::physics::scalar::Role;
use crate::physics::state::{Derived, ENERGY, MASS, SCALARS, SLOTS};
use crate::physics::turbulence::MOST_SCALARS;
use evm_support::Result;
use rayon::prelude::*;

const LEAST_LOCAL_CFL: f64 = 0.5;
/// The factors on a cell's limit after a difficult iteration, and after any other.
const FACTORS: [f64; 2] = [0.3, 1.1];
/// A change that reverses counts if its square is this many times the mean over the cells.
const NOTABLE: f64 = 4.0;
/// One cell in this many is hardly any.
const HARDLY: usize = 200;

/// The variables whose changes are watched: ρ, E, the scalars of the first row, and those of a closure in a narrow row.
const WATCHED: usize = 2 + (SLOTS - SCALARS) + MOST_SCALARS;

/// Of one cell.
#[derive(Clone, Copy)]
struct CellControl {
    /// Its own limit on the CFL number. That falls whenever a change is shortened, or turns round without dying away.
    greatest_cfl: f64,
    /// The last change of each variable that is watched, over its scale; zero for passive scalars.
    last: [f32; WATCHED],
    has_reversed: bool,
}

impl CellControl {
    const NONE: Self = Self { greatest_cfl: f64::MAX, last: [0.0; WATCHED], has_reversed: false };

    fn along_last(&self, change: [f32; WATCHED]) -> f64 {
        self.last.iter().zip(change).map(|(&a, b)| f64::from(a) * f64::from(b)).sum()
    }
}

pub(super) struct LocalCflControl {
    cells: Vec<CellControl>,
}

impl LocalCflControl {
    pub fn new(grid: &Grid) -> Self {
        Self { cells: vec![CellControl::NONE; grid.padded()] }
    }

    pub fn greatest_cfl(&self, cell: usize) -> f64 {
        self.cells[cell].greatest_cfl
    }

    /// Whether hardly any cells are held below the run's `cfl`.
    pub fn is_calm(&self, grid: &Grid, cfl: f64) -> bool {
        HARDLY * parallel::count(grid.own().filter(|&cell| self.greatest_cfl(cell) < cfl).count()) < grid.cells
    }

    /// After an iteration that tells nothing of single cells.
    pub fn relax(&mut self) {
        for control in &mut self.cells {
            *control =
                CellControl { greatest_cfl: (control.greatest_cfl * FACTORS[1]).min(f64::MAX), ..CellControl::NONE };
        }
    }

    /// After an iteration from the state `before`, at this `cfl`.
    pub fn update(&mut self, flow: &Flow, before: &Variables, last_changes: &[LastChange], cfl: f64) {
        let mut roles = [Role::Passive; SLOTS - SCALARS];
        flow.model.layout.in_first_row().for_each(|(slot, scalar)| roles[slot - SCALARS] = scalar.role);
        let Flow { model, fields, .. } = flow;
        let narrow = Vec::from_iter(
            model.layout.turbulent().iter().map(|own| own.slot).filter(|slot| matches!(slot, Slot::Narrow(_))),
        );
        self.cells.par_iter_mut().enumerate().with_min_len(1024).for_each(|(cell, control)| {
            let (new, old, gas) = (
                fields.conserved.first_row(cell),
                before.first_row(cell),
                Derived::from_row(fields.derived[cell].widened()),
            );
            let (relative, mut change) =
                (|slot: usize, scale: f64| ((new[slot] - old[slot]) / scale) as f32, [0.0; WATCHED]);
            (change[0], change[1]) =
                (relative(MASS, old[MASS]), relative(ENERGY, old[MASS] * gas.cp * gas.temperature));
            let (of_row, of_narrow) = change[2..].split_at_mut(roles.len());
            for ((change, role), slot) in of_row.iter_mut().zip(roles).zip(SCALARS..) {
                *change = match role {
                    Role::Composition => relative(slot, old[MASS]),
                    Role::Turbulence => relative(slot, turbulent_scale(&gas, old[slot])),
                    Role::Passive => 0.0,
                };
            }
            for (change, &slot) in of_narrow.iter_mut().zip(&narrow) {
                let amount = before.at(cell, slot);
                *change = ((fields.conserved.at(cell, slot) - amount) / turbulent_scale(&gas, amount)) as f32;
            }
            control.has_reversed = control.along_last(change) < -0.7 * control.along_last(control.last);
            control.last = change;
        });
        let square = |control: &CellControl| control.along_last(control.last);
        let [squares] = model.grid.sums(|cell| [square(&self.cells[cell])]);
        let notable = NOTABLE * squares / model.grid.cells as f64;
        self.cells.par_iter_mut().zip(last_changes).with_min_len(4096).for_each(
            |(control, &LastChange { is_shortened, .. })| {
                let is_difficult = is_shortened || (control.has_reversed && square(control) > notable);
                control.greatest_cfl = match (is_difficult, control.greatest_cfl) {
                    (true, own) => (own.min(2.0 * cfl) * FACTORS[0]).max(LEAST_LOCAL_CFL),
                    (false, own) if own < cfl => own * FACTORS[1],
                    (false, _) => f64::MAX,
                };
            },
        );
    }

    pub fn exchange(&mut self, archive: &mut Archive, grid: &Grid) -> Result<()> {
        // Versions 1 and 2 have no narrow rows. The second number of a cell is not used.
        let (name, width) =
            if archive.has_names() { ("steady.local_cfl", 2 + WATCHED) } else { ("steady.cautions", 7) };
        let flat = |control: &CellControl| [control.greatest_cfl, 0.0].into_iter().chain(control.last.map(f64::from));
        let mut values = Vec::from_iter(self.cells.iter().flat_map(flat));
        archive.strided(name, &grid.cell_spread(), [width, 2 + WATCHED], &mut values)?;
        for (control, &[greatest_cfl, _, last @ ..]) in
            self.cells.iter_mut().zip(values.as_chunks::<{ 2 + WATCHED }>().0)
        {
            *control = CellControl { greatest_cfl, last: last.map(|change| change as f32), ..*control };
        }
        Ok(())
    }
}
