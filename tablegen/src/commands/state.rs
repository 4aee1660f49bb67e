//! `evm-tablegen state`.

use super::arguments::by_species;
use crate::{Result, Specification};
use evm_support::cli::{number, warn};
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("mixture").required(true).args(["mass_fractions", "mole_fractions"]))]
pub(super) struct MixtureState {
    /// A specification; it needs only [mechanism]
    spec: PathBuf,
    /// K
    #[arg(long, value_parser = number)]
    temperature: f64,
    /// Pa
    #[arg(long, value_parser = number)]
    pressure: f64,
    /// The mixture by mass, as in "H2:0.02, O2:0.23, N2:0.75"
    #[arg(long)]
    mass_fractions: Option<String>,
    /// The mixture by moles
    #[arg(long)]
    mole_fractions: Option<String>,
}

impl MixtureState {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        let mechanism = Specification::read_mechanism(&self.spec, overrides)?;
        let mass_fractions = match &self.mass_fractions {
            Some(text) => mechanism.from_mass_fractions(text).map_err(|error| error.at("--mass-fractions"))?,
            None => mechanism
                .from_mole_fractions(&self.mole_fractions.unwrap_or_default())
                .map_err(|error| error.at("--mole-fractions"))?,
        };
        let state = mechanism.state(self.temperature, self.pressure, &mass_fractions)?;
        let transport = state.transport.as_ref();
        if let Some((species, _)) =
            mechanism.species().iter().zip(&mass_fractions).find(|(species, y)| **y > 0.0 && species.molecule.is_none())
        {
            warn(format_args!("`{}` has no transport data; `mechanism.transport` names a file of them", species.name));
        }
        Ok(json!({
            "density": state.density,
            "energy": state.energy,
            "cp": state.cp,
            "cv": state.cv,
            "viscosity": transport.map(|transport| transport.viscosity),
            "conductivity": transport.map(|transport| transport.conductivity),
            "production_rates": by_species(&mechanism, &state.production_rates),
            "diffusivities": transport.map(|transport| by_species(&mechanism, &transport.diffusivities)),
        }))
    }
}
