//! Stirred reactors that are held at a given temperature, density, oxygen used O and pool R, eight at a time.
//!
//! A held reactor is the steady state of dc/dt = ω̇ + χ (c₀ − c) + Σ α_k d_k(c). The four controls d_k stand for what a
//! flow does to a parcel: its fuel burns elsewhere, it is given radicals, it is diluted with less burnt gas, or it
//! loses radicals. They push O up, R up, O down and R down. The two that lie on either side of the push that is needed
//! have rates α_k above zero. Fast species so reach their steady states and partial equilibria. With dilution alone, this
//! is the gas of an ignition that grows exponentially.

use super::equations::dot;
use super::linear;
use evm_mechanisms::kinetics::{Kinetics, Quick, Scratch};
use evm_support::simd::{Kernel, Lanes, Row, WIDTH, Wide, dispatch};

/// In that order, which is anticlockwise in the plane of O and R.
const CONTROLS: usize = 4;
const BURNING: usize = 0;
const SEEDING: usize = 1;
const DILUTION: usize = 2;
const LOSS: usize = 3;
/// The iterations end when no species changes by more than this part.
const TOLERANCE: f64 = 2e-3;
/// Newton's method gets so many iterations. Where it fails, steps in pseudo-time start again, and get so many.
const MOST_ITERATIONS: [usize; 2] = [12, 50];
/// The inverse of the first of those steps, 1/s.
const FIRST_DAMPING: f64 = 1e8;

/// For some species, the change of all as a mole of it turns into others.
pub(crate) type Conversions = [(usize, Vec<(usize, f64)>)];

/// What eight reactors share. Amounts are concentrations, mol/m³.
pub(crate) struct Holding<'a> {
    /// K.
    pub temperature: f64,
    pub unburnt: &'a [f64],
    pub dissociated: &'a [f64],
    pub oxidations: &'a Conversions,
    pub splittings: &'a Conversions,
    pub recombinations: &'a Conversions,
    /// What a mole of each species adds to O and to R.
    pub weights: [&'a [f64]; 2],
    /// And to the sum of the mass fractions.
    pub masses: &'a [f64],
    /// A pure stream has no fuel or no O₂, and only its R is held.
    pub is_pure: bool,
}

pub(crate) struct HeldReactors<'a> {
    kinetics: &'a Kinetics,
    /// The first guess, and then the solution.
    pub state: Vec<Row>,
    /// The less burnt gas that dilutes it.
    pub diluent: Vec<Row>,
    /// c₀.
    pub background: Vec<Row>,
    /// 1/s.
    pub chi: Row,
    /// O and R.
    pub targets: [Row; 2],
    /// What chemistry does to O and R, 1/s; first a guess, or NaN for none.
    pub rates: [Row; 2],
    memory: Vec<Row>,
}

impl<'a> HeldReactors<'a> {
    pub fn new(kinetics: &'a Kinetics) -> Self {
        let (n, rows) = (kinetics.species(), |count: usize| vec![Row::ZERO; count]);
        Self {
            kinetics,
            state: rows(n),
            diluent: rows(n),
            background: rows(n),
            chi: Row::ZERO,
            targets: [Row::ZERO; 2],
            rates: [Row::ZERO; 2],
            memory: rows((n + 1) * (n + 2 + CONTROLS) + Scratch::<f64>::size(n)),
        }
    }

    /// Returns a bit for each lane that has not settled.
    pub fn solve(&mut self, holding: &Holding) -> u8 {
        let (state, rates) = (self.state.clone(), self.rates);
        let unsettled @ 1.. = dispatch(Solve { reactors: self, holding, is_cautious: false, lanes: u8::MAX }) else {
            return 0;
        };
        for (row, start) in self.state.iter_mut().chain(&mut self.rates).zip(state.iter().chain(&rates)) {
            (0..WIDTH).filter(|lane| unsettled >> lane & 1 == 1).for_each(|lane| row[lane] = start[lane]);
        }
        dispatch(Solve { reactors: self, holding, is_cautious: true, lanes: unsettled })
    }
}

struct Solve<'a, 'b> {
    reactors: &'a mut HeldReactors<'b>,
    holding: &'a Holding<'a>,
    /// Whether every iterate is to be a real gas, with the right elements.
    is_cautious: bool,
    /// A bit for each lane to solve.
    lanes: u8,
}

impl Kernel for Solve<'_, '_> {
    type Output = u8;

    #[inline(always)]
    fn run<F: Wide>(self) -> u8 {
        let Self { reactors, holding, is_cautious, lanes } = self;
        let HeldReactors { kinetics, state, diluent, background, chi, targets, rates, memory } = reactors;
        let (n, zero, chi) = (kinetics.species(), F::splat(0.0), F::load(chi));
        let (c, background, targets) = (F::view(state), &*F::view(background), &*F::view(targets));
        let (rates, diluent) = (F::view(rates), &*F::view(diluent));
        let (matrix, memory) = F::view(memory).split_at_mut((n + 1) * (n + 1));
        let (vectors, memory) = memory.split_at_mut((n + 1) * (1 + CONTROLS));
        let (mut scratch, mut is_moving, mut damping) = (
            Scratch::new(memory, n),
            F::load(&Row(std::array::from_fn(|lane| f64::from(lanes >> lane & 1)))).above(0.0),
            F::splat(FIRST_DAMPING * f64::from(is_cautious)),
        );
        let last = MOST_ITERATIONS[usize::from(is_cautious)];
        // A species counts against itself, and a trace against the pool.
        let least = targets[1] * (1e-3 / holding.weights[1].iter().copied().fold(0.0, f64::max));
        for iteration in 0..last {
            kinetics.evaluate_by::<F, true>(Quick, F::splat(holding.temperature), c, &mut scratch, vectors, matrix);
            // The temperature's row and column stay empty.
            matrix[n * (n + 1)..].fill(zero);
            vectors[n..].fill(zero);
            let ((free, changes), mut lacking, mut relaxing) =
                (vectors.split_at_mut(n + 1), [targets[0], targets[1]], [zero; 2]);
            let [chemical] = holding.measure(free, n + 1);
            for i in 0..2 {
                rates[i] = F::select(rates[i].abs().below(F::splat(f64::MAX)), rates[i], chemical[i]);
            }
            for s in 0..n {
                let exchange = (background[s] - c[s]) * chi;
                free[s] += exchange;
                for i in 0..2 {
                    lacking[i] += (F::splat(holding.unburnt[s]) - c[s]) * holding.weights[i][s];
                    relaxing[i] += exchange * holding.weights[i][s];
                }
            }
            holding.set_controls(c, diluent, changes);
            let pushes = holding.measure(changes, n + 1);
            let pairs = holding.pairs_around(&pushes, [-rates[0] - relaxing[0], -rates[1] - relaxing[1]]);
            let mut alpha = holding.rates_of(&pairs, &pushes, [-rates[0] - relaxing[0], -rates[1] - relaxing[1]]);
            for k in 0..CONTROLS {
                alpha[k] = F::select(alpha[k].above(0.0) & alpha[k].below(F::splat(1e30)), alpha[k], zero);
            }
            for (control, conversions) in holding.conversions() {
                for (source, parts) in conversions {
                    for &(s, part) in parts {
                        matrix[source * (n + 1) + s] += alpha[control] * part;
                    }
                }
            }
            let exchange = chi + alpha[SEEDING] + alpha[DILUTION];
            linear::factor_shifted(matrix, n + 1, exchange + damping);
            for vector in vectors.chunks_exact_mut(n + 1) {
                linear::solve(matrix, vector);
            }
            let (free, changes) = vectors.split_at_mut(n + 1);
            let ([drift], responses) = (holding.measure(free, n + 1), holding.measure(changes, n + 1));
            let found = holding.rates_of(&pairs, &responses, [lacking[0] - drift[0], lacking[1] - drift[1]]);
            // Round-off in a very fast control can change the mass, which no true step does.
            let (mut size, mut fall, mut defect, mut gain) = (zero, zero, F::splat(-1.0), zero);
            for s in 0..n {
                for k in 0..CONTROLS {
                    free[s] += found[k] * changes[k * (n + 1) + s];
                }
                let relative = free[s] / (c[s] + least);
                (size, fall) = (size.max(relative.abs()), fall.max(-relative));
                (defect, gain) = (defect + c[s] * holding.masses[s], gain + free[s] * holding.masses[s]);
            }
            let is_sound = is_moving
                & size.below(F::splat(1e100))
                & dot(&found, &found).below(F::splat(1e100))
                & (defect + gain).abs().below(defect.abs().at_least(TOLERANCE));
            // A step that would take a species below zero is too long.
            let is_wild = !is_sound | fall.above(1.0);
            let taken =
                if is_cautious { F::select(is_wild, fall.inverse() * 0.9, F::splat(1.0)) } else { F::splat(1.0) };
            for s in 0..n {
                c[s] = F::select(is_sound, free[s].mul_add(taken, c[s]).max(c[s] * 0.05), c[s]);
            }
            let (lateness, mut is_positive) =
                (if is_cautious { iteration.saturating_sub(last / 2) as f64 } else { 0.0 }, is_sound);
            for k in 0..CONTROLS {
                is_positive = is_positive & !found[k].below(zero);
            }
            let error = size * (damping / exchange + 1.0) * F::select(is_positive, F::splat(1.0), F::splat(30.0));
            let is_settled = is_sound
                & defect.abs().below(F::splat(TOLERANCE))
                & error.below(F::splat(TOLERANCE * (1.0 + 0.5 * lateness)));
            let share = F::select(is_settled, F::splat(1.0), taken * if lateness > 0.0 { 0.5 } else { 1.0 });
            for i in 0..2 {
                let rate = -relaxing[i] - dot(&found, &[pushes[0][i], pushes[1][i], pushes[2][i], pushes[3][i]]);
                rates[i] = F::select(is_sound, rates[i].towards(rate, share), rates[i]);
            }
            is_moving = is_moving & !is_settled;
            if !F::any(is_moving) {
                break;
            }
            let fastest = exchange.max((exchange + alpha[BURNING] + alpha[LOSS]).at_most(1e6));
            if is_cautious || iteration > 0 {
                let weaker = (damping * 0.3).max(exchange * (0.2 * lateness));
                damping = F::select(is_wild, (damping * 4.0).max(fastest).at_most(1e13), weaker);
            }
        }
        // Whatever the controls have come to, these are the rates of a real gas.
        kinetics.evaluate_by::<F, false>(Quick, F::splat(holding.temperature), c, &mut scratch, vectors, &mut []);
        let [chemical] = holding.measure(vectors, n + 1);
        rates.copy_from_slice(&chemical);
        F::bits(is_moving)
    }
}

impl Holding<'_> {
    #[inline(always)]
    fn conversions(&self) -> [(usize, &Conversions); 3] {
        [(BURNING, self.oxidations), (SEEDING, self.splittings), (LOSS, self.recombinations)]
    }

    /// Sets each d_k, with a spare number after it. They start from zero.
    #[inline(always)]
    fn set_controls<F: Lanes>(&self, c: &[F], diluent: &[F], changes: &mut [F]) {
        let stride = c.len() + 1;
        for s in 0..c.len() {
            changes[SEEDING * stride + s] = F::splat(self.dissociated[s]) - c[s];
            changes[DILUTION * stride + s] = diluent[s] - c[s];
        }
        for (control, conversions) in self.conversions() {
            for (source, parts) in conversions {
                for &(s, part) in parts {
                    changes[control * stride + s] += c[*source] * part;
                }
            }
        }
    }

    /// For each control, where it and the next lie on either side of what is `needed`, given their `pushes`.
    #[inline(always)]
    fn pairs_around<F: Lanes>(&self, pushes: &[[F; 2]; CONTROLS], needed: [F; 2]) -> [F::Mask; CONTROLS] {
        let (zero, is_seeded) = (F::splat(0.0), needed[1].above(0.0));
        let (mut pairs, mut is_open) = ([zero.above(1.0); CONTROLS], zero.below(F::splat(1.0)));
        if self.is_pure {
            (pairs[SEEDING], pairs[DILUTION]) = (is_seeded, !is_seeded);
            return pairs;
        }
        for k in 0..CONTROLS - 1 {
            pairs[k] = is_open & !cross(pushes[k], needed).below(zero) & !cross(pushes[k + 1], needed).above(0.0);
            is_open = is_open & !pairs[k];
        }
        pairs[CONTROLS - 1] = is_open;
        pairs
    }

    /// The rates at which those `pairs` of controls, with these `effects` on O and R, supply what is `needed`.
    #[inline(always)]
    fn rates_of<F: Lanes>(
        &self,
        pairs: &[F::Mask; CONTROLS],
        effects: &[[F; 2]; CONTROLS],
        needed: [F; 2],
    ) -> [F; CONTROLS] {
        let mut rates = [F::splat(0.0); CONTROLS];
        for k in 0..CONTROLS {
            let (next, determinant) = ((k + 1) % CONTROLS, cross(effects[k], effects[(k + 1) % CONTROLS]));
            if self.is_pure {
                rates[k] = F::select(pairs[k], needed[1] / effects[k][1], rates[k]);
            } else {
                rates[k] = F::select(pairs[k], cross(needed, effects[next]) / determinant, rates[k]);
                rates[next] = F::select(pairs[k], cross(effects[k], needed) / determinant, rates[next]);
            }
        }
        rates
    }

    /// O and R of each of `N` changes, which lie `stride` apart.
    #[inline(always)]
    fn measure<F: Lanes, const N: usize>(&self, changes: &[F], stride: usize) -> [[F; 2]; N] {
        let mut sums = [[F::splat(0.0); 2]; N];
        for k in 0..N {
            for i in 0..2 {
                for (change, &weight) in changes[k * stride..].iter().zip(self.weights[i]) {
                    sums[k][i] = change.scale_add(weight, sums[k][i]);
                }
            }
        }
        sums
    }
}

#[inline(always)]
fn cross<F: Lanes>(a: [F; 2], b: [F; 2]) -> F {
    a[0] * b[1] - a[1] * b[0]
}
