//! Arguments that several commands take.

use crate::chemistry::Chemistry;
use crate::{Error, Result, State, Table};
use evm_support::cli::{number, warn};
use serde_json::Value;
use std::path::PathBuf;

/// A state: `--z` with either `--temperature --pressure` or `--energy --density`.
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("level").required(true).args(["temperature", "energy"]))]
pub(super) struct StateArguments {
    /// Mixture fraction
    #[arg(long, value_parser = number)]
    z: f64,
    /// Temperature of the unburnt mixture, K
    #[arg(long, value_parser = number, requires = "pressure", conflicts_with = "density")]
    temperature: Option<f64>,
    /// Pressure of the unburnt mixture, Pa
    #[arg(long, value_parser = number, requires = "temperature", conflicts_with = "energy")]
    pressure: Option<f64>,
    /// Internal energy, formation included, J/kg
    #[arg(long, value_parser = number, requires = "density")]
    energy: Option<f64>,
    /// Density, kg/m³
    #[arg(long, value_parser = number, requires = "energy")]
    density: Option<f64>,
}

impl StateArguments {
    pub fn resolve(&self, chemistry: &Chemistry) -> Result<State> {
        let given = chemistry.unburnt_state(self.z, self.temperature.unwrap_or(300.0), self.pressure.unwrap_or(1e5))?;
        let state = State {
            energy: self.energy.unwrap_or(given.energy),
            density: self.density.unwrap_or(given.density),
            ..given
        };
        if state.density <= 0.0 {
            return Err(Error::input("--density must be greater than 0"));
        }
        Ok(state)
    }

    /// Also warns if the state lies outside the table.
    pub fn resolve_in(&self, table: &Table) -> Result<State> {
        let state = self.resolve(table.chemistry())?;
        if !table.locate(state, state.density.ln()).is_inside {
            let ([e0, e1], [d0, d1], State { energy, density, .. }) =
                (table.energy_range(), table.density_range(), state);
            warn(format_args!(
                "the state ({energy:.4e} J/kg, {density:.4e} kg/m³) is outside the table ({e0:.4e} to {e1:.4e} J/kg, \
                 {d0:.4e} to {d1:.4e} kg/m³), and is clamped to its edge"
            ));
        }
        Ok(state)
    }
}

#[derive(clap::Args)]
pub(super) struct TableArgument {
    /// A table, or a specification whose table is then built and cached
    table: PathBuf,
}

impl TableArgument {
    /// The file's name without its ending.
    pub fn name(&self) -> String {
        self.table.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn open(&self, overrides: &[String]) -> Result<Table> {
        Table::open_or_build(&self.table, overrides)
    }
}

/// A JSON object from each species' name to its value.
pub(super) fn by_species(mechanism: &evm_mechanisms::Mechanism, values: &[f64]) -> Value {
    mechanism.species_names().into_iter().zip(values.iter().copied()).collect()
}
