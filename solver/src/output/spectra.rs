//! Spectra in time, of a probe, and in space, of the velocity. Each integrates to the variance.

use super::fields::Fields;
use super::sheet::Sheet;
use crate::mesh::{Axis, Mesh, check_name, distinct_coordinates};
use evm_support::{Error, Result};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;
use std::f64::consts::{PI, TAU};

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

/// Cells that fill a box of rows and columns.
struct Lattice {
    shape: [usize; 3],
    /// With x varying fastest.
    cells: Vec<usize>,
    /// The least wavenumber along each axis that is transformed, 1/m.
    fundamentals: [Option<f64>; 3],
}

impl SpectrumSettings {
    pub fn check(&self, mesh: &Mesh) -> Result<()> {
        check_name(&self.name).and(self.lattice(mesh).map(drop))
    }

    fn lattice(&self, mesh: &Mesh) -> Result<Lattice> {
        let unsuited =
            || Error::input("a spectrum needs a box mesh with two or more even cells in each of its `directions`");
        let axes = [0, 1, 2].map(|axis| distinct_coordinates(&mesh.centres, axis));
        let layers = [0, 1, 2].map(|axis| {
            let (at, levels) = ([self.x, self.y, self.z][axis]?, &axes[axis].0);
            (0..levels.len()).min_by(|&a, &b| (levels[a] - at).abs().total_cmp(&(levels[b] - at).abs()))
        });
        let shape = [0, 1, 2].map(|axis| if layers[axis].is_some() { 1 } else { axes[axis].0.len() });
        let mut cells = Vec::from_iter(
            (0..mesh.cells.len())
                .filter(|&cell| (0..3).all(|axis| layers[axis].is_none_or(|layer| axes[axis].1[cell] == layer))),
        );
        cells.sort_by_key(|&cell| [2, 1, 0].map(|axis| axes[axis].1[cell]));
        let mut fundamentals = [None; 3];
        for axis in self.directions.iter().map(|&axis| axis as usize) {
            let gaps = Vec::from_iter(axes[axis].0.windows(2).map(|pair| pair[1] - pair[0]));
            let is_even = shape[axis] > 1 && gaps.iter().all(|gap| (gap / gaps[0] - 1.0).abs() < 1e-6);
            fundamentals[axis] =
                Some(TAU / (shape[axis] as f64 * gaps.first().filter(|_| is_even).ok_or_else(unsuited)?));
        }
        let is_full = shape.iter().map(|&count| count as f64).product::<f64>() == cells.len() as f64
            && !self.directions.is_empty();
        is_full.then_some(Lattice { shape, cells, fundamentals }).ok_or_else(unsuited)
    }

    pub fn sheet(&self, mesh: &Mesh, fields: &Fields) -> Result<Sheet> {
        let (Lattice { shape, cells, fundamentals }, velocity) =
            (self.lattice(mesh)?, fields.vectors("velocity").unwrap_or_default());
        let (width, strides) =
            (fundamentals.into_iter().flatten().fold(0.0, f64::max), [1, shape[0], shape[0] * shape[1]]);
        let transformed = || (0..3).filter(|&axis| fundamentals[axis].is_some());
        let points: usize = transformed().map(|axis| shape[axis]).product();
        let mut sheet = Sheet::new(["wavenumber", "uu", "vv", "ww", "energy"]);
        for component in 0..3 {
            let mut modes = Vec::from_iter(cells.iter().map(|&cell| Complex64::from(velocity[cell][component])));
            for axis in transformed() {
                let (transform, stride) = (FftPlanner::new().plan_fft_forward(shape[axis]), strides[axis]);
                for start in (0..modes.len()).filter(|index| (index / stride).is_multiple_of(shape[axis])) {
                    let mut line = Vec::from_iter((0..shape[axis]).map(|i| modes[start + i * stride]));
                    transform.process(&mut line);
                    line.into_iter().enumerate().for_each(|(i, mode)| modes[start + i * stride] = mode);
                }
            }
            for (index, mode) in modes.iter().enumerate() {
                let along = |axis: usize| {
                    (index / strides[axis] % shape[axis]).min(shape[axis] - index / strides[axis] % shape[axis]) as f64
                };
                let wavenumber = transformed()
                    .map(|axis| (along(axis) * fundamentals[axis].unwrap_or(0.0)).powi(2))
                    .sum::<f64>()
                    .sqrt();
                let (bin, density) =
                    ((wavenumber / width).round() as usize, mode.norm_sqr() / (points * modes.len()) as f64 / width);
                sheet.rows.extend((sheet.rows.len()..=bin).map(|bin| vec![bin as f64 * width, 0.0, 0.0, 0.0, 0.0]));
                sheet.rows[bin][1 + component] += density;
                sheet.rows[bin][4] += 0.5 * density;
            }
        }
        Ok(sheet)
    }
}
