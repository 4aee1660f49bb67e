//! The error of a table against fresh reactors between its nodes.

use super::{halton, within};
use crate::axes::Axes;
use crate::build::LEAST_CHI;
use crate::chemistry::Chemistry;
use crate::induction::{self, HALF, Induction};
use crate::reactor::{LONGEST_TIME, Mixture, REFERENCE_TOLERANCE, Reactors, Trajectory};
use crate::{Error, Result, State, Table};
use rayon::prelude::*;
use serde::Serialize;

pub(crate) const USUAL_SAMPLES: usize = 1000;
/// Composition and ζ are compared at these τ, which lie between nodes.
const TAUS: [f64; 6] = [0.11, 0.27, 0.43, 0.61, 0.77, 0.93];

/// Ranges of the unburnt mixture. Temperature is sampled evenly, and the others evenly in their logarithms.
#[derive(Clone, Serialize)]
pub(crate) struct Region {
    pub temperature: [f64; 2],
    pub pressure: [f64; 2],
    pub mixture_fraction: [f64; 2],
    /// Longer delays are not compared, s.
    pub longest_delay: f64,
}

impl Region {
    /// The states of a supersonic combustor; for hydrogen in air Z runs from 0.008 to 0.12.
    pub fn usual(chemistry: &Chemistry) -> Self {
        let mixture_fraction = [0.2747, 4.645].map(|ratio| chemistry.at_equivalence_ratio(ratio));
        Self { temperature: [1000.0, 2200.0], pressure: [2e4, 5e5], mixture_fraction, longest_delay: 1.0 }
    }

    /// Up to `count` states of the region that lie inside the table.
    pub fn sample(&self, chemistry: &Chemistry, axes: &Axes, count: usize) -> Result<Vec<State>> {
        let state = |index: usize| {
            let ([t, p, z], log) =
                (halton(index), |range: [f64; 2], fraction: f64| within(range.map(f64::ln), fraction).exp());
            chemistry.unburnt_state(
                log(self.mixture_fraction, z).min(1.0),
                within(self.temperature, t),
                log(self.pressure, p),
            )
        };
        let holds = |[low, high]: [f64; 2], value: f64| (low..=high).contains(&value);
        let is_inside =
            |state: &State| holds(axes.energies, state.energy) && holds(axes.log_density.range(), state.density.ln());
        let states = (0..100 * count).map(state).filter(|state| state.as_ref().map_or(true, is_inside));
        let states: Vec<State> = states.take(count).collect::<Result<_>>()?;
        if states.is_empty() {
            let ([t0, t1], [p0, p1]) = (self.temperature, self.pressure);
            return Err(Error::input(format!(
                "the table has no unburnt state from {t0} to {t1} K and {p0} to {p1} Pa"
            )));
        }
        Ok(states)
    }
}

#[derive(Serialize)]
pub(crate) struct Verification {
    pub region: Region,
    pub states: usize,
    /// Reactors that could not be integrated, and so were not compared.
    pub failed: usize,
    /// Relative.
    pub delay: Option<Errors>,
    /// Relative to the peak of that reactor.
    pub zeta: Option<Errors>,
    /// K.
    pub temperature: Option<Errors>,
    /// Relative to the peak of that reactor.
    pub oh: Option<Errors>,
}

#[derive(Serialize)]
pub(crate) struct Errors {
    pub median: f64,
    pub percentile_95: f64,
    pub max: f64,
    pub worst_at: Place,
}

/// The unburnt state, and τ.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Place {
    temperature: f64,
    pressure: f64,
    z: f64,
    tau: f64,
}

pub(crate) fn percentile(mut values: Vec<f64>, fraction: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * fraction).round() as usize]
}

/// The errors in delay, ζ, temperature and OH, each with its place.
type Samples = [Vec<(f64, Place)>; 4];

pub(crate) fn verify(table: &Table, region: &Region, count: usize) -> Result<Verification> {
    let (chemistry, reactors) = (table.chemistry(), Reactors::new(table.chemistry()));
    let states = region.sample(chemistry, &table.axes, count)?;
    let compare_all = |states: &[State]| {
        let mixtures: Vec<Mixture> =
            states.iter().map(|&state| Mixture::new(chemistry, state)).collect::<Result<_>>()?;
        let delays = induction::delays(&reactors, &Vec::from_iter(&mixtures), REFERENCE_TOLERANCE);
        let jobs = Vec::from_iter(
            mixtures.iter().map(|mixture| mixture.job(chemistry.chi.max(LEAST_CHI), &TAUS, REFERENCE_TOLERANCE)),
        );
        let results = mixtures.iter().zip(delays).zip(reactors.integrate(&jobs));
        Ok(results
            .map(|((mixture, delay), path)| {
                compare(
                    table,
                    mixture,
                    Some(delay?).filter(|delay| *delay <= region.longest_delay),
                    &path.unwrap_or_default(),
                )
            })
            .collect())
    };
    let compared: Vec<Vec<Option<Samples>>> = states.par_chunks(32).map(compare_all).collect::<Result<_>>()?;
    let compared: Vec<&Samples> = compared.iter().flatten().flatten().collect();
    let [delay, zeta, temperature, oh] = std::array::from_fn(|i| {
        let samples = || compared.iter().flat_map(|samples| &samples[i]);
        let &(max, worst_at) = samples().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let [median, percentile_95] =
            [0.5, 0.95].map(|fraction| percentile(samples().map(|sample| sample.0).collect(), fraction));
        Some(Errors { median, percentile_95, max, worst_at })
    });
    Ok(Verification {
        region: region.clone(),
        states: states.len(),
        failed: states.len() - compared.len(),
        delay,
        zeta,
        temperature,
        oh,
    })
}

/// `None` if the reactor failed.
fn compare(table: &Table, mixture: &Mixture, delay: Option<f64>, path: &Trajectory) -> Option<Samples> {
    let (chemistry, state, mut samples) = (table.chemistry(), mixture.state, Samples::default());
    let [temperature, pressure] = chemistry.temperature_and_pressure(state, &mixture.unburnt);
    let place = |tau: f64| Place { temperature, pressure, z: state.mixture_fraction, tau };
    if let Some(delay) = delay {
        samples[0].push(((table.ignition_delay(state).unwrap_or(LONGEST_TIME) / delay - 1.0).abs(), place(HALF)));
    }
    let is_whole_rate = matches!(chemistry.induction, Induction::Relaxation);
    let peak_zeta =
        path.points.iter().map(|point| if is_whole_rate { point.rate } else { point.zeta }).fold(0.0, f64::max);
    // A correlation overrules the reactor's ζ up to τ = ½, and a flame up to the peak.
    let overruled = f64::max(
        if matches!(chemistry.induction, Induction::Correlation(..)) { HALF } else { 0.0 },
        path.peak().filter(|_| chemistry.has_flame).map_or(0.0, |peak| peak.tau),
    );
    let oh = chemistry.mechanism.species_index("OH").ok();
    let oh =
        oh.map(|oh| (oh, (0..path.points.len()).map(|point| path.mass_fractions_at(point)[oh]).fold(1e-30, f64::max)));
    for (point, mass_fractions) in TAUS.iter().filter_map(|&tau| path.at(tau)) {
        let (mut found, mass_fractions) = (table.lookup(state, point.tau), Vec::from_iter(mass_fractions));
        if let Some(manifold) = table.manifold() {
            let pair = manifold.variables.of(state.mixture_fraction, &mass_fractions);
            found.temperature = manifold.point(state, pair, found.temperature).temperature;
            manifold.mass_fractions(state, pair, found.temperature, 0, &mut found.mass_fractions);
        }
        let mut record = |i: usize, error: f64| samples[i].push((error.abs(), place(point.tau)));
        if point.tau > overruled {
            record(1, (found.zeta - if is_whole_rate { point.rate } else { point.zeta }) / peak_zeta);
        }
        record(2, found.temperature - chemistry.mechanism.temperature(state.energy, &mass_fractions));
        oh.into_iter().for_each(|(oh, peak)| record(3, (found.mass_fractions[oh] - mass_fractions[oh]) / peak));
    }
    (!path.has_failed).then_some(samples)
}
