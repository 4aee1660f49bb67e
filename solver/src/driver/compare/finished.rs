//! The folder of a finished run. What the summary of an older release lacks is found from its other files.

use crate::driver::case::Case;
use crate::driver::heats::Heats;
use crate::io::output::{HISTORY, SETTINGS, SUMMARY, Saved, Sheet};
use evm_support::files::read_text;
use evm_support::{Error, Result};
use serde::Deserialize;
use serde_json::Value;
use std::path::{Path, PathBuf};

pub(super) struct Finished {
    pub folder: PathBuf,
    pub saved: Saved,
    pub summary: Value,
    /// Empty if the file is gone.
    pub history: Sheet,
}

impl Finished {
    pub fn read(folder: &Path) -> Result<Self> {
        let field = folder.join("final.vtkhdf");
        if !field.is_file() {
            return Err(Error::input(format!("`{}` does not hold a finished run", folder.display())));
        }
        let (saved, path) = (Saved::read(&field)?, folder.join(SUMMARY));
        let summary = serde_json::from_str(&read_text(&path)?)
            .map_err(|error| Error::input(format!("this is not a run's summary: {error}")).at(path.display()))?;
        let history = Some(folder.join(HISTORY)).filter(|path| path.is_file()).map(|path| Sheet::read(&path));
        Ok(Self { folder: folder.to_owned(), saved, summary, history: history.transpose()?.unwrap_or_default() })
    }

    pub fn heats(&self) -> Option<Heats> {
        Heats::deserialize(&self.summary["heats"]).ok()
    }

    pub fn is_steady(&self) -> bool {
        self.summary["residual"].is_number() || self.summary["converged"].is_boolean()
    }

    /// `None` for a time-accurate run.
    pub fn has_converged(&self) -> Option<bool> {
        let from_settings = || Some(self.summary["residual"].as_f64()? <= self.case()?.settings.time.tolerance());
        self.summary["converged"].as_bool().or_else(from_settings)
    }

    /// Whether a stream can pass along x. Without the summary's word, the names of the open boundaries tell.
    pub fn has_stream(&self) -> bool {
        self.summary["open_along_x"].as_bool().unwrap_or_else(|| {
            let mut open = self.history.columns.iter().filter_map(|column| column.strip_prefix("mass_outflow_"));
            let is_open = open.any(|name| !["ymin", "ymax", "zmin", "zmax"].contains(&name));
            (is_open || self.history.columns.is_empty()) && !self.case().is_some_and(|case| case.is_periodic("xmin"))
        })
    }

    fn case(&self) -> Option<Case> {
        Case::read(self.folder.join(SETTINGS), &[]).ok()
    }
}
