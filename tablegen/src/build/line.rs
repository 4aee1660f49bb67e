//! Turns the reactors at one θ and density, for every Z, into nodes of the table.

use super::findings::Findings;
use crate::Result;
use crate::axes::Axes;
use crate::induction::{self, HALF, Induction};
use crate::reactor::{COLDEST, Mixture, Reactors, TABLE_TOLERANCE, Trajectory};
use crate::table::{Nodes, rate};

/// The reactor that traces the manifold has at least this χ, in 1/s, so that cold gas too reaches equilibrium.
pub(crate) const LEAST_CHI: f64 = 1e-2;
/// τ may fall back by this much before the products count as not monotonic.
const HARMLESS_FALL: f64 = 0.05;
/// The unburnt temperatures, in K, at which that is reported. Hotter gas dissociates whatever product it makes.
const JUDGED: std::ops::Range<f64> = COLDEST..2500.0;
/// Past the peak of ζ, k is at least this part of the rate of relaxation to equilibrium, or χ if that is less.
///
/// χ pushes a reactor through the partial equilibrium of its fast reactions, where Eq. 3 then dips to zero or below. A
/// flow has no χ to push it, and would stop there for good.
const FLOOR: f64 = 0.15;

pub(super) struct LineBuilder<'a> {
    pub reactors: &'a Reactors<'a>,
    pub axes: &'a Axes,
    /// At each node of Z, the mass fractions of the most burnt mixture less those of the unburnt.
    pub burning: Vec<Vec<f64>>,
    /// The Z at which each node's rates are found. A pure stream cannot burn, so it has those of a mixture next to it.
    pub rate_fractions: Vec<f64>,
}

impl<'a> LineBuilder<'a> {
    pub fn new(reactors: &'a Reactors<'a>, axes: &'a Axes) -> Result<Self> {
        let (chemistry, nodes) = (reactors.chemistry, &axes.mixture_fraction.nodes);
        let mut rate_fractions = nodes.clone();
        rate_fractions[0] = 0.25 * nodes[1];
        rate_fractions[nodes.len() - 1] = 0.75 + 0.25 * nodes[nodes.len() - 2];
        let burning = |&z: &f64| {
            Ok(chemistry
                .most_burnt(z)?
                .iter()
                .zip(chemistry.unburnt(z))
                .map(|(burnt, unburnt)| burnt - unburnt)
                .collect())
        };
        Ok(Self { reactors, axes, burning: rate_fractions.iter().map(burning).collect::<Result<_>>()?, rate_fractions })
    }

    pub fn build(&self, theta: f64, log_density: f64) -> Result<(Nodes, Findings)> {
        let (chemistry, taus) = (self.reactors.chemistry, &self.axes.evolution.nodes);
        let mixture = |&z: &f64| Mixture::new(chemistry, self.axes.state(theta, log_density, z));
        let mixtures: Vec<Mixture> = self.rate_fractions.iter().map(mixture).collect::<Result<_>>()?;
        let starts: Vec<_> = mixtures.iter().map(|mixture| self.warm_start(mixture)).collect();
        let (chi, last) = (chemistry.chi.max(LEAST_CHI), taus[taus.len() - 2]);
        // A short last step shows whether τ is coming to rest or will overshoot.
        let landmarks = &[
            &taus[self.axes.induction_nodes - 1..taus.len() - 2],
            &[taus[taus.len() - 3].max(2.0 * last - 1.0), last],
        ]
        .concat();
        let jobs = mixtures
            .iter()
            .zip(&starts)
            .map(|(mixture, start)| Some(mixture.job_from(start.as_ref()?, chi, landmarks, TABLE_TOLERANCE)));
        let trajectories = self.reactors.integrate(&jobs.collect::<Vec<_>>());
        let delays = match chemistry.induction {
            Induction::Relaxation => vec![Some(f64::INFINITY); mixtures.len()],
            _ => induction::delays(self.reactors, &Vec::from_iter(&mixtures), TABLE_TOLERANCE),
        };
        let (mut nodes, mut findings) = (Nodes::default(), Findings::default());
        for (i, (mixture, trajectory)) in mixtures.iter().zip(&trajectories).enumerate() {
            let has_ended = |trajectory: &&Trajectory| {
                !trajectory.has_failed && trajectory.points.iter().any(|point| point.tau > 0.99)
            };
            let path = trajectory.as_ref().filter(has_ended);
            if path.is_some() != trajectory.is_some() || delays[i].is_none() {
                findings.failed.push(mixture.state);
            }
            let is_judged = JUDGED.contains(&mixture.unburnt_temperature);
            let room = chemistry.product_fraction(&self.burning[i]) / mixture.equilibrium_progress - 1.0;
            if is_judged
                && path.is_some_and(|path| path.greatest_fall().max(path.overshoot().min(room)) > HARMLESS_FALL)
            {
                findings.not_monotonic.push(mixture.state);
            }
            let z = self.axes.mixture_fraction.nodes[i];
            self.push_compositions(mixture, path, z, &mut nodes);
            let mut log_rates = self.log_rates(mixture, path, &self.burning[i]);
            if let Some(delay) = delays[i].filter(|_| !matches!(chemistry.induction, Induction::Relaxation)) {
                self.impose_delay(delay, &mut log_rates);
            }
            nodes.log_rates.extend(log_rates.iter().map(|&log_rate| log_rate as f32));
        }
        Ok((nodes, findings))
    }

    /// Unburnt gas or, if that is too cold to exist, the least burnt blend of it with the equilibrium that is not.
    fn warm_start(&self, mixture: &Mixture) -> Option<Vec<f64>> {
        let (mechanism, burnt) = (&self.reactors.chemistry.mechanism, &mixture.equilibrium.mass_fractions);
        let [unburnt_energy, burnt_energy] =
            [&mixture.unburnt, burnt].map(|gas| mechanism.energy_and_cv(COLDEST, gas).0);
        let tau = if mixture.unburnt_temperature < COLDEST {
            (unburnt_energy - mixture.state.energy) / (unburnt_energy - burnt_energy)
        } else {
            0.0
        };
        (mixture.equilibrium_progress > 0.0 && (0.0..0.99).contains(&tau))
            .then(|| blend(&mixture.unburnt, burnt, tau).collect())
    }

    /// Where the reactor's path does not reach, the composition lies on the line from unburnt gas to equilibrium.
    fn push_compositions(&self, mixture: &Mixture, path: Option<&Trajectory>, z: f64, nodes: &mut Nodes) {
        let is_inert = z != mixture.state.mixture_fraction || mixture.equilibrium_progress == 0.0;
        let unburnt = self.reactors.chemistry.unburnt(z);
        let burnt = if is_inert { &unburnt } else { &mixture.equilibrium.mass_fractions };
        nodes.equilibrium_progress.push(if is_inert { 0.0 } else { mixture.equilibrium_progress as f32 });
        // Traces may be negative within the integrator's tolerance; anything more has failed the reactor.
        let stored = |y: f64| if y > 1e-30 { y as f32 } else { 0.0 };
        for &tau in &self.axes.evolution.nodes {
            match path.filter(|_| !is_inert && tau > 0.0 && tau < 1.0).and_then(|path| path.at(tau)) {
                Some((_, mass_fractions)) => nodes.mass_fractions.extend(mass_fractions.map(stored)),
                None => nodes.mass_fractions.extend(blend(&unburnt, burnt, tau).map(stored)),
            }
        }
    }

    /// ln k at each node of τ, from the reactor with χ.
    fn log_rates(&self, mixture: &Mixture, path: Option<&Trajectory>, burning: &[f64]) -> Vec<f64> {
        let chemistry = self.reactors.chemistry;
        let relaxation = self.reactors.relaxation_rate(mixture, burning);
        let chi = if matches!(chemistry.induction, Induction::Relaxation) { chemistry.chi } else { 0.0 };
        let peak = path.and_then(Trajectory::peak).map_or(1.0, |peak| peak.tau);
        let log_rate = |&tau: &f64| {
            let chemical = match path.filter(|_| tau < 1.0).and_then(|path| path.at(tau)) {
                Some((point, _)) if tau > peak => {
                    (point.zeta / (1.0 - tau)).max((FLOOR * relaxation).min(chemistry.chi))
                }
                Some((point, _)) => point.zeta / (1.0 - tau),
                None if tau > 0.99 || mixture.equilibrium_progress == 0.0 => relaxation,
                None => 0.0,
            };
            (chemical.max(0.0) + chi).clamp(rate::LIMITS[0], rate::LIMITS[1]).ln()
        };
        self.axes.evolution.nodes.iter().map(log_rate).collect()
    }

    /// Sets k over the induction stage, so that the way to τ = ½ takes `delay`.
    ///
    /// From the first node after zero, k is proportional to τ. So τ multiplies as a pool of radicals does, and outgrows its
    /// dilution in a mixing layer where they would. With a constant k it would not.
    ///
    /// In very lean gas Eq. 3 is slower, early on, than kinetics without χ, and would use up the delay by itself. So k
    /// is first raised until the rest of the way takes only a part of it. That also keeps each stage's share of the
    /// delay alike at neighbouring nodes, without which the interpolated stages would not add up.
    fn impose_delay(&self, delay: f64, log_rates: &mut [f64]) {
        const GREATEST_SHARE_OF_REST: f64 = 0.45;
        let (last, stage, taus) =
            (self.axes.evolution.locate(HALF).0, self.axes.induction_nodes, &self.axes.evolution.nodes);
        let shape = Vec::from_iter(taus[..stage].iter().map(|tau| (tau.max(taus[1]) / taus[stage - 1]).ln()));
        for (first, time) in [(stage, GREATEST_SHARE_OF_REST * delay), (0, delay)] {
            let with = |log_rates: &[f64], least: f64, node: usize| {
                shape.get(node).map_or(log_rates[node].max(least), |shape| least + shape)
            };
            let stretched = &self.axes.stretched[first..=last];
            let excess =
                |least: f64| (rate::time_through(stretched, |node| with(log_rates, least, first + node)) / time).ln();
            let distances = [if first == 0 { stretched[stage - 1] } else { 0.0 }, 2.0 * stretched[last - first]];
            let least = falling_root(
                excess,
                distances.map(|distance| (distance / time).clamp(rate::LIMITS[0], rate::LIMITS[1]).ln()),
            );
            (first..=last).for_each(|node| log_rates[node] = with(log_rates, least, node));
        }
    }
}

fn blend<'a>(from: &'a [f64], to: &'a [f64], weight: f64) -> impl Iterator<Item = f64> + 'a {
    from.iter().zip(to).map(move |(from, to)| (1.0 - weight) * from + weight * to)
}

/// The root of a falling function by the Illinois method, or the nearer bound if it has none between them.
fn falling_root(function: impl Fn(f64) -> f64, bounds: [f64; 2]) -> f64 {
    let [mut a, mut b] = bounds.map(|x| (x, function(x)));
    if !(a.1 > 0.0 && b.1 < 0.0) {
        return if a.1 > 0.0 { b.0 } else { a.0 };
    }
    for _ in 0..60 {
        let x = (a.0 * b.1 - b.0 * a.1) / (b.1 - a.1);
        let new = (x, function(x));
        (a, b) = (if new.1 * b.1 < 0.0 { b } else { (a.0, 0.5 * a.1) }, new);
        if b.1.abs() < 1e-5 {
            break;
        }
    }
    b.0
}
