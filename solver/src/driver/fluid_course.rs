//! The course of an incompressible flow: its set-up, and the length of its steps.

use super::case::{Case, TimeSettings};
use super::course::{Course, Ending, Outcome, field_name};
use super::identity::Identity;
use super::ledger::masses;
use super::summary::{Account, Summary};
use crate::domain::grid::Extras;
use crate::domain::parallel::{self, agree, broadcast, ranks};
use crate::domain::profile::Phase;
use crate::incompressible::{Choice, Flow, Method, faces_of};
use crate::io::checkpoint::Archive;
use crate::io::output::{Folder, Output, Totals};
use crate::io::solution::{Solution, Stamp};
use crate::physics::turbulence::Closure;
use cpu_time::ProcessTime;
use evm_support::cli::{significant, warn};
use evm_support::memory::{check_memory, release_freed};
use evm_support::{Error, Result};
use std::path::Path;
use std::time::Instant;

/// What the set-up takes at its peak for each cell, beside the mesh.
const BYTES: f64 = 1500.0;
/// The staggered scheme warns of faces that are more oblique than this, in degrees.
const OBLIQUE: f64 = 5.0;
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
        let (document, settings, (mut mesh, conditions)) =
            (&case.document, &case.settings.time, case.mesh_and_conditions()?);
        let (choice, solver) = case.projection_scheme()?;
        case.check_against(&mesh, &conditions)?;
        let kinds = Vec::from_iter(conditions.iter().map(|condition| condition.kind));
        let ((mut problem, pressure), (cells, periods)) =
            (case.problem(conditions)?, broadcast((mesh.cells.len(), mesh.periods.clone())));
        let what = format!("beside its mesh, this incompressible run of {cells} cells");
        agree(check_memory(&what, BYTES * cells as f64 / ranks() as f64))?;
        let (grid, faces) = case.grid(
            &mut mesh,
            &kinds,
            &mut problem.turbulence,
            (Extras::default(), &[]),
            |grid, adjacency, cells| faces_of(grid, adjacency, cells, choice.coupling()),
        )?;
        let identity = Identity::of_patches(&grid, problem.conditions.iter().map(|own| own.name.clone()));
        let has_scalars = !problem.passive.is_empty() || !problem.turbulence.closure.scalars().is_empty();
        let at_key = |key: &str, error: Error| document.locate(key, error.about(key));
        let mut flow = Flow::new(problem, (grid, faces, &periods), (choice, solver), pressure, &at_key)?;
        release_freed();
        case.warn_of_gas_keys(flow.pressure_solver(), flow.is_open());
        if matches!(choice, Choice::Staggered(_)) && flow.obliquity().to_degrees() > OBLIQUE {
            let angle = significant(flow.obliquity().to_degrees(), 2);
            warn(format_args!(
                "faces are oblique by up to {angle}°, where the staggered scheme has errors that finer cells do not remove"
            ));
        }
        if !folder.is_resumed {
            case.incompressible_start(flow.grid())?
                .apply(&mut flow, &mesh)
                .map_err(|error| at_key("initial", error))?;
        }
        let method = settings.projection_method().unwrap_or(Method::Rk3);
        let course = Self {
            cfl: settings.cfl().unwrap_or(method.usual_cfl(has_scalars)),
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
