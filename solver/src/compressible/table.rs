//! The table of a run on many ranks, and its extension to the states that the flow reaches.

use crate::domain::parallel;
use crate::physics::gas::{AnyGas, Misses};
use evm_support::Result;
use evm_support::cli::{note, warn};
use evm_tablegen::Table;
use std::path::Path;

/// A run that keeps leaving its table is diverging.
const MOST_EXTENSIONS: usize = 30;

/// The root alone makes the table, and sends it to the other ranks.
pub(crate) fn table_of_root(make: impl FnOnce() -> Result<Table>) -> Result<Table> {
    let (made, none) = (parallel::on_root(make)?, Vec::new());
    let (text, arrays) = made.as_ref().map(Table::parts).unwrap_or_default();
    let (text, count) = parallel::broadcast((text, arrays.len()));
    let arrays = (0..count).map(|i| parallel::copy_of_root(arrays.get(i).unwrap_or(&&none))).collect();
    parallel::agree(made.map_or_else(|| Table::from_parts(&text, arrays), Ok))
}

#[derive(Default)]
pub(crate) struct Extensions {
    is_allowed: bool,
    /// Whether the flow is too far from any sound state for the table to follow it now.
    pub is_held: bool,
    /// The energies and the densities of the misses that each has covered, in order.
    pub ranges: Vec<[[f64; 2]; 2]>,
}

impl Extensions {
    pub fn new(is_allowed: bool) -> Self {
        Self { is_allowed, ..Self::default() }
    }

    /// Widens any table of the `gas`, if it may and the `misses` of all ranks call for it. Returns whether it did.
    ///
    /// The table grows by a margin, so that the next step does not leave it again.
    pub fn cover(&mut self, gas: &mut AnyGas, misses: &Misses) -> bool {
        let (Some(table), Some([energies, densities]), true) =
            (gas.table(), misses.ranges, self.is_allowed && !self.is_held)
        else {
            return false;
        };
        let ([low, high], [thin, dense]) = (table.energy_range(), table.density_range());
        let margin = (0.1 * (high - low)).max(2e5);
        let energies = [
            if energies[0] < low { energies[0] - margin } else { low },
            if energies[1] > high { energies[1] + margin } else { high },
        ];
        let densities = [
            if densities[0] < thin { densities[0] / 1.5 } else { thin },
            if densities[1] > dense { densities[1] * 1.5 } else { dense },
        ];
        match table_of_root(|| table.extended(energies, densities)) {
            Ok(table) => gas.set_table(table),
            Err(error) => {
                warn(format_args!(
                    "the table cannot be extended, so states beyond it stay clamped: {}",
                    error.message()
                ));
                self.is_allowed = false;
                return false;
            }
        }
        self.ranges.extend(misses.ranges);
        self.is_allowed = self.ranges.len() < MOST_EXTENSIONS;
        true
    }

    /// Writes the table, if it has been extended.
    pub fn save(&self, gas: &AnyGas, path: &Path) -> Result<()> {
        let (Some(table), false) = (gas.table(), self.ranges.is_empty()) else { return Ok(()) };
        note(format_args!("the extended table is {}; `gas.chemistry` can name it", path.display()));
        table.save(path)
    }
}
