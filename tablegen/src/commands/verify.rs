//! `evm-tablegen verify`.

use super::arguments::TableArgument;
use crate::studies::flames::{TRUSTED, flames};
use crate::studies::verify::{Region, USUAL_SAMPLES, verify};
use crate::{Error, Result};
use evm_support::cli::{note, number, range, warn};
use evm_support::files::claim_output;
use evm_support::plot::{LinePlot, Page};
use serde_json::{Value, json};
use std::path::PathBuf;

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
    /// The longest delay to compare, s
    #[arg(long, value_parser = number, default_value = "1")]
    longest_delay: f64,
    /// The number of states
    #[arg(long, default_value_t = USUAL_SAMPLES as u32, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    samples: u32,
    /// Compare closed reactors only, which takes seconds
    #[arg(long, conflicts_with = "Page")]
    no_flames: bool,
    /// The picture of the flames, .png or .svg, which replaces any earlier one [default: NAME-verify.png in the current folder]
    #[arg(long, short, value_name = "FILE", conflicts_with = "no_flames")]
    out: Option<PathBuf>,
    #[command(flatten)]
    page: Page,
}

impl Verify {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        if self.z.is_some_and(|[low, high]| low <= 0.0 || high > 1.0) {
            return Err(Error::input("--z must be above 0 and at most 1"));
        }
        self.page.check_flags()?;
        let table = self.table.open(overrides)?;
        let usual = Region::usual(table.chemistry());
        let region = Region {
            temperature: self.temperature.unwrap_or(usual.temperature),
            pressure: self.pressure.unwrap_or(usual.pressure),
            mixture_fraction: self.z.unwrap_or(usual.mixture_fraction),
            longest_delay: self.longest_delay,
        };
        let path = self.out.clone().unwrap_or_else(|| format!("{}-verify.png", self.table.name()).into());
        if self.out.is_some() {
            claim_output(&path, true)?;
        }
        let reactors = verify(&table, &region, self.samples as usize)?;
        if let Some(errors) = reactors.delay.as_ref().filter(|errors| errors.max > TRUSTED) {
            warn(format_args!(
                "the table's ignition delay is up to {:.0}% off; `delay.worst_at` says where",
                100.0 * errors.max
            ));
        }
        let mut result = json!(reactors);
        if self.no_flames {
            return Ok(result);
        }
        let flames = flames(&table)?;
        for flame in &flames {
            if flame.figures.is_empty() {
                note(format_args!("{}: not run, since it lies outside the table", flame.name));
            }
            for figure in flame.figures.iter().filter(|figure| (figure.ratio - 1.0).abs() > TRUSTED) {
                let (what, ratio) = (figure.name.replace('_', " "), figure.ratio);
                warn(format_args!("{}: the table gives {ratio:.2} of the {what} that kinetics does", flame.name));
            }
        }
        result["flames"] = json!(flames);
        let plots = Vec::from_iter(flames.into_iter().filter_map(|flame| flame.plot));
        match (!plots.is_empty()).then(|| LinePlot::save_grid(&plots, plots.len().min(3), &self.page, &path)) {
            Some(Ok(())) => result["picture"] = json!(path.display().to_string()),
            Some(Err(error)) => warn(error.message()),
            None => {}
        }
        Ok(result)
    }
}
