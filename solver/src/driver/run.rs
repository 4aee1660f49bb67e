//! A run from its start, or from a checkpoint, to its end.

use super::case::{Case, TimeSettings};
use super::course::{Course, Ending};
use super::fluid_course::FluidCourse;
use super::gas_course::GasCourse;
use super::schedule::{Schedule, Stop};
use super::signals::Signals;
use super::summary::Summary;
use crate::domain::parallel::{greatest, on_root};
use crate::domain::profile::{self, Phase};
use crate::io::checkpoint::Archive;
use crate::io::output::{Folder, Output};
use crate::io::solution::Stamp;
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

    /// The flow of the case's own solver, and its output into the `folder`.
    pub(super) fn course(&self, folder: Folder) -> Result<(Box<dyn Course + '_>, Output<'_>)> {
        Ok(match self.is_incompressible() {
            true => FluidCourse::new(self, folder).map(|(course, output)| (Box::new(course) as _, output))?,
            false => self.set_up(folder).map(|(flow, output)| (Box::new(GasCourse::new(self, flow)) as _, output))?,
        })
    }

    /// Not generic, so that a program that uses the library does not compile the solver again.
    #[inline(never)]
    fn run_in(&self, folder: Folder) -> Result<Summary> {
        profile::start();
        let started = Instant::now();
        let (mut course, mut output) = self.course(folder)?;
        if output.folder.is_resumed {
            Archive::load(&output.folder.checkpoint(), |archive| exchange(archive, &mut *course, &mut output))?;
            note(format_args!("going on from step {}, at t = {:e} s", course.stamp().steps, course.stamp().time));
        }
        let (_phase, signals) = (Phase::Output.enter(), Signals::hold());
        on_root(|| output.open(&self.document))?;
        note(format_args!("{} cells; results go to {}", course.solution().grid().cells, output.folder.path.display()));
        let mut schedule = Schedule::new(&self.settings.checkpoint, started);
        let outcome = match take_steps(&self.settings.time, &mut *course, &mut output, &mut schedule, &signals) {
            Ok(stop) => Ok(stop),
            Err(Fault::Flow(error)) => Err(error),
            Err(Fault::Output(error)) => {
                let saved = save(&mut *course, &mut output, &mut schedule);
                return Err(report_unwritten(self, error, saved, &*course, &output));
            }
        };
        let saved = if outcome.is_ok() { save(&mut *course, &mut output, &mut schedule) } else { Ok(()) };
        drop(signals);
        let ending = course.finish(self, &mut output, outcome);
        let has_ended = ending.outcome.is_ok();
        let summary = report(self, ending, &output)
            .map_err(|error| if has_ended { what_is_kept(self, error, &saved, &output) } else { error })?;
        let reported = saved.and_then(|()| summary.stopped.map_or(Ok(()), |stop| report_stop(self, stop, &summary)));
        reported.map_err(|error| error.with_report(&summary)).map(|()| summary)
    }
}

fn exchange(archive: &mut Archive, course: &mut dyn Course, output: &mut Output) -> Result<()> {
    course.exchange(archive)?;
    let time = course.stamp().time;
    output.exchange(archive, course.solution().grid(), time)
}

fn save(course: &mut dyn Course, output: &mut Output, schedule: &mut Schedule) -> Result<()> {
    schedule.save(|| Archive::save(&output.folder.checkpoint(), |archive| exchange(archive, course, output)))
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
    settings: &TimeSettings,
    course: &mut dyn Course,
    output: &mut Output,
    schedule: &mut Schedule,
    signals: &Signals,
) -> std::result::Result<Option<Stop>, Fault> {
    let (progress, stamp) = (Progress::new("flow"), course.stamp());
    let mut is_due = !output.folder.is_resumed;
    if is_due {
        course.begin()?;
        output.record(course.solution(), stamp).map_err(Fault::Output)?;
    } else {
        output.write_due(course.solution(), stamp).map_err(Fault::Output)?;
    }
    while !course.is_done() {
        if is_due && let Err(error) = save(course, output, schedule) {
            progress.suspend(|| warn(format_args!("{}; the last checkpoint stands", error.message())));
        }
        course.step()?;
        let stamp = course.stamp();
        output.record(course.solution(), stamp).map_err(Fault::Output)?;
        show(settings, stamp, &progress);
        // The ranks have their own clocks and signals, and must decide alike.
        let wishes = [signals.has_come(), schedule.is_out_of_time(), schedule.is_due(stamp.steps)];
        let [is_signalled, is_late, wants_checkpoint] = greatest(wishes.map(f64::from)).map(|wish| wish > 0.0);
        let stops = [(is_signalled, Stop::Signal), (is_late, Stop::WallLimit)];
        if let Some((_, stop)) = stops.into_iter().find(|stop| stop.0 && !course.is_done()) {
            return Ok(Some(stop));
        }
        is_due = wants_checkpoint;
    }
    Ok(None)
}

fn show(settings: &TimeSettings, Stamp { time, steps, residual }: Stamp, progress: &Progress) {
    let (done, state) = match residual {
        Some(residual) => (residual.ln() / settings.tolerance().ln(), format!("residual {}", significant(residual, 3))),
        None => (time / settings.end(), format!("t = {} s", significant(time, 3))),
    };
    progress.set(done.max(steps as f64 / settings.most_steps() as f64).min(1.0), format!("step {steps}, {state}"));
}

/// Writes the summary, and says what has gone wrong.
fn report(case: &Case, Ending { outcome, summary, written }: Ending, output: &Output) -> Result<Summary> {
    let written = written.and(on_root(|| output.write_summary(&summary)).map(drop));
    summary.warn();
    let Err(error) = outcome else { return written.map_err(|error| error.with_report(&summary)).map(|()| summary) };
    let error = error.preceded_by(format_args!("step {}, from t = {:e} s", summary.steps + 1, summary.time));
    let (cure, last) =
        if case.is_incompressible() { ("", "last") } else { (" or a more dissipative `numerics.flux`", "last sound") };
    let field = format!("the {last} field is in {}", output.folder.path.join("failed.vtkhdf").display());
    let error = error.help(format!("check the mesh and the boundaries there; a smaller `time.cfl`{cure} may help"));
    Err(error.help(written.map_or_else(|error| error.message().to_owned(), |()| field)).with_report(&summary))
}

/// For a run that has met a full disk, or the like, before its end. Of its results, it tries only the summary.
fn report_unwritten(case: &Case, error: Error, saved: Result<()>, course: &dyn Course, output: &Output) -> Error {
    let stamp = course.stamp();
    let error = error.preceded_by(format_args!("step {}, at t = {:e} s", stamp.steps, stamp.time));
    let mut summary = course.summary(case, &output.folder.path, &Err(error.clone()));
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
