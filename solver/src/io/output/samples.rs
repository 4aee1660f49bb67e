//! Probes and lines. Each reports the values of the cell whose centre is nearest, with that centre.

use super::sheet::Sheet;
use super::spectra;
use crate::domain::grid::Grid;
use crate::domain::mesh::{Mesh, Nearest, bounds, check_name};
use crate::domain::parallel;
use crate::io::checkpoint::Archive;
use crate::io::solution::{Solution, read};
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
    pub fn cells(&self, nearest: &Nearest) -> Vec<usize> {
        let cell_at = |fraction: f64| nearest.to((Vec3(self.to) - Vec3(self.from)).mul_add(fraction, Vec3(self.from)));
        let (mut cells, mut stretches) = (vec![cell_at(0.0)], vec![[0.0, 1.0]]);
        while let Some([start, end]) = stretches.pop() {
            match cell_at(end) {
                cell if cell == cells[cells.len() - 1] => {}
                cell if end - start < 1e-10 => cells.push(cell),
                _ => stretches.extend([[0.5 * (start + end), end], [start, 0.5 * (start + end)]]),
            }
        }
        cells
    }
}

/// The time series at one point.
pub(super) struct Probe<'a> {
    name: &'a str,
    /// The mesh's cells that are nearest, and equally so. The first is sampled.
    nearest: Vec<u32>,
    /// Its index here, if this rank has it.
    cell: Option<usize>,
    sheet: Sheet,
}

/// The names of the fields that a probe samples.
pub(super) fn probed_fields(solution: &dyn Solution) -> Vec<String> {
    let flow = ["velocity_x", "velocity_y", "velocity_z", "pressure", "temperature", "density"].map(str::to_owned);
    flow.into_iter().chain(solution.reported().into_iter().map(|scalar| scalar.name)).collect()
}

impl<'a> Probe<'a> {
    pub fn new(settings: &'a ProbeSettings, mesh: &Mesh, solution: &dyn Solution) -> Self {
        let distances = || mesh.centres.iter().map(|&centre| (centre - Vec3(settings.position)).norm());
        let least = distances().fold(f64::INFINITY, f64::min);
        let nearest: Vec<u32> =
            parallel::broadcast((0..).zip(distances()).filter(|cell| cell.1 == least).map(|cell| cell.0).collect());
        let sheet = Sheet::new(["time".to_owned()].into_iter().chain(probed_fields(solution)));
        Self { name: &settings.name, cell: solution.grid().find(nearest[0]), nearest, sheet }
    }

    pub fn record_all(probes: &mut [Self], solution: &dyn Solution, time: f64) {
        let Some(first) = probes.first() else { return };
        let fields = Vec::from_iter(first.sheet.columns[1..].iter().map(|name| read(solution, name)));
        let own = probes.iter().enumerate().filter_map(|(index, probe)| {
            let cell = probe.cell?;
            Some((fields.len() * index..).zip(fields.iter().map(move |field| field(cell))))
        });
        for (values, probe) in
            parallel::sums(fields.len() * probes.len(), own.flatten()).chunks(fields.len()).zip(probes)
        {
            probe.sheet.rows.push([&[time], values].concat());
        }
    }

    /// A probe that is new, or has moved, starts afresh. One between cells stays in that which it had.
    pub fn exchange(&mut self, archive: &mut Archive, grid: &Grid) -> Result<()> {
        let name = |cell: u32| format!("probe.{}.{cell}", self.name);
        if let Some(kept @ 1..) = self.nearest.iter().position(|&cell| archive.has(&name(cell))) {
            self.nearest.swap(0, kept);
            self.cell = grid.find(self.nearest[0]);
        }
        self.sheet.exchange(archive, &name(self.nearest[0])).map(drop)
    }

    /// Writes the series, and its spectrum from the time `start` on.
    pub fn save(&self, folder: &Path, start: f64) -> Result<()> {
        self.sheet.save(&folder.join(format!("probe-{}.csv", self.name)))?;
        spectra::in_time(&self.sheet, start)
            .map_or(Ok(()), |spectrum| spectrum.save(&folder.join(format!("spectrum-probe-{}.csv", self.name))))
    }
}
