//! The step-size control of the reactor in one SIMD lane.

use super::rosenbrock::Batch;
use super::trajectory::{Point, Trajectory};
use super::{Job, Reactors};
use evm_mechanisms::GAS_CONSTANT;

/// s.
const FIRST_STEP: f64 = 1e-10;
const MOST_STEPS: usize = 20_000;
/// A step aims this far beyond a landmark, as a part of the way from the one before, so as not to fall just short.
const OVERSHOOT: f64 = 0.03;

pub(super) struct Lane<'a> {
    /// Which job of the list this is.
    pub index: usize,
    job: &'a Job<'a>,
    lane: usize,
    pub trajectory: Trajectory,
    time: f64,
    /// The step that the error allows, s.
    step: f64,
    /// Whether the batch's rates belong to this reactor yet.
    pub is_linearised: bool,
    has_moved: bool,
}

impl<'a> Lane<'a> {
    pub fn start(reactors: &Reactors, batch: &mut Batch, lane: usize, index: usize, job: &'a Job) -> Self {
        let (mechanism, density) = (&reactors.chemistry.mechanism, job.state.density);
        let mut total = 0.0;
        for (s, species) in mechanism.species().iter().enumerate() {
            batch.state[s][lane] = density * job.start[s] / species.molar_mass;
            batch.target[s][lane] = density * job.target[s] / species.molar_mass;
            total += batch.state[s][lane];
        }
        batch.state[job.start.len()][lane] = mechanism.temperature(job.state.energy, job.start);
        batch.chi[lane] = job.chi;
        batch.energy[lane] = density * job.state.energy / GAS_CONSTANT;
        batch.relative_tolerance[lane] = job.tolerance;
        batch.absolute_tolerance[lane] = trace(job.tolerance) * total;
        batch.step[lane] = FIRST_STEP;
        Self {
            index,
            job,
            lane,
            trajectory: Trajectory::default(),
            time: 0.0,
            step: FIRST_STEP,
            is_linearised: false,
            has_moved: true,
        }
    }

    /// Records the state if it is new, and chooses the next step. Returns false when the reactor has ended.
    pub fn prepare(&mut self, reactors: &Reactors, batch: &mut Batch) -> bool {
        self.is_linearised = true;
        if std::mem::take(&mut self.has_moved) {
            self.record(reactors, batch);
        }
        let (landmarks, points) = (self.job.landmarks, &self.trajectory.points);
        let here = points[points.len() - 1];
        let next = landmarks.partition_point(|&landmark| landmark <= here.tau);
        let has_arrived = (next == landmarks.len() && points.len() > 1) || self.time >= self.job.duration;
        self.trajectory.has_failed |=
            !has_arrived && (self.trajectory.steps >= MOST_STEPS || self.step < 1e-15 * self.time.max(1e-9));
        if has_arrived || self.trajectory.has_failed {
            return false;
        }
        let mut step = self.step.min((self.job.duration - self.time) * (1.0 + 1e-12));
        if let Some(&landmark) = landmarks.get(next) {
            let spacing = landmark - if next > 0 { landmarks[next - 1] } else { 0.0 };
            let aim = landmark + OVERSHOOT * spacing.min((1.0 - landmark).abs());
            step = step.min(time_to_reach(aim, &here, &points[points.len().saturating_sub(2)]));
        }
        batch.step[self.lane] = step;
        true
    }

    fn record(&mut self, reactors: &Reactors, batch: &Batch) {
        let (chemistry, job, lane) = (reactors.chemistry, self.job, self.lane);
        let (species, volume) = (chemistry.mechanism.species(), 1.0 / job.state.density);
        let trajectory = &mut self.trajectory;
        trajectory
            .mass_fractions
            .extend(species.iter().zip(&batch.state).map(|(species, c)| c[lane] * species.molar_mass * volume));
        let mass_fractions = &trajectory.mass_fractions[trajectory.mass_fractions.len() - species.len()..];
        let tau = chemistry.progress(job.state.mixture_fraction, mass_fractions) / job.equilibrium_progress;
        let formed: f64 = chemistry.products.iter().map(|&s| batch.rates[s][lane] * species[s].molar_mass).sum();
        let rate = formed * volume / job.equilibrium_progress;
        trajectory.has_failed |= !rate.is_finite() || mass_fractions.iter().any(|&y| y < -1e-7);
        let lacking = chemistry.product_fraction(job.target) - chemistry.product_fraction(mass_fractions);
        trajectory.points.push(Point {
            time: self.time,
            tau,
            rate,
            zeta: rate - job.chi * lacking / job.equilibrium_progress,
        });
    }

    /// Accepts or rejects the step just attempted, whose `error` is relative to the tolerance.
    pub fn conclude(&mut self, batch: &mut Batch, error: f64) {
        let taken = batch.step[self.lane];
        let allowed = taken * (0.9 / error.sqrt().sqrt()).clamp(0.2, 6.0);
        self.trajectory.steps += 1;
        if error <= 1.0 && batch.proposal[batch.state.len() - 1][self.lane] > 0.0 {
            for (state, proposal) in batch.state.iter_mut().zip(&batch.proposal) {
                state[self.lane] = proposal[self.lane];
            }
            (self.time, self.has_moved) = (self.time + taken, true);
            // A step that a landmark cut short says little about how long the next may be.
            self.step = if allowed > 2.0 * taken { allowed.max(self.step) } else { allowed };
        } else {
            self.step = if allowed < taken { allowed } else { 0.2 * taken };
        }
    }
}

/// The mole fraction below which errors do not count: 1e-13 for a table's reactors, and far less for tighter ones.
///
/// The delay depends on the first traces of radicals, and an L-stable step that ignored them would damp their growth.
fn trace(tolerance: f64) -> f64 {
    (0.1 * tolerance.powi(4)).max(1e-20)
}

/// The time from `here` to τ = `aim`, if dτ/dt goes on changing with τ as it has since `before`.
fn time_to_reach(aim: f64, here: &Point, before: &Point) -> f64 {
    let steady = (aim - here.tau) / here.rate;
    let growth = steady * (here.rate - before.rate) / (here.tau - before.tau);
    match growth {
        _ if here.rate <= 0.0 => f64::INFINITY,
        _ if growth.abs() > 1e-6 && growth.is_finite() => steady * growth.max(-0.9).ln_1p() / growth.max(-0.9),
        _ => steady,
    }
}
