//! Words for where a flow has gone wrong. Cells have the mesh's indices, and all ranks must call these together.

use super::flow::Flow;
use crate::domain::parallel::all_reduce;
use crate::physics::state::{ENERGY, MASS, PRESSURE, vector};
use evm_support::Error;
use evm_support::cli::significant;
use evm_support::simd::WIDTH;
use evm_support::vector::Vec3;

impl Flow {
    pub fn position(&self, cell: u32) -> Vec3 {
        let grid = &self.model.grid;
        Vec3(all_reduce(grid.find(cell).map(|own| grid.centres[own].0), Option::or).unwrap_or_default())
    }

    /// The cell, its position and the nearest boundary.
    pub fn place(&self, cell: u32) -> String {
        let (grid, position) = (&self.model.grid, self.position(cell));
        let ghosts = (0..grid.ghosts())
            .map(|ghost| ((grid.ghost_centre(ghost) - position).norm(), grid.boundary[ghost / WIDTH].patch));
        // On a wedge or a thin slab, a plane of symmetry is beside every cell.
        let ghosts = ghosts.filter(|&(_, patch)| grid.patches[patch] < grid.cells || grid.cells == 1);
        let nearer = |a: (f64, usize), b| if b < a { b } else { a };
        let (distance, patch) = all_reduce(ghosts.fold((f64::MAX, usize::MAX), nearer), nearer);
        let boundary = self
            .model
            .boundaries
            .conditions
            .get(patch)
            .map(|boundary| format!(", {} m from boundary `{}`", significant(distance, 2), boundary.name));
        format!("cell {cell}, at position {position}{}", boundary.unwrap_or_default())
    }

    pub fn state(&self, cell: u32) -> String {
        let (conserved, number) = (&self.fields.conserved, |x| significant(x, 5));
        let describe = |cell: usize| {
            let (state, gas) = (conserved.first_row(cell), self.fields.derived_at(cell));
            let (velocity, scalars) = (vector(state) / state[MASS], self.model.layout.scalars.iter());
            let named = scalars.filter(|scalar| scalar.report.as_ref().is_some_and(|report| report.has_budget));
            let scalars = named.chain(self.model.layout.turbulent()).map(|scalar| {
                format!(", {} {}", scalar.name.replace('_', " "), number(conserved.at(cell, scalar.slot) / state[MASS]))
            });
            format!(
                "density {} kg/m³, velocity {velocity} m/s, internal energy {} J/kg, temperature {} K, pressure {} Pa{}",
                number(state[MASS]),
                number(state[ENERGY] / state[MASS] - 0.5 * velocity.norm_squared()),
                number(gas.temperature),
                number(self.fields.primitive.first_row(cell)[PRESSURE]),
                String::from_iter(scalars),
            )
        };
        all_reduce(self.model.grid.find(cell).map(describe), Option::or).unwrap_or_default()
    }

    /// The error for `what` has happened in a cell, which becomes [`Self::failed_cell`].
    pub fn failure_in(&mut self, cell: u32, what: &str) -> Error {
        self.failed_cell = Some(cell);
        Error::failure(format!("{what} in {}: {}", self.place(cell), self.state(cell)))
    }

    /// The cell with the greatest `value`. NaN is greater than any number.
    pub fn greatest_cell(&self, value: impl Fn(usize) -> f64 + Sync) -> u32 {
        let (grid, greater) =
            (&self.model.grid, |a: (f64, u32), b: (f64, u32)| if (b.0, a.1) > (a.0, b.1) { b } else { a });
        let rank = |cell: usize| {
            (Some(value(cell)).filter(|value| !value.is_nan()).unwrap_or(f64::INFINITY), grid.original[cell])
        };
        let blocks = grid.map_blocks(|block| block.cells.clone().map(rank).fold((f64::MIN, 0), greater));
        all_reduce(blocks.into_iter().fold((f64::MIN, 0), greater), greater).1
    }
}
