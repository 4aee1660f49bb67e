//! Unstructured grids in VTK's HDF5 format, and ParaView's list of them in time.

use super::fields::{Fields, Kept};
use super::quantities::Quantities;
use crate::domain::mesh::{Cells, Mesh, Shape};
use crate::domain::parallel::{Distribution, agree, write_hdf5};
use crate::io::solution::Field;
use evm_support::files::write_bytes;
use evm_support::vector::Vec3;
use evm_support::{Error, Result, hdf5};
use serde_json::json;
use std::path::Path;

/// The name under which the file of an axisymmetric run has its extent along z.
const REVOLVED: &str = "axisymmetric";
/// Prisms are written as this type, of degree 1. The corners of VTK's plain wedge turn one way up to version 9.5 and the
/// other in 9.7, so that it is inside out in one of them. This type has the same corners, and one sense in both.
const LAGRANGE_WEDGE: u8 = 73;

#[derive(Clone, Copy)]
pub(super) enum Precision {
    Single,
    Double,
}

/// All ranks write one file through the root, which has `kept` some of it afterwards.
pub(super) fn write(
    path: &Path,
    mesh: &Mesh,
    spread: &Distribution,
    quantities: &Quantities,
    time: f64,
    precision: Precision,
    kept: &mut Kept,
) -> Result<()> {
    let list = &quantities.list;
    let width = list.iter().map(|field| field.components).sum();
    write_hdf5(path, |root| {
        let create = |root: &hdf5::Group<'_>| {
            root.strings("field_names", &Vec::from_iter(list.iter().map(|field| field.name.as_str())))?;
            root.array("time", &[1], &[time], "s")?;
            mesh.revolved_depth.map_or(Ok(()), |depth| root.array(REVOLVED, &[1], &[depth], "m"))?;
            let grid = root.group("VTKHDF")?;
            write_mesh(&grid, mesh)?;
            let data = grid.group("CellData")?;
            let arrays = list.iter().map(|field| {
                let (name, shape) = (dataset_name(&field.name), &[spread.rows, 3][..field.components.min(2)]);
                match precision {
                    Precision::Single => data.create::<f32>(&name, shape, &field.unit),
                    Precision::Double => data.create::<f64>(&name, shape, &field.unit),
                }
            });
            arrays.collect::<Result<Vec<_>>>()
        };
        let arrays = agree(root.map_or(Ok(Vec::new()), create))?;
        spread.gather(width, &|cell, values| quantities.fill(cell, values), &mut |first, slab| {
            let mut slots = 0..0;
            list.iter().zip(&arrays).try_for_each(|(field, array)| {
                slots = slots.end..slots.end + field.components;
                let values = Vec::from_iter(slab.chunks(width).flat_map(|row| &row[slots.clone()]).copied());
                kept.take(field, first, &values);
                match precision {
                    Precision::Single => array.write(first, &Vec::from_iter(values.iter().map(|&value| value as f32))),
                    Precision::Double => array.write(first, &values),
                }
            })
        })
    })
}

fn write_mesh(grid: &hdf5::Group, Mesh { points, cells, .. }: &Mesh) -> Result<()> {
    grid.array_attribute("Version", &[1_i64, 0])?;
    grid.ascii_attribute("Type", "UnstructuredGrid")?;
    let counts = [("Points", points.len()), ("Cells", cells.len()), ("ConnectivityIds", cells.points.len())];
    counts.iter().try_for_each(|(name, count)| grid.array(&format!("NumberOf{name}"), &[1], &[*count as i64], ""))?;
    write_rows(grid, "Points", &[points.len(), 3], "m", |point| points[point].0)?;
    write_rows(grid, "Connectivity", &[cells.points.len()], "", |corner| [i64::from(cells.points[corner])])?;
    write_rows(grid, "Offsets", &[cells.len() + 1], "", |cell| {
        [cell.checked_sub(1).map_or(0, |last| i64::from(cells.ends[last]))]
    })?;
    write_rows(grid, "Types", &[cells.len()], "", |cell| match cells.shapes[cell] {
        Shape::Prism => [LAGRANGE_WEDGE],
        shape => [shape as u8],
    })
}

/// In pieces, so that no copy of a large mesh is made.
fn write_rows<T: hdf5::H5Type, const N: usize>(
    group: &hdf5::Group,
    name: &str,
    shape: &[usize],
    unit: &str,
    row: impl Fn(usize) -> [T; N],
) -> Result<()> {
    const PIECE: usize = 1 << 17;
    let (array, piece) = (group.create::<T>(name, shape, unit)?, |first: usize| first..shape[0].min(first + PIECE));
    (0..shape[0])
        .step_by(PIECE)
        .try_for_each(|first| array.write(first, Vec::from_iter(piece(first).map(&row)).as_flattened()))
}

/// `snapshots` are times, each with its file relative to `path`.
pub(super) fn write_series(path: &Path, snapshots: &[(f64, String)]) -> Result<()> {
    let files: Vec<_> = snapshots.iter().map(|(time, name)| json!({"name": name, "time": time})).collect();
    write_bytes(path, format!("{:#}\n", json!({"file-series-version": "1.0", "files": files})).as_bytes())
}

/// HDF5 reads a slash as a group, and VTK forbids a dot.
fn dataset_name(field: &str) -> String {
    field.replace(['/', '.'], "_")
}

/// A file that [`write`] has written. Its mesh has no faces.
pub(crate) struct Saved {
    pub mesh: Mesh,
    pub fields: Fields,
    /// s.
    pub time: f64,
}

impl Saved {
    /// Of a file, or of the folder of a run that has reached its end.
    pub fn read_last(path: &Path) -> Result<Self> {
        Self::read(&if path.is_dir() { path.join("final.vtkhdf") } else { path.to_owned() })
    }

    /// Only the names and units of its fields.
    pub fn read_list(path: &Path) -> Result<Vec<Field>> {
        let file = hdf5::Reader::open(path)?;
        let field =
            |name: &String| Field::scalar(name, &file.units(&format!("VTKHDF/CellData/{}", dataset_name(name))));
        Ok(file.strings("field_names")?.iter().map(field).collect())
    }

    pub fn read(path: &Path) -> Result<Self> {
        let (file, unfit) = (hdf5::Reader::open(path)?, || {
            Error::input(format!("`{}` is not a whole field of evm-solver", path.display()))
        });
        let names = file.strings("field_names").map_err(|_| unfit())?;
        let points = Vec::from_iter(file.numbers("VTKHDF/Points")?.as_chunks().0.iter().map(|&point| Vec3(point)));
        let (corners, types) = (file.array::<i64>("VTKHDF/Connectivity")?.0, file.array::<u8>("VTKHDF/Types")?.0);
        let corners: Option<Vec<u32>> = corners
            .into_iter()
            .map(|point| u32::try_from(point).ok().filter(|&point| (point as usize) < points.len()))
            .collect();
        let (mut cells, mut rest) =
            (Cells::default(), corners.as_deref().filter(|_| !types.is_empty()).ok_or_else(unfit)?);
        for &number in &types {
            let shape =
                if number == LAGRANGE_WEDGE { Shape::Prism } else { Shape::numbered(number).ok_or_else(unfit)? };
            cells.push(shape, rest.split_off(..shape.corners()).ok_or_else(unfit)?);
        }
        let array = |name: String| {
            let dataset = format!("VTKHDF/CellData/{}", dataset_name(&name));
            let values = file.numbers(&dataset)?;
            let components = [1, 3].into_iter().find(|components| components * types.len() == values.len());
            Ok((Field { name, unit: file.units(&dataset), components: components.ok_or_else(unfit)? }, values))
        };
        let (list, values) = names.into_iter().map(array).collect::<Result<_>>()?;
        let fields = Fields { list, values };
        let time =
            file.numbers("time")?.first().copied().filter(|_| fields.scalar("density").is_some()).ok_or_else(unfit)?;
        let mut mesh = Mesh::unconnected(points, cells)?;
        mesh.revolved_depth = file.numbers(REVOLVED).ok().and_then(|depth| depth.first().copied());
        Ok(Self { mesh, fields, time })
    }
}
