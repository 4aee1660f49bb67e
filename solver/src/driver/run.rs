//! A run from its start, or from a checkpoint, to its end.

use super::advice::warn_of_boundaries;
use super::case::Case;
use super::flame::Flame;
use super::identity::Identity;
use super::ledger::Ledger;
use super::march::March;
use super::pure_streams::warn_if_they_would_react;
use super::schedule::{Schedule, Stop};
use super::signals::Signals;
use super::summary::Summary;
use crate::compressible::Flow;
use crate::compressible::time::Convergence;
use crate::domain::parallel::{greatest, on_root};
use crate::domain::profile::{self, Phase};
use crate::io::checkpoint::Archive;
use crate::io::output::{EXTENDED_TABLE, Folder, Output};
use crate::io::solution::Solution;
use crate::physics::gas::AnyGas;
use evm_support::cli::{Progress, note, significant, warn};
use evm_support::{Error, Result};
use std::path::Path;
use std::time::Instant;

impl Case {
    /// Runs the case on all threads and writes its results into `folder`. Warnings go to standard error.
    ///
    /// A folder with an earlier run's results is refused unless `overwrite` is set.
    pub fn run(&self, folder: impl AsRef<Path>, overwrite: bool) -> Result<Summary> {
        self.run_in(Folder::claim(folder.as_ref(), overwrite, &self.document)?)
    }

    /// Goes on from the checkpoint in `folder`, exactly as the run that wrote it would have.
    pub fn restart(&self, folder: impl AsRef<Path>) -> Result<Summary> {
        self.run_in(Folder::resume(folder.as_ref())?)
    }

    /// Not generic, so that a program that uses the library does not compile the solver again.
    #[inline(never)]
    fn run_in(&self, folder: Folder) -> Result<Summary> {
        profile::start();
        let started = Instant::now();
        let (flow, mut output) = self.set_up(folder)?;
        let identity = Identity::of(&flow.model, self.is_frozen());
        let mut march = March::new(&self.settings.time, flow);
        if output.folder.is_resumed {
            Archive::load(&output.folder.checkpoint(), |archive| {
                exchange(archive, &identity, &mut march, &mut output)
            })?;
            note(format_args!(
                "going on from step {}, at t = {:e} s",
                march.ledger.stamp.steps, march.ledger.stamp.time
            ));
        }
        let (_phase, signals) = (Phase::Output.enter(), Signals::hold());
        on_root(|| output.open(&self.document))?;
        note(format_args!("{} cells; results go to {}", march.flow.model.grid.cells, output.folder.path.display()));
        let mut schedule = Schedule::new(&self.settings.checkpoint, started);
        let outcome = match take_steps(&identity, &mut march, &mut output, &mut schedule, &signals) {
            Ok(stop) => Ok(stop),
            Err(Fault::Flow(error)) => Err(error),
            Err(Fault::Output(error)) => {
                let saved = save(&identity, &mut march, &mut output, &mut schedule);
                return Err(report_unwritten(self, error, saved, &march, &output));
            }
        };
        let saved = if outcome.is_ok() { save(&identity, &mut march, &mut output, &mut schedule) } else { Ok(()) };
        drop(signals);
        let (mut flow, ledger) = march.end();
        let outcome = outcome.and_then(|stop| {
            output.conclude(&flow, ledger.stamp);
            flow.prepare(ledger.stamp.time).map(|()| stop)
        });
        let has_ended = outcome.is_ok();
        let summary = finish(self, &mut flow, &ledger, &mut output, outcome)
            .map_err(|error| if has_ended { what_is_kept(self, error, &saved, &output) } else { error })?;
        let reported = saved.and_then(|()| summary.stopped.map_or(Ok(()), |stop| report_stop(self, stop, &summary)));
        reported.map_err(|error| error.with_report(&summary)).map(|()| summary)
    }
}

fn exchange(archive: &mut Archive, identity: &Identity, march: &mut March, output: &mut Output) -> Result<()> {
    march.exchange(archive)?;
    identity.exchange(archive, &march.flow)?;
    output.exchange(archive, &march.flow.model.grid, march.ledger.stamp.time)
}

fn save(identity: &Identity, march: &mut March, output: &mut Output, schedule: &mut Schedule) -> Result<()> {
    schedule.save(|| Archive::save(&output.folder.checkpoint(), |archive| exchange(archive, identity, march, output)))
}

/// Why the steps cannot go on.
enum Fault {
    Flow(Error),
    /// A file cannot be written, and the flow is sound.
    Output(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Flow(error)
    }
}

/// Returns why the run has stopped, if that is before its end.
fn take_steps(
    identity: &Identity,
    march: &mut March,
    output: &mut Output,
    schedule: &mut Schedule,
    signals: &Signals,
) -> std::result::Result<Option<Stop>, Fault> {
    let progress = Progress::new("flow");
    let mut is_due = !output.folder.is_resumed;
    if is_due {
        march.begin()?;
        output.record(&mut march.flow, march.ledger.stamp).map_err(Fault::Output)?;
    } else {
        output.write_due(&mut march.flow, march.ledger.stamp).map_err(Fault::Output)?;
    }
    while !march.is_done() {
        if is_due && let Err(error) = save(identity, march, output, schedule) {
            progress.suspend(|| warn(format_args!("{}; the last checkpoint stands", error.message())));
        }
        march.step()?;
        output.record(&mut march.flow, march.ledger.stamp).map_err(Fault::Output)?;
        march.show(&progress);
        // The ranks have their own clocks and signals, and must decide alike.
        let wishes = [signals.has_come(), schedule.is_out_of_time(), schedule.is_due(march.ledger.stamp.steps)];
        let [is_signalled, is_late, wants_checkpoint] = greatest(wishes.map(f64::from)).map(|wish| wish > 0.0);
        let stops = [(is_signalled, Stop::Signal), (is_late, Stop::WallLimit)];
        if let Some((_, stop)) = stops.into_iter().find(|stop| stop.0 && !march.is_done()) {
            return Ok(Some(stop));
        }
        is_due = wants_checkpoint;
    }
    Ok(None)
}

/// Writes the results, also those of a run that has failed.
fn finish(
    case: &Case,
    flow: &mut Flow,
    ledger: &Ledger,
    output: &mut Output,
    outcome: Result<Option<Stop>>,
) -> Result<Summary> {
    let name = outcome.as_ref().map_or("failed", |stop| if stop.is_some() { "stopped" } else { "final" });
    let table = output.folder.path.join(EXTENDED_TABLE);
    let written = output
        .finish(flow, ledger.stamp.time, name)
        .and_then(|()| on_root(|| flow.extensions.save(&flow.model.gas, &table)).map(drop));
    let (mut summary, time) = (Summary::new(case, flow, ledger, &output.folder.path, &outcome), &case.settings.time);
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
        summary.flame =
            chemistry.and_then(|chemistry| Flame::of(flow, chemistry, output.history(), time, [is_steady, is_free]));
    }
    let written = written.and(on_root(|| output.write_summary(&summary)).map(drop));
    summary.warn();
    let Err(error) = outcome else { return written.map_err(|error| error.with_report(&summary)).map(|()| summary) };
    let error = error.preceded_by(format_args!("step {}, from t = {:e} s", ledger.stamp.steps + 1, ledger.stamp.time));
    let field = format!("the last sound field is in {}", output.folder.path.join("failed.vtkhdf").display());
    let error = error.help(
        "check the mesh and the boundaries there; a smaller `time.cfl` or a more dissipative `numerics.flux` may help",
    );
    Err(error.help(written.map_or_else(|error| error.message().to_owned(), |()| field)).with_report(&summary))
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

/// For a run that has met a full disk, or the like, before its end. Of its results, it tries only the summary.
fn report_unwritten(case: &Case, error: Error, saved: Result<()>, march: &March, output: &Output) -> Error {
    let stamp = march.ledger.stamp;
    let error = error.preceded_by(format_args!("step {}, at t = {:e} s", stamp.steps, stamp.time));
    let mut summary = Summary::new(case, &march.flow, &march.ledger, &output.folder.path, &Err(error.clone()));
    summary.converged = case.settings.time.is_steady().then_some(false);
    let _ = on_root(|| output.write_summary(&summary));
    what_is_kept(case, error.with_report(&summary), &saved, output)
}

/// Adds the way on to the `error` of a file that cannot be written, after a checkpoint was `saved` or not.
fn what_is_kept(case: &Case, error: Error, saved: &Result<()>, output: &Output) -> Error {
    let way_on = format!("once files can be written, go on with --out {} --restart", output.folder.path.display());
    match saved {
        Ok(()) if case.settings.checkpoint.enabled => error.help("the checkpoint has this step").help(way_on),
        Ok(()) => error,
        Err(cause) if output.folder.checkpoint().exists() => {
            error.help(format!("{}; the last checkpoint stands", cause.message())).help(way_on)
        }
        Err(cause) => error.help(cause.message()),
    }
}

/// The wall limit is what the user has asked for. After a signal, the rest of a script should not run.
fn report_stop(case: &Case, stop: Stop, summary: &Summary) -> Result<()> {
    let message =
        |cause: &str| format!("{cause} has stopped the run at step {}, t = {:e} s", summary.steps, summary.time);
    let way_on = format!("go on with --out {} --restart", summary.folder);
    match stop {
        Stop::Signal if case.settings.checkpoint.enabled => Err(Error::failure(message("a signal")).help(way_on)),
        Stop::Signal => Err(Error::failure(message("a signal"))),
        Stop::WallLimit => {
            warn(format_args!("{}; {way_on}", message("the wall limit")));
            Ok(())
        }
    }
}
