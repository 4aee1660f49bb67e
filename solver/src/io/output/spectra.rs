//! Spectra in time, of a probe, and in space, of the velocity. Each integrates to the variance.

use super::fields::Fields;
use super::sheet::Sheet;
use crate::domain::mesh::{Axis, Lattice, Mesh, check_name};
use evm_support::{Error, Result};
use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};
use std::f64::consts::PI;

/// Of a spectrum in space.
pub(super) const COLUMNS: [&str; 5] = ["wavenumber", "uu", "vv", "ww", "energy"];

/// One-sided power spectral densities of every column against the first, from `start` on, by Welch's (1967) method.
///
/// The series is resampled at even times, and cut into seven half-overlapping pieces under a Hann window.
pub(super) fn in_time(series: &Sheet, start: f64) -> Option<Sheet> {
    let rows = &series.rows[series.rows.partition_point(|row| row[0] < start)..];
    let (length, span) = (rows.len() / 8 * 2, rows.last()?[0] - rows.first()?[0]);
    if length < 8 || span <= 0.0 {
        return None;
    }
    let (interval, transform) = (span / (4 * length - 1) as f64, FftPlanner::new().plan_fft_forward(length));
    let at = |column: usize, sample: usize| {
        let time = rows[0][0] + interval * sample as f64;
        let [a, b] =
            [1, 0].map(|back| &rows[rows.partition_point(|row| row[0] < time).clamp(1, rows.len() - 1) - back]);
        a[column] + (b[column] - a[column]) * (time - a[0]) / (b[0] - a[0])
    };
    let mut sheet = Sheet::new(["frequency"].into_iter().chain(series.columns[1..].iter().map(String::as_str)));
    sheet.rows = (1..length / 2).map(|bin| vec![bin as f64 / (length as f64 * interval)]).collect();
    for column in 1..series.columns.len() {
        let values = Vec::from_iter((0..4 * length).map(|sample| at(column, sample)));
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        sheet.rows.iter_mut().for_each(|row| row.push(0.0));
        for piece in values.windows(length).step_by(length / 2) {
            let mut piece = Vec::from_iter(
                piece
                    .iter()
                    .enumerate()
                    .map(|(i, value)| Complex64::from((value - mean) * (PI * i as f64 / length as f64).sin().powi(2))),
            );
            transform.process(&mut piece);
            // The window's mean square is 3/8.
            sheet.rows.iter_mut().zip(&piece[1..]).for_each(|(row, mode)| {
                row[column] += mode.norm_sqr() * 2.0 * interval / (7.0 * 0.375 * length as f64)
            });
        }
    }
    Some(sheet)
}

/// The spectrum of the final velocity over the length of the wavevector in `directions`, averaged over the others.
#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct SpectrumSettings {
    pub name: String,
    directions: Vec<Axis>,
    /// Only the layer of cells nearest to this coordinate.
    x: Option<f64>,
    y: Option<f64>,
    z: Option<f64>,
}

impl SpectrumSettings {
    pub fn check(&self, mesh: &Mesh) -> Result<()> {
        check_name(&self.name).and(self.lattice(mesh).map(drop))
    }

    fn lattice(&self, mesh: &Mesh) -> Result<Lattice> {
        Lattice::new(mesh, &self.directions, [self.x, self.y, self.z]).ok_or_else(|| {
            Error::input("a spectrum needs a box mesh with two or more even cells in each of its `directions`")
        })
    }

    pub fn sheet(&self, mesh: &Mesh, fields: &Fields) -> Result<Sheet> {
        let (lattice, velocity) = (self.lattice(mesh)?, fields.vectors("velocity").unwrap_or_default());
        let (mut sheet, width) = (Sheet::new(COLUMNS), lattice.shell_width());
        for component in 0..3 {
            let mut modes =
                Vec::from_iter(lattice.cells.iter().map(|&cell| Complex64::from(velocity[cell][component])));
            let points = lattice.transform(&mut modes, FftDirection::Forward);
            for (index, mode) in modes.iter().enumerate() {
                let (bin, density) = (lattice.shell(index), mode.norm_sqr() / (points * modes.len()) as f64 / width);
                sheet.rows.extend((sheet.rows.len()..=bin).map(|bin| vec![bin as f64 * width, 0.0, 0.0, 0.0, 0.0]));
                sheet.rows[bin][1 + component] += density;
                sheet.rows[bin][4] += 0.5 * density;
            }
        }
        Ok(sheet)
    }
}
