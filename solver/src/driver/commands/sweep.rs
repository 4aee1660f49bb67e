//! `evm-solver sweep`.

use crate::domain::parallel::agree;
use crate::driver::sweep::{Plan, Sweep as Runs};
use crate::io::output::Folder;
use evm_support::Result;
use serde_json::Value;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Sweep {
    /// The case file
    case: PathBuf,
    /// A key and its values; with several, every combination runs
    #[arg(long, required = true, value_name = "KEY=A,B,C")]
    vary: Vec<String>,
    /// The folder for the runs and sweep.csv; a sweep that is there goes on [default: a new one under results/]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Run again what that folder has finished
    #[arg(long, alias = "force")]
    overwrite: bool,
    /// Start every steady run from the case's initial state, and not from a converged neighbour
    #[arg(long)]
    independent: bool,
}

impl Sweep {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        let (plan, folder) =
            (Plan::new(&self.vary, overrides)?, self.out.unwrap_or_else(|| Folder::unused(&self.case)));
        agree(crate::driver::signals::catch_signals())?;
        Runs { case: self.case, plan, folder, overwrite: self.overwrite, is_independent: self.independent }.run()
    }
}
