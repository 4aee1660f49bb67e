//! A field file as plain arrays, for the Python module.

use crate::io::output::Saved;
use evm_support::Result;
use std::path::Path;

/// The cells of a `.vtkhdf` file of a run, and their values.
pub struct StoredField {
    /// s.
    pub time: f64,
    /// m.
    pub points: Vec<[f64; 3]>,
    /// The points of one cell after another.
    pub corners: Vec<u32>,
    /// Where each cell starts among the corners, and where the last ends.
    pub offsets: Vec<u32>,
    /// m.
    pub centres: Vec<[f64; 3]>,
    /// Of the whole ring, in an axisymmetric mesh; m³.
    pub volumes: Vec<f64>,
    /// The name, the unit and the values of each, with the components of a cell side by side.
    pub quantities: Vec<(String, String, Vec<f64>)>,
}

impl StoredField {
    /// Of a file, or of the folder of a run that has reached its end.
    pub fn read(path: &Path) -> Result<Self> {
        let Saved { mesh, fields, time } = Saved::read_last(path)?;
        let quantities = fields.list.iter().map(|field| {
            let values = match field.components {
                1 => fields.scalar(&field.name).map(|found| found.1),
                _ => fields.vectors(&field.name).map(|vectors| vectors.iter().flat_map(|vector| vector.0).collect()),
            };
            (field.name.clone(), field.unit.clone(), values.unwrap_or_default())
        });
        Ok(Self {
            time,
            points: mesh.points.iter().map(|point| point.0).collect(),
            corners: mesh.cells.points.clone(),
            offsets: [0].iter().chain(&mesh.cells.ends).copied().collect(),
            centres: mesh.centres.iter().map(|centre| centre.0).collect(),
            volumes: (0..mesh.cells.len()).map(|cell| mesh.true_volume(cell)).collect(),
            quantities: quantities.collect(),
        })
    }
}
