//! `evm-solver compare`.

use crate::domain::mesh::Axis;
use crate::domain::parallel::{agree, on_root};
use crate::driver::case::Case;
use crate::driver::compare::{FILES, report};
use crate::io::output::Folder;
use evm_support::cli::note;
use evm_support::files::claim_output;
use evm_support::{Error, Result};
use serde_json::Value;
use std::path::{Path, PathBuf};

const MODELS: [&str; 2] = ["evm", "kinetics"];

#[derive(clap::Args)]
pub(super) struct Compare {
    /// A case file to run with both models, or the folder of a finished run
    case: PathBuf,
    /// The folder of a second finished run, to compare the first with
    reference: Option<PathBuf>,
    /// The folder for the report and the runs [default: a new one under results/]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace an earlier report, and earlier runs, in that folder
    #[arg(long, alias = "force")]
    overwrite: bool,
    /// The direction in which penetration is measured
    #[arg(long, value_enum, default_value = "y")]
    up: Axis,
}

impl Compare {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        if self.case.is_dir() != self.reference.is_some() {
            return Err(Error::input("`compare` takes one case file, or the folders of two finished runs"));
        }
        let name = if self.reference.is_some() { Path::new("comparison") } else { &self.case };
        let out = self.out.clone().unwrap_or_else(|| Folder::unused(name));
        if let Some(reference) = &self.reference {
            if !overrides.is_empty() {
                return Err(Error::input("--set changes a case, and these runs are finished"));
            }
            self.claim(&out)?;
            return on_root(|| report([&self.case, reference], self.up, &out)).map(Option::unwrap_or_default);
        }
        if !agree(Case::read(&self.case, overrides))?.has_mixture() {
            return Err(Error::input("this case has an ideal gas, so no chemistry to compare").at(self.case.display()));
        }
        self.claim(&out)?;
        let folders = MODELS.map(|model| out.join(model));
        folders.iter().try_for_each(|folder| Folder::claim(folder, self.overwrite).map(drop))?;
        for (model, folder) in MODELS.iter().zip(&folders) {
            note(format_args!("running with gas.model = \"{model}\""));
            Case::read(&self.case, &[overrides, &[format!("gas.model={model}")]].concat())?
                .run(folder, self.overwrite)?;
        }
        on_root(|| report([&folders[0], &folders[1]], self.up, &out)).map(Option::unwrap_or_default)
    }

    fn claim(&self, out: &Path) -> Result<()> {
        on_root(|| FILES.iter().try_for_each(|file| claim_output(&out.join(file), self.overwrite))).map(drop)
    }
}
