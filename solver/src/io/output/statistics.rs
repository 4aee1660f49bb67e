//! Reynolds and Favre means and second moments, over time and over homogeneous directions.

use super::moments::{DENSITY, Moments, STREAMWISE, WATER};
use super::sheet::{Sheet, places_among};
use crate::domain::grid::Grid;
use crate::domain::mesh::{Axis, Mesh, distinct_coordinates};
use crate::domain::parallel::{follow_root, gather};
use crate::io::checkpoint::Archive;
use crate::io::solution::{Solution, read};
use evm_support::Result;
use evm_support::vector::Vec3;
use rayon::prelude::*;

#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct StatisticsSettings {
    /// s.
    pub start: f64,
    /// Steps between samples.
    pub every: usize,
    homogeneous: Vec<Axis>,
}

impl Default for StatisticsSettings {
    fn default() -> Self {
        Self { start: 0.0, every: 5, homogeneous: Vec::new() }
    }
}

pub(super) struct Statistics {
    moments: Moments,
    /// Without groups, the sums are those of this rank's cells.
    groups: Option<Groups>,
    /// [`Moments::sums`] for each. Those of groups are the root's, until they are shared.
    sums: Vec<f64>,
    /// The directions that are not averaged over.
    kept: Vec<usize>,
}

/// Cells that differ only in their homogeneous coordinates.
struct Groups {
    /// For each cell of this rank.
    numbers: Vec<u32>,
    /// Those cells, sorted by group.
    members: Vec<u32>,
    /// On the root, the centre of one cell of each group.
    centres: Vec<Vec3>,
}

impl Groups {
    fn new(mesh: &Mesh, grid: &Grid, kept: &[usize]) -> Result<Self> {
        let ranks = Vec::from_iter(kept.iter().map(|&axis| distinct_coordinates(&mesh.centres, axis).1));
        let key = |cell: u32| ranks.iter().map(move |ranks| ranks[cell as usize]);
        let mut cells = Vec::from_iter(0..mesh.centres.len() as u32);
        cells.par_sort_by(|&a, &b| key(a).cmp(key(b)));
        let (mut numbers, mut centres) = (vec![0; cells.len()], Vec::new());
        for group in cells.chunk_by(|&a, &b| key(a).eq(key(b))) {
            group.iter().for_each(|&cell| numbers[cell as usize] = centres.len() as u32);
            centres.push(mesh.centres[group[0] as usize]);
        }
        let numbers = grid.cell_spread().share(|cell| numbers[cell])?;
        let mut members = Vec::from_iter(grid.own().map(|cell| cell as u32));
        members.par_sort_by_key(|&cell| numbers[cell as usize]);
        Ok(Self { numbers, members, centres })
    }
}

impl Statistics {
    pub fn new(settings: &StatisticsSettings, mesh: &Mesh, solution: &dyn Solution) -> Result<Self> {
        let kept =
            Vec::from_iter((0..3).filter(|&axis| settings.homogeneous.iter().all(|&other| other as usize != axis)));
        let groups = (kept.len() < 3).then(|| Groups::new(mesh, solution.grid(), &kept)).transpose()?;
        let count = groups.as_ref().map_or(solution.grid().padded(), |groups| groups.centres.len());
        let moments = Moments::new(&solution.reported(), solution.field(WATER.1).is_some());
        // These zeros take no memory before the first sample.
        Ok(Self { sums: vec![0.0; count * moments.sums()], moments, groups, kept })
    }

    /// The sample stands for `duration` (s).
    pub fn sample(&mut self, solution: &dyn Solution, duration: f64) {
        let (Moments { variables, list }, width, grid) = (&self.moments, self.moments.sums(), solution.grid());
        let fields = Vec::from_iter(variables.iter().map(|variable| read(solution, &variable.field)));
        let add = |sums: &mut [f64], values: &mut [f64], cell: usize| {
            for (index, (variable, field)) in variables.iter().zip(&fields).enumerate() {
                values[index] = if variable.is_flux { values[DENSITY] * values[STREAMWISE] } else { 1.0 } * field(cell);
            }
            let weights = [1.0, values[DENSITY]].map(|factor| factor * duration * grid.volumes[cell]);
            for (sum, moment) in sums.iter_mut().zip(list) {
                let partner = moment.partner.map_or(1.0, |(other, _)| values[other]);
                *sum += weights[usize::from(moment.is_favre)] * values[moment.variable] * partner;
            }
            sums[list.len()..].iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight);
        };
        let scratch = vec![0.0; variables.len()];
        let Some(Groups { numbers, members, .. }) = &self.groups else {
            let cells = self.sums.par_chunks_mut(width).enumerate().with_min_len(1024);
            return cells.for_each_with(scratch, |values, (cell, sums)| add(sums, values, cell));
        };
        let own = members.par_chunk_by(|&a, &b| numbers[a as usize] == numbers[b as usize]).map_with(
            scratch,
            |values, cells| {
                let mut sums = vec![0.0; width];
                cells.iter().for_each(|&cell| add(&mut sums, values, cell as usize));
                (numbers[cells[0] as usize], sums)
            },
        );
        let (groups, parts): (Vec<u32>, Vec<Vec<f64>>) = own.unzip();
        let (groups, parts) = (gather(groups), gather(parts.concat()));
        for (&group, part) in groups.iter().flatten().zip(parts.iter().flat_map(|parts| parts.chunks(width))) {
            self.sums[group as usize * width..].iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.sums[..])
    }

    /// Lets every rank know the sums of the groups.
    pub fn share(&mut self) {
        if self.groups.is_some() {
            follow_root(&mut self.sums);
        }
    }

    /// Returns whether the archive has statistics from the same `start` (s), over the same directions.
    pub fn exchange(&mut self, archive: &mut Archive, grid: &Grid, start: f64) -> Result<bool> {
        if !archive.agrees("statistics.settings", &format!("from {start:e} along {:?}", self.kept))? {
            return Ok(false);
        }
        self.share();
        let (names, width) = (self.moments.sum_names(), self.moments.sums());
        let stored: Vec<String> = match archive.has_names() {
            true => archive.text("statistics.columns", &names.join(","))?.split(',').map(str::to_owned).collect(),
            false => Moments::unnamed_sums(),
        };
        let Some(columns) = places_among(&names, &stored) else { return Ok(false) };
        let pick = |sums: &mut [f64], row: &[f64]| sums.iter_mut().zip(&columns).for_each(|(sum, &at)| *sum = row[at]);
        match (&self.groups, archive.is_loading()) {
            (None, false) => archive.spread("statistics", &grid.cell_spread(), width, &mut self.sums)?,
            (Some(_), false) => archive.list("statistics", width, &mut self.sums)?,
            (None, true) => archive.load_rows("statistics", &grid.cell_spread(), stored.len(), &mut |cell, row| {
                pick(&mut self.sums[cell * width..], row)
            })?,
            (Some(_), true) => {
                let mut rows = vec![0.0; self.sums.len() / width * stored.len()];
                archive.array("statistics", &mut rows)?;
                self.sums.chunks_mut(width).zip(rows.chunks(stored.len())).for_each(|(sums, row)| pick(sums, row));
            }
        }
        Ok(true)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.moments.list.iter().map(|moment| moment.name.as_str())
    }

    /// In the order of [`Self::names`].
    pub fn values(&self, cell: usize) -> impl Iterator<Item = f64> {
        self.values_of(self.groups.as_ref().map_or(cell, |groups| groups.numbers[cell] as usize))
    }

    fn values_of(&self, group: usize) -> impl Iterator<Item = f64> {
        let (sums, weights) = self.sums[group * self.moments.sums()..].split_at(self.moments.list.len());
        self.moments.list.iter().zip(sums).map(|(moment, sum)| {
            let weight = weights[usize::from(moment.is_favre)];
            sum / weight - moment.partner.map_or(0.0, |(_, [a, b])| (sums[a] / weight) * (sums[b] / weight))
        })
    }

    /// Its sheet without rows, if it has one.
    pub fn heading(&self) -> Option<Sheet> {
        self.groups.as_ref().map(|_| Sheet::new(self.kept.iter().map(|&axis| Axis::NAMES[axis]).chain(self.names())))
    }

    /// A row for each group, if there are homogeneous directions.
    pub fn sheet(&self) -> Option<Sheet> {
        let sheet = self.heading()?;
        let row = |(group, centre): (usize, &Vec3)| {
            self.kept.iter().map(|&axis| centre[axis]).chain(self.values_of(group)).collect()
        };
        Some(Sheet { rows: self.groups.as_ref()?.centres.iter().enumerate().map(row).collect(), ..sheet })
    }
}
