//! `evm-tablegen chi-study` and `evm-tablegen path-study`. The defaults are the paper's values for hydrogen in air.

use crate::studies::{chi, paths};
use crate::{Error, Result, Specification};
use evm_support::cli::{Output, number, range};
use evm_support::plot::{LinePlot, Page};
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct ChiStudy {
    /// The table specification
    spec: PathBuf,
    /// Internal energy, J/kg
    #[arg(long, value_parser = number, default_value = "0")]
    energy: f64,
    /// Densities, kg/m³
    #[arg(long, value_parser = number, value_delimiter = ',', default_value = "1,0.1")]
    density: Vec<f64>,
    /// Values of χ, 1/s
    #[arg(long, value_parser = number, value_delimiter = ',', default_value = "1e3,2e3,4e3,8e3,1e4")]
    chi: Vec<f64>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    page: Page,
}

impl ChiStudy {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        if self.chi.iter().any(|chi| !(0.0..=1e9).contains(chi)) {
            return Err(Error::input("--chi must be from 0 to 1e9"));
        }
        self.page.check_flags()?;
        let (chemistry, path) = (Specification::read(&self.spec, overrides)?.chemistry, self.output.claim()?);
        let (peaks, panels) = chi::study(&chemistry, self.energy, &self.density, &self.chi)?;
        LinePlot::save_grid(&panels, chi::EQUIVALENCE_RATIOS.len(), &self.page, path)?;
        Ok(json!({"picture": path.display().to_string(), "chi": self.chi, "states": peaks}))
    }
}

#[derive(clap::Args)]
pub(super) struct PathStudy {
    /// The table specification; its χ applies
    spec: PathBuf,
    /// Internal energies, J/kg
    #[arg(long, value_parser = range, value_name = "LOW,HIGH", default_value = "5e5,1e6")]
    energy: [f64; 2],
    /// Densities, kg/m³
    #[arg(long, value_parser = range, value_name = "LOW,HIGH", default_value = "0.15,0.3")]
    density: [f64; 2],
    /// Mixture fractions [default: equivalence ratios from 0.34 to 2.2, which is 0.01,0.06 for hydrogen in air]
    #[arg(long, value_parser = range, value_name = "LOW,HIGH")]
    z: Option<[f64; 2]>,
    /// The number of random trajectories
    #[arg(long, default_value_t = 20_000, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    trajectories: u32,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    page: Page,
}

impl PathStudy {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        self.page.check_flags()?;
        let (chemistry, path) = (Specification::read(&self.spec, overrides)?.chemistry, self.output.claim()?);
        let mixture_fraction = self.z.unwrap_or([0.3441, 2.174].map(|ratio| chemistry.at_equivalence_ratio(ratio)));
        if chemistry.chi <= 0.0 || mixture_fraction[0] <= 0.0 || mixture_fraction[1] >= 1.0 {
            return Err(Error::input("this study needs `manifold.chi` above 0, and --z between 0 and 1"));
        }
        let ranges = paths::Ranges { energy: self.energy, density: self.density, mixture_fraction };
        let (agreement, panels) = paths::study(&chemistry, &ranges, self.trajectories as usize)?;
        LinePlot::save_grid(&panels, panels.len(), &self.page, path)?;
        Ok(json!({"picture": path.display().to_string(), "ranges": ranges, "differences": agreement}))
    }
}
