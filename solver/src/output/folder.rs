//! The folder of a run, and the names in it.

use evm_support::files::unwritable;
use evm_support::{Error, Result};
use std::path::{Path, PathBuf};

pub(super) const SETTINGS: &str = "settings-used.toml";
pub(crate) const SUMMARY: &str = "summary.json";
pub(super) const HISTORY: &str = "history.csv";
pub(super) const HISTORY_PICTURE: &str = "history.png";
pub(super) const STATISTICS: &str = "statistics";
pub(super) const SNAPSHOTS: &str = "snapshots";
pub(super) const SERIES: &str = "flow.vtkhdf.series";
pub(crate) const EXTENDED_TABLE: &str = "extended-table.h5";

pub(crate) struct Folder {
    pub path: PathBuf,
    /// The files of an earlier run, which the user has let this one replace.
    earlier: Vec<PathBuf>,
}

impl Folder {
    /// Checks, before any work, that a run may write to `path`.
    pub fn claim(path: &Path, overwrite: bool) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            return Err(Error::input(format!("`{}` is not a folder", path.display())));
        }
        let earlier = results_in(path);
        if !earlier.is_empty() && !overwrite {
            let error = Error::input(format!("`{}` holds the results of an earlier run", path.display()));
            return Err(error.help("choose another folder with --out, or pass --overwrite to replace them"));
        }
        Ok(Self { path: path.to_owned(), earlier })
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
    pub(super) fn prepare(self) -> Result<Self> {
        std::fs::create_dir_all(&self.path).map_err(|error| Error::input(unwritable(&self.path, error).message()))?;
        self.earlier.iter().try_for_each(|file| std::fs::remove_file(file).map_err(|error| unwritable(file, error)))?;
        Ok(self)
    }
}

/// The files that a run writes, and no others. An extended table is not among them, since the new run may be using it.
fn results_in(folder: &Path) -> Vec<PathBuf> {
    let files = |folder: &Path| std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_result = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_field = ["final", "failed"].iter().any(|stem| {
            name == format!("{stem}.vtkhdf") || (name.starts_with(&format!("{stem}-")) && name.ends_with(".png"))
        });
        let is_snapshot = name.starts_with("step-") && (name.ends_with(".vtkhdf") || name.ends_with(".csv"));
        is_field || is_snapshot || is_sheet(path) || [SETTINGS, SUMMARY, HISTORY_PICTURE, SERIES].contains(&&*name)
    };
    files(folder).chain(files(&folder.join(SNAPSHOTS))).filter(is_result).collect()
}

/// Whether this is one of the CSV files that a run writes.
pub(crate) fn is_sheet(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let has_prefix = |stem: &str| {
        ["probe-", "line-", "wall-", "spectrum-", "final-", "failed-"].iter().any(|prefix| stem.starts_with(prefix))
    };
    name == HISTORY || name.strip_suffix(".csv").is_some_and(|stem| stem == STATISTICS || has_prefix(stem))
}
