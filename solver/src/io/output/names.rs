//! The names of the files that a run writes.
//!
//! They follow from its settings, which it leaves in its folder. So a run's files can be told from its user's, whatever
//! release wrote them.

use crate::domain::mesh::Axis;
use evm_support::settings::Document;
use serde_json::Value;
use std::path::{Path, PathBuf};

pub(crate) const SETTINGS: &str = "settings-used.toml";
pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const HISTORY: &str = "history.csv";
pub(super) const MIXING: &str = "mixing.csv";
pub(super) const STATISTICS: &str = "statistics.csv";
pub(super) const SNAPSHOTS: &str = "snapshots";
pub(super) const SERIES: &str = "flow.vtkhdf.series";
pub(super) const CHECKPOINT: &str = "checkpoint.h5";
/// The stems of the field of a run that has reached its end, that has failed, and that is to be restarted.
pub(crate) const ENDINGS: [&str; 3] = ["final", "failed", "stopped"];
pub(crate) const EXTENDED_TABLE: &str = "extended-table.h5";

/// Relative to the run's folder.
pub(super) fn snapshot_stem(step: usize) -> String {
    format!("{SNAPSHOTS}/step-{step:07}")
}

/// The files that a run with some settings may write. An extended table is not among them, since a later run may use it.
#[derive(Default)]
pub(crate) struct Names {
    settings: Value,
}

impl Names {
    pub fn of(document: &Document) -> Self {
        Self { settings: document.deserialize().unwrap_or_default() }
    }

    /// Of the run that last wrote to the `folder`. Without its settings, only the names that every run has are known.
    pub fn left_in(folder: &Path) -> Self {
        Document::read(&folder.join(SETTINGS), &[]).map(|document| Self::of(&document)).unwrap_or_default()
    }

    /// Those that the `folder` has.
    pub fn files_in(&self, folder: &Path) -> Vec<PathBuf> {
        let snapshots = std::fs::read_dir(folder.join(SNAPSHOTS)).into_iter().flatten().flatten();
        let snapshots = snapshots.map(|entry| format!("{SNAPSHOTS}/{}", entry.file_name().to_string_lossy()));
        let planes = self.planes();
        let snapshots = snapshots.filter(|name| is_snapshot(name, &planes));
        // The settings come last, so that a run which is killed as it removes the files leaves the rest known.
        let last = [HISTORY, SERIES, CHECKPOINT, SETTINGS].map(str::to_owned);
        let is_followed = self.settings["time"]["scheme"] == "steady" && self.settings["output"]["pictures"] != false;
        let charts = ["history"].into_iter().chain(is_followed.then_some("residual"));
        let last = charts.map(|stem| format!("{stem}.{}", self.extension(&Value::Null))).chain(last);
        existing(folder, self.of_ends().into_iter().chain(self.samples()).chain(snapshots).chain(last))
    }

    /// Those of them that tell how the run ended.
    pub fn ends_in(&self, folder: &Path) -> Vec<PathBuf> {
        existing(folder, self.of_ends())
    }

    fn of_ends(&self) -> Vec<String> {
        let picture = |suffix: String, own: &Value| format!("-{suffix}.{}", self.extension(own));
        let mut pictures = Vec::from_iter(self.slices().map(|(suffix, slice)| picture(suffix, slice)));
        if pictures.is_empty() {
            pictures.extend(["x1", "y1", "z1", "line"].map(|suffix| picture(suffix.to_owned(), &Value::Null)));
        }
        let animated = self.slices().filter(|(_, slice)| slice["animation"].is_object());
        let charts = (1..).zip(self.list("chart")).filter_map(|(number, chart)| {
            let of = chart["of"].as_str().filter(|name| !name.contains(['/', '\\']))?;
            Some(format!("chart{number}-{of}.{}", self.extension(chart)))
        });
        let is_drawn = |_: &String| self.settings["output"]["pictures"] != false;
        let others = animated.map(|(suffix, _)| format!("animation-{suffix}.gif")).chain(charts).filter(is_drawn);
        let tails = pictures.into_iter().filter(is_drawn).chain(self.planes()).chain([".vtkhdf".to_owned()]);
        let ends = tails.flat_map(|tail| ENDINGS.map(|stem| format!("{stem}{tail}")));
        ends.chain(others).chain([SUMMARY.to_owned()]).collect()
    }

    /// Of the picture of a slice or a chart with its `own` settings.
    fn extension(&self, own: &Value) -> &'static str {
        let format = [own, &self.settings["output"]].into_iter().find_map(|table| table["figure"]["format"].as_str());
        if format == Some("svg") { "svg" } else { "png" }
    }

    fn samples(&self) -> Vec<String> {
        let lists = [
            ("probe", "probe"),
            ("probe", "spectrum-probe"),
            ("line", "line"),
            ("spectrum", "spectrum"),
            ("stations", "stations"),
        ];
        let listed = lists.into_iter().flat_map(|(list, prefix)| {
            self.list(list).iter().filter_map(move |item| Some((prefix, item["name"].as_str()?)))
        });
        let is_wall = |boundary: &Value| boundary["type"].as_str().is_some_and(|kind| kind.ends_with("wall"));
        let boundaries = self.settings["boundary"].as_object().into_iter().flatten();
        let walls = boundaries.filter(|(_, boundary)| is_wall(boundary)).map(|(name, _)| ("wall", name.as_str()));
        // No name may lead out of the folder.
        let named = listed.chain(walls).filter(|(_, name)| !name.contains(['/', '\\']));
        let whole = [
            (self.settings["output"]["mixing"] == true).then_some(MIXING),
            self.settings["statistics"]["homogeneous"].get(0).map(|_| STATISTICS),
        ];
        let whole = whole.into_iter().flatten().map(str::to_owned);
        named.map(|(prefix, name)| format!("{prefix}-{name}.csv")).chain(whole).collect()
    }

    fn list(&self, name: &str) -> &[Value] {
        self.settings["output"][name].as_array().map_or(&[], Vec::as_slice)
    }

    /// The suffix and the settings of each.
    fn slices(&self) -> impl Iterator<Item = (String, &Value)> {
        (1..).zip(self.list("slice")).filter_map(|(number, slice)| {
            let normal = slice["normal"].as_str().filter(|normal| Axis::NAMES.contains(normal))?;
            Some((format!("{normal}{number}"), slice))
        })
    }

    /// What follows the stem of a field in the names of its CSV files.
    fn planes(&self) -> Vec<String> {
        self.slices().filter(|(_, slice)| slice["csv"] == true).map(|(suffix, _)| format!("-{suffix}.csv")).collect()
    }
}

fn is_snapshot(name: &str, planes: &[String]) -> bool {
    let step = name.split(['-', '.']).nth(1).and_then(|digits| digits.parse().ok());
    let tail = step.and_then(|step| name.strip_prefix(&snapshot_stem(step)));
    tail.is_some_and(|tail| tail == ".vtkhdf" || planes.iter().any(|plane| plane == tail))
}

fn existing(folder: &Path, names: impl IntoIterator<Item = String>) -> Vec<PathBuf> {
    names.into_iter().map(|name| folder.join(name)).filter(|path| path.is_file()).collect()
}
