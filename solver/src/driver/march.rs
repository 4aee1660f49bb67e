//! A flow on its way through time.

use super::case::TimeSettings;
use super::ledger::Ledger;
use crate::compressible::time::{Stepper, eigenvalue_rate, inflow_rate, source_rate};
use crate::compressible::{Flow, Update, checkpoint};
use crate::domain::parallel::greatest;
use crate::domain::profile::Phase;
use crate::io::checkpoint::Archive;
use crate::io::solution::Stamp;
use cpu_time::ProcessTime;
use evm_support::cli::{Progress, significant};
use evm_support::{Error, Result};

pub(super) struct March<'a> {
    settings: &'a TimeSettings,
    pub flow: Flow,
    pub ledger: Ledger,
    stepper: Stepper,
    /// The inverse of the next step at CFL 1, 1/s.
    rate: f64,
    /// The greatest rate of the sponges that do not depend on time, 1/s.
    damping: f64,
}

impl<'a> March<'a> {
    /// Either [`Self::begin`] or a checkpoint must follow.
    pub fn new(settings: &'a TimeSettings, flow: Flow) -> Self {
        let damping = flow.model.forcing.sponges.constant_rate();
        Self { settings, ledger: Ledger::new(&flow), stepper: settings.stepper(&flow), flow, rate: 0.0, damping }
    }

    /// Finds what follows from the initial state.
    pub fn begin(&mut self) -> Result<()> {
        // Chemistry that acts for no time finds the cells outside the table. The eddy viscosity then enters the rate.
        self.flow.advance_cells(Update::default())?;
        self.flow.advance_cells(Update { stage: None, reaction: Some(0.0) })?;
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
    }

    pub fn is_done(&self) -> bool {
        let (settings, Stamp { time, steps, residual }) = (self.settings, &self.ledger.stamp);
        *time >= settings.end()
            || *steps >= settings.most_steps()
            || residual.is_some_and(|residual| residual <= settings.tolerance())
    }

    /// s.
    pub fn next_step(&self) -> f64 {
        let (model, step) = (&self.flow.model, self.settings.step(self.rate));
        self.settings.step(self.rate + model.forcing.sponges.coming_rate(&model.grid, self.ledger.stamp.time, step))
    }

    pub fn step(&mut self) -> Result<()> {
        let (start, time, end) = (ProcessTime::now(), self.ledger.stamp.time, self.settings.end());
        let (_phase, remaining) = (Phase::Stepping.enter(), end - time);
        let wanted = Some(self.next_step()).filter(|step| step * (1.0 + 1e-9) < remaining).unwrap_or(remaining);
        if !self.settings.is_steady() && (!wanted.is_finite() || time + wanted == time) {
            return Err(Error::failure(format!("the time step is {wanted:e} s")));
        }
        self.flow.model.forcing.bulk_flow.iter_mut().for_each(|bulk| bulk.response_time = 3.0 * wanted);
        self.flow.fields.adaptive.due = Some(wanted);
        let step = self.stepper.step(&mut self.flow, time, wanted, self.rate)?;
        self.set_rate(step.greatest_rate);
        let reached = if step.duration == remaining { end } else { time + step.duration };
        self.ledger.add(reached, &step, start.elapsed().as_secs_f64());
        Ok(())
    }

    pub fn show(&self, progress: &Progress) {
        let (settings, Stamp { time, steps, residual }) = (self.settings, &self.ledger.stamp);
        let (done, state) = match *residual {
            Some(residual) => {
                (residual.ln() / settings.tolerance().ln(), format!("residual {}", significant(residual, 3)))
            }
            None => (time / settings.end(), format!("t = {} s", significant(*time, 3))),
        };
        progress.set(done.max(*steps as f64 / settings.most_steps() as f64).min(1.0), format!("step {steps}, {state}"));
    }

    /// Gives up the memory of the time scheme.
    pub fn end(self) -> (Flow, Ledger) {
        (self.flow, self.ledger)
    }

    pub fn exchange(&mut self, archive: &mut Archive) -> Result<()> {
        let stored = checkpoint::exchange(&mut self.flow, archive)?;
        self.ledger.exchange(archive, &stored)?;
        archive.numbers("rate", [&mut self.rate])?;
        self.stepper.exchange(archive, &stored, &self.flow.model)
    }
}
