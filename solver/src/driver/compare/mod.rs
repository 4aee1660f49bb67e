//! Two runs of one reacting case, side by side: usually a table's against that of full kinetics.

mod figures;
mod page;
mod stations;

use crate::domain::mesh::{Axis, bounds};
use crate::io::output::{SUMMARY, Saved, Sheet};
use evm_support::files::{read_text, write_bytes};
use evm_support::{Error, Result};
use serde::Serialize;
use serde_json::{Value, json};
use stations::{Stations, WallHeat};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The files of a comparison.
pub(crate) const FILES: [&str; 2] = ["report.html", "report.json"];
/// Gas has ignited where its tracer first reaches this part of its greatest.
const IGNITED: f64 = 0.1;

/// A finished run.
struct Run {
    /// For legends.
    label: String,
    saved: Saved,
    results: Results,
}

#[derive(Serialize)]
struct Results {
    folder: String,
    summary: Value,
    /// Whether the fluxes are of time averages, and not of the last field.
    is_averaged: bool,
    /// By name; `None` where the run has no such thing.
    figures: BTreeMap<&'static str, Option<f64>>,
    along_x: Stations,
    walls: BTreeMap<String, WallHeat>,
}

/// The name of each figure in the JSON, its title and its unit.
const FIGURES: [(&str, &str, &str); 11] = [
    ("outflow_water", "water through the last station", "kg/s"),
    ("outflow_products", "products formed, through the last station", "kg/s"),
    ("combustion_efficiency", "combustion efficiency at the last station", ""),
    ("penetration", "height of the fuel flux's centroid at the last station", "m"),
    ("ignition_position", "ignition position", "m"),
    ("peak_water", "greatest mass fraction of water", ""),
    ("peak_temperature", "greatest temperature", "K"),
    ("wall_heat", "heat into the walls", "W"),
    ("table_misses", "look-ups outside the table", ""),
    ("step_cpu_seconds", "CPU time of the steps", "s"),
    ("cpu_seconds_per_step", "CPU time of one step", "s"),
];

impl Run {
    /// `stations` are the positions along x; by default they span this run's mesh.
    fn read(folder: &Path, up: Axis, stations: Option<&[f64]>) -> Result<Self> {
        let field = folder.join("final.vtkhdf");
        if !field.is_file() {
            return Err(Error::input(format!("`{}` does not hold a finished run", folder.display())));
        }
        let (saved, path) = (Saved::read(&field)?, folder.join(SUMMARY));
        let summary: Value = serde_json::from_str(&read_text(&path)?)
            .map_err(|error| Error::input(format!("this is not a run's summary: {error}")).at(path.display()))?;
        let unmixed =
            || Error::input(format!("the run in `{}` has no mixture, so nothing to compare", folder.display()));
        let product_yield = summary["product_yield"].as_f64().ok_or_else(unmixed)?;
        let [low, high] = bounds(saved.mesh.points.iter().copied());
        let positions = stations.map_or_else(|| stations::positions([low[0], high[0]]), <[f64]>::to_vec);
        let (along_x, is_averaged) = Stations::of(&saved, &positions, up, product_yield).ok_or_else(unmixed)?;
        let walls = wall_sheets(folder)?.into_iter();
        let walls =
            BTreeMap::from_iter(walls.filter_map(|(name, sheet)| Some((name, WallHeat::of(&sheet, &positions)?))));
        let greatest = |name: &str| saved.fields.scalar(name).map(|found| found.1.into_iter().fold(0.0, f64::max));
        let last = |values: &[Option<f64>]| values.last().copied().flatten();
        let (cost, steps) = (summary["step_cpu_seconds"].as_f64(), summary["steps"].as_f64());
        let values = [
            last(&along_x.water_flux),
            last(&along_x.product_flux),
            last(&along_x.combustion_efficiency),
            last(&along_x.penetration),
            ignition_position(&saved),
            greatest("Y_H2O"),
            greatest("temperature"),
            walls.values().map(|wall| wall.total).reduce(|a, b| a + b),
            summary["table_misses"].as_f64(),
            cost,
            cost.zip(steps.filter(|steps| *steps > 0.0)).map(|(cost, steps)| cost / steps),
        ];
        let figures = FIGURES.iter().map(|figure| figure.0).zip(values).collect();
        let label = summary["gas_model"].as_str().unwrap_or("run").replace("evm", "EVM");
        let results = Results { folder: folder.display().to_string(), summary, is_averaged, figures, along_x, walls };
        Ok(Self { label, saved, results })
    }
}

/// Each wall's name and sheet.
fn wall_sheets(folder: &Path) -> Result<Vec<(String, Sheet)>> {
    let paths = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let name =
        |path: &PathBuf| Some(path.file_name()?.to_str()?.strip_prefix("wall-")?.strip_suffix(".csv")?.to_owned());
    let walls = paths.filter_map(|path| Some((name(&path)?, path)));
    walls.map(|(name, path)| Ok((name, Sheet::read(&path)?))).collect()
}

/// The least x of a cell with [`IGNITED`] times the most OH or, in a mechanism without OH, progress.
fn ignition_position(saved: &Saved) -> Option<f64> {
    let tracer = saved.fields.scalar("Y_OH").or_else(|| saved.fields.scalar("progress"))?.1;
    // Gas that never holds more than a trace has not ignited.
    let least = Some(IGNITED * tracer.iter().copied().fold(0.0, f64::max)).filter(|least| *least > 1e-6)?;
    let burning = saved.mesh.centres.iter().zip(tracer).filter(|(_, value)| *value >= least);
    burning.map(|(centre, _)| centre[0]).reduce(f64::min)
}

/// Writes [`FILES`] into `out`, and returns the figures. The second run is the reference; jets point along `up`.
pub(crate) fn report(folders: [&Path; 2], up: Axis, out: &Path) -> Result<Value> {
    let first = Run::read(folders[0], up, None)?;
    let second = Run::read(folders[1], up, Some(&first.results.along_x.x))?;
    let mut runs = [first, second];
    if runs[0].label == runs[1].label {
        runs.iter_mut().zip(["first", "second"]).for_each(|(run, label)| run.label = format!("{label}, {}", run.label));
    }
    let row = |&(name, _, _): &(&str, &str, &str)| {
        let [run, reference] = runs.each_ref().map(|run| run.results.figures[name]);
        let ratio = run.zip(reference.filter(|reference| *reference != 0.0)).map(|(run, reference)| run / reference);
        (name.to_owned(), json!({"run": run, "reference": reference, "ratio": ratio}))
    };
    let figures = Value::Object(FIGURES.iter().map(row).collect());
    let page = page::write(&runs, &figures, &figures::draw(&runs, up)?);
    let whole = json!({"figures": figures, "run": runs[0].results, "reference": runs[1].results});
    write_bytes(&out.join(FILES[0]), page.as_bytes())?;
    write_bytes(&out.join(FILES[1]), format!("{whole:#}\n").as_bytes())?;
    Ok(json!({"report": out.join(FILES[0]).display().to_string(), "figures": figures}))
}
