//! `evm-tablegen lookup` and `evm-tablegen ignite`.

use super::arguments::{StateArguments, TableArgument, by_species};
use crate::{Error, Result};
use evm_support::cli::number;
use serde_json::{Value, json};

#[derive(clap::Args)]
pub(super) struct Lookup {
    #[command(flatten)]
    table: TableArgument,
    #[command(flatten)]
    state: StateArguments,
    /// The evolution variable: 0 is unburnt and 1 is equilibrium
    #[arg(long, value_parser = number)]
    tau: f64,
}

impl Lookup {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        if self.tau < 0.0 {
            return Err(Error::input("--tau cannot be negative"));
        }
        let table = self.table.open(overrides)?;
        let state = self.state.resolve_in(&table)?;
        let found = table.lookup(state, self.tau);
        let greatest = table.greatest_progress(state.mixture_fraction) / found.equilibrium_progress;
        if self.tau > greatest.max(1.0) {
            return Err(Error::input(format!("the elements allow no τ above {greatest:.4} at this state")));
        }
        if found.temperature <= 0.0 {
            return Err(Error::input(format!(
                "gas at τ = {} cannot have an energy as low as {:e} J/kg",
                self.tau, state.energy
            )));
        }
        let [energy, density, z, tau] = found.zeta_derivatives;
        Ok(json!({
            "zeta": found.zeta,
            "temperature": found.temperature,
            "pressure": found.pressure,
            "energy": state.energy,
            "density": state.density,
            "equilibrium_progress": found.equilibrium_progress,
            "clamped": !found.is_inside,
            "zeta_derivatives": {"energy": energy, "density": density, "z": z, "tau": tau},
            "mass_fractions": by_species(table.mechanism(), &found.mass_fractions),
        }))
    }
}

#[derive(clap::Args)]
pub(super) struct Ignite {
    #[command(flatten)]
    table: TableArgument,
    #[command(flatten)]
    state: StateArguments,
}

impl Ignite {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        let table = self.table.open(overrides)?;
        let state = self.state.resolve_in(&table)?;
        Ok(json!({"t_half": table.ignition_delay(state), "clamped": !table.lookup(state, 0.0).is_inside}))
    }
}
