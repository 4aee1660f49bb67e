//! Mechanism files: Cantera YAML and Chemkin, read with every fault reported in one pass.

mod chemkin;
mod draft;
mod equation;
mod text;
mod units;
mod yaml;

pub use text::Files;

use crate::{Mechanism, Result};
use text::Report;

/// The names and texts of the mechanisms that are part of the program.
const BUILT_IN: [(&str, &str); 1] = [("burke2012", include_str!("../../built-in/burke2012.yaml"))];

/// The `[mechanism]` section of a specification.
#[derive(Clone, Debug, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Source {
    /// A built-in name, or a YAML or Chemkin file.
    pub file: String,
    /// A Chemkin or NASA Glenn thermodynamics file, which overrides the mechanism's own fits.
    pub thermo: Option<String>,
    /// A Chemkin transport file, which overrides the mechanism's own data.
    pub transport: Option<String>,
    /// The phase of a YAML file; by default its first.
    pub phase: Option<String>,
}

impl Source {
    /// The mechanism, and warnings about it.
    pub fn read(&self, files: &mut Files) -> Result<(Mechanism, Vec<String>)> {
        let main = files.open(&self.file)?;
        let thermo = self.thermo.as_ref().map(|name| files.open(name)).transpose()?;
        let transport = self.transport.as_ref().map(|name| files.open(name)).transpose()?;
        let mut report = Report::default();
        let mut draft = if yaml::recognises(&main) {
            yaml::read(main.clone(), self.phase.as_deref(), files, &mut report)?
        } else {
            chemkin::read(&main, &mut report)?
        };
        if let Some(thermo) = thermo {
            chemkin::override_thermo(&thermo, &mut draft, &mut report);
        }
        if let Some(transport) = transport {
            chemkin::override_transport(&transport, &mut draft, &mut report);
        }
        let mechanism = draft.finish(&main, &mut report);
        report.finish().map(|warnings| (mechanism, warnings))
    }
}
