//! The case file. A section that takes more than a few lines to interpret has a file of its own.

mod gas;
mod mesh;
mod numerics;
mod states;

pub(crate) use gas::AnyGas;

use crate::formula::Formula;
use crate::output::OutputSettings;
use evm_support::settings::Document;
use evm_support::{Error, Result};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;

/// A flow to simulate: mesh, gas, initial and boundary values, numerics and output.
pub struct Case {
    pub(crate) document: Document,
    pub(crate) settings: Settings,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    #[serde(default)]
    constants: BTreeMap<String, f64>,
    mesh: mesh::MeshSettings,
    gas: gas::GasSettings,
    initial: states::StateSettings,
    #[serde(default)]
    boundary: BTreeMap<String, states::StateSettings>,
    #[serde(default)]
    source: states::SourceSettings,
    #[serde(default)]
    numerics: numerics::NumericsSettings,
    #[serde(default)]
    turbulence: numerics::TurbulenceSettings,
    pub time: TimeSettings,
    #[serde(default)]
    pub output: OutputSettings,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TimeSettings {
    #[serde(default)]
    pub scheme: TimeScheme,
    /// s.
    pub end: Option<f64>,
    /// The run stops after this many, even before `end`.
    pub steps: Option<usize>,
    pub cfl: Option<f64>,
    /// A fixed step, s, in place of `cfl`.
    pub step: Option<f64>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum TimeScheme {
    #[default]
    Rk3,
}

/// A number, or the text of a formula.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number, or a formula in quotes")]
enum Value {
    Number(f64),
    Text(String),
}

impl Case {
    /// Reads a case file, with `overrides` such as `time.end=1e-4`.
    pub fn read(path: impl AsRef<Path>, overrides: &[String]) -> Result<Self> {
        let document = Document::read(path.as_ref(), overrides)?;
        let settings: Settings = document.deserialize()?;
        let TimeSettings { end, steps, cfl, step, .. } = settings.time;
        let checks = [
            document.require("time.end", end.is_none_or(|end| end >= 0.0), "be 0 or more"),
            if end.is_none() && steps.is_none() { Err(document.missing("time.end")) } else { Ok(()) },
            document.positive("time.cfl", cfl),
            document.positive("time.step", step),
            document.require("time.step", cfl.is_none() || step.is_none(), "not be given together with `time.cfl`"),
        ];
        Error::all(checks.into_iter().filter_map(Result::err).collect())?;
        Ok(Self { document, settings })
    }

    fn formula(&self, key: &str, value: &Value) -> Result<Formula> {
        match value {
            Value::Number(number) => Ok(Formula::Number(*number)),
            Value::Text(text) => Formula::parse(text, &self.settings.constants)
                .map_err(|error| self.document.locate(key, error.about(key))),
        }
    }

    fn formulas(&self, key: &str, [x, y, z]: &[Value; 3]) -> Result<[Formula; 3]> {
        Ok([
            self.formula(&format!("{key}[0]"), x)?,
            self.formula(&format!("{key}[1]"), y)?,
            self.formula(&format!("{key}[2]"), z)?,
        ])
    }
}
