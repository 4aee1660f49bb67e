//! Steady runs: backward Euler with a local time step, whose CFL number rises for as long as that goes well.

use super::apply::keep_scalars_inside;
use super::convergence::{Convergence, PATIENCE};
use super::krylov;
use super::local_cfl::LocalCflControl;
use super::newton::Newton;
use super::norms::Norms;
use crate::compressible::flow::Flow;
use crate::compressible::space::Update;
use crate::compressible::storage::Variables;
use crate::compressible::time::step::Step;
use crate::domain::grid::Grid;
use crate::io::checkpoint::Archive;
use evm_support::Result;

const FIRST_CFL: f64 = 2.0;
/// The run gives up if an iteration fails at this CFL number.
const LEAST_CFL: f64 = 0.01;
/// The factors on the CFL number after a good iteration, after a rough one, and after a failed one.
const CFL_FACTORS: [f64; 3] = [1.15, 0.8, 0.1];
/// An iteration is rough if it shortens the changes of more than one cell in this many, or raises the residual this much.
const FEW: usize = 30;
const JUMP: f64 = 1.3;
/// Where the sweeps diverge, as they can at a strong shock or a thin flame, the CFL number falls by the first factor. It
/// then stays below a ceiling: the second factor times the number that failed, which rises by the third in each iteration.
const AFTER_DIVERGENCE: [f64; 3] = [0.3, 0.45, 1.01];
/// They have diverged too if they shorten the changes of more than one cell in this many, in a flow that had settled or
/// reached this CFL number. Those of the species can, where radicals multiply along the flow.
const MANY: usize = 5;
const STARTED_CFL: f64 = 100.0;
/// No flow that is settling has an absolute residual like this.
const DIVERGED: f64 = 1e4;
/// Above this residual, the flow is far from any steady state. It extends no table, and takes no Newton-Krylov step.
const UNSETTLED: f64 = 0.02;
/// A run that has stalled takes Newton-Krylov steps, until it has taken this many without halving its residual. It tries
/// again after each further period of iterations.
const KRYLOV_STEPS: f64 = 25.0;
const KRYLOV_PERIOD: f64 = 100.0;
/// Above this residual, with hardly any difficult cells, a front is still on its way. The first try then waits a whole period.
const MOVING: f64 = 0.003;
/// One that leaves this part of its linear residual halves the CFL number.
const UNSOLVED: f64 = 0.85;
/// They also end if they have had to cut the CFL number below this.
const LEAST_KRYLOV_CFL: f64 = 10.0;
/// Where they have not helped, relaxation goes on from this CFL number, which rises as a ceiling does. At a flame, the
/// approximate Jacobian leaves modes that only the inverse time step damps.
const DAMPING_CFL: f64 = 30.0;
/// That is tried in one of this many periods, since slow flow needs the others to settle.
const DAMPING_TURN: f64 = 3.0;

pub(crate) struct Steady {
    newton: Newton,
    local: LocalCflControl,
    /// The state from which the last iteration started.
    pub before: Variables,
    cfl: f64,
    greatest_cfl: f64,
    ceiling: f64,
    /// A second ceiling; see [`DAMPING_CFL`].
    damping_ceiling: f64,
    /// The greatest CFL number so far.
    peak: f64,
    /// The last [`Norms::absolute`].
    residual: f64,
    pub convergence: Convergence,
    /// The Newton-Krylov steps that are left to halve this [`Convergence::distance`].
    krylov_steps: f64,
    krylov_mark: f64,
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
            damping_ceiling: f64::MAX,
            peak: 0.0,
            residual: f64::INFINITY,
            convergence: Convergence::START,
            krylov_steps: 0.0,
            krylov_mark: 0.0,
        }
    }

    pub fn step(&mut self, flow: &mut Flow) -> Result<Step> {
        flow.extensions.is_held = self.convergence.residual > UNSETTLED;
        self.newton.update_residual(flow, 0.0, 0.0)?;
        let norms = Norms::of(flow);
        if norms.absolute > DIVERGED || norms.absolute.is_nan() {
            return Err(flow.failure_in(norms.worst, "the steady iteration has diverged"));
        }
        let growth = norms.absolute / std::mem::replace(&mut self.residual, norms.absolute);
        // The slow lifting of a ceiling is no rise.
        self.convergence.update(flow, &norms, self.cfl > 1.05 * self.peak);
        self.peak = self.peak.max(self.cfl);
        self.before.copy_from(&flow.fields.conserved);
        let mut takes_krylov = self.takes_krylov(flow);
        loop {
            let factor = self.iterate(flow, takes_krylov, growth)?;
            let outcome = match factor {
                Some(factor) => flow.advance_cells(Update::default()).map(|report| (report.greatest_rate, factor)),
                None => {
                    flow.go_back_to(&self.before)?;
                    Err(flow.failure_in(norms.worst, "the linear solver has diverged, with the greatest residual"))
                }
            };
            match outcome {
                Ok((greatest_rate, factor)) => {
                    [self.ceiling, self.damping_ceiling] =
                        [self.ceiling, self.damping_ceiling].map(|own| (own * AFTER_DIVERGENCE[2]).min(f64::MAX));
                    self.cfl =
                        (self.cfl * factor).min(self.ceiling).min(self.damping_ceiling).max(1.0).min(self.greatest_cfl);
                    let (outflows, residual) = (flow.patch_outflows(), Some(norms.relative));
                    return Ok(Step { duration: 0.0, greatest_rate, outflows, residual });
                }
                Err(error) if self.cfl <= LEAST_CFL => return Err(error),
                Err(_) if factor.is_none() => {
                    flow.counts.retries += 1;
                    (self.cfl, self.ceiling) = (self.cfl * AFTER_DIVERGENCE[0], self.cfl * AFTER_DIVERGENCE[1]);
                }
                Err(error) => {
                    flow.retry_from(&self.before, &error)?;
                    self.cfl *= CFL_FACTORS[2];
                }
            }
            takes_krylov = false;
            self.newton.update_residual(flow, 0.0, 0.0)?;
        }
    }

    fn takes_krylov(&mut self, flow: &Flow) -> bool {
        let convergence = &self.convergence;
        let has_helped = self.krylov_steps > 0.0 && convergence.distance() < 0.5 * self.krylov_mark;
        let is_moving = convergence.has_stalled()
            && convergence.residual > MOVING
            && self.local.is_calm(&flow.model.grid, self.cfl);
        let overdue = convergence.idle - if is_moving { KRYLOV_PERIOD } else { PATIENCE };
        let is_due =
            self.krylov_steps == 0.0 && overdue >= 0.0 && overdue % KRYLOV_PERIOD == 0.0 && !convergence.is_round_off();
        if convergence.residual > UNSETTLED || self.cfl < LEAST_KRYLOV_CFL {
            self.krylov_steps = 0.0;
        } else if has_helped || (is_due && krylov::fits(flow)) {
            (self.krylov_steps, self.krylov_mark) = (KRYLOV_STEPS, convergence.distance());
        } else {
            if self.krylov_steps == 1.0 && (convergence.idle / KRYLOV_PERIOD).floor() % DAMPING_TURN == 0.0 {
                self.damping_ceiling = DAMPING_CFL;
            }
            self.krylov_steps = (self.krylov_steps - 1.0).max(0.0);
        }
        // Their norm hardly sees a slow drift in thin cells, which relaxation removes sooner, and at a high CFL number.
        let is_drifting = convergence.residual <= 0.5 * convergence.distance();
        if is_due || is_drifting {
            self.damping_ceiling = f64::MAX;
        }
        self.krylov_steps > 0.0 && !is_drifting
    }

    /// Changes the conserved variables, after this `growth` of the residual. Returns the factor on the CFL number, unless
    /// the sweeps have diverged.
    fn iterate(&mut self, flow: &mut Flow, takes_krylov: bool, growth: f64) -> Result<Option<f64>> {
        let (local, greatest_cfl) = (&self.local, self.cfl);
        let cfl = |cell: usize| greatest_cfl.min(local.greatest_cfl(cell));
        self.newton.linearise(flow, true, |cell| flow.fields.rate_at(cell) / cfl(cell));
        let applied = self.newton.iterate(flow, None, Some(keep_scalars_inside));
        let has_started = self.convergence.residual < UNSETTLED || self.cfl > STARTED_CFL;
        let is_upset = has_started && MANY * applied.shortened > flow.model.grid.cells;
        if ((self.newton.has_diverged() || is_upset) && self.cfl > FIRST_CFL) || applied.size.is_nan() {
            return Ok(None);
        }
        let is_rough = FEW * applied.shortened > flow.model.grid.cells || growth > JUMP;
        if !takes_krylov {
            self.local.update(flow, &self.before, &self.newton.last_changes, self.cfl);
            return Ok(Some(CFL_FACTORS[usize::from(is_rough)]));
        }
        // Whole steps can jump to and fro across a switch of the scheme.
        let part = if growth > 1.0 { 0.5 } else { 1.0 };
        let searched = krylov::improve(&mut self.newton, flow, &self.before, cfl, part)?;
        self.local.relax();
        flow.counts.krylov_steps += 1;
        let is_hard = searched.remainder > UNSOLVED || searched.is_shortened;
        Ok(Some(if is_hard { 0.5 } else { CFL_FACTORS[usize::from(is_rough)] }))
    }

    pub fn exchange(&mut self, archive: &mut Archive, grid: &Grid) -> Result<()> {
        // The first and the third number are not used.
        archive.numbers("steady", [&mut 0.0, &mut self.cfl, &mut 0.0, &mut self.residual])?;
        if archive.has("steady.ceiling") {
            archive.numbers("steady.ceiling", [&mut self.ceiling])?;
        }
        if archive.has("steady.damping_ceiling") {
            archive.numbers("steady.damping_ceiling", [&mut self.damping_ceiling])?;
        }
        if archive.has("steady.convergence") {
            self.convergence.exchange(archive)?;
            archive.numbers("steady.krylov", [&mut self.krylov_steps, &mut self.krylov_mark, &mut self.peak])?;
        }
        self.cfl = self.cfl.min(self.greatest_cfl);
        self.local.exchange(archive, grid)
    }
}
