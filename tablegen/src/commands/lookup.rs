//! `evm-tablegen lookup` and `evm-tablegen ignite`.

use super::arguments::{StateArguments, TableArgument, by_species};
use crate::manifold::Pair;
use crate::{Error, Result, State, Table};
use evm_support::cli::number;
use serde_json::{Value, json};

#[derive(clap::Args)]
pub(super) struct Lookup {
    #[command(flatten)]
    table: TableArgument,
    #[command(flatten)]
    state: StateArguments,
    /// The evolution variable: 0 is unburnt and 1 is equilibrium
    #[arg(long, value_parser = number, required_unless_present = "oxygen_used")]
    tau: Option<f64>,
    /// In place of --tau, with two variables: the mass fraction of the oxygen that has left O₂
    #[arg(long, value_parser = number, conflicts_with = "tau", requires = "radical_pool")]
    oxygen_used: Option<f64>,
    /// With --oxygen-used: the free valence of the radicals, kmol/kg
    #[arg(long, value_parser = number, conflicts_with = "tau", requires = "oxygen_used")]
    radical_pool: Option<f64>,
}

impl Lookup {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        let given = [("tau", self.tau), ("oxygen-used", self.oxygen_used), ("radical-pool", self.radical_pool)];
        if let Some((flag, _)) = given.iter().find(|(_, value)| value.is_some_and(|value| value < 0.0)) {
            return Err(Error::input(format!("--{flag} cannot be negative")));
        }
        let table = self.table.open(overrides)?;
        let state = self.state.resolve_in(&table)?;
        match self.oxygen_used.zip(self.radical_pool) {
            Some((oxygen, pool)) => Self::of_two(&table, state, [oxygen, pool]),
            None => Self::of_one(&table, state, self.tau.unwrap_or_default()),
        }
    }

    fn of_two(table: &Table, state: State, pair @ [oxygen, pool]: Pair) -> Result<Value> {
        let manifold = table.two_variables().map_err(|error| error.help("give --tau"))?;
        let (z, mut mass_fractions) = (state.mixture_fraction, vec![0.0; table.mechanism().species().len()]);
        let (most_oxygen, most_pool) = (manifold.variables.greatest_oxygen(z, pool), manifold.greatest_pool(z, oxygen));
        if oxygen > most_oxygen {
            return Err(Error::input(format!("the elements allow no --oxygen-used above {most_oxygen:.5} here")));
        }
        if pool > most_pool {
            return Err(Error::input(format!(
                "the table has no --radical-pool above {most_pool:.3e} with this oxygen"
            )));
        }
        manifold.mass_fractions(state, pair, 1000.0, 0, &mut mass_fractions);
        let (reaction, [temperature, pressure]) = (
            manifold.reaction(state, pair, 1000.0),
            table.chemistry().temperature_and_pressure(state, &mass_fractions),
        );
        if temperature <= 0.0 {
            return Err(Error::input(format!("such gas cannot have an energy as low as {:e} J/kg", state.energy)));
        }
        Ok(json!({
            "oxygen_used_rate": reaction.rates[0],
            "radical_pool_rate": reaction.rates[1],
            "temperature": temperature,
            "pressure": pressure,
            "energy": state.energy,
            "density": state.density,
            "progress": manifold.progress(z, pair, reaction.point.products),
            "clamped": !table.lookup(state, 0.0).is_inside,
            "mass_fractions": by_species(table.mechanism(), &mass_fractions),
        }))
    }

    fn of_one(table: &Table, state: State, tau: f64) -> Result<Value> {
        let found = table.lookup(state, tau);
        let greatest = table.greatest_progress(state.mixture_fraction) / found.equilibrium_progress;
        if tau > greatest.max(1.0) {
            return Err(Error::input(format!("the elements allow no τ above {greatest:.4} at this state")));
        }
        if found.temperature <= 0.0 {
            return Err(Error::input(format!(
                "gas at τ = {} cannot have an energy as low as {:e} J/kg",
                tau, state.energy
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
