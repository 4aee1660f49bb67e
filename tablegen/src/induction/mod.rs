//! How gas leaves τ = 0, where chemistry alone makes no product (Candler et al. 2017, Sec. II).

mod fit;
mod measurements;

use crate::Result;
use crate::chemistry::Chemistry;
use crate::reactor::{COLDEST, Job, LONGEST_TIME, Mixture, Reactors, Trajectory};
use evm_mechanisms::GAS_CONSTANT;
use fit::FitError;
use serde::{Deserialize, Serialize};

/// The ignition delay is the time to this τ.
pub(crate) const HALF: f64 = 0.5;

#[derive(Clone)]
pub(crate) enum Induction {
    /// The delay is that of detailed kinetics without χ.
    Kinetics,
    /// There is no induction stage: ζ is the reactor's whole dτ/dt, χ included.
    Relaxation,
    /// The delay is that of a correlation, with the error of its fit if it comes from measurements.
    Correlation(Correlation, Option<FitError>),
}

/// delay = A Tⁿ exp(T_a/T) pᵐ \[fuel\]ᵃ \[O₂\]ᵇ φᵏ, of the unburnt mixture, in s, K and Pa.
#[derive(Clone, Default, Deserialize, schemars::JsonSchema, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Correlation {
    pub factor: f64,
    pub activation_temperature: f64,
    #[serde(default)]
    pub temperature_exponent: f64,
    #[serde(default)]
    pub pressure_exponent: f64,
    #[serde(default)]
    pub fuel_exponent: f64,
    #[serde(default)]
    pub oxygen_exponent: f64,
    #[serde(default)]
    pub equivalence_ratio_exponent: f64,
    #[serde(default)]
    pub amounts: Amounts,
}

/// What \[fuel\] and \[O₂\] are in a [`Correlation`].
#[derive(Clone, Copy, Default, PartialEq, Deserialize, schemars::JsonSchema, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Amounts {
    /// mol/m³.
    #[default]
    Concentrations,
    MoleFractions,
}

impl Correlation {
    fn delay(&self, chemistry: &Chemistry, mixture: &Mixture) -> f64 {
        let (temperature, state) = (mixture.unburnt_temperature, mixture.state);
        let (mut total, mut fuel, mut oxygen) = (0.0, 0.0, 0.0);
        for (s, species) in chemistry.mechanism.species().iter().enumerate() {
            let (concentration, demand) =
                (state.density * mixture.unburnt[s] / species.molar_mass, chemistry.oxygen_demand(s));
            total += concentration;
            fuel += if demand > 0.0 { concentration } else { 0.0 };
            oxygen += if demand < 0.0 { concentration } else { 0.0 };
        }
        let unit = if self.amounts == Amounts::MoleFractions { total } else { 1.0 };
        let odds = |z: f64| z / (1.0 - z);
        let powers = [
            (temperature, self.temperature_exponent),
            (total * GAS_CONSTANT * temperature, self.pressure_exponent),
            (fuel / unit, self.fuel_exponent),
            (oxygen / unit, self.oxygen_exponent),
            (odds(state.mixture_fraction) / odds(chemistry.stoichiometric), self.equivalence_ratio_exponent),
        ];
        let log: f64 = powers.iter().map(|(base, exponent)| exponent * base.clamp(1e-100, 1e100).ln()).sum();
        self.factor * (log + self.activation_temperature / temperature).exp()
    }
}

impl Induction {
    /// Fits a correlation to the shock-tube delays in the `text` of a CSV file, which messages call `label`.
    pub fn from_measurements(label: &str, text: &str) -> Result<Self> {
        let (correlation, error) = fit::fit(&measurements::read(label, text)?).map_err(|error| error.at(label))?;
        Ok(Self::Correlation(correlation, Some(error)))
    }

    /// The correlation and the error of its fit, for reports.
    pub fn report(&self) -> serde_json::Value {
        match self {
            Self::Kinetics => "kinetics".into(),
            Self::Relaxation => "relaxation".into(),
            Self::Correlation(correlation, error) => serde_json::json!({"correlation": correlation, "fit": error}),
        }
    }
}

/// The delay, in s, that a table should give each mixture; `None` where the reactor fails.
///
/// It is infinite for cold or inert gas, and extrapolated for a reactor that is too slow to follow to the end.
pub(crate) fn delays(reactors: &Reactors, mixtures: &[&Mixture], tolerance: f64) -> Vec<Option<f64>> {
    delays_after(reactors, &[], mixtures, tolerance).1
}

/// The trajectories of some `other` jobs, and the [`delays`]. Integrated together, they leave fewer lanes idle.
pub(crate) fn delays_after(
    reactors: &Reactors,
    other: &[Option<Job>],
    mixtures: &[&Mixture],
    tolerance: f64,
) -> (Vec<Option<Trajectory>>, Vec<Option<f64>>) {
    let chemistry = reactors.chemistry;
    let can_ignite = |mixture: &Mixture| mixture.unburnt_temperature >= COLDEST && mixture.equilibrium_progress > 0.0;
    let chi = match &chemistry.induction {
        Induction::Kinetics => 0.0,
        Induction::Relaxation => chemistry.chi,
        Induction::Correlation(correlation, _) => {
            let delay = |mixture: &&Mixture| {
                if can_ignite(mixture) { correlation.delay(chemistry, mixture) } else { f64::INFINITY }
            };
            let delays = mixtures.iter().map(delay).map(|delay| Some(delay).filter(|delay| !delay.is_nan()));
            return (reactors.integrate(other), delays.collect());
        }
    };
    let jobs = mixtures.iter().map(|mixture| mixture.job(chi, &[HALF], tolerance).filter(|_| can_ignite(mixture)));
    let jobs = jobs.map(|job| Some(Job { has_compositions: false, ..job? }));
    let mut trajectories = reactors.integrate(&Vec::from_iter(other.iter().cloned().chain(jobs)));
    let delay = |trajectory: Trajectory| {
        let reached = trajectory.points.last().map_or(0.0, |point| point.tau.max(0.0));
        (!trajectory.has_failed).then(|| trajectory.time_at(HALF).unwrap_or(LONGEST_TIME * HALF / reached))
    };
    let delays = trajectories.drain(other.len()..).map(|path| path.map_or(Some(f64::INFINITY), delay)).collect();
    (trajectories, delays)
}
