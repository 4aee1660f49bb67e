//! The reactors that a user should hear about.

use crate::State;
use crate::chemistry::Chemistry;
use evm_support::cli::warn;

#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Findings {
    /// These could not be integrated.
    pub failed: Vec<State>,
    /// In these the products do not rise all the way to their equilibrium value.
    pub not_monotonic: Vec<State>,
}

impl Findings {
    pub fn append(&mut self, mut other: Self) {
        self.failed.append(&mut other.failed);
        self.not_monotonic.append(&mut other.not_monotonic);
    }

    /// Warns of each kind, with examples spread over the `reactors` of the table.
    pub fn warn(&self, chemistry: &Chemistry, reactors: usize) {
        let kinds = [
            (
                &self.failed,
                "the integration failed",
                "Their nodes hold a blend of unburnt gas and equilibrium that does not react.",
            ),
            (
                &self.not_monotonic,
                "the products do not rise monotonically",
                "The table follows the first passage of each τ there; other `manifold.products` may suit better.",
            ),
        ];
        for (states, what, consequence) in kinds.into_iter().filter(|kind| !kind.0.is_empty()) {
            let examples = states
                .iter()
                .step_by(states.len().div_ceil(4))
                .map(|&state| format!("\n  {}", chemistry.describe(state)));
            let (count, examples) = (states.len(), examples.collect::<String>());
            warn(format_args!("in {count} of {reactors} reactors {what}. {consequence} Among them:{examples}"));
        }
    }
}
