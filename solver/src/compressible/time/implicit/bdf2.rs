//! The second-order backward difference, with steps of any length:
//!
//! (1 + 2ω)/(1 + ω) (U − Uⁿ) − ω²/(1 + ω) (Uⁿ − Uⁿ⁻¹) = Δt dU/dt, where ω is this step over the last.
//!
//! Each iteration gains an order in Δt, so two keep the second. More follow until the changes have fallen by a given
//! factor: where sound crosses several cells in a step, a centred flux is unstable without them.

use super::apply::Applied;
use super::defect::TimeDerivative;
use super::newton::Newton;
use crate::compressible::checkpoint::Stored;
use crate::compressible::flow::Flow;
use crate::compressible::model::Model;
use crate::compressible::space::Update;
use crate::compressible::storage::Variables;
use crate::compressible::time::step::Step;
use crate::domain::grid::total;
use crate::io::checkpoint::Archive;
use crate::physics::state::{ENERGY, MASS, SLOTS};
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
    level: Variables,
    /// Uⁿ − Uⁿ⁻¹ of the rows of eight and of the packed ones, and the exact integrals of its mass and energy.
    last_change: ([Vec<SingleRow>; 2], [f64; 2]),
    last: Option<Step>,
    /// The longest that the next step may be, s.
    longest: f64,
}

impl Bdf2 {
    pub fn new(flow: &Flow, sweeps: usize, iterations: Iterations) -> Self {
        let level = flow.fields.conserved.clone();
        let last_change = ([zeros(level.wide.len()), zeros(level.packed.len())], [0.0; 2]);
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
        let (grid, rows) = (&flow.model.grid, flow.model.layout.rows);
        let blocks =
            grid.split(&mut self.level.wide, rows).into_par_iter().zip(grid.split(&mut self.last_change.0[0], rows));
        let sums = Vec::from_par_iter(blocks.map(|((block, level), (_, changes))| {
            let (states, mut sums) = (&flow.fields.conserved.wide[block.cells.start * rows..][..level.len()], [0.0; 2]);
            for (row, (state, (old, change))) in states.iter().zip(level.iter_mut().zip(changes)).enumerate() {
                let exact: [f64; SLOTS] = std::array::from_fn(|slot| state[slot] - old[slot]);
                let volume = if row % rows == 0 { grid.volumes[block.cells.start + row / rows] } else { 0.0 };
                sums = [sums[0] + volume * exact[MASS], sums[1] + volume * exact[ENERGY]];
                (*old, *change) = (*state, SingleRow::narrowed(exact));
            }
            sums
        }));
        self.last_change.1 = total(&sums);
        let packed =
            flow.fields.conserved.packed.par_iter().zip(&mut self.level.packed).zip(&mut self.last_change.0[1]);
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
        let (ratio, now, (before, gained)) =
            (self.last.as_ref().map_or(0.0, |last| duration / last.duration), &self.level, &self.last_change);
        let (inverse_step, memory) =
            ((1.0 + 2.0 * ratio) / ((1.0 + ratio) * duration), ratio * ratio / ((1.0 + ratio) * duration));
        let (mut iteration, mut first_change) = (0, None);
        let derivative = TimeDerivative { inverse_step, memory, level: now, last_change: before };
        let (shortened, greatest_rate, has_converged) = loop {
            self.newton.update_residual(flow, time + duration, guarded)?;
            if iteration == 0 {
                self.newton.linearise(flow, false, |_| inverse_step);
            }
            let Applied { shortened, size, passive_size } = self.newton.iterate(flow, Some(&derivative), None);
            // Passive scalars never let the flow stop sooner, and need not settle further than it does.
            let sizes = [size, size.max(passive_size)];
            let has_fallen = |(size, first): (&f64, f64)| *size <= (self.iterations.tolerance * first).max(NEGLIGIBLE);
            let has_converged =
                sizes.iter().zip(*first_change.get_or_insert(sizes)).all(has_fallen) && iteration > 0 && shortened == 0;
            iteration += 1;
            let is_last = has_converged || iteration == self.iterations.most;
            if is_last && is_restored(flow) {
                let [mass, energy, lacking @ ..] = flow.model.grid.integrals(|cell| {
                    let (state, residual, now) = (
                        flow.fields.conserved.first_row(cell),
                        flow.fields.residual.first_row(cell),
                        now.first_row(cell),
                    );
                    let lacking = |slot: usize| residual[slot] - inverse_step * (state[slot] - now[slot]);
                    [state[MASS], state[ENERGY], lacking(MASS), lacking(ENERGY)]
                });
                restore(flow, [mass, energy], [0, 1].map(|i| (lacking[i] + memory * gained[i]) / inverse_step));
            }
            let greatest_rate = flow.advance_cells(Update::default())?.greatest_rate;
            if is_last {
                break (shortened, greatest_rate, has_converged);
            }
        };
        if shortened > 0 {
            return Err(Error::failure(format!("the implicit iteration did not settle in {shortened} cells")));
        }
        flow.counts.unconverged += u64::from(!has_converged);
        // The scheme's memory of the last step includes what crossed the boundaries in it.
        let mut outflows = flow.patch_outflows();
        let (last, earlier) =
            self.last.as_ref().map_or((0.0, outflows.clone()), |last| (last.duration, last.outflows.clone()));
        outflows.combine(&earlier, |outflow, earlier| (outflow + earlier * memory * last) / (inverse_step * duration));
        Ok(Step { duration, greatest_rate, outflows, residual: None })
    }
}

/// In slow flow through open boundaries, restoring would move the pressure by far more than the dynamic pressure.
fn is_restored(flow: &Flow) -> bool {
    flow.model.scheme.low_mach.0.is_none() || flow.model.boundaries.conditions.iter().all(|side| side.kind.is_closed())
}

/// Relaxation stops short, and so misplaces a little mass and energy. This puts back what the domain is `lacking`, by
/// scaling the gas with one factor and warming it evenly.
fn restore(flow: &mut Flow, [mass, energy]: [f64; 2], lacking: [f64; 2]) {
    let Variables { wide, packed, rows, .. } = &mut flow.fields.conserved;
    let (factor, specific_heating) = (1.0 + lacking[0] / mass, (lacking[1] - lacking[0] * energy / mass) / mass);
    packed.par_iter_mut().with_min_len(4096).for_each(|row| row.iter_mut().for_each(|value| *value *= factor));
    wide.par_chunks_mut(*rows).with_min_len(4096).for_each(|state| {
        let heat = specific_heating * state[0][MASS];
        Row::flatten_mut(state).iter_mut().for_each(|value| *value *= factor);
        state[0][ENERGY] += heat;
    });
}
