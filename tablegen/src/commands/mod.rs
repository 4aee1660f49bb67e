//! The command line of `evm-tablegen`. Each command is a file.

mod appendix;
mod arguments;
mod bench;
mod build;
mod info;
mod lookup;
mod reactor;
mod slice;
mod state;
mod verify;

pub use info::describe;

use clap::Parser;
use evm_support::cli::{CommonFlags, Completions};
use std::process::ExitCode;

/// Builds and examines evolution-variable manifold tables. All quantities are in SI units.
#[derive(Parser)]
#[command(name = "evm-tablegen", version)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    flags: CommonFlags,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Build the table of a specification; an interrupted build resumes
    Build(build::Build),
    /// Properties and production rates of one mixture
    State(state::MixtureState),
    /// Integrate one reactor directly
    Reactor(reactor::Reactor),
    /// Interpolate a table at one state and τ
    Lookup(lookup::Lookup),
    /// The ignition delay that a table gives
    Ignite(lookup::Ignite),
    /// What a table holds
    Info(info::Info),
    /// Measure a table's errors against fresh reactors between its nodes
    Verify(verify::Verify),
    /// Draw a slice of a table
    Plot(slice::Plot),
    /// Write a slice of a table as CSV
    Export(slice::Export),
    /// Plot ζ(τ) for several χ, as in Appendix A of Candler et al. (2017)
    ChiStudy(appendix::ChiStudy),
    /// Compare ζ along random and straight paths, as in their Appendix B
    PathStudy(appendix::PathStudy),
    /// Time the reactors of a table's build on a list of states
    Bench(bench::Bench),
    /// Print the JSON Schema of a specification
    Schema,
    /// Print a shell's script for completing these commands
    Completions(Completions),
}

pub fn main() -> ExitCode {
    execute(std::env::args_os().collect())
}

/// Runs a command line, which starts with the program's name. A process can do so once.
pub fn execute(words: Vec<std::ffi::OsString>) -> ExitCode {
    let CommandLine { command, flags } = evm_support::cli::parse(words);
    let set = &flags.set;
    flags.execute(|| match command {
        Command::Build(command) => command.run(set),
        Command::State(command) => command.run(set),
        Command::Reactor(command) => command.run(set),
        Command::Lookup(command) => command.run(set),
        Command::Ignite(command) => command.run(set),
        Command::Info(command) => command.run(set),
        Command::Verify(command) => command.run(set),
        Command::Plot(command) => command.run(set),
        Command::Export(command) => command.run(set),
        Command::ChiStudy(command) => command.run(set),
        Command::PathStudy(command) => command.run(set),
        Command::Bench(command) => command.run(set),
        Command::Schema => Ok(flags.schema::<crate::specification::Settings>(false)),
        Command::Completions(shell) => Ok(shell.script::<CommandLine>()),
    })
}
