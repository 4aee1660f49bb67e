//! The command line of `evm-solver`.

mod check;
mod compare;
mod example;
mod plot;
mod sweep;

use crate::domain::parallel::{agree, with_ranks};
use crate::driver::case::Case;
use crate::io::output::Folder;
use clap::Parser;
use evm_support::cli::{CommonFlags, Completions};
use serde_json::json;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Compressible LES with tabulated chemistry. All quantities are in SI units.
#[derive(Parser)]
#[command(name = "evm-solver", version)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    flags: CommonFlags,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Run a case
    Run {
        /// The case file
        case: PathBuf,
        /// The folder for the results [default: a new one under results/]
        #[arg(long, short, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Replace an earlier run's results in that folder
        #[arg(long, alias = "force")]
        overwrite: bool,
        /// Go on from the checkpoint in that folder
        #[arg(long, requires = "out", conflicts_with = "overwrite")]
        restart: bool,
    },
    /// Check a case, and estimate its memory and time from a few steps
    Check {
        /// The case file
        case: PathBuf,
    },
    /// Compare a table with full kinetics, or two finished runs, in an HTML report
    Compare(compare::Compare),
    /// Run a case for each value of some keys, and list the results in sweep.csv
    Sweep(sweep::Sweep),
    /// Report the size, boundaries and quality of a mesh
    Mesh {
        /// A case file, or a Gmsh, SU2, Plot3D or CGNS file
        file: PathBuf,
    },
    /// Draw the field, history, probes, lines, walls, statistics and spectra of a finished run
    Plot(plot::Plot),
    /// Write a shipped case into the current folder
    Example {
        /// Which case; without a name, list them
        name: Option<String>,
    },
    /// Print the JSON Schema of a case file
    Schema,
    /// Print a shell's script for completing these commands
    Completions(Completions),
}

/// Runs the command that the program's arguments give.
pub fn main() -> ExitCode {
    execute(std::env::args_os().collect())
}

/// Runs a command line, which starts with the program's name. A process can do so once.
pub fn execute(words: Vec<std::ffi::OsString>) -> ExitCode {
    let CommandLine { command, mut flags } = evm_support::cli::parse(words);
    let overrides = flags.set.clone();
    let is_json = flags.json;
    let read = |case: &Path| agree(Case::read(case, &overrides));
    match command {
        Command::Run { case, out, overwrite, restart } => with_ranks(&mut flags, || {
            let (out, case) = (out.unwrap_or_else(|| Folder::unused(&case)), read(&case)?);
            agree(super::signals::catch_signals())?;
            let outcome = if restart { case.restart(out) } else { case.run(out, overwrite) };
            let mut summary = json!(outcome.map_err(|error| match case.settings.time.is_steady() {
                true => error.with_report(&json!({"converged": false})),
                false => error,
            })?);
            // A line for each species is for programs only.
            if let Some(keys) = summary.as_object_mut().filter(|_| !is_json) {
                keys.retain(|key, value| key != "heats" && (key != "constants" || *value != json!({})));
            }
            Ok(summary)
        }),
        Command::Check { case } => with_ranks(&mut flags, || check::check(&read(&case)?)),
        Command::Compare(compare) => with_ranks(&mut flags, || compare.run(&overrides)),
        Command::Sweep(sweep) => with_ranks(&mut flags, || sweep.run(&overrides)),
        Command::Schema => flags.execute(|| Ok(flags.schema::<crate::driver::case::Settings>(true))),
        Command::Completions(shell) => flags.execute(|| Ok(shell.script::<CommandLine>())),
        Command::Mesh { file } => flags.execute(|| Ok(crate::driver::case::mesh_of(&file, &overrides)?.report())),
        Command::Plot(plot) => flags.execute(|| match overrides.is_empty() {
            true => plot.run(),
            false => Err(evm_support::Error::input("--set changes a case, and `plot` reads finished runs")),
        }),
        Command::Example { name } => flags.execute(|| example::write(name.as_deref())),
    }
}
