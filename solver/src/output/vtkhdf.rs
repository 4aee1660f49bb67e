//! Unstructured grids in VTK's HDF5 format, and ParaView's list of them in time.

use super::fields::Fields;
use crate::mesh::{Cells, Mesh, Shape};
use evm_support::files::write_bytes;
use evm_support::vector::Vec3;
use evm_support::{Error, Result, hdf5};
use serde_json::json;
use std::path::Path;

#[derive(Clone, Copy)]
pub(super) enum Precision {
    Single,
    Double,
}

pub(super) fn write(path: &Path, mesh: &Mesh, fields: &Fields, time: f64, precision: Precision) -> Result<()> {
    let cells = &mesh.cells;
    hdf5::write(path, |root| {
        let grid = root.group("VTKHDF")?;
        grid.array_attribute("Version", &[1_i64, 0])?;
        grid.ascii_attribute("Type", "UnstructuredGrid")?;
        let names = Vec::from_iter(fields.list.iter().map(|field| field.name.as_str()));
        root.strings("field_names", &names)?;
        root.array("time", &[1], &[time], "s")?;
        for (name, count) in [
            ("NumberOfPoints", mesh.points.len()),
            ("NumberOfCells", cells.len()),
            ("NumberOfConnectivityIds", cells.points.len()),
        ] {
            grid.array(name, &[1], &[count as i64], "")?;
        }
        grid.array(
            "Points",
            &[mesh.points.len(), 3],
            &Vec::from_iter(mesh.points.iter().flat_map(|point| point.0)),
            "m",
        )?;
        grid.array(
            "Connectivity",
            &[cells.points.len()],
            &Vec::from_iter(cells.points.iter().map(|&point| i64::from(point))),
            "",
        )?;
        grid.array(
            "Offsets",
            &[cells.len() + 1],
            &Vec::from_iter([0].iter().chain(&cells.ends).map(|&end| end as i64)),
            "",
        )?;
        grid.array("Types", &[cells.len()], &Vec::from_iter(cells.shapes.iter().map(|&shape| shape as u8)), "")?;
        let data = grid.group("CellData")?;
        fields.list.iter().enumerate().try_for_each(|(index, field)| {
            let (shape, values) = (
                &[cells.len(), 3][..if field.components == 1 { 1 } else { 2 }],
                fields.values(index).flatten().copied(),
            );
            let name = dataset_name(&field.name);
            match precision {
                Precision::Single => {
                    data.array(&name, shape, &Vec::from_iter(values.map(|value| value as f32)), field.unit)
                }
                Precision::Double => data.array(&name, shape, &Vec::from_iter(values), field.unit),
            }
        })
    })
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

/// A file that [`write`] has written. Its mesh has no boundaries.
pub(crate) struct Saved {
    pub mesh: Mesh,
    pub fields: Fields,
    /// s.
    pub time: f64,
}

impl Saved {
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
            let shape = Shape::numbered(number).ok_or_else(unfit)?;
            cells.push(shape, rest.split_off(..shape.corners()).ok_or_else(unfit)?);
        }
        let array = |name: String| {
            let values = file.numbers(&format!("VTKHDF/CellData/{}", dataset_name(&name)))?;
            if [1, 3].map(|components| components * types.len()).contains(&values.len()) {
                Ok((name, values))
            } else {
                Err(unfit())
            }
        };
        let fields = Fields::from_arrays(names.into_iter().map(array).collect::<Result<_>>()?, types.len());
        let time =
            file.numbers("time")?.first().copied().filter(|_| fields.scalar("density").is_some()).ok_or_else(unfit)?;
        Ok(Self { mesh: Mesh::from_cells(points, cells, Vec::new())?, fields, time })
    }
}
