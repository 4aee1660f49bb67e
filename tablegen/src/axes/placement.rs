//! Puts nodes where the chemistry needs them.
//!
//! The error of linear interpolation is the curvature times the spacing squared. A coarse pilot grid of reactors gives
//! the curvatures, and the nodes in θ and ln ρ then make that error about equal everywhere.

use super::{Axes, INDUCTION_END, Scale};
use crate::chemistry::Chemistry;
use crate::induction::{self, HALF};
use crate::reactor::{Mixture, Reactors, TABLE_TOLERANCE};
use crate::specification::{AxesSettings, MOST_NODES};
use crate::{Error, Result, State};
use rayon::prelude::*;

/// The last node of τ below 1.
const NEARLY_BURNT: f64 = 0.999;

/// A measure of θ that, by itself, would crowd the nodes around 1100 K.
fn crowded(theta: f64) -> f64 {
    ((theta - 1100.0) / 200.0).asinh()
}

fn uncrowded(measure: f64) -> f64 {
    1100.0 + 200.0 * measure.sinh()
}

fn evenly([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    (0..count).map(|i| low + (high - low) * i as f64 / (count - 1) as f64).collect()
}

impl Axes {
    pub fn place(reactors: &Reactors, settings: &AxesSettings) -> Result<Self> {
        let chemistry = reactors.chemistry;
        let (scale, [thetas, densities, fractions, taus]) = (Scale::new(chemistry), settings.nodes);
        let range = scale.covering(settings.energy);
        let pilot_thetas: Vec<f64> =
            evenly(range.map(crowded), (3 * thetas).clamp(16, 160)).into_iter().map(uncrowded).collect();
        let pilot_densities = evenly(settings.density.map(f64::ln), densities.clamp(8, 48));
        let pilot: Vec<Vec<Probe>> = pilot_thetas
            .par_iter()
            .map(|&theta| Probe::line(reactors, &scale, theta, &pilot_densities))
            .collect::<Result<_>>()?;
        let across: Vec<Vec<Probe>> =
            (0..pilot_densities.len()).map(|j| pilot.iter().map(|line| line[j]).collect()).collect();
        let nodes = [
            equidistribute(&pilot_thetas, &across, thetas),
            equidistribute(&pilot_densities, &pilot, densities),
            mixture_fractions(chemistry, fractions),
            evolution(taus),
        ];
        if nodes.iter().any(|nodes| !nodes.is_sorted_by(|a, b| a < b)) {
            return Err(Error::input("the ranges in `[axes]` are too narrow for their numbers of nodes"));
        }
        Ok(Self::new(chemistry, settings.energy, nodes))
    }

    /// These axes, with nodes added at their ends to cover these energies (J/kg) and densities (kg/m³).
    pub fn widened(&self, chemistry: &Chemistry, energies: [f64; 2], densities: [f64; 2]) -> Self {
        let energies = [energies[0].min(self.energies[0]), energies[1].max(self.energies[1])];
        let nodes = [
            continued(&self.theta.nodes, self.scale.covering(energies), |theta| 12.0 + 0.16 * (theta - 1100.0).abs()),
            continued(
                &self.log_density.nodes,
                densities.map(f64::ln),
                |log_density| if log_density > -4.0 { 0.15 } else { 0.4 },
            ),
            self.mixture_fraction.nodes.clone(),
            self.evolution.nodes.clone(),
        ];
        Self::new(chemistry, energies, nodes)
    }
}

/// Adds nodes, `spacing` apart, until they cover `range`.
fn continued(nodes: &[f64], range: [f64; 2], spacing: impl Fn(f64) -> f64) -> Vec<f64> {
    let outwards = |start: f64, end: f64, sign: f64| -> Vec<f64> {
        let next = |&node: &f64| (sign * (end - node) > 1e-9).then(|| node + sign * spacing(node));
        std::iter::successors(Some(start), next).skip(1).take(MOST_NODES).collect()
    };
    let below = outwards(nodes[0], range[0], -1.0).into_iter().rev();
    below.chain(nodes.iter().copied()).chain(outwards(nodes[nodes.len() - 1], range[1], 1.0)).collect()
}

/// What a slightly lean pilot reactor tells.
#[derive(Clone, Copy)]
struct Probe {
    log_delay: f64,
    /// C_eq over the most that the elements allow.
    completeness: f64,
    /// How much an error in the delay matters here, from 0 to 1.
    relevance: f64,
    /// The same for the equilibrium.
    equilibrium_relevance: f64,
}

impl Probe {
    fn line(reactors: &Reactors, scale: &Scale, theta: f64, log_densities: &[f64]) -> Result<Vec<Self>> {
        let (chemistry, z) = (reactors.chemistry, reactors.chemistry.at_equivalence_ratio(0.7));
        let state = |log_density: &f64| State {
            energy: scale.energy(theta, z),
            density: log_density.exp(),
            mixture_fraction: z,
        };
        let mixtures = Mixture::series(chemistry, log_densities.iter().map(state))?;
        let delays = induction::delays(reactors, &Vec::from_iter(&mixtures), TABLE_TOLERANCE);
        let greatest = chemistry.greatest_progress(z)?;
        let probe = |(mixture, delay): (&Mixture, Option<f64>)| {
            // Combustors hold gas for about a millisecond, seldom outside 0.02 to 2 kg/m³ or above 2500 K unburnt.
            let (delay, fade) = (delay.unwrap_or(1e3).clamp(1e-12, 1e3), |ratio: f64| 1.0 / (1.0 + ratio * ratio));
            let usual = fade(0.02 / mixture.state.density)
                * fade((mixture.state.density / 2.2).powi(2))
                * fade((theta.max(0.0) / 2500.0).powi(3));
            let completeness = mixture.equilibrium_progress / greatest;
            Self {
                log_delay: delay.ln(),
                completeness,
                relevance: usual * fade((delay / 1.5e-3).powi(2)).max(0.15 * fade(delay / 3e-2)),
                equilibrium_relevance: usual,
            }
        };
        Ok(mixtures.iter().zip(delays).map(probe).collect())
    }
}

/// `count` nodes over the range of `pilot`, given `lines` of probes at those points.
fn equidistribute(pilot: &[f64], lines: &[Vec<Probe>], count: usize) -> Vec<f64> {
    /// An error in completeness counts this many times one in the logarithm of the delay.
    const EQUILIBRIUM_WEIGHT: f64 = 8.0;
    /// The share of the nodes that is spaced like the pilot's, whatever the curvature.
    const EVEN_SHARE: f64 = 0.15;
    let need_at = |i: usize| {
        let i = i.clamp(1, pilot.len() - 2);
        let error = |line: &Vec<Probe>| {
            let curvature = |of: fn(&Probe) -> f64| {
                let slope = |j: usize| (of(&line[j + 1]) - of(&line[j])) / (pilot[j + 1] - pilot[j]);
                (slope(i) - slope(i - 1)).abs() / (pilot[i + 1] - pilot[i - 1])
            };
            let relevance = line[i - 1..=i + 1].iter().map(|probe| probe.relevance).fold(1.0, f64::min).sqrt()
                * line[i].relevance.sqrt();
            let equilibrium =
                EQUILIBRIUM_WEIGHT * line[i].equilibrium_relevance * curvature(|probe| probe.completeness);
            (relevance * curvature(|probe| probe.log_delay)).max(equilibrium)
        };
        lines.iter().map(|line| error(line).powi(4)).sum::<f64>().powf(0.125)
    };
    let needs: Vec<f64> = (0..pilot.len()).map(need_at).collect();
    let shares: Vec<f64> =
        (1..pilot.len()).map(|i| (needs[i - 1] + needs[i]) * (pilot[i] - pilot[i - 1]) + 1e-30).collect();
    let (total, even) = (shares.iter().sum::<f64>(), EVEN_SHARE / shares.len() as f64);
    let mut sums = vec![0.0];
    for share in &shares {
        sums.push(sums[sums.len() - 1] + even + (1.0 - EVEN_SHARE) * share / total);
    }
    let node = |sum: f64| {
        let i = sums.partition_point(|&other| other < sum).clamp(1, sums.len() - 1);
        pilot[i - 1] + (pilot[i] - pilot[i - 1]) * (sum - sums[i - 1]) / (sums[i] - sums[i - 1])
    };
    evenly([0.0, sums[sums.len() - 1]], count).into_iter().map(node).collect()
}

/// Even in mole fraction up to the stoichiometric node, and from there ever wider apart.
pub(crate) fn mixture_fractions(chemistry: &Chemistry, count: usize) -> Vec<f64> {
    let stoichiometric = chemistry.mole_fraction(chemistry.stoichiometric);
    let lean = (((count - 1) as f64 * stoichiometric.max(0.4)).round() as usize).clamp(1, count - 2);
    let (rich, spacing) = (count - 1 - lean, stoichiometric / lean as f64);
    let reach = |growth: f64, intervals: usize| (1..=intervals).map(|i| spacing * growth.powi(i as i32)).sum::<f64>();
    let [growth, _] = (0..60).fold([0.0, 1e5], |[low, high], _| {
        let middle = 0.5 * (low + high);
        if reach(middle, rich) < 1.0 - stoichiometric { [middle, high] } else { [low, middle] }
    });
    let lean_side = (0..lean).map(|i| chemistry.mixture_fraction(spacing * i as f64));
    let rich_side = (1..rich).map(|i| chemistry.mixture_fraction(stoichiometric + reach(growth, i)));
    lean_side.chain([chemistry.stoichiometric]).chain(rich_side).chain([1.0]).collect()
}

/// 0, then even in ln τ to the end of induction, then even in √τ to ½, then even in √(1 − τ), then 1.
fn evolution(count: usize) -> Vec<f64> {
    /// With six of these ratios, τ grows by e¹⁰ over the induction stage, as water does in hydrogen at 1400 K.
    const RATIO: f64 = 5.2;
    let traces = (count.saturating_sub(5) / 4).min(6);
    let count = count - traces;
    let early = (2 * (count - 1) / 5).max(2);
    let mut nodes = vec![0.0];
    nodes.extend((1..=traces).rev().map(|power| INDUCTION_END / RATIO.powi(power as i32)));
    nodes.extend(evenly([INDUCTION_END.sqrt(), HALF.sqrt()], early)[..early - 1].iter().map(|root| root * root));
    nodes.push(HALF);
    nodes.extend(
        evenly([(1.0 - HALF).sqrt(), (1.0 - NEARLY_BURNT).sqrt()], count - 1 - early)[1..]
            .iter()
            .map(|root| 1.0 - root * root),
    );
    nodes.push(1.0);
    nodes
}
