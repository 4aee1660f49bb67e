//! Whether ζ depends on the path that led to a state: Candler et al. (2017), Appendix B.
//!
//! Each random trajectory starts as unburnt gas and relaxes, at the rate χ, towards the equilibrium of another random
//! state (their Eq. B1). Wherever it passes a given τ, its ζ is compared with that of the reactor which has kept the
//! energy, density and mixture fraction of that very point. So no interpolation error enters the comparison.

use super::chi::EQUIVALENCE_RATIOS;
use super::verify::percentile;
use super::{halton, within};
use crate::chemistry::Chemistry;
use crate::reactor::{Job, Mixture, Reactors};
use crate::{Error, Result, State};
use evm_support::plot::{LinePlot, Quantity, Series, Style};
use rayon::prelude::*;
use serde::Serialize;

/// The ranges that both ends of a trajectory are drawn from.
#[derive(Serialize)]
pub(crate) struct Ranges {
    pub energy: [f64; 2],
    pub density: [f64; 2],
    pub mixture_fraction: [f64; 2],
}

/// The differences in ζ among the points near one equivalence ratio, over the peak ζ of the straight reactors.
#[derive(Serialize)]
pub(crate) struct Agreement {
    equivalence_ratio: f64,
    points: usize,
    /// The greatest difference between the two mean curves, which is what the paper's Fig. B1 shows.
    mean_curve: f64,
    /// The 95th percentile of the differences of single points.
    percentile_95: f64,
}

/// τ is sampled at the middles of this many equal bins.
const BINS: usize = 20;
/// Energy and density move in jumps, between stretches of χ t this long.
const STRETCH: f64 = 0.005;
/// A trajectory is followed to this χ t at most.
const LONGEST: f64 = 4.0;
const TOLERANCE: f64 = 1e-4;

/// Where a trajectory passed the τ of a bin.
struct Passage {
    bin: usize,
    state: State,
    zeta: f64,
    straight_zeta: f64,
}

struct Walker {
    state: State,
    mass_fractions: Vec<f64>,
    goal: Mixture,
    next_bin: usize,
}

fn tau_of(bin: usize) -> f64 {
    (bin as f64 + 0.5) / BINS as f64
}

pub(crate) fn study(
    chemistry: &Chemistry,
    ranges: &Ranges,
    trajectories: usize,
) -> Result<(Vec<Agreement>, Vec<LinePlot>)> {
    let (reactors, indices) = (Reactors::new(chemistry), Vec::from_iter(0..trajectories));
    let passages: Vec<Vec<Passage>> =
        indices.par_chunks(64).map(|indices| walk(&reactors, ranges, indices)).collect::<Result<_>>()?;
    let summarise = |equivalence_ratio: f64| {
        let [lean, rich] = [0.9, 1.1].map(|factor| chemistry.at_equivalence_ratio(factor * equivalence_ratio));
        let near: Vec<&Passage> = passages
            .iter()
            .flatten()
            .filter(|passage| (lean..rich).contains(&passage.state.mixture_fraction))
            .collect();
        let curve = |zeta: fn(&Passage) -> f64| -> Vec<(f64, f64)> {
            let mean = |bin: usize| {
                let values: Vec<f64> =
                    near.iter().filter(|passage| passage.bin == bin).map(|passage| zeta(passage)).collect();
                (!values.is_empty()).then(|| (tau_of(bin), values.iter().sum::<f64>() / values.len() as f64))
            };
            (0..BINS).filter_map(mean).collect()
        };
        let (straight, random) = (curve(|passage| passage.straight_zeta), curve(|passage| passage.zeta));
        let peak = straight.iter().map(|point| point.1).reduce(f64::max)?;
        let agreement = Agreement {
            equivalence_ratio,
            points: near.len(),
            mean_curve: straight.iter().zip(&random).map(|(a, b)| (a.1 - b.1).abs() / peak).fold(0.0, f64::max),
            percentile_95: percentile(
                near.iter().map(|passage| (passage.zeta - passage.straight_zeta).abs() / peak).collect(),
                0.95,
            ),
        };
        let series = vec![
            Series { label: "straight".into(), points: straight, style: Style::Line },
            Series { label: "random".into(), points: random, style: Style::Markers },
        ];
        Some((
            agreement,
            LinePlot {
                title: format!("φ = {equivalence_ratio} ± 10%"),
                axes: [Quantity::new("τ", ""), Quantity::new("mean ζ", "1/s")],
                series,
            },
        ))
    };
    let results: (Vec<_>, Vec<_>) = EQUIVALENCE_RATIOS.into_iter().filter_map(summarise).unzip();
    if results.0.is_empty() {
        return Err(Error::input("no trajectory came near an equivalence ratio of 0.5, 1 or 2")
            .help("widen --z, or add trajectories"));
    }
    Ok(results)
}

fn walk(reactors: &Reactors, ranges: &Ranges, indices: &[usize]) -> Result<Vec<Passage>> {
    let (chemistry, chi) = (reactors.chemistry, reactors.chemistry.chi);
    let draw = |u: &[f64]| State {
        energy: within(ranges.energy, u[0]),
        density: within(ranges.density, u[1]),
        mixture_fraction: within(ranges.mixture_fraction, u[2]),
    };
    let start = |&index: &usize| {
        let u: [f64; 6] = halton(index);
        let (state, goal) = (draw(&u[..3]), Mixture::new(chemistry, draw(&u[3..]))?);
        Ok(Walker { state, mass_fractions: chemistry.unburnt(state.mixture_fraction), goal, next_bin: 0 })
    };
    let mut walkers: Vec<Walker> = indices.iter().map(start).collect::<Result<_>>()?;
    let mut passages = Vec::new();
    for _ in 0..(LONGEST / STRETCH) as usize {
        walkers.retain(|walker| walker.next_bin < BINS);
        passages.extend(advance(reactors, &mut walkers, chi)?);
    }
    let mixtures: Vec<Mixture> =
        passages.iter().map(|passage| Mixture::new(chemistry, passage.state)).collect::<Result<_>>()?;
    let taus = Vec::from_iter((0..BINS).map(tau_of));
    let jobs: Vec<_> = mixtures
        .iter()
        .zip(&passages)
        .map(|(mixture, passage)| mixture.job(chi, &taus[..=passage.bin], TOLERANCE))
        .collect();
    let with_straight = |(passage, path): (Passage, Option<crate::reactor::Trajectory>)| {
        let straight_zeta =
            path.filter(|path| !path.has_failed).and_then(|path| Some(path.at(tau_of(passage.bin))?.0.zeta));
        Ok(Passage { straight_zeta: straight_zeta.ok_or_else(|| failure(chemistry, passage.state))?, ..passage })
    };
    passages.into_iter().zip(reactors.integrate(&jobs)).map(with_straight).collect()
}

fn failure(chemistry: &Chemistry, state: State) -> Error {
    Error::failure(format!("no reactor could be integrated at {}", chemistry.describe(state)))
}

/// One stretch: Eq. B1a at the energy and density of its middle. Z follows from B1a, and moves as they do.
fn advance(reactors: &Reactors, walkers: &mut [Walker], chi: f64) -> Result<Vec<Passage>> {
    let (chemistry, taus) = (reactors.chemistry, Vec::from_iter((0..BINS).map(tau_of).chain([10.0])));
    let moved = |walker: &Walker, chi_t: f64| {
        let (from, to, towards) = (walker.state, walker.goal.state, |a: f64, b: f64| b + (a - b) * (-chi_t).exp());
        let mixture_fraction = towards(from.mixture_fraction, to.mixture_fraction);
        State { energy: towards(from.energy, to.energy), density: towards(from.density, to.density), mixture_fraction }
    };
    let local: Vec<Mixture> =
        walkers.iter().map(|walker| Mixture::new(chemistry, moved(walker, 0.5 * STRETCH))).collect::<Result<_>>()?;
    let jobs = walkers.iter().zip(&local).map(|(walker, here)| {
        let job = here.job_from(&walker.mass_fractions, chi, &taus, TOLERANCE);
        let exists = here.equilibrium_progress > 0.0 && here.unburnt_temperature > 1.0;
        exists.then_some(Job { target: &walker.goal.equilibrium.mass_fractions, duration: STRETCH / chi, ..job })
    });
    let paths = reactors.integrate(&jobs.collect::<Vec<_>>());
    let mut passages = Vec::new();
    for ((walker, here), path) in walkers.iter_mut().zip(&local).zip(paths) {
        let path = path.filter(|path| !path.has_failed).ok_or_else(|| failure(chemistry, here.state))?;
        while walker.next_bin < BINS && path.points.iter().any(|point| point.tau >= tau_of(walker.next_bin)) {
            let point = path.at(tau_of(walker.next_bin)).map_or(path.points[0], |found| found.0);
            passages.push(Passage {
                bin: walker.next_bin,
                state: here.state,
                zeta: point.zeta,
                straight_zeta: f64::NAN,
            });
            walker.next_bin += 1;
        }
        walker.mass_fractions = path.mass_fractions_at(path.points.len() - 1).to_vec();
        walker.state = moved(walker, STRETCH);
    }
    Ok(passages)
}
