//! A flow on its way through time.

use super::case::TimeSettings;
use super::ledger::Ledger;
use crate::compressible::time::{Convergence, Stepper, eigenvalue_rate, inflow_rate, source_rate};
use crate::compressible::{Flow, Update, checkpoint};
use crate::domain::parallel::greatest;
use crate::domain::profile::Phase;
use crate::io::checkpoint::Archive;
use crate::io::solution::Stamp;
use cpu_time::ProcessTime;
use evm_support::cli::significant;
use evm_support::{Error, Result};

/// The step has collapsed once it is this many times shorter than the longest so far.
const COLLAPSED: f64 = 300.0;
/// Implicit steps that were halved to that have this many steps to recover, as after a hard start, unless they go on falling.
const GRACE: usize = 40;
/// No table is extended while it is this many times shorter.
const SUSPECT: f64 = 20.0;

pub(super) struct March<'a> {
    settings: &'a TimeSettings,
    pub flow: Flow,
    pub ledger: Ledger,
    stepper: Stepper,
    /// The inverse of the next step at CFL 1, 1/s.
    rate: f64,
    /// The greatest rate of the sponges that do not depend on time, 1/s.
    damping: f64,
    /// The least that `rate` has been, 1/s.
    least_rate: f64,
    /// How many of the last steps were halved to a collapsed length, and the first of those lengths, s.
    short_steps: usize,
    first_short: f64,
}

impl<'a> March<'a> {
    /// Either [`Self::begin`] or a checkpoint must follow.
    pub fn new(settings: &'a TimeSettings, flow: Flow) -> Self {
        let damping = flow.model.forcing.sponges.constant_rate();
        Self {
            settings,
            ledger: Ledger::new(&flow),
            stepper: settings.stepper(&flow),
            flow,
            rate: 0.0,
            damping,
            least_rate: f64::MAX,
            short_steps: 0,
            first_short: 0.0,
        }
    }

    /// Finds what follows from the initial state.
    pub fn begin(&mut self) -> Result<()> {
        // Chemistry that acts for no time finds the cells outside the table. The eddy viscosity then enters the rate.
        self.flow.advance_cells(Update::default())?;
        self.flow.advance_cells(Update { stage: None, reaction: Some(0.0) })?;
        self.flow.follow_outflows(None);
        self.flow.begin_closure()?;
        self.flow.advance_cells(Update::default()).map(|report| self.set_rate(report.greatest_rate))
    }

    fn set_rate(&mut self, of_cells: f64) {
        let (model, fields) = (&self.flow.model, &mut self.flow.fields);
        let of_cells =
            self.settings.eigenvalue_method().map_or(of_cells, |method| eigenvalue_rate(model, fields, method));
        let of_sources = if self.settings.is_explicit() { source_rate(model, fields) } else { 0.0 };
        let [of_flow, of_sources] = greatest([of_cells.max(inflow_rate(model, fields)), of_sources]);
        self.rate = of_flow + self.damping + of_sources;
        self.least_rate = self.least_rate.min(self.rate);
    }

    pub fn is_done(&self) -> bool {
        let (settings, Stamp { time, steps, .. }) = (self.settings, &self.ledger.stamp);
        let has_ended =
            |run: Convergence| run.has_converged(settings.tolerance()) || run.idle >= settings.most_idle_steps();
        *time >= settings.end()
            || *steps >= settings.most_steps()
            || (self.ledger.convergence.is_some_and(has_ended) && !self.flow.model.forcing.igniters.hold_up(*steps))
    }

    /// s.
    pub fn next_step(&self) -> f64 {
        let (model, step) = (&self.flow.model, self.settings.step(self.rate));
        let (time, fields) = (self.ledger.stamp.time, &self.flow.fields);
        let step = self.settings.step(self.rate + model.forcing.sponges.coming_rate(&model.grid, time, step));
        let longest = model.forcing.igniters.longest_step(time, &fields.conserved, &fields.derived);
        if longest < step { longest } else { step }
    }

    /// If it fails, the flow goes back to the last sound state.
    pub fn step(&mut self) -> Result<()> {
        self.flow.failed_cell = None;
        let Err(error) = self.try_step() else { return Ok(()) };
        let (Some(cell), Some(state)) = (self.flow.failed_cell, self.stepper.last_start()) else { return Err(error) };
        self.flow.extensions.is_held = true;
        match self.flow.go_back_to(state).and_then(|()| self.flow.prepare(self.ledger.stamp.time)) {
            Ok(()) => Err(error.help(format!("in the last sound field, that cell has {}", self.flow.state(cell)))),
            Err(_) => Err(error),
        }
    }

    /// The error for a step that has fallen to this `duration` (s).
    fn collapse(&mut self, duration: f64) -> Error {
        let cell =
            self.flow.failed_cell.unwrap_or_else(|| self.flow.greatest_cell(|cell| self.flow.fields.rate_at(cell)));
        let error =
            self.flow.failure_in(cell, &format!("the time step has collapsed to {} s", significant(duration, 3)));
        self.flow.failed_cell = None;
        error
    }

    fn try_step(&mut self) -> Result<()> {
        let (start, time, end) = (ProcessTime::now(), self.ledger.stamp.time, self.settings.end());
        let (_phase, remaining) = (Phase::Stepping.enter(), end - time);
        let wanted = Some(self.next_step()).filter(|step| step * (1.0 + 1e-9) < remaining).unwrap_or(remaining);
        if !self.settings.is_steady() && (!wanted.is_finite() || time + wanted == time) {
            return Err(Error::failure(format!("the time step is {wanted:e} s")));
        }
        if !self.settings.is_steady() {
            if self.rate > COLLAPSED * self.least_rate {
                return Err(self.collapse(wanted));
            }
            self.flow.extensions.is_held = self.rate > SUSPECT * self.least_rate || self.short_steps > 0;
        }
        self.flow.model.forcing.bulk_flow.iter_mut().for_each(|bulk| bulk.response_time = 3.0 * wanted);
        self.flow.fields.adaptive.due = Some(wanted);
        self.flow.model.forcing.igniters.step = self.ledger.stamp.steps;
        let step = self.stepper.step(&mut self.flow, time, wanted, self.rate)?;
        self.flow.filter(self.ledger.stamp.steps + 1)?;
        self.flow.follow_outflows(Some(step.duration));
        self.set_rate(step.greatest_rate);
        let reached = if step.duration == remaining { end } else { time + step.duration };
        self.ledger.add(reached, &step, start.elapsed().as_secs_f64());
        self.ledger.convergence = self.stepper.convergence();
        let is_short = !self.settings.is_steady() && step.duration * COLLAPSED < wanted.min(1.0 / self.rate);
        self.short_steps = if is_short { self.short_steps + 1 } else { 0 };
        self.first_short = if self.short_steps == 1 { step.duration } else { self.first_short };
        let has_collapsed = self.short_steps > GRACE || (is_short && step.duration < 0.25 * self.first_short);
        if has_collapsed { Err(self.collapse(step.duration)) } else { Ok(()) }
    }

    /// Gives up the memory of the time scheme.
    pub fn end(self) -> (Flow, Ledger) {
        (self.flow, self.ledger)
    }

    pub fn exchange(&mut self, archive: &mut Archive) -> Result<()> {
        let stored = checkpoint::exchange(&mut self.flow, archive)?;
        self.ledger.exchange(archive, &stored)?;
        archive.numbers("rate", [&mut self.rate])?;
        if archive.has("least_rate") {
            archive.numbers("least_rate", [&mut self.least_rate])?;
        }
        self.stepper.exchange(archive, &stored, &self.flow.model)?;
        self.ledger.convergence = self.stepper.convergence();
        Ok(())
    }
}
