//! `evm-tablegen build`.

use crate::build::Journal;
use crate::{Result, Specification};
use evm_support::cli::Output;
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Build {
    /// The table specification
    spec: PathBuf,
    #[command(flatten)]
    output: Output,
}

impl Build {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        let start = std::time::Instant::now();
        let specification = Specification::read(&self.spec, overrides)?;
        specification.check_size(specification.axes.nodes)?;
        let path = self.output.claim()?;
        let mut journal = Journal::beside(path)?;
        let built = specification.build_with(Some(&mut journal))?;
        let mut report = json!({
            "table": path.display().to_string(),
            "nodes": built.table.axes.shape(),
            "species": built.table.mechanism().species().len(),
            "variables": 1 + u8::from(built.table.manifold.is_some()),
            "induction": specification.chemistry.induction.report(),
            "reactors": built.table.reactors(),
            "resumed": built.reused,
            "failed": built.table.failed,
            "not_monotonic": built.findings.not_monotonic.len(),
        });
        built.table.save_and_free(path)?;
        journal.remove();
        report["seconds"] = start.elapsed().as_secs_f64().into();
        Ok(report)
    }
}
