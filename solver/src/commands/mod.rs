//! The command line of `evm-solver`.

mod compare;
mod example;
mod plot;

use crate::Case;
use crate::output::Folder;
use clap::Parser;
use evm_support::cli::CommonFlags;
use serde_json::json;
use std::path::PathBuf;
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
    },
    /// Compare a table with full kinetics, or two finished runs, in an HTML report
    Compare(compare::Compare),
    /// Report the size, boundaries and quality of a case's mesh
    Mesh {
        /// The case file
        file: PathBuf,
    },
    /// Draw the field, history, probes, lines, walls, statistics and spectra of a finished run
    Plot(plot::Plot),
    /// Write a shipped case into the current folder
    Example {
        /// Which case; without a name, list them
        name: Option<String>,
    },
}

pub fn main() -> ExitCode {
    let CommandLine { command, flags } = evm_support::cli::parse();
    flags.execute(|| match command {
        Command::Run { case, out, overwrite } => {
            Ok(json!(Case::read(&case, &flags.set)?.run(out.unwrap_or_else(|| Folder::unused(&case)), overwrite)?))
        }
        Command::Mesh { file } => Ok(Case::read(file, &flags.set)?.mesh()?.report()),
        Command::Compare(compare) => compare.run(&flags.set),
        Command::Plot(plot) => plot.run(),
        Command::Example { name } => example::write(name.as_deref()),
    })
}
