//! The figures of one run.

use super::burnt::Burnt;
use super::finished::Finished;
use super::ignition;
use super::stations::{self, Stations};
use super::walls::{self, WallHeat};
use crate::domain::mesh::Axis;
use evm_support::{Error, Result};
use serde::Serialize;
use serde_json::Value;
use std::collections::BTreeMap;

/// The name of each figure in the JSON, its title and its unit.
pub(super) const FIGURES: [(&str, &str, &str); 13] = [
    ("outflow_water", "water through the last station", "kg/s"),
    ("outflow_products", "products formed, through the last station", "kg/s"),
    ("products_formed", "products gained by the volume", "kg"),
    ("combustion_efficiency", "combustion efficiency at the last station", ""),
    ("penetration", "height of the fuel flux's centroid at the last station", "m"),
    ("ignition_position", "ignition position", "m"),
    ("ignition_time", "ignition time", "s"),
    ("peak_water", "greatest mass fraction of water", ""),
    ("peak_temperature", "greatest temperature", "K"),
    ("wall_heat", "heat into the walls", "W"),
    ("table_misses", "look-ups outside the table", ""),
    ("step_cpu_seconds", "CPU time of the steps", "s"),
    ("cpu_seconds_per_step", "CPU time of one step", "s"),
];

/// What the combustion efficiency goes by.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Definition {
    Heat,
    /// The mean flux of products, times the heat for a unit of them in the last field.
    HeatOfMeanProducts,
    Products,
}

#[derive(Serialize)]
pub(super) struct Results {
    pub folder: String,
    pub summary: Value,
    /// Whether the fluxes are of time averages, and not of the last field.
    pub is_averaged: bool,
    /// Whether a stream passes along x.
    pub has_stream: bool,
    /// `None` for a time-accurate run.
    pub converged: Option<bool>,
    pub efficiency_definition: Definition,
    /// By name; `None` where the run has no such thing.
    pub figures: BTreeMap<&'static str, Option<f64>>,
    pub along_x: Stations,
    /// Those that take heat.
    pub walls: BTreeMap<String, WallHeat>,
    /// Of every wall at each station, Pa.
    pub wall_pressure: BTreeMap<String, Vec<Option<f64>>>,
}

impl Results {
    /// The stations are at these `positions` along x. Burning is measured `by_heat`, or else by products.
    pub fn of(run: &Finished, positions: &[f64], up: Axis, by_heat: bool) -> Result<Self> {
        let (Finished { saved, summary, history, .. }, folder) = (run, run.folder.display().to_string());
        let unmixed = || Error::input(format!("the run in `{folder}` has no mixture, so nothing to compare"));
        let product_yield = summary["product_yield"].as_f64().ok_or_else(unmixed)?;
        let burnt = run.heats().filter(|_| by_heat).and_then(|heats| Burnt::by_heat(saved, &heats));
        let burnt = burnt.or_else(|| Burnt::by_products(saved, product_yield)).ok_or_else(unmixed)?;
        let (has_stream, is_averaged) = (run.has_stream(), stations::is_averaged(saved));
        let along_x = match has_stream {
            true => Stations::of(saved, positions, up, &burnt, product_yield).ok_or_else(unmixed)?,
            false => Stations::without_stream(positions),
        };
        let (mut walls, mut wall_pressure) = (BTreeMap::new(), BTreeMap::new());
        for (name, sheet) in walls::sheets(&run.folder)? {
            walls.extend(WallHeat::of(&sheet, positions).map(|heat| (name.clone(), heat)));
            wall_pressure.extend(walls::pressure(&sheet, positions).map(|pressure| (name, pressure)));
        }
        let greatest = |name: &str| saved.fields.scalar(name).map(|found| found.1.into_iter().fold(0.0, f64::max));
        let last = |values: &[Option<f64>]| values.last().copied().flatten();
        let (cost, steps) = (summary["step_cpu_seconds"].as_f64(), summary["steps"].as_f64());
        let (position, in_time) =
            (ignition::position(saved, &burnt, product_yield), Some(history).filter(|_| !run.is_steady()));
        let products = in_time.and_then(|history| history.column("product_mass"));
        let has_ignited = summary["flame"].as_str().map_or(position.is_some(), |flame| flame != "unlit");
        let values = [
            last(&along_x.water_flux),
            last(&along_x.product_flux),
            products.and_then(|masses| Some(masses.last()? - masses.first()?)),
            last(&along_x.combustion_efficiency),
            last(&along_x.penetration),
            position.filter(|_| has_stream),
            in_time.filter(|_| has_ignited).and_then(ignition::time),
            greatest("Y_H2O"),
            greatest("temperature"),
            walls.values().map(|wall| wall.total).reduce(|a, b| a + b),
            summary["table_misses"].as_f64(),
            cost,
            cost.zip(steps.filter(|steps| *steps > 0.0)).map(|(cost, steps)| cost / steps),
        ];
        Ok(Self {
            folder,
            summary: summary.clone(),
            is_averaged,
            has_stream,
            converged: run.has_converged(),
            efficiency_definition: match (burnt.is_heat, is_averaged) {
                (false, _) => Definition::Products,
                (true, false) => Definition::Heat,
                (true, true) => Definition::HeatOfMeanProducts,
            },
            figures: FIGURES.iter().map(|figure| figure.0).zip(values).collect(),
            along_x,
            walls,
            wall_pressure,
        })
    }
}
