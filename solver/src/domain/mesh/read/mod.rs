//! Meshes from files. Each reader fills an [`Import`], which then becomes a mesh in the same way for all.

mod block;
mod cgns;
mod gmsh;
mod import;
mod naming;
mod neutral_map;
mod plot3d;
mod scanner;
mod su2;
mod weld;

pub(crate) use import::Import;

use evm_support::files::{decode, read_bytes};
use evm_support::{Error, Result};
use scanner::Scanner;
use std::io::Read;
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Gmsh,
    Su2,
    Plot3d,
    Cgns,
    Adf,
    Fluent,
}

const PLOT3D_EXTENSIONS: [&str; 11] = ["p2dfmt", "p3dfmt", "p2d", "p3d", "xyz", "xy", "x", "g", "grd", "fmt", "ufmt"];

impl Format {
    /// Only binary Plot3D has nothing but its extension to go by.
    fn of(path: &Path) -> Option<Self> {
        let mut start = Vec::new();
        std::fs::File::open(path).ok().filter(|_| path.is_file())?.take(1 << 16).read_to_end(&mut start).ok()?;
        let (text, extension) = (decode(&start), path.extension().unwrap_or_default().to_ascii_lowercase());
        let line = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('%')).unwrap_or("");
        let is_counts = !line.is_empty() && line.chars().all(|c| c.is_ascii_digit() || ", \t".contains(c));
        let is_su2 = ["NDIME", "NZONE", "IZONE", "NPOIN", "NELEM"].iter().any(|key| line.starts_with(key));
        let signs = [
            (start.starts_with(b"\x89HDF"), Self::Cgns),
            (start.get(4..16) == Some(b"ADF Database"), Self::Adf),
            (line.starts_with('$'), Self::Gmsh),
            (line.starts_with('('), Self::Fluent),
            (is_su2, Self::Su2),
            (is_counts || PLOT3D_EXTENSIONS.iter().any(|known| extension == *known), Self::Plot3d),
        ];
        signs.into_iter().find(|sign| sign.0).map(|sign| sign.1)
    }
}

/// Whether this is meant as a mesh, be it in a format that cannot be read.
pub(crate) fn is_mesh_file(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    extension != "toml" && (Format::of(path).is_some() || ["msh", "su2", "cgns", "cas"].iter().any(|e| extension == *e))
}

/// `map` names the boundaries of a Plot3D grid; by default it is the `.nmf` file beside it, if there is one.
pub(crate) fn read(path: &Path, map: Option<&Path>) -> Result<Import> {
    let (format, name) = (Format::of(path), path.display());
    if map.is_some() && format.is_some_and(|format| format != Format::Plot3d) {
        return Err(Error::input(format!("`{name}` is not a Plot3D grid, and takes no map")));
    }
    match format {
        Some(Format::Gmsh) => gmsh::read(Scanner::new(path, &contents(path)?)),
        Some(Format::Su2) => su2::read(Scanner::new(path, &contents(path)?)),
        Some(Format::Plot3d) => {
            let beside = Some(path.with_extension("nmf")).filter(|beside| beside.is_file());
            plot3d::read(path, map.or(beside.as_deref()))
        }
        Some(Format::Cgns) => cgns::read(path),
        Some(Format::Adf) => Err(Error::input(format!("`{name}` is CGNS in the ADF format; only HDF5 is read"))
            .help("convert it with `cgnsconvert -h OLD.cgns NEW.cgns`, from the CGNS tools")),
        Some(Format::Fluent) => Err(Error::input(format!("`{name}` is a Fluent mesh, which is not read"))
            .help("export it as CGNS (HDF5) from Fluent or from the mesh generator, with elements by their points")),
        None => {
            let cause = if read_bytes(path)?.is_empty() { "is empty" } else { "is not a mesh in a known format" };
            Err(Error::input(format!("`{name}` {cause}")).help("Gmsh 2.2 and 4.1, SU2, Plot3D and CGNS are read"))
        }
    }
}

/// The bytes of a file. Text that an editor has saved in another encoding, or with bare returns, is made plain.
fn contents(path: &Path) -> Result<Vec<u8>> {
    let bytes = read_bytes(path)?;
    let is_plain = bytes.iter().take(2).all(|byte| (1..128).contains(byte)) && bytes.contains(&b'\n');
    Ok(if is_plain { bytes } else { decode(&bytes).into_bytes() })
}
