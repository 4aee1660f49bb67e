//! `sweep.csv`: a row for each run, with its main figures.

use super::plan::Plan;
use super::records::{RECORDS, Record, Records, Status};
use crate::domain::mesh::Axis;
use crate::io::output::{HISTORY, Names, Sheet};
use evm_support::files::{unwritable, write_atomically};
use evm_support::{Error, Result};
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub(super) const TABLE: &str = "sweep.csv";

const OF_SUMMARY: [&str; 7] = ["cells", "steps", "time", "residual", "wall_seconds", "table_misses", "flame"];
/// The files that start so give these columns of their last row.
const OF_SAMPLES: [(&str, &[&str]); 2] = [
    ("stations-", &["stream_thrust", "total_pressure_recovery", "mixing_efficiency", "combustion_efficiency"]),
    ("probe-", &["pressure", "temperature"]),
];

/// Those of the run in a `folder` that has ended with this `summary`.
pub(super) fn figures(summary: &Value, folder: &Path) -> Map<String, Value> {
    let mut all =
        Map::from_iter(OF_SUMMARY.iter().filter_map(|&key| Some((key.to_owned(), summary.get(key)?.clone()))));
    let last_row = |path: &Path| {
        let Sheet { columns, mut rows } = Sheet::read(path).unwrap_or_default();
        columns.into_iter().zip(rows.pop().unwrap_or_default())
    };
    let entries = |key: &str| summary[key].as_object().into_iter().flatten();
    all.extend(entries("constants").map(|(name, value)| (format!("constants.{name}"), value.clone())));
    all.extend(last_row(&folder.join(HISTORY)).filter(|own| own.0 != "step").map(|(name, value)| (name, value.into())));
    for (boundary, load) in entries("forces") {
        all.extend((0..3).map(|axis| (format!("force_{}_{boundary}", Axis::NAMES[axis]), load["force"][axis].clone())));
    }
    all.extend(
        entries("outflows").map(|(boundary, own)| (format!("energy_outflow_{boundary}"), own["energy"].clone())),
    );
    for path in Names::left_in(folder).files_in(folder) {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let sample =
            OF_SAMPLES.iter().find_map(|(start, own)| Some((file.strip_prefix(start)?.strip_suffix(".csv")?, own)));
        if let Some((name, wanted)) = sample {
            let own = last_row(&path).filter(|own| wanted.contains(&own.0.as_str()));
            all.extend(own.map(|(column, value)| (format!("{column}_{name}"), value.into())));
        }
    }
    all
}

/// The cells of each run, by column. A varied key has its value as it was typed.
pub(super) fn rows(plan: &Plan, records: &Records) -> Vec<Map<String, Value>> {
    let row = |run: usize| {
        let (name, waiting) = (plan.name(run), Record::default());
        let record = records.runs.get(&name).unwrap_or(&waiting);
        let converged = match record.status {
            Status::Converged => Some(true),
            Status::NotConverged | Status::Failed => Some(false),
            Status::Waiting | Status::Started | Status::Finished => None,
        };
        let mut row =
            Map::from_iter(plan.keys().zip(plan.values(run)).map(|(key, value)| (key.to_owned(), value.into())));
        let own =
            json!({"run": name, "status": record.status, "converged": converged, "started_from": record.started_from});
        for (column, value) in own.as_object().into_iter().flatten().chain(&record.figures) {
            row.entry(column).or_insert_with(|| value.clone());
        }
        row.insert("message".to_owned(), json!(record.message));
        row
    };
    (0..plan.len()).map(row).collect()
}

/// The folders of the runs that have ended with results, in the order of the table; `None` if the `folder` has no sweep.
pub(crate) fn finished_runs(folder: &Path) -> Result<Option<Vec<PathBuf>>> {
    let path = folder.join(TABLE);
    let read =
        || -> csv::Result<Vec<BTreeMap<String, String>>> { csv::Reader::from_path(&path)?.deserialize().collect() };
    let rows = folder.join(RECORDS).is_file().then(read).transpose();
    let rows = rows.map_err(|error| Error::input(format!("cannot read `{}`: {error}", path.display())))?;
    let runs = |rows: Vec<BTreeMap<String, String>>| {
        Vec::from_iter(rows.iter().filter_map(|row| Some(folder.join(row.get("run")?))))
    };
    Ok(rows.map(runs).map(|all| all.into_iter().filter(|run| run.join("final.vtkhdf").is_file()).collect()))
}

/// A figure that a run lacks is an empty cell.
pub(super) fn save(rows: &[Map<String, Value>], path: &Path) -> Result<()> {
    let all = Map::from_iter(rows.iter().flat_map(Map::keys).map(|column| (column.clone(), Value::Null)));
    let columns =
        Vec::from_iter(all.keys().map(String::as_str).filter(|&column| column != "message").chain(["message"]));
    let cell = |value: Option<&Value>| match value {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.clone(),
        Some(other) => other.to_string(),
    };
    let write = |temporary: &Path| -> csv::Result<()> {
        let mut file = csv::Writer::from_path(temporary)?;
        file.write_record(&columns)?;
        rows.iter().try_for_each(|row| file.write_record(columns.iter().map(|&column| cell(row.get(column)))))?;
        Ok(file.flush()?)
    };
    write_atomically(path, |temporary| write(temporary).map_err(|error| unwritable(path, error)))
}
