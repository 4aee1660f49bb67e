//! The file of a checkpoint: named arrays in HDF5, each with a checksum.
//!
//! Each part of a run has one `exchange` method, which an [`Archive`] turns into saving or into loading.

use crate::grid::Grid;
use evm_support::hdf5::{self, H5Type};
use evm_support::{Error, Result};
use std::collections::BTreeMap;
use std::path::Path;

const FORMAT: &str = "evm-checkpoint";
const VERSION: i64 = 1;
/// A JSON object with the CRC-32 of each array.
const CHECKSUMS: &str = "checksums";

pub(crate) struct Archive<'a> {
    file: File<'a>,
    path: &'a Path,
    checksums: BTreeMap<String, u32>,
}

enum File<'a> {
    Saving(&'a hdf5::Group<'a>),
    Loading(&'a hdf5::Reader),
}

pub(crate) trait Value: H5Type + bytemuck::Pod {}
impl<T: H5Type + bytemuck::Pod> Value for T {}

impl Archive<'_> {
    /// The file at `path` is replaced only once the new one is whole.
    pub fn save(path: &Path, exchange: impl FnOnce(&mut Archive) -> Result<()>) -> Result<()> {
        hdf5::write(path, |root| {
            root.text_attribute("format", FORMAT)?;
            root.number_attribute("format_version", VERSION)?;
            root.text_attribute("program", concat!("evm-solver ", env!("CARGO_PKG_VERSION")))?;
            let mut archive = Archive { file: File::Saving(root), path, checksums: BTreeMap::new() };
            exchange(&mut archive)?;
            root.strings(CHECKSUMS, &[serde_json::json!(archive.checksums).to_string()])
        })
    }

    pub fn load(path: &Path, exchange: impl FnOnce(&mut Archive) -> Result<()>) -> Result<()> {
        let (file, name) = (hdf5::Reader::open(path)?, path.display());
        if file.text_attribute("format").ok().as_deref() != Some(FORMAT) {
            return Err(Error::input(format!("`{name}` is not a checkpoint of evm-solver")));
        }
        let version = file.integer_attribute("format_version")?;
        if version != VERSION {
            return Err(Error::input(format!(
                "`{name}` has format version {version}, and this program reads {VERSION}"
            ))
            .help("use a newer evm-solver"));
        }
        let checksums = serde_json::from_str(&file.strings(CHECKSUMS)?.concat());
        let checksums = checksums.map_err(|_| Error::input(format!("`{name}` is corrupt: it has no checksums")))?;
        exchange(&mut Archive { file: File::Loading(&file), path, checksums })
    }

    pub fn is_loading(&self) -> bool {
        matches!(self.file, File::Loading(_))
    }

    /// Whether there is such an array to exchange; always, when saving.
    pub fn has(&self, name: &str) -> bool {
        !self.is_loading() || self.checksums.contains_key(name)
    }

    /// The error for a checkpoint of a run with other `settings`.
    pub fn mismatch(&self, settings: &str) -> Error {
        Error::input(format!("`{}` is of a run with {settings}", self.path.display()))
            .help("give the case and the --set arguments of that run, or start from its field with `initial.from`")
    }

    /// Rows of `width` values, as many as there are.
    pub fn list<T: Value>(&mut self, name: &str, width: usize, values: &mut Vec<T>) -> Result<()> {
        let checksum = |values: &[T]| crc32fast::hash(bytemuck::cast_slice(values));
        match self.file {
            File::Saving(root) => {
                self.checksums.insert(name.to_owned(), checksum(values));
                // No array stands for an empty one.
                if values.is_empty() { Ok(()) } else { root.array(name, &[values.len() / width, width], values, "") }
            }
            File::Loading(file) => {
                let stored = self.checksums.get(name).copied();
                *values = file.array(name).map(|found| found.0).or_else(|error| match stored {
                    Some(0) => Ok(Vec::new()),
                    _ => Err(error),
                })?;
                if stored != Some(checksum(values)) || !values.len().is_multiple_of(width) {
                    return Err(Error::input(format!("`{}` is corrupt: `{name}` has changed", self.path.display())));
                }
                Ok(())
            }
        }
    }

    /// As many values as there are now.
    pub fn array<T: Value>(&mut self, name: &str, values: &mut [T]) -> Result<()> {
        let mut list = values.to_vec();
        self.list(name, 1, &mut list)?;
        if list.len() != values.len() {
            return Err(self.mismatch(&format!("another size of `{name}`")));
        }
        values.copy_from_slice(&list);
        Ok(())
    }

    pub fn numbers<const N: usize>(&mut self, name: &str, numbers: [&mut f64; N]) -> Result<()> {
        let mut values = numbers.each_ref().map(|number| **number);
        self.array(name, &mut values)?;
        numbers.into_iter().zip(values).for_each(|(number, value)| *number = value);
        Ok(())
    }

    /// `width` values for each of the grid's cells, stored in the mesh's order. Any rows after those keep their place.
    pub fn cells<T: Value>(&mut self, name: &str, grid: &Grid, width: usize, values: &mut [T]) -> Result<()> {
        let place = |row: usize| width * grid.renumbered.get(row).map_or(row, |&cell| cell as usize);
        let rows = 0..if self.is_loading() { 0 } else { values.len() / width };
        let mut list = Vec::with_capacity(rows.len() * width);
        rows.for_each(|row| list.extend_from_slice(&values[place(row)..][..width]));
        self.list(name, width, &mut list)?;
        if list.len() != values.len() {
            return Err(self.mismatch(&format!("another size of `{name}`")));
        }
        if self.is_loading() {
            list.chunks(width).enumerate().for_each(|(row, new)| values[place(row)..][..width].copy_from_slice(new));
        }
        Ok(())
    }

    /// Saves a `text` that describes some settings, or tells whether the saved one is the same.
    pub fn agrees(&mut self, name: &str, text: &str) -> Result<bool> {
        let mut bytes = text.as_bytes().to_vec();
        Ok(self.has(name) && self.list(name, 1, &mut bytes).map(|()| bytes == text.as_bytes())?)
    }
}
