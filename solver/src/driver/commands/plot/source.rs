//! What `evm-solver plot` draws from: the folder of a run, or one of its fields.

use crate::io::output::{ENDINGS, Names, Saved, Sheet};
use crate::io::solution::Field;
use evm_support::{Error, Result};
use std::path::{Path, PathBuf};

pub(super) struct Source<'a> {
    pub path: &'a Path,
    /// For legends and titles; it may be empty.
    pub label: &'a str,
}

impl Source<'_> {
    pub fn folder(&self) -> &Path {
        if self.path.is_dir() { self.path } else { self.path.parent().unwrap_or(Path::new("")) }
    }

    /// The file of its last field.
    pub fn field(&self) -> Result<PathBuf> {
        if !self.path.is_dir() {
            return Ok(self.path.to_owned());
        }
        let found = ENDINGS.iter().map(|stem| self.path.join(format!("{stem}.vtkhdf"))).find(|path| path.exists());
        found.ok_or_else(|| {
            Error::input(format!("`{}` does not hold a finished run", self.path.display()))
                .help("of a run that is still going, draw --chart history, or --animate")
        })
    }

    /// The names and units of its fields; none if the run is still going.
    pub fn known(&self) -> Vec<Field> {
        self.field().and_then(|path| Saved::read_list(&path)).unwrap_or_default()
    }

    /// The files with this `extension` that the run has written, at its top or else below it.
    fn files(&self, extension: &str, is_at_top: bool) -> Vec<PathBuf> {
        let mut files = Names::left_in(self.path).files_in(self.path);
        files.retain(|file| {
            (file.parent() == Some(self.path)) == is_at_top && file.extension() == Some(extension.as_ref())
        });
        files.sort();
        files.dedup();
        files
    }

    pub fn snapshots(&self) -> Vec<PathBuf> {
        self.files("vtkhdf", false)
    }

    /// The names of its CSV files, without their extension.
    pub fn sheets(&self) -> Vec<String> {
        self.files("csv", true).iter().map(|file| stem(file)).collect()
    }

    pub fn sheet(&self, name: &str) -> Result<Sheet> {
        let names = self.sheets();
        if !names.iter().any(|own| own == name) {
            let error = Error::input(format!("`{}` is not the folder of a run with `{name}.csv`", self.path.display()));
            return Err(if names.is_empty() { error } else { error.suggest(name, "it has", names) }.at("--chart"));
        }
        Sheet::read(&self.path.join(format!("{name}.csv")))
    }
}

pub(super) fn stem(file: &Path) -> String {
    file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
