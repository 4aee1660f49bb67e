//! Unstructured grids in VTK's HDF5 format, and ParaView's list of them in time.

use super::fields::Fields;
use crate::mesh::Mesh;
use evm_support::files::write_bytes;
use evm_support::{Result, hdf5};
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
        grid.number_attribute("Time", time)?;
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
            // HDF5 reads a slash as a group, and VTK forbids a dot.
            let name = field.name.replace(['/', '.'], "_");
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
