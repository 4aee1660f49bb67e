//! The course of a compressible flow, and what is said of it at its end.

use super::advice::warn_of_boundaries;
use super::case::Case;
use super::course::{Course, Ending, Outcome, field_name};
use super::flame::Flame;
use super::identity::Identity;
use super::march::March;
use super::pure_streams::warn_if_they_would_react;
use super::summary::Summary;
use crate::compressible::Flow;
use crate::compressible::time::Convergence;
use crate::domain::parallel::on_root;
use crate::io::checkpoint::Archive;
use crate::io::output::{EXTENDED_TABLE, Output};
use crate::io::solution::{Solution, Stamp};
use crate::physics::gas::AnyGas;
use evm_support::Result;
use evm_support::cli::significant;
use std::path::Path;

pub(super) struct GasCourse<'a> {
    march: March<'a>,
    identity: Identity,
}

impl<'a> GasCourse<'a> {
    pub fn new(case: &'a Case, flow: Flow) -> Self {
        Self { identity: Identity::of(&flow.model, case.is_frozen()), march: March::new(&case.settings.time, flow) }
    }
}

impl Course for GasCourse<'_> {
    fn solution(&mut self) -> &mut dyn Solution {
        &mut self.march.flow
    }

    fn stamp(&self) -> Stamp {
        self.march.ledger.stamp
    }

    fn gas_model(&self) -> &'static str {
        self.march.flow.model.gas.name()
    }

    fn begin(&mut self) -> Result<()> {
        self.march.begin()
    }

    fn is_done(&self) -> bool {
        self.march.is_done()
    }

    fn next_step(&self) -> f64 {
        self.march.next_step()
    }

    fn step(&mut self) -> Result<()> {
        self.march.step()
    }

    fn exchange(&mut self, archive: &mut Archive) -> Result<()> {
        self.march.exchange(archive)?;
        self.identity.exchange(archive, Some(&self.march.flow))
    }

    fn summary(&self, case: &Case, folder: &Path, outcome: &Outcome) -> Summary {
        Summary::of_gas(case, &self.march.flow, &self.march.ledger, folder, outcome)
    }

    fn finish(self: Box<Self>, case: &Case, output: &mut Output, outcome: Outcome) -> Ending {
        let (flow, ledger) = &mut self.march.end();
        let outcome = outcome.and_then(|stop| {
            output.conclude(flow, ledger.stamp);
            flow.prepare(ledger.stamp.time).map(|()| stop)
        });
        let name = field_name(&outcome);
        let table = output.folder.path.join(EXTENDED_TABLE);
        let written = output
            .finish(flow, ledger.stamp.time, name)
            .and_then(|()| on_root(|| flow.extensions.save(&flow.model.gas, &table)).map(drop));
        let (mut summary, time) =
            (Summary::of_gas(case, flow, ledger, &output.folder.path, &outcome), &case.settings.time);
        let has_converged = |run: Convergence| outcome.is_ok() && run.has_converged(time.tolerance());
        summary.converged = time.is_steady().then(|| ledger.convergence.is_some_and(has_converged));
        if let Some(run) =
            ledger.convergence.filter(|&run| !has_converged(run) && name == "final" && ledger.stamp.steps > 0)
        {
            summary.residual_position = Some(flow.position(run.worst).0);
            summary.not_converged = Some(why_not_converged(flow, run, time.tolerance()));
        }
        if outcome.is_ok() {
            warn_of_boundaries(flow);
            summary.forces = output.loads(flow);
        }
        if outcome.is_ok() && case.has_mixture() && !case.is_frozen() {
            flow.refresh_halo();
            if let Some(table) = flow.model.gas.table() {
                warn_if_they_would_react(flow, table, matches!(flow.model.gas, AnyGas::Manifold(_)));
            }
            let chemistry = flow.model.gas.mixture().map(|mixture| mixture.chemistry());
            let (time, is_steady) = (ledger.stamp.time, summary.converged == Some(true));
            let is_free = flow.model.gas.mixture().is_some_and(|gas| gas.is_free());
            summary.flame = chemistry
                .and_then(|chemistry| Flame::of(flow, chemistry, output.history(), time, [is_steady, is_free]));
        }
        Ending { outcome, summary, written }
    }
}

fn why_not_converged(flow: &Flow, run: Convergence, tolerance: f64) -> String {
    let (residual, place) = (significant(run.residual, 3), flow.place(run.worst));
    let why = match run.has_fallen(tolerance) {
        true => format!(
            "its residual is {residual}, but its mass, fuel or energy is {}% out of balance",
            significant(100.0 * run.imbalance, 2)
        ),
        false if run.has_stalled() => format!("it has stalled for {} steps, at a residual of {residual}", run.idle),
        false => format!("it has run out of `time.steps` at a residual of {residual}"),
    };
    format!("the run has not converged: {why}; the greatest residual is in {place}")
}
