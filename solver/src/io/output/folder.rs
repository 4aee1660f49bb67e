//! The folder of a run, and the names in it.

use crate::domain::parallel::on_root;
use evm_support::files::{remove_partial_files, unwritable};
use evm_support::{Error, Result};
use std::path::{Path, PathBuf};

pub(crate) const SETTINGS: &str = "settings-used.toml";
pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const HISTORY: &str = "history.csv";
pub(super) const HISTORY_PICTURE: &str = "history.png";
pub(super) const MIXING: &str = "mixing.csv";
pub(super) const STATISTICS: &str = "statistics";
pub(super) const SNAPSHOTS: &str = "snapshots";
pub(super) const SERIES: &str = "flow.vtkhdf.series";
const CHECKPOINT: &str = "checkpoint.h5";
/// The stems of the field of a run that has reached its end, that has failed, and that is to be restarted.
pub(crate) const ENDINGS: [&str; 3] = ["final", "failed", "stopped"];
pub(crate) const EXTENDED_TABLE: &str = "extended-table.h5";

#[derive(Default)]
pub(crate) struct Folder {
    pub path: PathBuf,
    /// Whether the run goes on from the checkpoint here.
    pub is_resumed: bool,
    /// The files of an earlier run, which the user has let this one replace.
    earlier: Vec<PathBuf>,
}

impl Folder {
    /// Checks, before any work, that a run may write to `path`.
    pub fn claim(path: &Path, overwrite: bool) -> Result<Self> {
        let earlier = on_root(|| Self::replaced(path, overwrite))?.unwrap_or_default();
        Ok(Self { path: path.to_owned(), is_resumed: false, earlier })
    }

    fn replaced(path: &Path, overwrite: bool) -> Result<Vec<PathBuf>> {
        if path.exists() && !path.is_dir() {
            return Err(Error::input(format!("`{}` is not a folder", path.display())));
        }
        let earlier = results_in(path);
        if !earlier.is_empty() && !overwrite {
            let error = Error::input(format!("`{}` holds the results of an earlier run", path.display()));
            let error = error.help("choose another folder with --out, or pass --overwrite to replace them");
            return Err(if path.join(CHECKPOINT).exists() {
                error.help("--restart goes on with that run")
            } else {
                error
            });
        }
        Ok(earlier)
    }

    /// What the run wrote at its last end gives way, since it will write that again.
    pub fn resume(path: &Path) -> Result<Self> {
        let is_of_end = |file: &PathBuf| *file == path.join(SUMMARY) || ENDINGS.iter().any(|stem| has_stem(file, stem));
        let earlier = on_root(|| match path.join(CHECKPOINT).is_file() {
            true => Ok(results_in(path).into_iter().filter(is_of_end).collect()),
            false => Err(Error::input(format!("`{}` has no checkpoint to restart from", path.display()))),
        })?;
        Ok(Self { path: path.to_owned(), is_resumed: true, earlier: earlier.unwrap_or_default() })
    }

    pub fn checkpoint(&self) -> PathBuf {
        self.path.join(CHECKPOINT)
    }

    /// The first of `results/NAME`, `results/NAME-2`, … that does not exist.
    pub fn unused(case: &Path) -> PathBuf {
        let name = case.file_stem().unwrap_or_default().to_string_lossy();
        let numbered = (1..).map(|number| {
            Path::new("results").join(if number == 1 { name.to_string() } else { format!("{name}-{number}") })
        });
        { numbered }.find(|path| !path.exists()).unwrap_or_default()
    }

    /// Makes the folder. Earlier results go only now, when the new run is known to start.
    pub(super) fn prepare(&self) -> Result<()> {
        std::fs::create_dir_all(&self.path).map_err(|error| Error::input(unwritable(&self.path, error).message()))?;
        [&self.path, &self.path.join(SNAPSHOTS)].into_iter().for_each(|folder| remove_partial_files(folder));
        self.earlier.iter().try_for_each(|file| std::fs::remove_file(file).map_err(|error| unwritable(file, error)))
    }
}

/// The files that a run writes, and no others. An extended table is not among them, since the new run may be using it.
fn results_in(folder: &Path) -> Vec<PathBuf> {
    let files = |folder: &Path| std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_result = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_field = ENDINGS
            .iter()
            .any(|stem| has_stem(path, stem) && (name.ends_with(".png") || name == format!("{stem}.vtkhdf")));
        let is_snapshot = name.starts_with("step-") && (name.ends_with(".vtkhdf") || name.ends_with(".csv"));
        is_field
            || is_snapshot
            || is_sheet(path)
            || [SETTINGS, SUMMARY, HISTORY_PICTURE, SERIES, CHECKPOINT].contains(&&*name)
    };
    files(folder).chain(files(&folder.join(SNAPSHOTS))).filter(is_result).collect()
}

/// Whether the file's name is `stem`.vtkhdf, or starts with `stem` and a dash.
fn has_stem(path: &Path, stem: &str) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.strip_prefix(stem).is_some_and(|rest| rest == ".vtkhdf" || rest.starts_with('-'))
}

/// Whether this is one of the CSV files that a run writes.
pub(crate) fn is_sheet(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let has_prefix = |stem: &str| {
        ["probe", "line", "wall", "spectrum"].iter().chain(&ENDINGS).any(|kind| stem.starts_with(&format!("{kind}-")))
    };
    name == HISTORY
        || name == MIXING
        || name.strip_suffix(".csv").is_some_and(|stem| stem == STATISTICS || has_prefix(stem))
}
