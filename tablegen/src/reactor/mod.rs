//! Stiff integration of many well-stirred reactors, eight at a time.

mod cells;
mod equations;
mod held;
mod lane;
mod linear;
mod onset;
mod rosenbrock;
mod trajectory;

pub use cells::{CellChemistry, Mixtures};
pub(crate) use held::{Conversions, HeldReactors, Holding};
pub(crate) use trajectory::Trajectory;

use crate::chemistry::Chemistry;
use crate::{Result, State};
use equations::Equations;
use evm_mechanisms::Equilibrium;
use evm_mechanisms::kinetics::{Kinetics, Scratch};
use evm_support::simd::WIDTH;
use lane::Lane;
use rosenbrock::Batch;

/// No reactor runs for longer, in s.
pub(crate) const LONGEST_TIME: f64 = 1e3;
/// The relative tolerance of a table's reactors; it gives delays within 0.1%.
pub(crate) const TABLE_TOLERANCE: f64 = 1e-3;
/// The relative tolerance of a reactor that a table is judged by.
pub(crate) const REFERENCE_TOLERANCE: f64 = 1e-6;
/// A mixture that makes less product than this is inert.
const LEAST_PROGRESS: f64 = 1e-9;
/// Kinetics is not followed below this temperature, in K.
pub(crate) const COLDEST: f64 = 250.0;

/// One integration.
#[derive(Clone)]
pub(crate) struct Job<'a> {
    pub state: State,
    pub start: &'a [f64],
    /// The mass fractions that χ drives the reactor towards.
    pub target: &'a [f64],
    pub equilibrium_progress: f64,
    /// 1/s.
    pub chi: f64,
    /// Rising values of τ that steps land close to. The reactor stops after the last.
    pub landmarks: &'a [f64],
    /// s.
    pub duration: f64,
    pub tolerance: f64,
}

/// The two ends of a reactor's path.
pub(crate) struct Mixture {
    pub state: State,
    pub unburnt: Vec<f64>,
    /// K; negative where only burnt gas can have so little energy.
    pub unburnt_temperature: f64,
    pub equilibrium: Equilibrium,
    /// C_eq; zero for an inert mixture.
    pub equilibrium_progress: f64,
}

impl Mixture {
    pub fn new(chemistry: &Chemistry, state: State) -> Result<Self> {
        let (mechanism, State { energy, density, mixture_fraction: z }) = (&chemistry.mechanism, state);
        let unburnt = chemistry.unburnt(z);
        let unburnt_temperature = mechanism.temperature(energy, &unburnt);
        let coldest =
            (unburnt_temperature < COLDEST).then(|| mechanism.isothermal_equilibrium(COLDEST, density, &unburnt));
        let equilibrium = match coldest.transpose()? {
            Some(mut coldest) if mechanism.energy_and_cv(COLDEST, &coldest.mass_fractions).0 > energy => {
                coldest.temperature = mechanism.temperature(energy, &coldest.mass_fractions);
                coldest
            }
            _ => mechanism.equilibrium(energy, density, &unburnt)?,
        };
        let progress = chemistry.progress(z, &equilibrium.mass_fractions);
        let equilibrium_progress = if progress > LEAST_PROGRESS { progress } else { 0.0 };
        Ok(Self { state, unburnt, unburnt_temperature, equilibrium, equilibrium_progress })
    }

    /// The reactor that starts from unburnt gas, unless there is none or it is inert.
    pub fn job<'a>(&'a self, chi: f64, landmarks: &'a [f64], tolerance: f64) -> Option<Job<'a>> {
        (self.equilibrium_progress > 0.0 && self.unburnt_temperature > 1.0)
            .then(|| self.job_from(&self.unburnt, chi, landmarks, tolerance))
    }

    pub fn job_from<'a>(&'a self, start: &'a [f64], chi: f64, landmarks: &'a [f64], tolerance: f64) -> Job<'a> {
        let (target, equilibrium_progress) = (&self.equilibrium.mass_fractions, self.equilibrium_progress);
        Job {
            state: self.state,
            start,
            target,
            equilibrium_progress,
            chi,
            landmarks,
            duration: LONGEST_TIME,
            tolerance,
        }
    }
}

pub(crate) struct Reactors<'a> {
    pub chemistry: &'a Chemistry,
    kinetics: Kinetics,
}

impl<'a> Reactors<'a> {
    pub fn new(chemistry: &'a Chemistry) -> Self {
        Self { chemistry, kinetics: Kinetics::new(&chemistry.mechanism) }
    }

    /// The trajectory of each job that there is. One that fails is tried again with a far tighter tolerance.
    pub fn integrate(&self, jobs: &[Option<Job>]) -> Vec<Option<Trajectory>> {
        let mut trajectories = self.integrate_once(jobs);
        let has_failed = |index: usize| trajectories[index].as_ref().is_some_and(|trajectory| trajectory.has_failed);
        let tighter = |index: usize| {
            jobs[index].clone().filter(|_| has_failed(index)).map(|job| Job { tolerance: 1e-2 * job.tolerance, ..job })
        };
        let retries: Vec<_> = (0..jobs.len()).map(tighter).collect();
        for (trajectory, retry) in trajectories.iter_mut().zip(self.integrate_once(&retries)) {
            *trajectory = retry.or(trajectory.take());
        }
        trajectories
    }

    /// A lane whose reactor has ended takes the next job, so a result does not depend on the others.
    fn integrate_once(&self, jobs: &[Option<Job>]) -> Vec<Option<Trajectory>> {
        let mut trajectories = vec![None; jobs.len()];
        let mut waiting = jobs.iter().enumerate().filter_map(|(index, job)| Some((index, job.as_ref()?))).peekable();
        let Some(&(_, first)) = waiting.peek() else { return trajectories };
        let mut batch = Batch::new(&self.kinetics);
        let mut lanes: [Option<Lane>; WIDTH] = std::array::from_fn(|lane| {
            // An idle lane holds a valid state all the same.
            Lane::start(self, &mut batch, lane, 0, first);
            waiting.next().map(|(index, job)| Lane::start(self, &mut batch, lane, index, job))
        });
        while lanes.iter().any(Option::is_some) {
            batch.linearise();
            for (lane, slot) in lanes.iter_mut().enumerate() {
                if let Some(ended) = slot.take_if(|running| !running.prepare(self, &mut batch)) {
                    trajectories[ended.index] = Some(ended.trajectory);
                    *slot = waiting.next().map(|(index, job)| Lane::start(self, &mut batch, lane, index, job));
                }
            }
            let errors = batch.attempt();
            for (running, &error) in lanes.iter_mut().zip(errors.iter()) {
                if let Some(running) = running.as_mut().filter(|running| running.is_linearised) {
                    running.conclude(&mut batch, error);
                }
            }
        }
        trajectories
    }

    /// The rate (1/s) at which chemistry removes a small excess of product from the equilibrium.
    ///
    /// The excess is d, along `burning`, a change of mass fractions that keeps the elements. The rate is the inverse of
    /// the time integral of its decay, which is C(−J⁻¹ d)/C(d). J is singular, so it is shifted by a slow decay.
    pub fn relaxation_rate(&self, mixture: &Mixture, burning: &[f64]) -> f64 {
        const SHIFT: f64 = 0.1;
        let (chemistry, n) = (self.chemistry, burning.len());
        let species = chemistry.mechanism.species();
        let moles = |mass_fractions: &[f64], last: f64| -> Vec<f64> {
            species
                .iter()
                .zip(mass_fractions)
                .map(|(species, y)| mixture.state.density * y / species.molar_mass)
                .chain([last])
                .collect()
        };
        let y = moles(&mixture.equilibrium.mass_fractions, mixture.equilibrium.temperature.max(COLDEST));
        let (mut memory, mut rates, mut matrix) =
            (vec![0.0; Scratch::<f64>::size(n)], vec![0.0; n + 1], vec![0.0; (n + 1) * (n + 1)]);
        let mut equations =
            Equations { kinetics: &self.kinetics, chi: 0.0, target: &y[..n], scratch: Scratch::new(&mut memory, n) };
        equations.evaluate::<true>(&y, &mut rates, &mut matrix);
        let mut excess = moles(burning, 0.0);
        let sum = |values: &[f64], weights: &[f64]| values.iter().zip(weights).map(|(a, b)| a * b).sum::<f64>();
        excess[n] = -y[n] * sum(&excess, equations.scratch.energy) / sum(&y, equations.scratch.heat_capacity);
        let product = |moles: &[f64]| chemistry.products.iter().map(|&s| moles[s] * species[s].molar_mass).sum::<f64>();
        let initial = product(&excess);
        linear::factor_shifted(&mut matrix, n + 1, SHIFT);
        linear::solve(&matrix, &mut excess);
        (initial / product(&excess)).abs() - SHIFT
    }
}
