//! The HDF5 file of a table; `docs/formats.md` describes it.

use super::arrays::{ARRAYS, AXES, MANIFOLD_ARRAYS, MANIFOLD_AXES, Named};
use super::{Nodes, Table};
use crate::axes::Axes;
use crate::induction::HALF;
use crate::manifold::{Arrays, MOST_PARTS, Manifold};
use crate::specification::MOST_NODES;
use crate::{Error, Result, Specification};
use evm_support::hdf5::{self, Array, Reader};
use ndarray::{ArrayBase, Data, IxDyn};
use std::path::Path;

const FORMAT: &str = "evm-table";
/// A table of one variable is written as version 1, which earlier releases read.
const VERSION: i64 = 2;

/// The number of small arrays in version 1.
const SMALL: usize = AXES.len() + 2;

/// Everything in the file but the fixed attributes.
struct Contents<'a> {
    texts: [Vec<&'a str>; 4],
    small: Vec<&'a [f64]>,
    large: Vec<&'a Vec<f32>>,
}

impl Contents<'_> {
    /// CRC-32 of the texts, then of the numbers in little-endian order.
    fn checksum(&self) -> i64 {
        let mut hasher = crc32fast::Hasher::new();
        self.texts.iter().flatten().for_each(|text| hasher.update(text.as_bytes()));
        self.small.iter().copied().flatten().for_each(|value| hasher.update(&value.to_le_bytes()));
        let mut bytes = Vec::new();
        for chunk in self.large.iter().flat_map(|array| array.chunks(1 << 12)) {
            bytes.clear();
            bytes.extend(chunk.iter().map(|value| value.to_le_bytes()));
            hasher.update(bytes.as_flattened());
        }
        i64::from(hasher.finalize())
    }
}

const TEXTS: [&str; 4] = ["specification", "file_names", "file_texts", "species"];

impl Table {
    fn contents(&self) -> Contents<'_> {
        let (specification, axes) = (&self.specification, &self.axes);
        let (names, files) = specification.files.iter().map(|(name, text)| (name.as_str(), text.as_str())).unzip();
        let texts = [vec![specification.text.as_str()], names, files, self.mechanism().species_names()];
        let mut small = Vec::from_iter(axes.all().map(|axis| &axis.nodes[..]));
        let mut large = self.nodes.arrays().to_vec();
        small.extend([&axes.energies[..], &self.most_burnt]);
        if let Some((nodes, arrays)) = self.manifold.as_ref().map(Manifold::contents) {
            small.extend(nodes);
            large.extend(arrays);
        }
        Contents { texts, small, large }
    }

    /// The table for another process: its large arrays, and a text with all else.
    #[doc(hidden)]
    pub fn parts(&self) -> (String, Vec<&Vec<f32>>) {
        let Contents { texts, small, large } = self.contents();
        (serde_json::json!((texts, small, self.failed)).to_string(), large)
    }

    #[doc(hidden)]
    pub fn from_parts(text: &str, large: Vec<Vec<f32>>) -> Result<Self> {
        let garbled = |why: &str| Error::failure(format!("the table has arrived garbled: {why}"));
        let (texts, small, failed) = serde_json::from_str(text).map_err(|error| garbled(&error.to_string()))?;
        assemble(texts, small, large, failed, &garbled)
    }

    /// Writes the table atomically, in place of any file at `path`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.write(path.as_ref(), self.contents().checksum(), |array| array.write(0, &self.nodes.mass_fractions))
    }

    /// The same, but the mass fractions are freed as they are written, from the end. The system's cache of the file so
    /// takes their place in memory, which is faster than fresh pages and halves the peak.
    pub(crate) fn save_and_free(mut self, path: &Path) -> Result<()> {
        let (checksum, mut values) = (self.contents().checksum(), std::mem::take(&mut self.nodes.mass_fractions));
        let (slabs, slab) = (self.axes.theta.len(), values.len() / self.axes.theta.len());
        self.write(path, checksum, |array| {
            for first in (0..slabs).rev() {
                array.write(first, &values[first * slab..])?;
                values.truncate(first * slab);
                values.shrink_to_fit();
            }
            Ok(())
        })
    }

    fn write(&self, path: &Path, checksum: i64, mass_fractions: impl FnOnce(&Array) -> Result<()>) -> Result<()> {
        let contents = self.contents();
        hdf5::write(path, |root| {
            root.text_attribute("format", FORMAT)?;
            root.number_attribute("format_version", if self.manifold.is_some() { VERSION } else { 1 })?;
            root.text_attribute("program", concat!("evm-tablegen ", env!("CARGO_PKG_VERSION")))?;
            root.number_attribute("failed_reactors", self.failed as i64)?;
            root.number_attribute("checksum", checksum)?;
            TEXTS.iter().zip(&contents.texts).try_for_each(|(name, texts)| root.strings(name, texts))?;
            let (axes, manifold) =
                (root.group("axes")?, self.manifold.as_ref().map(|_| root.group("manifold")).transpose()?);
            let group = |name: &str| match (name, &manifold) {
                ("axes", _) => &axes,
                ("manifold", Some(manifold)) => manifold,
                _ => root,
            };
            self.small_arrays().iter().try_for_each(|own| write_array(group(own.group), own))?;
            mass_fractions(&root.create::<f32>(ARRAYS[0].0, &self.full_shape(), ARRAYS[0].1)?)?;
            let mut others = self.large_arrays().into_iter().filter(|own| (own.group, own.name) != ("", ARRAYS[0].0));
            others.try_for_each(|own| write_array(group(own.group), &own))
        })
    }

    /// Reads a table. It needs no other file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let rebuild = "build it with `evm-tablegen build SPEC --out TABLE.h5`";
        let file = Reader::open(path).map_err(|error| error.help(rebuild))?;
        if file.text_attribute("format").ok().as_deref() != Some(FORMAT) {
            return Err(Error::input(format!(
                "`{}` is not an EVM table, or it is truncated or corrupt",
                path.display()
            ))
            .help(rebuild));
        }
        let version = file.integer_attribute("format_version")?;
        if version > VERSION {
            let message =
                format!("`{}` has format version {version}, and this program reads up to {VERSION}", path.display());
            return Err(Error::input(message).help("use a newer evm-les, or build the table again with this one"));
        }
        let corrupt = |why: &str| Error::input(format!("`{}` is corrupt: {why}", path.display())).help(rebuild);
        read(&file, version > 1, &corrupt)
    }
}

fn write_array<T: hdf5::H5Type, S: Data<Elem = T>>(
    group: &hdf5::Group,
    own: &Named<ArrayBase<S, IxDyn>>,
) -> Result<()> {
    group.array(own.name, own.values.shape(), own.values.as_slice().unwrap_or_default(), own.unit)
}

fn read(file: &Reader, has_manifold: bool, corrupt: &dyn Fn(&str) -> Error) -> Result<Table> {
    let texts: Vec<Vec<String>> = TEXTS.iter().map(|name| file.strings(name)).collect::<Result<_>>()?;
    let of_manifold = |name: &str| has_manifold.then(|| format!("manifold/{name}"));
    let names = AXES
        .iter()
        .map(|axis| format!("axes/{}", axis.0))
        .chain(["axes/energy_range".to_owned(), "most_burnt".to_owned()])
        .chain(MANIFOLD_AXES.iter().filter_map(|axis| of_manifold(axis.0)));
    let small: Vec<Vec<f64>> = names.map(|name| Ok(file.array(&name)?.0)).collect::<Result<_>>()?;
    let names =
        ARRAYS.iter().map(|array| array.0.to_owned()).chain(MANIFOLD_ARRAYS.into_iter().filter_map(of_manifold));
    let large: Vec<Vec<f32>> = names.map(|name| Ok(file.array(&name)?.0)).collect::<Result<_>>()?;
    let borrowed = std::array::from_fn(|i| texts[i].iter().map(String::as_str).collect());
    let contents =
        Contents { texts: borrowed, small: small.iter().map(Vec::as_slice).collect(), large: large.iter().collect() };
    if contents.checksum() != file.integer_attribute("checksum")? {
        return Err(corrupt("its contents do not match their checksum"));
    }
    assemble(texts, small, large, file.integer_attribute("failed_reactors")? as usize, corrupt)
}

fn assemble(
    texts: Vec<Vec<String>>,
    small: Vec<Vec<f64>>,
    large: Vec<Vec<f32>>,
    failed: usize,
    corrupt: &dyn Fn(&str) -> Error,
) -> Result<Table> {
    let files = texts[1].iter().cloned().zip(texts[2].iter().cloned()).collect();
    let specification = Specification::stored(texts[0].concat(), files, 1 + u8::from(small.len() > SMALL))?;
    let (chemistry, species, mut large) = (&specification.chemistry, texts[3].len(), large.into_iter());
    let [mass_fractions, log_rates, equilibrium_progress] = std::array::from_fn(|_| large.next().unwrap_or_default());
    let nodes = Nodes { mass_fractions, log_rates, equilibrium_progress };
    let size = |axes: usize| small[..axes].iter().map(Vec::len).product::<usize>();
    let rises = |nodes: &Vec<f64>| (2..=3 * MOST_NODES).contains(&nodes.len()) && nodes.is_sorted_by(|a, b| a < b);
    let is_whole = small[..5].iter().chain(&small[SMALL..]).all(rises)
        && small[3].contains(&HALF)
        && chemistry.mechanism.species_names() == texts[3]
        && nodes.arrays().map(Vec::len) == [size(4) * species, size(4), size(3)]
        && small[5].len() == small[2].len() * species
        && specification.variables.is_ok() == (small.len() > SMALL);
    let misfit = || corrupt("its arrays do not fit its axes and species");
    if !is_whole {
        return Err(misfit());
    }
    let axes = Axes::new(chemistry, [small[4][0], small[4][1]], std::array::from_fn(|i| small[i].clone()));
    let manifold = specification.variables.clone().ok().map(|variables| {
        let nodes: [Vec<f64>; 7] = std::array::from_fn(|i| small[SMALL + i].clone());
        let arrays: [Vec<f32>; 4] = std::array::from_fn(|_| large.next().unwrap_or_default());
        let fits = |axes: &Axes| {
            let shapes = Manifold::shapes(nodes.each_ref().map(Vec::len), axes, species);
            arrays.iter().zip(shapes).all(|(array, shape)| array.len() == shape.iter().product::<usize>())
        };
        let axes = (1..=MOST_PARTS).map(|parts| axes.divided(parts)).find(fits).ok_or_else(misfit)?;
        let [rows, log_initiation, mass_fractions, log_speedups] = arrays;
        Ok(Manifold::new(
            chemistry,
            variables,
            nodes,
            Arrays { rows, log_initiation, mass_fractions },
            (&axes, log_speedups),
        ))
    });
    Ok(Table { manifold: manifold.transpose()?, ..Table::new(specification, axes, nodes, small[5].clone(), failed) })
}
