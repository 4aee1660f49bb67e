//! `evm-tablegen verify`.

use super::arguments::TableArgument;
use crate::studies::verify::{Region, USUAL_SAMPLES, verify};
use crate::{Error, Result};
use evm_support::cli::{number, range};
use serde_json::{Value, json};

#[derive(clap::Args)]
pub(super) struct Verify {
    #[command(flatten)]
    table: TableArgument,
    /// Unburnt temperatures, K [default: 1000,2200]
    #[arg(long, value_parser = range, value_name = "LOW,HIGH")]
    temperature: Option<[f64; 2]>,
    /// Unburnt pressures, Pa [default: 2e4,5e5]
    #[arg(long, value_parser = range, value_name = "LOW,HIGH")]
    pressure: Option<[f64; 2]>,
    /// Mixture fractions [default: equivalence ratios from 0.27 to 4.6]
    #[arg(long, value_parser = range, value_name = "LOW,HIGH")]
    z: Option<[f64; 2]>,
    /// Compare no longer delays than this, s
    #[arg(long, value_parser = number, default_value = "1")]
    longest_delay: f64,
    /// The number of states
    #[arg(long, default_value_t = USUAL_SAMPLES as u32, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    samples: u32,
}

impl Verify {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        if self.z.is_some_and(|[low, high]| low <= 0.0 || high > 1.0) {
            return Err(Error::input("--z must be above 0 and at most 1"));
        }
        let table = self.table.open(overrides)?;
        let usual = Region::usual(table.chemistry());
        let region = Region {
            temperature: self.temperature.unwrap_or(usual.temperature),
            pressure: self.pressure.unwrap_or(usual.pressure),
            mixture_fraction: self.z.unwrap_or(usual.mixture_fraction),
            longest_delay: self.longest_delay,
        };
        Ok(json!(verify(&table, &region, self.samples as usize)?))
    }
}
