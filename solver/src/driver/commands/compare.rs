//! `evm-solver compare`.

use crate::domain::mesh::Axis;
use crate::domain::parallel::{agree, on_root};
use crate::driver::case::Case;
use crate::driver::compare::{FILES, Outcome, report};
use crate::io::output::Folder;
use evm_support::cli::{note, warn};
use evm_support::files::claim_output;
use evm_support::{Error, Result};
use serde_json::{Value, json};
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
            let finished = |folder: &PathBuf| Outcome { folder: Some(folder.clone()), ..Outcome::default() };
            return self.report(&[&self.case, reference].map(finished), &out);
        }
        let case = agree(Case::read(&self.case, overrides))?;
        if !case.has_mixture() {
            return Err(Error::input(
                "this case has an ideal gas or an incompressible fluid, so no chemistry to compare",
            )
            .at(self.case.display()));
        }
        self.claim(&out)?;
        let outcomes = self.run_models(&case, overrides, &out)?;
        let printed = self.report(&outcomes, &out)?;
        let missing = Vec::from_iter(outcomes.iter().filter(|own| own.folder.is_none()).map(|own| own.model));
        if missing.is_empty() {
            return Ok(printed);
        }
        let error = Error::failure(format!("there is no result with {}", missing.join(" or with ")));
        Err(error.help(format!("{} says what happened", out.join(FILES[0]).display())))
    }

    /// Runs both. If just one fails, it is tried again from the other's last field, in a folder of its own.
    fn run_models(&self, case: &Case, overrides: &[String], out: &Path) -> Result<[Outcome; 2]> {
        let folders = MODELS.map(|model| out.join(model));
        let retries = [0, 1].map(|own| out.join(format!("{}-from-{}", MODELS[own], MODELS[1 - own])));
        let claim = |folder: &PathBuf| Folder::claim(folder, self.overwrite, &case.document).map(drop);
        folders.iter().chain(&retries).try_for_each(claim)?;
        let (mut outcomes, mut failed) = (MODELS.map(|model| Outcome { model, ..Outcome::default() }), None);
        for (own, outcome) in outcomes.iter_mut().enumerate() {
            match self.attempt(outcome, overrides, &folders[own], "the case's initial state") {
                // A fault of the case shows in the first run, and would end the second too.
                Err(error) if error.is_bad_input() && own == 0 => return Err(error),
                Err(error) => {
                    warn_of(&error);
                    failed = Some(own);
                }
                Ok(()) => {}
            }
        }
        if let Some(own) = failed.filter(|own| outcomes[1 - own].folder.is_some()) {
            let (outcome, origin) = (&mut outcomes[own], format!("the last field of {}", MODELS[1 - own]));
            let field = std::path::absolute(&folders[1 - own]).unwrap_or_else(|_| folders[1 - own].clone());
            let start = format!("initial={{from={}}}", json!(field.to_string_lossy()));
            let retried = self.attempt(outcome, &[overrides, &[start]].concat(), &retries[own], &origin);
            retried.unwrap_or_else(|error| warn_of(&error));
            outcome.is_continued = outcome.folder.is_some();
            outcome.events.extend(
                outcome.is_continued.then(|| {
                    format!("The figures of {} are of a second run, which started from {origin}.", MODELS[own])
                }),
            );
        }
        Ok(outcomes)
    }

    /// Runs a model from the `origin` that the `overrides` give it, and notes in its `outcome` how that went.
    fn attempt(&self, outcome: &mut Outcome, overrides: &[String], folder: &Path, origin: &str) -> Result<()> {
        let model = outcome.model;
        note(format_args!("running with gas.model = \"{model}\", from {origin}"));
        let case = agree(Case::read(&self.case, &[overrides, &[format!("gas.model={model}")]].concat()));
        let run = case.and_then(|case| case.run(folder, self.overwrite));
        let mut tell = |what: String| outcome.events.push(format!("The run with {model} from {origin} {what}."));
        match &run {
            Err(error) => tell(format!("failed: {}", error.message().trim_end_matches('.'))),
            Ok(summary) if summary.stopped.is_some() => tell(format!("met its wall limit at step {}", summary.steps)),
            Ok(_) => outcome.folder = Some(folder.to_owned()),
        }
        run.map(drop)
    }

    fn report(&self, outcomes: &[Outcome; 2], out: &Path) -> Result<Value> {
        on_root(|| report(outcomes, self.up, out)).map(Option::unwrap_or_default)
    }

    fn claim(&self, out: &Path) -> Result<()> {
        on_root(|| FILES.iter().try_for_each(|file| claim_output(&out.join(file), self.overwrite))).map(drop)
    }
}

/// With its place and its help.
fn warn_of(error: &Error) {
    warn(error.to_string().trim_start_matches("error: "));
}
