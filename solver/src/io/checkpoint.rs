//! The file of a checkpoint: named arrays in HDF5, each with a checksum.
//!
//! Each part of a run has one `exchange` method, which an [`Archive`] turns into saving or into loading. All ranks
//! call it, and only the root has the file.

use crate::domain::grid::Grid;
use crate::domain::parallel::{Distribution, agree, broadcast, follow_root, on_root, write_hdf5};
use evm_support::hdf5::{self, H5Type};
use evm_support::{Error, Result};
use std::collections::BTreeMap;
use std::path::Path;

const FORMAT: &str = "evm-checkpoint";
const VERSION: i64 = 3;
/// The first version that stores variables and statistics by name, and not as the rows that the solver had in memory.
const NAMED: i64 = 3;
/// A JSON object with the CRC-32 of each array.
const CHECKSUMS: &str = "checksums";

pub(crate) struct Archive<'a> {
    file: File<'a>,
    path: &'a Path,
    /// Of the file's format.
    pub version: i64,
    checksums: BTreeMap<String, u32>,
}

enum File<'a> {
    Saving(Option<&'a hdf5::Group<'a>>),
    Loading(Option<&'a hdf5::Reader>),
}

pub(crate) trait Value: H5Type + bytemuck::Pod + Send + Sync {}
impl<T: H5Type + bytemuck::Pod + Send + Sync> Value for T {}

impl Archive<'_> {
    /// The file at `path` is replaced only once the new one is whole.
    pub fn save(path: &Path, exchange: impl FnOnce(&mut Archive) -> Result<()>) -> Result<()> {
        write_hdf5(path, |root| {
            let mut archive = Archive { file: File::Saving(root), path, version: VERSION, checksums: BTreeMap::new() };
            exchange(&mut archive)?;
            let Some(root) = root else { return Ok(()) };
            root.text_attribute("format", FORMAT)?;
            root.number_attribute("format_version", VERSION)?;
            root.text_attribute("program", concat!("evm-solver ", env!("CARGO_PKG_VERSION")))?;
            root.strings(CHECKSUMS, &[serde_json::json!(archive.checksums).to_string()])
        })
    }

    pub fn load(path: &Path, exchange: impl FnOnce(&mut Archive) -> Result<()>) -> Result<()> {
        let (file, header) = on_root(|| open(path))?.unzip();
        let (version, checksums) = broadcast(header.unwrap_or_default());
        exchange(&mut Archive { file: File::Loading(file.as_ref()), path, version, checksums })
    }

    pub fn is_loading(&self) -> bool {
        matches!(self.file, File::Loading(_))
    }

    /// Whether variables and statistics are stored by name.
    pub fn has_names(&self) -> bool {
        self.version >= NAMED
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

    /// A weighted sum of the cells' sizes and places tells one mesh from another, whatever the machine's round-off.
    pub fn check_mesh(&mut self, grid: &Grid) -> Result<()> {
        let weight = |cell: usize| 1.0 + f64::from(grid.original[cell] % 97);
        let [sizes, places] =
            grid.sums(|cell| [grid.volumes[cell].cbrt(), grid.centres[cell].norm()].map(|value| weight(cell) * value));
        let own = [grid.cells as f64, grid.ghost_row(grid.patches.len()) as f64, sizes, places];
        let mut saved = own;
        self.array("mesh", &mut saved)?;
        let is_same = own.iter().zip(saved).all(|(own, saved)| (own - saved).abs() <= 1e-10 * own.abs());
        if is_same { Ok(()) } else { Err(self.mismatch(&format!("another mesh, of {} cells", saved[0]))) }
    }

    fn corrupt(&self, name: &str) -> Error {
        Error::input(format!("`{}` is corrupt: `{name}` has changed", self.path.display()))
    }

    /// Rows of `width` values, as many as there are. All ranks have the same.
    pub fn list<T: Value>(&mut self, name: &str, width: usize, values: &mut Vec<T>) -> Result<()> {
        agree(self.list_on_root(name, width, values))?;
        if self.is_loading() {
            follow_root(values);
        }
        Ok(())
    }

    fn list_on_root<T: Value>(&mut self, name: &str, width: usize, values: &mut Vec<T>) -> Result<()> {
        let checksum = |values: &[T]| crc32fast::hash(bytemuck::cast_slice(values));
        match self.file {
            File::Saving(Some(root)) => {
                self.checksums.insert(name.to_owned(), checksum(values));
                // No array stands for an empty one.
                if values.is_empty() { Ok(()) } else { root.array(name, &[values.len() / width, width], values, "") }
            }
            File::Loading(Some(file)) => {
                let stored = self.checksums.get(name).copied();
                *values = file.array(name).map(|found| found.0).or_else(|error| match stored {
                    Some(0) => Ok(Vec::new()),
                    _ => Err(error),
                })?;
                let is_whole = stored == Some(checksum(values)) && values.len().is_multiple_of(width);
                if is_whole { Ok(()) } else { Err(self.corrupt(name)) }
            }
            _ => Ok(()),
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

    /// An array that is spread over the ranks, with `width` values in a row.
    pub fn spread<T: Value>(
        &mut self,
        name: &str,
        spread: &Distribution,
        width: usize,
        values: &mut [T],
    ) -> Result<()> {
        self.strided(name, spread, [width; 2], values)
    }

    /// The same, where the rows start `stride` apart in memory.
    pub fn strided<T: Value>(
        &mut self,
        name: &str,
        spread: &Distribution,
        [width, stride]: [usize; 2],
        values: &mut [T],
    ) -> Result<()> {
        let File::Saving(root) = self.file else {
            return self.load_rows(name, spread, width, &mut |row, given| {
                values[row * stride..][..width].copy_from_slice(given)
            });
        };
        let (mut hasher, shape) = (crc32fast::Hasher::new(), [spread.rows, width]);
        let array = agree(root.filter(|_| spread.rows > 0).map(|root| root.create::<T>(name, &shape, "")).transpose())?;
        spread.gather(
            width,
            &|row, own| own.copy_from_slice(&values[row * stride..][..width]),
            &mut |first, slab| {
                hasher.update(bytemuck::cast_slice(slab));
                array.iter().try_for_each(|array| array.write(first, slab))
            },
        )?;
        self.checksums.insert(name.to_owned(), hasher.finalize());
        Ok(())
    }

    /// Gives `put` each of this rank's rows of a stored array. Call this only when loading.
    pub fn load_rows<T: Value>(
        &self,
        name: &str,
        spread: &Distribution,
        width: usize,
        put: &mut dyn FnMut(usize, &[T]),
    ) -> Result<()> {
        let File::Loading(file) = self.file else { return Ok(()) };
        let length = agree(file.filter(|_| spread.rows > 0).map(|file| file.length(name)).transpose())?;
        if broadcast(length.unwrap_or(0)) != spread.rows * width {
            return Err(self.mismatch(&format!("another size of `{name}`")));
        }
        let mut hasher = crc32fast::Hasher::new();
        let mut read = |rows: std::ops::Range<usize>| {
            let slab = file.map_or(Ok(Vec::new()), |file| file.part(name, rows.start * width..rows.end * width));
            slab.inspect(|slab| hasher.update(bytemuck::cast_slice::<T, u8>(slab)))
        };
        spread.scatter(width, &mut read, put)?;
        if self.checksums.get(name) == Some(&broadcast(hasher.finalize())) { Ok(()) } else { Err(self.corrupt(name)) }
    }

    /// Saves this `text`, or loads the saved one; and returns it.
    pub fn text(&mut self, name: &str, text: &str) -> Result<String> {
        let mut bytes = text.as_bytes().to_vec();
        self.list(name, 1, &mut bytes).map(|()| String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Saves a `text` that describes some settings, or tells whether the saved one is the same.
    pub fn agrees(&mut self, name: &str, text: &str) -> Result<bool> {
        Ok(self.has(name) && self.text(name, text)? == text)
    }
}

/// The version of a file, and its checksums.
type Header = (i64, BTreeMap<String, u32>);

fn open(path: &Path) -> Result<(hdf5::Reader, Header)> {
    let (file, name) = (hdf5::Reader::open(path)?, path.display());
    if file.text_attribute("format").ok().as_deref() != Some(FORMAT) {
        return Err(Error::input(format!("`{name}` is not a checkpoint of evm-solver")));
    }
    let version = file.integer_attribute("format_version")?;
    if !(1..=VERSION).contains(&version) {
        return Err(Error::input(format!(
            "`{name}` has format version {version}, and this program reads up to {VERSION}"
        ))
        .help("use a newer evm-solver"));
    }
    let checksums = serde_json::from_str(&file.strings(CHECKSUMS)?.concat());
    Ok((file, (version, checksums.map_err(|_| Error::input(format!("`{name}` is corrupt: it has no checksums")))?)))
}
