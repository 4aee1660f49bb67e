//! One step of the Rosenbrock method RODAS (Hairer and Wanner 1996) for a reactor in each SIMD lane.
//!
//! It is of order 4, L-stable and stiffly accurate, and needs no iteration, so that every lane does the same work.

use super::equations::{Equations, dot};
use super::linear;
use evm_mechanisms::kinetics::{Kinetics, Quick, Scratch};
use evm_support::simd::{Kernel, Row, Wide, dispatch};

const GAMMA: f64 = 0.25;
const STAGES: usize = 6;

/// Stage i evaluates the rates at y + Σ_j A_ij k_j.
const A: [[f64; 5]; STAGES] = [
    [0.0; 5],
    [1.544, 0.0, 0.0, 0.0, 0.0],
    [0.946_678_528_081_582_6, 0.255_701_169_898_328_4, 0.0, 0.0, 0.0],
    [3.314_825_187_068_521, 2.896_124_015_972_201, 0.998_641_913_997_781_7, 0.0, 0.0],
    [1.221_224_509_226_641, 6.019_134_481_288_629, 12.537_083_329_320_87, -0.687_886_036_105_895, 0.0],
    [1.221_224_509_226_641, 6.019_134_481_288_629, 12.537_083_329_320_87, -0.687_886_036_105_895, 1.0],
];

/// It then solves (I/γh − J) k_i = rates + Σ_j C_ij k_j/h.
const C: [[f64; 5]; STAGES] = [
    [0.0; 5],
    [-5.6688, 0.0, 0.0, 0.0, 0.0],
    [-2.430_093_356_833_875, -0.206_359_915_709_191_5, 0.0, 0.0, 0.0],
    [-0.107_352_905_815_137_5, -9.594_562_251_023_355, -20.470_286_148_096_16, 0.0, 0.0],
    [7.496_443_313_967_647, -10.246_804_314_643_52, -33.999_903_528_199_05, 11.708_908_932_061_6, 0.0],
    [
        8.083_246_795_921_522,
        -7.981_132_988_064_893,
        -31.521_594_328_743_71,
        16.319_305_431_231_36,
        -6.058_818_238_834_054,
    ],
];

/// A reactor in each lane. The vectors hold the concentrations and then the temperature.
pub(super) struct Batch<'a> {
    kinetics: &'a Kinetics,
    pub state: Vec<Row>,
    pub target: Vec<Row>,
    pub chi: Row,
    /// The energy over R that the reactor keeps, K mol/m³.
    pub energy: Row,
    pub relative_tolerance: Row,
    /// mol/m³.
    pub absolute_tolerance: Row,
    /// s.
    pub step: Row,
    /// dy/dt at `state`, after [`Self::linearise`].
    pub rates: Vec<Row>,
    /// The state one step on, after [`Self::attempt`].
    pub proposal: Vec<Row>,
    drift: Row,
    /// By columns; after [`Self::attempt`], its factors.
    pub jacobian: Vec<Row>,
    stages: Vec<Row>,
    scratch: Vec<Row>,
}

impl<'a> Batch<'a> {
    pub fn new(kinetics: &'a Kinetics) -> Self {
        let (n, rows) = (kinetics.species(), |count: usize| vec![Row::ZERO; count]);
        Self {
            kinetics,
            state: rows(n + 1),
            target: rows(n),
            chi: Row::ZERO,
            energy: Row::ZERO,
            relative_tolerance: Row::ZERO,
            absolute_tolerance: Row::ZERO,
            step: Row::ZERO,
            rates: rows(n + 1),
            proposal: rows(n + 1),
            drift: Row::ZERO,
            jacobian: rows((n + 1) * (n + 1)),
            stages: rows(STAGES * (n + 1)),
            scratch: rows(Scratch::<f64>::size(n)),
        }
    }

    /// Evaluates the rates and their Jacobian.
    pub fn linearise(&mut self) {
        dispatch(Linearise(self));
    }

    /// Evaluates the rates. With `has_jacobian`, also their derivatives by the concentrations at fixed energy.
    pub fn evaluate(&mut self, has_jacobian: bool) {
        if !has_jacobian {
            return dispatch(Rates(self));
        }
        self.linearise();
        dispatch(FixEnergy(self));
    }

    /// Replaces a small `excess` d over the state, an equilibrium, with (`shift` I − J)⁻¹ d.
    ///
    /// That is the time integral of its decay at fixed energy, if that is hastened by the rate `shift` (1/s).
    pub fn integrate_decay(&mut self, excess: &mut [Row], shift: f64) {
        self.linearise();
        dispatch(Decay { batch: self, excess, shift });
    }

    /// Takes a step from the last linearisation. Returns each lane's error over its tolerance.
    pub fn attempt(&mut self) -> Row {
        dispatch(Attempt(self))
    }
}

struct Linearise<'a, 'b>(&'a mut Batch<'b>);

impl Kernel for Linearise<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let Batch { kinetics, state, target, chi, energy, rates, drift, jacobian, scratch, .. } = self.0;
        let scratch = Scratch::new(F::view(scratch), kinetics.species());
        let mut equations = Equations { kinetics, chi: F::load(chi), target: F::view(target), scratch };
        equations.evaluate::<true>(Quick, F::view(state), F::view(rates), F::view(jacobian));
        *drift = equations.temperature_drift(F::view(state), F::load(energy)).store();
    }
}

struct Rates<'a, 'b>(&'a mut Batch<'b>);

impl Kernel for Rates<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let Batch { kinetics, state, rates, scratch, .. } = self.0;
        let (n, state) = (kinetics.species(), F::view(state));
        let scratch = &mut Scratch::new(F::view(scratch), n);
        kinetics.evaluate_by::<F, false>(Quick, state[n], state, scratch, F::view(rates), &mut []);
    }
}

/// Adds to each column of the Jacobian the effect of the temperature, where ∂T/∂c_j = −u_j / Σ c_s c_v,s.
struct FixEnergy<'a, 'b>(&'a mut Batch<'b>);

impl Kernel for FixEnergy<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let Batch { kinetics, state, jacobian, scratch, .. } = self.0;
        let (n, state) = (kinetics.species(), F::view(state));
        let scratch = Scratch::new(F::view(scratch), n);
        let cooling = -state[n] / dot(scratch.heat_capacity, state);
        let (columns, by_temperature) = F::view(jacobian).split_at_mut(n * (n + 1));
        for (column, &energy) in columns.chunks_exact_mut(n + 1).zip(scratch.energy.iter()) {
            add_scaled(column, energy * cooling, by_temperature);
        }
    }
}

struct Decay<'a, 'b> {
    batch: &'a mut Batch<'b>,
    excess: &'a mut [Row],
    shift: f64,
}

impl Kernel for Decay<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let Batch { kinetics, state, jacobian, scratch, .. } = self.batch;
        let (n, state, excess, matrix) = (kinetics.species(), F::view(state), F::view(self.excess), F::view(jacobian));
        let scratch = Scratch::new(F::view(scratch), n);
        let cooling = -state[n] / dot(scratch.heat_capacity, state);
        excess[n] = dot(scratch.energy, excess) * cooling;
        // The terms of this row in ω̇ vanish at equilibrium. What error leaves of them would outweigh the shift.
        for column in matrix.chunks_exact_mut(n + 1) {
            column[n] = dot(scratch.energy, column) * cooling;
        }
        linear::factor_any(matrix, n + 1, F::splat(self.shift));
        linear::solve_any(matrix, excess);
    }
}

struct Attempt<'a, 'b>(&'a mut Batch<'b>);

impl Kernel for Attempt<'_, '_> {
    type Output = Row;

    #[inline(always)]
    fn run<F: Wide>(self) -> Row {
        let batch = self.0;
        let (size, inverse_step) = (batch.state.len(), F::load(&batch.step).inverse());
        let scratch = Scratch::new(F::view(&mut batch.scratch), size - 1);
        let (chi, target) = (F::load(&batch.chi), F::view(&mut batch.target));
        let mut equations = Equations { kinetics: batch.kinetics, chi, target, scratch };
        let (y, trial) = (&*F::view(&mut batch.state), F::view(&mut batch.proposal));
        let (factors, stages) = (F::view(&mut batch.jacobian), F::view(&mut batch.stages));
        linear::factor_shifted(factors, size, inverse_step * (1.0 / GAMMA));
        for stage in 0..STAGES {
            let (earlier, rest) = stages.split_at_mut(stage * size);
            let k = &mut rest[..size];
            if stage == 0 {
                k.copy_from_slice(F::view(&mut batch.rates));
            } else {
                trial.copy_from_slice(y);
                for (j, earlier) in earlier.chunks_exact(size).enumerate() {
                    add_scaled(trial, F::splat(A[stage][j]), earlier);
                }
                equations.evaluate::<false>(Quick, trial, k, &mut []);
                for (j, earlier) in earlier.chunks_exact(size).enumerate() {
                    add_scaled(k, inverse_step * C[stage][j], earlier);
                }
            }
            linear::solve(factors, k);
        }
        // The last stage is the difference between the solutions of order 4 and 3.
        let (relative, absolute) = (F::load(&batch.relative_tolerance), F::load(&batch.absolute_tolerance));
        let mut sum = F::splat(0.0);
        for ((new, &old), &last) in trial.iter_mut().zip(y).zip(&stages[(STAGES - 1) * size..]) {
            *new += last;
            let error = last / new.abs().max(old.abs()).mul_add(relative, absolute);
            sum = error.mul_add(error, sum);
        }
        trial[size - 1] += F::load(&batch.drift);
        (sum * (1.0 / size as f64)).sqrt().store()
    }
}

#[inline(always)]
fn add_scaled<F: Wide>(sums: &mut [F], factor: F, terms: &[F]) {
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum = term.mul_add(factor, *sum);
    }
}
