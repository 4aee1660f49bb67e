//! One-dimensional flames, each with a table and with the kinetics that it was built from.
//!
//! Their times follow from the chemistry: from the mixing rate that puts out a flame in cold air, and from a delay.

mod gas;
mod layer;
mod premixed;

use crate::chemistry::Chemistry;
use crate::induction::{self, Induction};
use crate::reactor::{CellChemistry, Mixture, Reactors, TABLE_TOLERANCE};
use crate::root::falling_root;
use crate::{Result, State, Table};
use evm_support::plot::{LinePlot, Quantity, Series, Style};
use gas::{Gas, Model};
use layer::{FUEL_TEMPERATURE, Layer};
use rayon::prelude::*;
use serde::Serialize;

type Curve = Vec<(f64, f64)>;

/// A table is to be trusted where it is within this part of kinetics.
pub(crate) const TRUSTED: f64 = 0.1;
/// Of cold air, and of the gas ahead of the premixed flame; K.
const COLD: f64 = 340.0;
const PREHEATED: f64 = 600.0;
/// The oxidizer of an igniting layer is as hot as it takes for a lean mixture to have this delay, s.
const DELAY: f64 = 1e-4;
/// A layer has ignited when it has made this part of what kinetics makes in all.
const IGNITED: f64 = 0.05;

#[derive(Clone, Copy)]
enum Kind {
    Igniting,
    /// With this temperature of the oxidizer (K), and this age over the time of extinction.
    Lit(f64, f64),
    Extinction,
    Premixed,
}

/// The name of each flame, its pressure (Pa) and its kind.
const FLAMES: [(&str, f64, Kind); 7] = [
    ("layer that ignites, 1 bar", 1e5, Kind::Igniting),
    ("layer that ignites, 5 bar", 5e5, Kind::Igniting),
    ("lit layer, 1400 K, 40 kPa", 4e4, Kind::Lit(1400.0, 0.5)),
    ("lit layer, 1100 K, 40 kPa", 4e4, Kind::Lit(1100.0, 1.0)),
    ("lit layer, 340 K, 1 bar", 1e5, Kind::Lit(COLD, 3.0)),
    ("extinction, 340 K, 1 bar", 1e5, Kind::Extinction),
    ("premixed flame, 600 K, 1 bar", 1e5, Kind::Premixed),
];

#[derive(Serialize)]
pub(crate) struct Flame {
    pub name: &'static str,
    /// Empty if the flame lies outside the table.
    pub figures: Vec<Figure>,
    #[serde(skip)]
    pub plot: Option<LinePlot>,
}

#[derive(Serialize)]
pub(crate) struct Figure {
    pub name: &'static str,
    pub unit: &'static str,
    pub table: f64,
    pub kinetics: f64,
    pub ratio: f64,
}

/// Of the mixture of the streams at this temperature, J/kg.
fn enthalpy(chemistry: &Chemistry, z: f64, temperature: f64) -> f64 {
    let (gas, mechanism) = (chemistry.unburnt(z), &chemistry.mechanism);
    mechanism.energy_and_cv(temperature, &gas).0 + mechanism.gas_constant(&gas) * temperature
}

/// The equilibrium at this enthalpy and pressure: its state and its mass fractions.
fn burnt(chemistry: &Chemistry, z: f64, enthalpy: f64, pressure: f64) -> Result<(State, Vec<f64>)> {
    let (mut flow_work, mut gas) = (5e5, Vec::new());
    let state =
        |flow_work: f64| State { energy: enthalpy - flow_work, density: pressure / flow_work, mixture_fraction: z };
    for _ in 0..12 {
        let found = Mixture::new(chemistry, state(flow_work))?.equilibrium;
        (flow_work, gas) = (
            chemistry.mechanism.gas_constant(&found.mass_fractions) * found.temperature.max(100.0),
            found.mass_fractions,
        );
    }
    Ok((state(flow_work), gas))
}

/// The temperature of the oxidizer (K) at which a lean mixture with cold fuel has the [`DELAY`] by kinetics.
fn igniting_temperature(chemistry: &Chemistry, pressure: f64) -> f64 {
    let chemistry = &Chemistry { induction: Induction::Kinetics, ..chemistry.clone() };
    let (reactors, z) = (Reactors::new(chemistry), chemistry.at_equivalence_ratio(0.3).min(0.2));
    let log_delay = |temperature: f64| {
        let mixture =
            chemistry.unburnt_state(z, temperature, pressure).and_then(|state| Mixture::new(chemistry, state));
        let delay = mixture.ok().and_then(|mixture| induction::delays(&reactors, &[&mixture], TABLE_TOLERANCE)[0]);
        (delay.unwrap_or(1e3).min(1e3) / DELAY).ln()
    };
    let mixed = enthalpy(chemistry, z, falling_root(log_delay, [600.0, 2600.0]));
    let oxidizer = (mixed - z * enthalpy(chemistry, 1.0, FUEL_TEMPERATURE)) / (1.0 - z);
    falling_root(|temperature| (oxidizer - enthalpy(chemistry, 0.0, temperature)) * 1e-3, [500.0, 4000.0])
}

/// The mixing rate at which the peak temperature has fallen half-way, 1/s.
fn extinction(curve: &Curve) -> f64 {
    curve.iter().find(|point| point.1 < 0.5 * curve[0].1).or(curve.last()).map_or(f64::NAN, |point| point.0)
}

pub(crate) fn flames(table: &Table) -> Result<Vec<Flame>> {
    let (chemistry, reactions) = (table.chemistry(), CellChemistry::new(table.mechanism()));
    let models = [table.manifold().map_or(Model::OneVariable(table), Model::TwoVariables), Model::Kinetics(&reactions)];
    let gas = |model, pressure, has_transport| Gas { chemistry, model, pressure, has_transport };
    let time = 1.0 / extinction(&Layer::new(&gas(models[1], 1e5, false), COLD, true)?.quench(30.0, 0.3));
    let flame = |&(name, pressure, kind): &(&'static str, f64, Kind)| {
        let (z, temperature) = (
            chemistry.stoichiometric,
            match kind {
                Kind::Igniting => igniting_temperature(chemistry, pressure),
                Kind::Lit(temperature, _) => temperature,
                Kind::Extinction => COLD,
                Kind::Premixed => PREHEATED,
            },
        );
        let mixed = (1.0 - z) * enthalpy(chemistry, 0.0, temperature) + z * enthalpy(chemistry, 1.0, FUEL_TEMPERATURE);
        let hottest = burnt(chemistry, z, mixed, pressure)?.0;
        let [thin, dense] = table.density_range();
        let is_inside = (thin..dense / 2.0).contains(&hottest.density)
            && (table.manifold().is_some() || table.locate(hottest, hottest.density.ln()).is_inside);
        if !is_inside {
            return Ok(Flame { name, figures: Vec::new(), plot: None });
        }
        let run = |model| run(&gas(model, pressure, matches!(kind, Kind::Premixed)), kind, temperature, time);
        let (own, reference) = rayon::join(|| run(models[0]), || run(models[1]));
        Ok(compare(name, kind, [own?, reference?]))
    };
    FLAMES
        .par_iter()
        .rev()
        .with_max_len(1)
        .map(flame)
        .collect::<Result<Vec<_>>>()
        .map(|all| all.into_iter().rev().collect())
}

/// Returns the flame's curve, and its speed or its last peak temperature. `time` is that of extinction, s.
fn run(gas: &Gas, kind: Kind, temperature: f64, time: f64) -> Result<(f64, Curve)> {
    let (age, duration) = match kind {
        Kind::Premixed => return premixed::flame(gas, temperature, time),
        Kind::Extinction => return Ok((0.0, Layer::new(gas, temperature, true)?.quench(0.1 / time, 0.04))),
        Kind::Igniting => (0.05 * DELAY, 3.0 * DELAY),
        Kind::Lit(_, age) => (age * time, 10.0 * age * time),
    };
    let mut layer = Layer::new(gas, temperature, matches!(kind, Kind::Lit(..)))?;
    let curve = layer.thicken(age, duration);
    Ok((layer.peak_temperature(), curve))
}

/// The table's run comes first.
fn compare(name: &'static str, kind: Kind, runs: [(f64, Curve); 2]) -> Flame {
    let figure = |name, unit, of: &dyn Fn(&(f64, Curve)) -> f64| {
        let [table, kinetics] = runs.each_ref().map(of);
        Figure { name, unit, table, kinetics, ratio: table / kinetics }
    };
    let last = |run: &(f64, Curve)| run.1.last().copied().unwrap_or_default();
    let ignition = |run: &(f64, Curve)| {
        run.1.iter().find(|point| point.1 > IGNITED * last(&runs[1]).1).map_or(last(run).0, |point| point.0)
    };
    let of_layer = || vec![figure("products", "", &|run| last(run).1), figure("peak_temperature", "K", &|run| run.0)];
    let in_time = [("time", "µs"), ("products over final thickness", "")];
    let (figures, axes, scale) = match kind {
        Kind::Premixed => (vec![figure("speed", "m/s", &|run| run.0)], [("distance", "mm"), ("temperature", "K")], 1e3),
        Kind::Extinction => (
            vec![figure("mixing_rate", "1/s", &|run| extinction(&run.1))],
            [("mixing rate", "1/ms"), ("peak temperature", "K")],
            1e-3,
        ),
        Kind::Lit(..) => (of_layer(), in_time, 1e6),
        Kind::Igniting => {
            (of_layer().into_iter().chain([figure("ignition_time", "s", &ignition)]).collect(), in_time, 1e6)
        }
    };
    let series = |(label, (_, curve)): (&str, &(f64, Curve))| Series {
        label: label.to_owned(),
        points: curve.iter().step_by(curve.len() / 400 + 1).map(|&(x, y)| (scale * x, y)).collect(),
        style: Style::Line,
    };
    let series = ["table", "kinetics"].into_iter().zip(&runs).map(series).collect();
    let axes = axes.map(|(name, unit)| Quantity::new(name, unit));
    Flame { name, figures, plot: Some(LinePlot { title: name.to_owned(), axes, series }) }
}
