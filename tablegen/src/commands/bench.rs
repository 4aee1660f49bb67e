//! `evm-tablegen bench`: the work of one reactor without χ, as a peer would do it: equilibrium, then the path to τ = 0.999.

use crate::axes::Axes;
use crate::induction::HALF;
use crate::reactor::{Mixture, Reactors, TABLE_TOLERANCE};
use crate::studies::verify::Region;
use crate::{Result, Specification, State};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Bench {
    /// The table specification
    spec: PathBuf,
    /// The number of states, drawn as `verify` draws them
    #[arg(long, default_value_t = 2000, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    samples: u32,
    /// List each state with its delay
    #[arg(long)]
    list: bool,
}

impl Bench {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        let specification = Specification::read(&self.spec, overrides)?;
        let (chemistry, reactors) = (&specification.chemistry, Reactors::new(&specification.chemistry));
        let axes = Axes::place(&reactors, &specification.axes)?;
        let states = Region::usual(chemistry).sample(chemistry, &axes, self.samples as usize)?;
        let integrate = |states: &[State]| {
            let mixtures: Vec<Mixture> =
                states.iter().map(|&state| Mixture::new(chemistry, state)).collect::<Result<_>>()?;
            let jobs: Vec<_> =
                mixtures.iter().map(|mixture| mixture.job(0.0, &[HALF, 0.999], TABLE_TOLERANCE)).collect();
            let paths = reactors.integrate(&jobs).into_iter().map(Option::unwrap_or_default);
            Ok(paths.map(|path| (path.time_at(HALF), path.steps, path.has_failed)).collect())
        };
        let start = cpu_time::ProcessTime::now();
        let results: Vec<Vec<_>> = states.par_chunks(128).map(integrate).collect::<Result<_>>()?;
        let (seconds, results, count) = (start.elapsed().as_secs_f64(), results.concat(), states.len() as f64);
        let mut report = json!({
            "reactors": states.len(),
            "failed": results.iter().filter(|result| result.2).count(),
            "steps_per_reactor": results.iter().map(|result| result.1).sum::<usize>() as f64 / count,
            "cpu_seconds_per_reactor": seconds / count,
        });
        if self.list {
            report["states"] = json!(states);
            report["t_half"] = results.iter().map(|result| result.0).collect();
        }
        Ok(report)
    }
}
