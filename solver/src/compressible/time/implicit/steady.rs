//! Steady runs: backward Euler with a local time step, whose CFL number rises for as long as that goes well.

use super::local_cfl::LocalCflControl;
use super::newton::Newton;
use super::norms::residual_norms;
use crate::compressible::flow::Flow;
use crate::compressible::model::Model;
use crate::compressible::space::{CellReport, Update};
use crate::compressible::storage::{Slot, Variables};
use crate::compressible::time::step::Step;
use crate::domain::grid::Grid;
use crate::domain::parallel;
use crate::io::checkpoint::Archive;
use crate::physics::gas::AnyGas;
use crate::physics::scalar::Bounds;
use crate::physics::state::{Derived, MASS, SLOTS};
use evm_support::simd::{Lanes, Row};
use evm_support::{Error, Result};

const FIRST_CFL: f64 = 2.0;
/// The run gives up if an iteration fails at this CFL number.
const LEAST_CFL: f64 = 0.01;
/// The factors on the CFL number after a good iteration, after one with many shortened changes or a jump in the
/// residual, and after a failed one.
const CFL_FACTORS: [f64; 3] = [1.15, 0.8, 0.1];
/// The residual is relative to its greatest value in this many first iterations.
const REFERENCE_ITERATIONS: usize = 10;
/// A later residual counts too, up to this size, since a flow may be at rest until it ignites.
const LATE_REFERENCE: f64 = 1e-3;
/// A flow that starts in its steady state has a residual of round-off. With passive scalars, its reference is at least
/// this part of theirs.
const LEAST_SHARE: f64 = 1e-3;
/// No flow that is settling has an absolute residual like this.
const DIVERGED: f64 = 1e4;

/// One cell in this many is few enough to be dealt with by itself.
const FEW: usize = 200;

/// No gas has stiff chemistry below this temperature, K.
const COLD: f64 = 250.0;
const EXPLICIT_CFL: f64 = 0.5;

/// Where the residual rises while this share of an iteration's change is in cells that reverse, the steps are too long for
/// the linearisation, and a jet's barrel rocks without end. With a table of two variables, the CFL number then gets a
/// ceiling. Kinetics converges sooner without.
const FLICKERING: f64 = 0.01;
const LEAST_CEILING: f64 = 60.0;
/// The ceiling over the CFL number that called for it, and its growth while cells flicker. Without, it rises freely.
const CEILING_FACTORS: [f64; 2] = [0.6, 1.02];
/// The factor on the CFL number where the sweeps diverge, as they can at a thin flame between hot air and cold fuel.
const AFTER_DIVERGENCE: f64 = 0.3;

pub(crate) struct Steady {
    newton: Newton,
    local: LocalCflControl,
    before: Variables,
    cfl: f64,
    greatest_cfl: f64,
    /// See [`FLICKERING`].
    ceiling: f64,
    iterations: usize,
    /// Of the flow's residual, and of the passive scalars'.
    references: [f64; 2],
    residual: f64,
}

impl Steady {
    pub fn new(flow: &Flow, sweeps: usize, greatest_cfl: f64) -> Self {
        Self {
            newton: Newton::new(&flow.model, sweeps, true),
            local: LocalCflControl::new(&flow.model.grid),
            before: Variables::default(),
            cfl: FIRST_CFL.min(greatest_cfl),
            greatest_cfl,
            ceiling: f64::MAX,
            iterations: 0,
            references: [f64::MIN_POSITIVE; 2],
            residual: f64::INFINITY,
        }
    }

    pub fn step(&mut self, flow: &mut Flow) -> Result<Step> {
        flow.fallback.forced.extend(flow.model.grid.own().filter(|&cell| self.local.is_first_order(cell)));
        self.newton.update_residual(flow, 0.0, 0.0)?;
        let norms @ [residual, passive] = residual_norms(&flow.model, &flow.fields);
        if residual > DIVERGED {
            return Err(Error::failure("the steady iteration has diverged"));
        }
        let growth = residual / std::mem::replace(&mut self.residual, residual);
        self.iterations += 1;
        let is_early = self.iterations <= REFERENCE_ITERATIONS;
        for (reference, norm) in self.references.iter_mut().zip(norms) {
            *reference = reference.max(if is_early { norm } else { norm.min(LATE_REFERENCE) });
        }
        let [of_flow, of_passive] = self.references;
        let relative = (residual / of_flow.max(LEAST_SHARE * of_passive)).max(passive / of_passive.max(of_flow));
        self.before.copy_from(&flow.fields.conserved);
        loop {
            self.newton
                .linearise(flow, true, |cell| flow.fields.rate_at(cell) / self.cfl.min(self.local.greatest_cfl(cell)));
            let shortened = self.newton.iterate(flow, None, Some(keep_scalars_inside)).shortened;
            if self.newton.has_diverged() && self.cfl > FIRST_CFL {
                flow.retry_from(&self.before, &Error::failure("the linear solver has diverged"))?;
                self.newton.update_residual(flow, 0.0, 0.0)?;
                self.cfl *= AFTER_DIVERGENCE;
                continue;
            }
            self.step_drained_cells(flow);
            let reversed = self.local.update(flow, &self.before, &self.newton.last_changes, self.cfl);
            match flow.advance_cells(Update::default()).or_else(|error| self.hold_back(flow, error)) {
                Ok(report) => {
                    if matches!(flow.model.gas, AnyGas::Manifold(_)) {
                        self.move_ceiling(growth, reversed);
                    }
                    let is_rough = FEW * shortened > flow.model.grid.cells || growth > 1.3;
                    self.cfl = (self.cfl * CFL_FACTORS[usize::from(is_rough)])
                        .max(1.0)
                        .min(self.ceiling.min(self.greatest_cfl));
                    let (outflows, residual) = (flow.patch_outflows(), Some(relative));
                    return Ok(Step { duration: 0.0, greatest_rate: report.greatest_rate, outflows, residual });
                }
                Err(error) if self.cfl <= LEAST_CFL => return Err(error),
                Err(error) => flow.retry_from(&self.before, &error)?,
            }
            self.cfl *= CFL_FACTORS[2];
        }
    }

    /// A cold cell whose change is still shortened with the fallback flux takes a forward Euler step, which that flux keeps
    /// physical. The shortened change would only cool it further, since its neighbours do not make theirs in full.
    fn step_drained_cells(&self, Flow { model, fields, .. }: &mut Flow) {
        let is_drained = |&cell: &usize| self.local.is_first_order(cell) && self.newton.last_changes[cell].is_shortened;
        for cell in model.grid.own().filter(is_drained) {
            if fields.derived_at(cell).temperature > COLD {
                continue;
            }
            let (step, changes) =
                (EXPLICIT_CFL / fields.rate_at(cell), self.before.of(cell).zip(fields.residual.of(cell)));
            fields
                .conserved
                .of_mut(cell)
                .zip(changes)
                .for_each(|(value, (before, rate))| *value = before + step * rate);
        }
    }

    /// After a good iteration that began with this `growth` of the residual, and in which this share of the change `reversed`.
    fn move_ceiling(&mut self, growth: f64, reversed: f64) {
        let (flicker, [cut, least_rise]) = ((reversed / FLICKERING).min(1.0), CEILING_FACTORS);
        let ceiling = match growth > 1.0 && flicker == 1.0 {
            true => (self.cfl * cut).max(LEAST_CEILING),
            false => self.ceiling * CFL_FACTORS[0].towards(1.0, flicker).max(least_rise),
        };
        self.ceiling = if ceiling < self.greatest_cfl { ceiling } else { f64::MAX };
    }

    pub fn exchange(&mut self, archive: &mut Archive, grid: &Grid) -> Result<()> {
        let mut iterations = self.iterations as f64;
        archive.numbers("steady", [&mut iterations, &mut self.cfl, &mut self.references[0], &mut self.residual])?;
        if archive.has_names() {
            archive.numbers("steady.passive_reference", [&mut self.references[1]])?;
        }
        if archive.has("steady.ceiling") {
            archive.numbers("steady.ceiling", [&mut self.ceiling])?;
        }
        (self.iterations, self.cfl) = (iterations as usize, self.cfl.min(self.greatest_cfl));
        self.local.exchange(archive, grid)
    }

    /// Takes back the change of the cells that it has made unphysical, if they are few.
    fn hold_back(&mut self, flow: &mut Flow, error: Error) -> Result<CellReport> {
        let is_physical = |gas: Derived<f64>| gas.density > 0.0 && gas.temperature > 0.0;
        let failed = Vec::from_iter(flow.model.grid.own().filter(|&cell| !is_physical(flow.fields.derived_at(cell))));
        if !(1..=flow.model.grid.cells / FEW).contains(&parallel::count(failed.len())) {
            return Err(error);
        }
        for cell in failed {
            flow.fields.conserved.of_mut(cell).zip(self.before.of(cell)).for_each(|(value, before)| *value = before);
            self.local.restrain(cell);
        }
        flow.counts.retries += 1;
        flow.advance_cells(Update::default())
    }
}

/// A scalar goes at most nine tenths of the way to a bound. This damps the path, and does not move a converged state.
fn keep_scalars_inside(Model { gas, layout, .. }: &Model, old: (&[Row], &[f64]), new: (&mut [Row], &mut [f64])) {
    let (old_density, new_density) = (old.0[0][MASS], new.0[0][MASS]);
    // The gas sees to its species.
    let is_all = gas.mixture().is_some_and(|mixture| mixture.bounds_all());
    let of_gas = &layout.scalars[..if is_all { 1 } else { SLOTS - layout.composition.start }];
    for scalar in of_gas.iter().chain(layout.auxiliary()) {
        let (old, new) = match scalar.slot {
            Slot::Wide(slot) => (old.0[0][slot], &mut new.0[0][slot]),
            Slot::Narrow(slot) => (old.1[slot], &mut new.1[slot]),
        };
        let Bounds { least, greatest } = scalar.bounds;
        *new = new.max(least * new_density + 0.1 * (old - least * old_density).max(0.0));
        *new = new.min(greatest * new_density - 0.1 * (greatest * old_density - old).max(0.0));
    }
    if let Some(mixture) = gas.mixture() {
        mixture.keep_realisable(old.0, new.0);
    }
}
