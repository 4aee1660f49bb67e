//! The course of an incompressible flow: the length of its steps, its checkpoints and its summary.

use super::case::{Case, TimeSettings};
use super::course::{Course, Ending, Outcome, field_name};
use super::fluid_setup::SetUp;
use super::identity::Identity;
use super::ledger::masses;
use super::summary::{Account, Summary};
use crate::domain::parallel::{self};
use crate::domain::profile::Phase;
use crate::incompressible::{Flow, Method};
use crate::io::checkpoint::Archive;
use crate::io::output::{Folder, Output, Totals};
use crate::io::solution::{Solution, Stamp};
use cpu_time::ProcessTime;
use evm_support::cli::significant;
use evm_support::{Error, Result};
use std::path::Path;
use std::time::Instant;

/// The step has collapsed once it is this many times shorter than the mean so far.
const COLLAPSED: f64 = 1000.0;
/// A fixed step fails at this many times the CFL number that is surely stable.
const UNSTABLE: f64 = 5.0;
/// A driven flow may start from rest, where nothing limits the step. That is then at most this part of the whole time, plus
/// this part of the time so far.
const RAMP: [f64; 2] = [1e-3, 0.1];

pub(super) struct FluidCourse<'a> {
    settings: &'a TimeSettings,
    flow: Flow,
    method: Method,
    cfl: f64,
    /// The name of its scheme in a checkpoint.
    scheme: String,
    identity: Identity,
    stamp: Stamp,
    /// Of this rank.
    cpu_seconds: f64,
    started: Instant,
    /// The [`masses`] at the start.
    initial: Vec<f64>,
}

impl<'a> FluidCourse<'a> {
    /// With its output into the `folder`. If that is resumed, the flow's state is to come from a checkpoint.
    pub fn new(case: &'a Case, folder: Folder) -> Result<(Self, Output<'a>)> {
        let (settings, SetUp { flow, mesh, identity, choice }) =
            (&case.settings.time, case.set_up_fluid(folder.is_resumed)?);
        let method = settings.projection_method().unwrap_or(Method::Rk3);
        let course = Self {
            cfl: settings.cfl().unwrap_or(method.usual_cfl(flow.has_scalars())),
            scheme: choice.name(),
            stamp: Stamp::default(),
            cpu_seconds: 0.0,
            started: Instant::now(),
            initial: masses(&flow).1,
            settings,
            flow,
            method,
            identity,
        };
        let output = case.output(mesh, &course.flow, Totals::of(&course.flow).dynamic_pressure(), folder)?;
        Ok((course, output))
    }

    /// Fails if the flow has blown up, or is about to with this `step` (s).
    fn check(&self, step: f64) -> Result<()> {
        let (Stamp { time, steps, .. }, cfl) = (self.stamp, step * self.flow.rate);
        let fault = match self.settings.fixed_step() {
            _ if !self.flow.rate.is_finite() => "the flow is not finite".to_owned(),
            _ if !step.is_finite() => {
                return Err(Error::failure("nothing limits the time step").help("give `time.end` or `time.step`"));
            }
            Some(_) if cfl > UNSTABLE * self.method.limit() => {
                format!("`time.step` has a CFL number of {}", significant(cfl, 3))
            }
            None if COLLAPSED * step * (steps as f64) < time => {
                format!("the time step has collapsed to {} s", significant(step, 3))
            }
            _ => return Ok(()),
        };
        Err(Error::failure(format!("{fault}, in the cell at {}", self.flow.fastest_place())))
    }
}

impl Course for FluidCourse<'_> {
    fn solution(&mut self) -> &mut dyn Solution {
        &mut self.flow
    }

    fn stamp(&self) -> Stamp {
        self.stamp
    }

    fn gas_model(&self) -> &'static str {
        "incompressible"
    }

    fn begin(&mut self) -> Result<()> {
        self.flow.begin()
    }

    fn is_done(&self) -> bool {
        self.stamp.time >= self.settings.end() || self.stamp.steps >= self.settings.most_steps()
    }

    fn next_step(&self) -> f64 {
        self.settings.fixed_step().unwrap_or_else(|| {
            let (time, end, step) = (self.stamp.time, self.settings.end(), self.cfl / self.flow.rate);
            let step = step.min(if self.flow.is_driven() { RAMP[0] * end + RAMP[1] * time } else { end });
            step.min(self.cfl / self.flow.coming_rate(time + step))
        })
    }

    /// The pressure of a step is its correction over its length, so the last two share their time and neither is short.
    fn step(&mut self) -> Result<()> {
        let (_phase, start, wanted) = (Phase::Stepping.enter(), ProcessTime::now(), self.next_step());
        let Stamp { time, steps, .. } = self.stamp;
        let remaining = self.settings.end() - time;
        self.check(wanted)?;
        let duration = match remaining / wanted {
            ..=1.000_001 => remaining,
            ..1.999_999 => 0.5 * remaining,
            _ => wanted,
        };
        self.flow.step(self.method, time, duration)?;
        self.cpu_seconds += start.elapsed().as_secs_f64();
        if !self.flow.rate.is_finite() {
            return self.check(duration);
        }
        self.stamp = Stamp {
            time: if duration == remaining { self.settings.end() } else { time + duration },
            steps: steps + 1,
            residual: None,
        };
        Ok(())
    }

    fn exchange(&mut self, archive: &mut Archive) -> Result<()> {
        archive.check_mesh(self.flow.grid())?;
        if !archive.agrees("gas", self.gas_model())? {
            return Err(archive.mismatch("another gas model"));
        }
        self.identity.exchange(archive, None)?;
        let (mut steps, mut cpu_seconds) = (self.stamp.steps as f64, parallel::sum(&[self.cpu_seconds]));
        archive.numbers("ledger", [&mut steps, &mut self.stamp.time, &mut cpu_seconds])?;
        (self.stamp.steps, self.cpu_seconds) = (steps as usize, if parallel::is_root() { cpu_seconds } else { 0.0 });
        self.flow.exchange(archive, &self.scheme, self.stamp.time)?;
        archive.array("initial", &mut self.initial)
    }

    fn summary(&self, case: &Case, folder: &Path, outcome: &Outcome) -> Summary {
        let account =
            Account { stamp: self.stamp, cpu_seconds: self.cpu_seconds, started: self.started, initial: &self.initial };
        Summary::of_fluid(case, &self.flow, account, folder, outcome)
    }

    fn finish(mut self: Box<Self>, case: &Case, output: &mut Output, outcome: Outcome) -> Ending {
        if outcome.is_ok() {
            output.conclude(&self.flow, self.stamp);
        }
        let written = output.finish(&mut self.flow, self.stamp.time, field_name(&outcome));
        let mut summary = self.summary(case, &output.folder.path, &outcome);
        if outcome.is_ok() {
            summary.forces = output.loads(&self.flow);
        }
        Ending { outcome, summary, written }
    }
}
