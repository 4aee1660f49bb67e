//! The ignition of closed reactors on the manifold, and the factors that give it the times of kinetics.
//!
//! Held reactors and their interpolation give delays within about a tenth. While x is small, both rates are therefore
//! multiplied by a factor, which has a value for each of three stages. These are found at each reactor of the
//! one-variable table, so that each stage takes as long as it should. That also brings in measured delays.

use super::Manifold;
use super::lookup::Query;
use super::react::{CAREFUL_CHANGE, MOST_STEPS};
use super::variables::dot;
use crate::State;
use crate::axes::Axes;
use crate::reactor::LONGEST_TIME;
use crate::root::falling_root;
use evm_support::simd::{Channels, Gather, Lanes};
use rayon::prelude::*;

pub(super) const STAGES: usize = 3;
/// The first stages end when these parts of the greatest O have been used. The last ends with the delay.
pub(crate) const STAGE_ENDS: [f64; STAGES - 1] = [3e-4, 1e-2];
/// Each stage's factor holds at one of these x, and is linear in ln x between them. It ends at the last.
/// The second set is for measured delays, which may be shorter than the rest of the way.
pub(super) const CENTRES: [[f64; STAGES + 1]; 2] = [[5e-5, 1.7e-3, 0.04, 0.3], [5e-5, 1.7e-3, 0.4, 0.7]];
/// Delays up to this are matched, in s. From there to [`LONGEST_TIME`] the factors fade.
const MATCHED: f64 = 10.0;
/// An interval of θ between reactors has at most this many between factors.
pub(crate) const MOST_PARTS: usize = 4;
/// Delays up to this are also matched between the reactors, in s.
const REFINED: f64 = 0.1;
/// The factor that all stages share lies between the first and its inverse; that of each beyond it, likewise.
const GREATEST_FACTORS: [f64; 2] = [1e3, 2.0];

pub type Logs<F = f64> = [F; STAGES];

/// ln of each stage's factor, at each node of θ, ln ρ and Z.
pub(crate) struct Speedups {
    pub axes: Axes,
    pub logs: Vec<f32>,
    /// One of [`CENTRES`].
    centres: [f64; STAGES + 1],
    log_centres: [f64; STAGES + 1],
}

impl Speedups {
    pub fn new(axes: Axes, logs: Vec<f32>, centres: [f64; STAGES + 1]) -> Self {
        Self { axes, logs, centres, log_centres: centres.map(f64::ln) }
    }

    /// Whether there is a factor at this x.
    #[inline(always)]
    pub fn is_igniting<F: Lanes>(&self, x: F) -> F::Mask {
        x.below(F::splat(self.centres[STAGES]))
    }

    /// The weight of each stage's ln factor at this x.
    #[inline(always)]
    pub fn weights<F: Lanes>(&self, x: F) -> Logs<F> {
        let (log, mut weights) = (x.at_least(0.5 * self.centres[0]).ln(), [F::splat(1.0); STAGES]);
        for stage in 0..STAGES {
            let [from, to] = [self.log_centres[stage], self.log_centres[stage + 1]];
            let passed = ((log - from) * (1.0 / (to - from))).at_least(0.0).at_most(1.0);
            weights[stage] -= passed;
            if let Some(next) = weights.get_mut(stage + 1) {
                *next = passed;
            }
        }
        weights
    }

    /// Those of a `reactor` of wider `axes`, if these have it too.
    pub fn of_reactor(&self, axes: &Axes, reactor: usize) -> Option<[f32; STAGES]> {
        let (line, fractions) = (reactor / axes.mixture_fraction.len(), axes.mixture_fraction.len());
        let find = |axis: usize, node: usize| {
            self.axes.all()[axis].nodes.iter().position(|&own| own == axes.all()[axis].nodes[node])
        };
        let (i, j) = (find(0, line / axes.log_density.len())?, find(1, line % axes.log_density.len())?);
        Some(self.logs.as_chunks().0[(i * self.axes.log_density.len() + j) * fractions + reactor % fractions])
    }

    #[inline(always)]
    pub fn logs_at<F: Gather>(&self, query: &Query<F>) -> Logs<F> {
        let (axes, [_, densities, fractions, _], z) = (&self.axes, self.axes.shape(), query.mixture_fraction);
        let (theta, density, fraction) = (
            axes.theta.interval(axes.scale.theta(query.energy, z)),
            axes.log_density.interval(query.density.ln()),
            axes.mixture_fraction.interval(z),
        );
        let [ends] = F::channels(
            query.is_wanted,
            theta.node.scale_add(densities as f64, density.node).scale_add(fractions as f64, fraction.node),
            [theta.weight, density.weight],
            #[inline(always)]
            |first, [of_theta, of_density]| {
                // Those of two nodes of Z lie side by side.
                let mut lines = [F::Channels::read(&[0.0; 8]); 4];
                for corner in 0..4 {
                    let (node, mut row) = (first + (corner / 2 * densities + corner % 2) * fractions, [0.0; 8]);
                    row[..2 * STAGES].copy_from_slice(&self.logs[STAGES * node..][..2 * STAGES]);
                    lines[corner] = Channels::read(&row);
                }
                [lines[0].blend(lines[1], of_density)[0].blend(lines[2].blend(lines[3], of_density)[0], of_theta)[0]]
            },
        );
        let mut logs = [z; STAGES];
        for stage in 0..STAGES {
            logs[stage] = ends[stage].towards(ends[STAGES + stage], fraction.weight);
        }
        logs
    }

    fn logs_of(&self, state: State) -> Logs {
        self.logs_at(&Query::new(state, [0.0; 2], 0.0))
    }
}

/// A closed reactor whose times are known.
pub(crate) struct Delay {
    pub state: State,
    /// The C that ends the delay.
    pub progress: f64,
    /// s.
    pub time: f64,
    /// When kinetics reaches each of [`STAGE_ENDS`], over its own delay.
    pub shares: Option<[f64; STAGES - 1]>,
}

/// A part of a closed reactor's way, without the factors. They leave the way as it is, and change only its times.
#[derive(Clone, Copy)]
struct Leg {
    /// s.
    time: f64,
    weights: Logs,
    /// ln(O / greatest O) at its start and at its end.
    used: [f64; 2],
}

/// The time that the `legs` take with these factors, until this ln(O / greatest O) if they reach it.
fn time_to(legs: &[Leg], logs: &Logs, end: f64) -> f64 {
    let time = |leg: &Leg| {
        let part = if leg.used[1] > end { (end - leg.used[0]) / (leg.used[1] - leg.used[0]) } else { 1.0 };
        part * leg.time * (-dot(&leg.weights, logs)).exp()
    };
    legs.iter().take_while(|leg| leg.used[0] < end).map(time).sum()
}

impl Manifold {
    /// From the mixture of the streams until it has made this `progress`; `None` if it never does.
    fn legs(&self, state: State, progress: f64) -> Option<Vec<Leg>> {
        let (z, mut legs) = (state.mixture_fraction, Vec::<Leg>::new());
        let (mut pair, mut guess, mut step, mut before, mut elapsed) = (self.of_streams(z), 1000.0, 1e-9, 0.0, 0.0);
        let used = |oxygen: f64| (oxygen / self.variables.greatest_oxygen(z, 0.0) + 1e-30).ln();
        for _ in 0..MOST_STEPS {
            let reaction = self.plain_reaction(&Query::new(state, pair, guess));
            let (made, weights) =
                (self.progress(z, pair, reaction.point.products), self.speedups.weights(reaction.extent));
            if let Some(leg) = legs.last_mut() {
                leg.weights = std::array::from_fn(|stage| 0.5 * (leg.weights[stage] + weights[stage]));
                if made >= progress {
                    leg.time *= (progress - before) / (made - before);
                    return Some(legs);
                }
            }
            let start = used(pair[0]);
            (step, pair) = self.step(&Query::new(state, pair, guess), &reaction, 4.0 * step, CAREFUL_CHANGE);
            (guess, before, elapsed) = (reaction.point.temperature, made, elapsed + step);
            match legs.last_mut() {
                Some(leg) if reaction.extent < self.speedups.centres[0] => {
                    (leg.time, leg.used[1]) = (leg.time + step, used(pair[0]))
                }
                _ => legs.push(Leg { time: step, weights, used: [start, used(pair[0])] }),
            }
            if elapsed > LONGEST_TIME * GREATEST_FACTORS[0] || step == 0.0 {
                break;
            }
        }
        None
    }

    /// The time in s that the mixture of the streams takes to make this `progress`.
    pub(crate) fn delay(&self, state: State, progress: f64) -> Option<f64> {
        Some(time_to(&self.legs(state, progress)?, &self.speedups.logs_of(state), f64::MAX))
    }

    /// The factors at the nodes of finer `axes`. Where a state has a `delay`, all its stages are scaled to give that.
    pub(crate) fn refined_speedups(
        &self,
        axes: Axes,
        old: Option<&Self>,
        delay: &(dyn Fn(State) -> Option<Delay> + Sync),
    ) -> Speedups {
        let [thetas, densities, fractions, _] = axes.shape();
        let found = |node: usize| {
            let (line, z) = (node / fractions, axes.mixture_fraction.nodes[node % fractions]);
            let state = axes.state(axes.theta.nodes[line / densities], axes.log_density.nodes[line % densities], z);
            let logs = self.speedups.logs_of(state);
            let delay = delay(state).filter(|delay| delay.time < REFINED);
            let scaled = delay.and_then(|delay| Some(scaled(&self.legs(state, delay.progress)?, logs, delay.time)));
            scaled.unwrap_or(logs).map(|log| log as f32)
        };
        let logs = (0..thetas * densities * fractions).into_par_iter().flat_map_iter(|node| {
            old.and_then(|old| old.speedups.of_reactor(&axes, node)).unwrap_or_else(|| found(node))
        });
        let logs = logs.collect();
        Speedups::new(axes, logs, self.speedups.centres)
    }

    /// ln of the factors that give a reactor these times.
    pub(super) fn log_speedups(&self, Delay { state, progress, time, shares }: Delay) -> Logs {
        let weight = ((LONGEST_TIME / time).ln() / (LONGEST_TIME / MATCHED).ln()).min(1.0);
        let Some(legs) = (weight > 0.0).then(|| self.legs(state, progress)).flatten() else { return [0.0; STAGES] };
        let (own, mut logs) = (GREATEST_FACTORS[1].ln(), [0.0; STAGES]);
        for _ in 0..shares.map_or(0, |_| 6) {
            let [first, second] = shares.unwrap_or_default();
            let [early, middle, whole] =
                [STAGE_ENDS[0].ln(), STAGE_ENDS[1].ln(), f64::MAX].map(|end| time_to(&legs, &logs, end));
            let stages = [[early, first], [middle - early, second - first], [whole - middle, 1.0 - second]];
            // A stage that is a small part of the delay says little.
            for (log, [taken, share]) in logs.iter_mut().zip(stages) {
                *log = (*log + ((taken / whole + 0.02) / (share + 0.02)).ln()).clamp(-own, own);
            }
        }
        scaled(&legs, logs, time).map(|log| weight * log)
    }
}

/// These factors, times the one with which the `legs` take this `time` (s).
fn scaled(legs: &[Leg], logs: Logs, time: f64) -> Logs {
    let (greatest, mean) = (GREATEST_FACTORS[0].ln(), logs.iter().sum::<f64>() / STAGES as f64);
    let excess = |shift: f64| (time_to(legs, &logs.map(|log| log + shift), f64::MAX) / time).ln();
    let shift = falling_root(excess, [-greatest - mean, greatest - mean]);
    logs.map(|log| log + shift)
}
