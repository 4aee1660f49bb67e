//! Probes and lines. Each reports the values of the cell whose centre is nearest, with that centre.

use super::fields::Fields;
use super::sheet::Sheet;
use super::spectra;
use crate::checkpoint::Archive;
use crate::flow::Flow;
use crate::gas::Gas;
use crate::grid::Grid;
use crate::mesh::{Mesh, Nearest, bounds, check_name};
use crate::variables::{COMPOSITION, MASS, PRESSURE, vector};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use serde::Deserialize;
use std::path::Path;

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ProbeSettings {
    pub name: String,
    position: [f64; 3],
}

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct LineSettings {
    pub name: String,
    from: [f64; 3],
    to: [f64; 3],
}

fn check(mesh: &Mesh, name: &str, points: &[[f64; 3]]) -> Result<()> {
    let [low, high] = bounds(mesh.points.iter().copied());
    let margin = 1e-9 * (high - low).norm();
    match points
        .iter()
        .find(|point| (0..3).any(|axis| !(low[axis] - margin..=high[axis] + margin).contains(&point[axis])))
    {
        Some(&point) => Err(Error::input(format!("{} is outside the mesh, which spans {low} to {high}", Vec3(point)))),
        None => check_name(name),
    }
}

impl ProbeSettings {
    pub fn check(&self, mesh: &Mesh) -> Result<()> {
        check(mesh, &self.name, &[self.position])
    }
}

impl LineSettings {
    pub fn check(&self, mesh: &Mesh) -> Result<()> {
        check(mesh, &self.name, &[self.from, self.to])
    }

    /// Every cell along the line, however thin: a stretch is halved until its ends are in one cell.
    pub fn sheet(&self, mesh: &Mesh, nearest: &Nearest, fields: &Fields) -> Sheet {
        let cell_at = |fraction: f64| nearest.to((Vec3(self.to) - Vec3(self.from)).mul_add(fraction, Vec3(self.from)));
        let (mut cells, mut stretches) = (vec![cell_at(0.0)], vec![[0.0, 1.0]]);
        while let Some([start, end]) = stretches.pop() {
            match cell_at(end) {
                cell if cell == cells[cells.len() - 1] => {}
                cell if end - start < 1e-10 => cells.push(cell),
                _ => stretches.extend([[0.5 * (start + end), end], [start, 0.5 * (start + end)]]),
            }
        }
        fields.sheet(mesh, cells)
    }
}

/// The time series at one point.
pub(super) struct Probe<'a> {
    name: &'a str,
    cell: usize,
    sheet: Sheet,
}

const COLUMNS: [&str; 9] = [
    "time",
    "velocity_x",
    "velocity_y",
    "velocity_z",
    "pressure",
    "temperature",
    "density",
    "mixture_fraction",
    "progress",
];

impl<'a> Probe<'a> {
    pub fn new<G: Gas>(settings: &'a ProbeSettings, flow: &Flow<G>) -> Self {
        let (grid, distance) =
            (&flow.model.grid, |cell: usize| (flow.model.grid.centres[cell] - Vec3(settings.position)).norm());
        let cell = (0..grid.cells).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
        Self { name: &settings.name, cell, sheet: Sheet::new(&COLUMNS[..if G::IS_MIXTURE { 9 } else { 7 }]) }
    }

    pub fn record<G: Gas>(&mut self, flow: &Flow<G>, time: f64) {
        let state = &flow.conserved[self.cell * flow.model.conserved_rows()];
        let ([u, v, w], [z, c]) =
            ((vector(state) / state[MASS]).0, [0, 1].map(|i| state[COMPOSITION + i] / state[MASS]));
        let row = [
            time,
            u,
            v,
            w,
            flow.primitive_at(self.cell, PRESSURE),
            flow.derived_at(self.cell).temperature,
            state[MASS],
            z,
            c,
        ];
        self.sheet.rows.push(row[..self.sheet.columns.len()].to_vec());
    }

    /// A probe that is new, or has moved, starts afresh.
    pub fn exchange(&mut self, archive: &mut Archive, grid: &Grid) -> Result<()> {
        self.sheet.exchange(archive, &format!("probe.{}.{}", self.name, grid.original[self.cell])).map(drop)
    }

    /// Writes the series, and its spectrum from the time `start` on.
    pub fn save(&self, folder: &Path, start: f64) -> Result<()> {
        self.sheet.save(&folder.join(format!("probe-{}.csv", self.name)))?;
        spectra::in_time(&self.sheet, start)
            .map_or(Ok(()), |spectrum| spectrum.save(&folder.join(format!("spectrum-probe-{}.csv", self.name))))
    }
}
