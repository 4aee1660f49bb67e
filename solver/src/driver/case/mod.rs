//! The case file. A section that takes more than a few lines to interpret has a file of its own.

mod axis;
mod boundaries;
mod compact;
mod constants;
mod fractions;
mod gas;
mod idle;
mod incompressible;
mod initial;
mod mesh;
mod numerics;
mod profiles;
mod refinement;
mod scalars;
mod sources;
mod states;
mod time;
mod turbulence;

pub(crate) use mesh::mesh_of;
pub(crate) use profiles::Outline;
pub(crate) use time::TimeSettings;

use super::schedule::CheckpointSettings;
use crate::io::output::{OutputSettings, StatisticsSettings};
use crate::physics::formula::Formula;
use crate::physics::turbulence::TurbulenceSettings;
use evm_support::Result;
use evm_support::settings::Document;
use evm_tablegen::chemistry::Chemistry;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// A flow to simulate: mesh, gas, initial and boundary values, numerics and output.
pub struct Case {
    pub(crate) document: Document,
    pub(crate) settings: Settings,
    /// The value of each of `[constants]`.
    pub(crate) constants: BTreeMap<String, f64>,
    /// The formulas that stood for numbers, in `[constants]` and elsewhere.
    evaluated: Vec<String>,
    /// The folder of a run of a like case, whose field is the start in place of `[initial]`.
    pub(crate) neighbour: Option<PathBuf>,
    /// That of `gas.chemistry`, once it has been read.
    chemistry: OnceLock<Result<Chemistry>>,
}

/// A case file of evm-solver.
#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    /// Numbers, or formulas of one another. Any number of the case may be a formula of them.
    #[serde(default)]
    constants: BTreeMap<String, Value>,
    mesh: mesh::MeshSettings,
    gas: gas::GasSettings,
    #[serde(default)]
    scalar: Vec<scalars::ScalarSettings>,
    initial: states::StateSettings,
    #[serde(default)]
    boundary: BTreeMap<String, states::StateSettings>,
    #[serde(default)]
    source: sources::SourceSettings,
    #[serde(default)]
    igniter: Vec<sources::IgniterSettings>,
    #[serde(default)]
    numerics: numerics::NumericsSettings,
    #[serde(default)]
    incompressible: incompressible::IncompressibleSettings,
    #[serde(default)]
    turbulence: TurbulenceSettings,
    #[serde(default)]
    sponge: Vec<states::StateSettings>,
    pub time: time::TimeSettings,
    pub statistics: Option<StatisticsSettings>,
    #[serde(default)]
    pub output: OutputSettings,
    #[serde(default)]
    pub checkpoint: CheckpointSettings,
}

/// A number, or the text of a formula.
#[derive(Deserialize, schemars::JsonSchema)]
#[serde(untagged, expecting = "expected a number, or a formula in quotes")]
enum Value {
    Number(f64),
    Text(String),
}

impl Case {
    /// Reads a case file, with `overrides` such as `time.end=1e-4`.
    pub fn read(path: impl AsRef<Path>, overrides: &[String]) -> Result<Self> {
        let mut document = Document::read(path.as_ref(), overrides)?;
        let (constants, mut evaluated) = constants::evaluate_all(&document)?;
        evaluated.extend(document.evaluate_formulas::<Settings>(&|text| constants::evaluate(text, &constants))?);
        let settings: Settings = document.deserialize()?;
        settings.time.check(&document)?;
        settings.checkpoint.check(&document)?;
        if let Some(statistics) = &settings.statistics {
            document.require("statistics", !settings.time.is_steady(), "not be given for a steady run")?;
            document.require("statistics.every", statistics.every > 0, "be at least 1")?;
            document.require("statistics.start", statistics.start >= 0.0, "be 0 or more")?;
        }
        let case = Self { document, settings, constants, evaluated, neighbour: None, chemistry: OnceLock::new() };
        case.check_constants().and_then(|()| case.check_solver()).map(|()| case)
    }

    /// Whether the streams only mix.
    pub(crate) fn is_frozen(&self) -> bool {
        self.document.deserialize::<serde_json::Value>().is_ok_and(|settings| settings["gas"]["frozen"] == true)
    }

    fn formula(&self, key: &str, value: &Value) -> Result<Formula> {
        value.formula(&self.document, &self.constants, key)
    }

    fn formulas(&self, key: &str, values: &[Value; 3]) -> Result<[Formula; 3]> {
        formulas(&self.document, &self.constants, key, values)
    }
}

impl Value {
    fn formula(&self, document: &Document, constants: &BTreeMap<String, f64>, key: &str) -> Result<Formula> {
        self.formula_in(&Formula::VARIABLES, document, constants, key)
    }

    fn formula_in(
        &self,
        variables: &[&str],
        document: &Document,
        constants: &BTreeMap<String, f64>,
        key: &str,
    ) -> Result<Formula> {
        match self {
            Self::Number(number) => Ok(Formula::Number(*number)),
            Self::Text(text) => {
                Formula::parse(variables, text, constants).map_err(|error| document.locate(key, error.about(key)))
            }
        }
    }
}

fn formulas(
    document: &Document,
    constants: &BTreeMap<String, f64>,
    key: &str,
    values: &[Value; 3],
) -> Result<[Formula; 3]> {
    let [x, y, z] = [0, 1, 2].map(|i| values[i].formula(document, constants, &format!("{key}[{i}]")));
    Ok([x?, y?, z?])
}
