//! The second-order backward difference, with steps of any length:
//!
//! (1 + 2ω)/(1 + ω) (U − Uⁿ) − ω²/(1 + ω) (Uⁿ − Uⁿ⁻¹) = Δt dU/dt, where ω is this step over the last.
//!
//! Each iteration gains an order in Δt, so two keep the second. More follow until the changes have fallen by a given
//! factor: where sound crosses several cells in a step, a centred flux is unstable without them.

use super::apply::{Applied, LastChange};
use super::bounds;
use super::conservation::{add_remainders, add_remainders_evenly};
use super::defect::{LastStep, TimeDerivative};
use super::newton::Newton;
use super::norms::change_square;
use crate::compressible::checkpoint::Stored;
use crate::compressible::flow::Flow;
use crate::compressible::model::Model;
use crate::compressible::space::Update;
use crate::compressible::storage::Variables;
use crate::compressible::time::step::Step;
use crate::io::checkpoint::Archive;
use evm_support::memory::zeros;
use evm_support::simd::{Row, SingleRow};
use evm_support::{Error, Result};
use rayon::prelude::*;

/// A step is halved this many times before the run gives up.
const MOST_HALVINGS: usize = 12;
/// After a step has been cut, the next ones grow by this factor.
const RECOVERY: f64 = 1.15;

/// A relative change below this is round-off.
const NEGLIGIBLE: f64 = 1e-9;

/// When the iterations of a step end.
#[derive(Clone, Copy)]
pub(crate) struct Iterations {
    pub most: usize,
    /// The last change over the first.
    pub tolerance: f64,
}

pub(crate) struct Bdf2 {
    newton: Newton,
    iterations: Iterations,
    /// Uⁿ.
    pub level: Variables,
    last_change: LastStep,
    last: Option<Step>,
    /// The longest that the next step may be, s.
    longest: f64,
}

impl Bdf2 {
    pub fn new(flow: &Flow, sweeps: usize, iterations: Iterations) -> Self {
        let level = flow.fields.conserved.clone();
        let last_change = (zeros(level.wide.len()), zeros(level.packed.len()));
        Self {
            newton: Newton::new(&flow.model, sweeps, false),
            iterations,
            level,
            last_change,
            last: None,
            longest: f64::INFINITY,
        }
    }

    /// Takes a step of `wanted` (s), or a shorter one if that fails. `rate` is the inverse of the step at CFL 1.
    pub fn step(&mut self, flow: &mut Flow, time: f64, wanted: f64, rate: f64) -> Result<Step> {
        self.remember(flow);
        let (mut duration, mut halvings) = (wanted.min(self.longest), 0);
        loop {
            // The fallback flux comes and goes between iterations, which stalls them. So it is a last resort.
            match self.attempt(flow, time, duration, if halvings > 0 { duration.min(1.0 / rate) } else { 0.0 }) {
                Ok(step) => {
                    self.longest = if duration < wanted { RECOVERY * duration } else { 2.0 * duration };
                    return Ok(self.last.insert(step).clone());
                }
                Err(error) if halvings == MOST_HALVINGS => return Err(error),
                Err(error) => flow.retry_from(&self.level, &error)?,
            }
            (duration, halvings) = (0.5 * duration, halvings + 1);
        }
    }

    /// Makes the present state Uⁿ.
    fn remember(&mut self, flow: &Flow) {
        let wide = flow.fields.conserved.wide.par_iter().zip(&mut self.level.wide).zip(&mut self.last_change.0);
        wide.with_min_len(4096).for_each(|((state, old), change)| {
            (*old, *change) = (*state, Row(std::array::from_fn(|i| state[i] - old[i])));
        });
        let packed = flow.fields.conserved.packed.par_iter().zip(&mut self.level.packed).zip(&mut self.last_change.1);
        packed.with_min_len(4096).for_each(|((state, old), change)| {
            (*old, *change) = (*state, SingleRow::narrowed(std::array::from_fn(|i| state[i] - old[i])));
        });
    }

    /// The last change is not needed again.
    pub fn exchange(
        &mut self,
        archive: &mut Archive,
        stored: &Stored,
        Model { grid, layout, .. }: &Model,
    ) -> Result<()> {
        let outflows = Variables::with_rows(layout, 1, grid.patches.len());
        let mut last =
            self.last.clone().unwrap_or(Step { duration: 0.0, residual: None, greatest_rate: 0.0, outflows });
        archive.numbers("implicit", [&mut last.duration, &mut self.longest])?;
        stored.patches(archive, "implicit.outflows", &mut last.outflows)?;
        self.last = Some(last).filter(|last| last.duration > 0.0);
        stored.spread(archive, "implicit.level", &grid.padded_spread(false), &mut self.level)
    }

    fn attempt(&mut self, flow: &mut Flow, time: f64, duration: f64, guarded: f64) -> Result<Step> {
        let (ratio, now, before) =
            (self.last.as_ref().map_or(0.0, |last| duration / last.duration), &self.level, &self.last_change);
        let (inverse_step, memory) =
            ((1.0 + 2.0 * ratio) / ((1.0 + ratio) * duration), ratio * ratio / ((1.0 + ratio) * duration));
        let (mut iteration, mut first_change) = (0, None);
        let derivative = TimeDerivative { inverse_step, memory, level: now, last_change: before };
        let (greatest_rate, has_converged, limited) = loop {
            self.newton.update_residual(flow, time + duration, guarded)?;
            if iteration == 0 {
                self.newton.linearise(flow, false, |_| inverse_step);
            }
            let Applied { shortened, size, passive_size } = self.newton.iterate(flow, Some(&derivative), None);
            if size.is_nan() {
                return Err(unsettled(flow, now, None)?);
            }
            // Passive scalars never let the flow stop sooner, and need not settle further than it does.
            let sizes = [size, size.max(passive_size)];
            let first = *first_change.get_or_insert(sizes);
            let has_fallen = |size: f64, first: f64| size <= (self.iterations.tolerance * first).max(NEGLIGIBLE);
            let mut has_converged = (0..2).all(|i| has_fallen(sizes[i], first[i])) && iteration > 0 && shortened == 0;
            iteration += 1;
            let (is_out, mut limited) = (iteration == self.iterations.most, 0);
            if is_out && shortened > 0 {
                return Err(unsettled(flow, now, Some(&self.newton.last_changes))?);
            }
            let is_slow = flow.model.scheme.low_mach.0.is_some();
            if (has_converged || is_out) && (!is_slow || is_closed(flow)) {
                let remainder = self.newton.find_remainders(flow, &derivative);
                has_converged &= is_slow || has_fallen(remainder, first[0]);
                match is_slow {
                    true => add_remainders_evenly(flow),
                    false if is_out && remainder > first[0].max(NEGLIGIBLE) => return Err(unsettled(flow, now, None)?),
                    false if has_converged || is_out => add_remainders(flow),
                    false => {}
                }
            }
            if has_converged || is_out {
                limited = bounds::limit(flow);
            }
            let greatest_rate = flow.advance_cells(Update::default())?.greatest_rate;
            if has_converged || is_out {
                break (greatest_rate, has_converged, limited);
            }
        };
        flow.counts.limited += limited;
        flow.counts.unconverged += u64::from(!has_converged);
        // The scheme's memory of the last step includes what crossed the boundaries in it.
        let mut outflows = flow.patch_outflows();
        let (last, earlier) =
            self.last.as_ref().map_or((0.0, outflows.clone()), |last| (last.duration, last.outflows.clone()));
        outflows.combine(&earlier, |outflow, earlier| (outflow + earlier * memory * last) / (inverse_step * duration));
        Ok(Step { duration, greatest_rate, outflows, residual: None })
    }
}

/// With preconditioning and open boundaries, the remainders would move the pressure by far more than the dynamic pressure.
fn is_closed(flow: &Flow) -> bool {
    flow.model.boundaries.conditions.iter().all(|side| side.kind.is_closed())
}

/// The error of a step from the state `start`. It names the cell with the greatest residual, of any whose `changes` were
/// shortened.
fn unsettled(flow: &mut Flow, start: &Variables, changes: Option<&[LastChange]>) -> Result<Error> {
    let is_suspect = |cell: usize| changes.is_none_or(|changes| changes[cell].is_shortened);
    let cell = flow.greatest_cell(|cell| f64::from(is_suspect(cell)) * change_square(&flow.model, &flow.fields, cell));
    flow.go_back_to(start).map(|()| flow.failure_in(cell, "the implicit iteration did not settle"))
}
