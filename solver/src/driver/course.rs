//! What a run needs of either solver.

use super::case::Case;
use super::schedule::Stop;
use super::summary::Summary;
use crate::io::checkpoint::Archive;
use crate::io::output::Output;
use crate::io::solution::{Solution, Stamp};
use evm_support::Result;
use std::path::Path;

/// Why a run has stopped before its end, if it has; or why it has failed.
pub(super) type Outcome = Result<Option<Stop>>;

/// A flow on its way through time. Either [`Self::begin`] or a checkpoint must come first.
pub(super) trait Course {
    fn solution(&mut self) -> &mut dyn Solution;

    fn stamp(&self) -> Stamp;

    fn gas_model(&self) -> &'static str;

    /// Finds what follows from the initial state.
    fn begin(&mut self) -> Result<()>;

    fn is_done(&self) -> bool;

    /// s.
    fn next_step(&self) -> f64;

    fn step(&mut self) -> Result<()>;

    fn exchange(&mut self, archive: &mut Archive) -> Result<()>;

    fn summary(&self, case: &Case, folder: &Path, outcome: &Outcome) -> Summary;

    /// Writes the results but for the summary, also those of a run that has failed.
    fn finish(self: Box<Self>, case: &Case, output: &mut Output, outcome: Outcome) -> Ending;
}

pub(super) struct Ending {
    pub outcome: Outcome,
    pub summary: Summary,
    /// Whether the results are on the disk.
    pub written: Result<()>,
}

/// That of the last field of a run with this `outcome`.
pub(super) fn field_name(outcome: &Outcome) -> &'static str {
    outcome.as_ref().map_or("failed", |stop| if stop.is_some() { "stopped" } else { "final" })
}
