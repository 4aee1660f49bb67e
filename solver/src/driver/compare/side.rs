//! One of the two sides of a comparison, and what the reader must know of it.

use super::finished::Finished;
use super::results::{Definition, Results};
use std::path::PathBuf;

/// How the runs of one model went.
#[derive(Default)]
pub(crate) struct Outcome {
    /// Its `gas.model`; empty for a run that had finished before the comparison.
    pub model: &'static str,
    /// Of the run that reached its end, if one did.
    pub folder: Option<PathBuf>,
    /// Whether that started from the other model's last field.
    pub is_continued: bool,
    /// A sentence for each thing that went wrong.
    pub events: Vec<String>,
}

pub(super) struct Side {
    /// For legends.
    pub label: String,
    /// `None` if the model has no result.
    pub run: Option<Run>,
}

pub(super) struct Run {
    pub files: Finished,
    pub results: Results,
}

impl Side {
    /// Sentences on how far its figures can be trusted.
    pub fn caveats(&self) -> Vec<String> {
        let Some(Run { results, .. }) = &self.run else { return vec![format!("{} has no result.", self.label)] };
        let caveats = [
            (results.converged == Some(false), "the run has not converged"),
            (results.summary["flame"] == "out", "the flame has gone out"),
            (results.summary["flame"] == "unlit", "the flame has not lit"),
            (
                results.has_stream && results.efficiency_definition == Definition::HeatOfMeanProducts,
                "the statistics have no flux of heat, so the efficiency is the mean flux of products times the heat for \
                 a unit of them in the last field. The ignition position is of the last field too",
            ),
        ];
        caveats.iter().filter(|caveat| caveat.0).map(|caveat| format!("{}: {}.", self.label, caveat.1)).collect()
    }
}
