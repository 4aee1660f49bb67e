//! Time integration.

mod rk3;

pub(crate) use rk3::Rk3;

use crate::flow::{Decoded, Flow, Update};
use crate::gas::Gas;
use crate::variables::{COMPOSITION, ENERGY, MASS, vector};
use evm_support::cli::significant;
use evm_support::simd::Row;
use evm_support::{Error, Result};

/// What one step did.
pub(crate) struct Step {
    /// The inverse of the next step at CFL 1, 1/s.
    pub greatest_rate: f64,
    /// The first row of what left through each patch in unit time, averaged over the step.
    pub outflows: Vec<Row>,
}

impl<G: Gas> Flow<G> {
    /// Updates and decodes the cells. Fails if one is not physical; widens the gas's table if one has left it.
    pub fn advance_cells(&mut self, update: Update) -> Result<Decoded> {
        let mut decoded = self.update_cells(update);
        if let Some(cell) = decoded.unphysical {
            return Err(self.unphysical(cell));
        }
        self.counts.misses = self.counts.misses.merge(decoded.misses);
        if self.model.gas.cover(&decoded.misses) {
            decoded = self.advance_cells(Update::default())?;
        }
        Ok(decoded)
    }

    fn unphysical(&self, cell: usize) -> Error {
        let (grid, state, number) =
            (&self.model.grid, &self.conserved[cell * self.model.conserved_rows()], |value| significant(value, 5));
        let (velocity, gas) = (vector(state) / state[MASS], self.derived_at(cell));
        let mixture = if G::IS_MIXTURE {
            format!(", mixture fraction {}", number(state[COMPOSITION] / state[MASS]))
        } else {
            String::new()
        };
        Error::failure(format!(
            "the flow is not physical in cell {}, at position {}: density {} kg/m³, velocity {velocity} m/s, internal energy {} J/kg, \
             temperature {} K, pressure {} Pa{mixture}",
            grid.original[cell],
            grid.centres[cell],
            number(state[MASS]),
            number(state[ENERGY] / state[MASS] - 0.5 * velocity.norm_squared()),
            number(gas.temperature),
            number(self.primitive_at(cell, crate::variables::PRESSURE)),
        ))
    }
}
