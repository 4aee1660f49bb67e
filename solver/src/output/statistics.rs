//! Reynolds and Favre means and second moments, over time and over homogeneous directions.

use super::sheet::Sheet;
use crate::checkpoint::Archive;
use crate::flow::Flow;
use crate::gas::Gas;
use crate::grid::Grid;
use crate::mesh::{Axis, distinct_coordinates};
use crate::variables::{COMPOSITION, MASS, PRESSURE, vector};
use evm_support::Result;
use evm_support::simd::Row;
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

/// The last three are fluxes along x, kg/(m² s).
const NAMES: [&str; 12] = ["u", "v", "w", "T", "p", "rho", "mu_t", "Z", "C", "flux_Z", "flux_C", "flux_H2O"];
const FLUXES: usize = 9;
const DENSITY: usize = 5;
/// Only a mixture has the variables from this one on.
const MIXTURE: usize = 7;
const PAIRS: [[usize; 2]; 14] =
    [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2], [3, 3], [0, 3], [1, 3], [2, 3], [4, 4], [5, 5], [7, 7], [8, 8]];

/// Weighted sums of 1, of each variable and of each pair.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Sums {
    weight: f64,
    firsts: [f64; NAMES.len()],
    seconds: [f64; PAIRS.len()],
}

pub(super) struct Statistics {
    /// The cells, sorted by group.
    members: Vec<u32>,
    /// Where each group's cells start, and the last's end.
    starts: Vec<usize>,
    group_of: Vec<u32>,
    /// Weighted by volume, and by mass.
    sums: Vec<[Sums; 2]>,
    /// The directions that are not averaged over.
    kept: Vec<usize>,
    is_mixture: bool,
}

impl Statistics {
    /// Cells that differ only in their homogeneous coordinates form a group. Without any, group i is cell i.
    pub fn new<G: Gas>(settings: &StatisticsSettings, flow: &Flow<G>) -> Self {
        let centres = &flow.model.grid.centres[..flow.model.grid.cells];
        let kept =
            Vec::from_iter((0..3).filter(|&axis| settings.homogeneous.iter().all(|&other| other as usize != axis)));
        let ranks = Vec::from_iter(kept.iter().map(|&axis| distinct_coordinates(centres, axis).1));
        let key = |cell: u32| ranks.iter().map(move |ranks| ranks[cell as usize]);
        let (mut members, mut starts, mut group_of) =
            (Vec::from_iter(0..centres.len() as u32), vec![0], vec![0; centres.len()]);
        if kept.len() < 3 {
            members.sort_by(|&a, &b| key(a).cmp(key(b)));
        }
        for group in members.chunk_by(|&a, &b| kept.len() < 3 && key(a).eq(key(b))) {
            group.iter().for_each(|&cell| group_of[cell as usize] = starts.len() as u32 - 1);
            starts.push(starts[starts.len() - 1] + group.len());
        }
        Self {
            sums: vec![Default::default(); starts.len() - 1],
            members,
            starts,
            group_of,
            kept,
            is_mixture: G::IS_MIXTURE,
        }
    }

    /// The sample stands for `duration` (s).
    pub fn sample<G: Gas>(&mut self, flow: &Flow<G>, duration: f64) {
        let (gas, rows) = (&flow.model.gas, flow.model.rows());
        let species = gas.chemistry().and_then(|chemistry| chemistry.mechanism.species_index("H2O").ok());
        let water = |cell: usize| {
            species.map_or(0.0, |species| {
                gas.mass_fraction(species, &Row::flatten(&flow.primitive[cell * rows..][..rows])[COMPOSITION..])
            })
        };
        self.sums.par_iter_mut().zip(self.starts.par_windows(2)).for_each(|(sums, range)| {
            for cell in self.members[range[0]..range[1]].iter().map(|&cell| cell as usize) {
                let (state, gas) = (&flow.conserved[cell * flow.model.conserved_rows()], flow.derived_at(cell));
                let ([u, v, w], [z, c]) =
                    ((vector(state) / state[MASS]).0, [0, 1].map(|i| state[COMPOSITION + i] / state[MASS]));
                let values = [
                    u,
                    v,
                    w,
                    gas.temperature,
                    flow.primitive_at(cell, PRESSURE),
                    state[MASS],
                    gas.eddy_viscosity,
                    z,
                    c,
                    state[MASS] * u * z,
                    state[MASS] * u * c,
                    state[MASS] * u * water(cell),
                ];
                for (sums, factor) in sums.iter_mut().zip([1.0, values[DENSITY]]) {
                    let weight = factor * duration * flow.model.grid.volumes[cell];
                    sums.weight += weight;
                    sums.firsts.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                    sums.seconds.iter_mut().zip(PAIRS).for_each(|(sum, [a, b])| *sum += weight * values[a] * values[b]);
                }
            }
        });
    }

    /// Returns whether the archive has statistics from the same `start` (s), over the same directions.
    pub fn exchange(&mut self, archive: &mut Archive, grid: &Grid, start: f64) -> Result<bool> {
        let fits = archive.agrees("statistics.settings", &format!("from {start:e} along {:?}", self.kept))?;
        let (width, sums) = (size_of::<[Sums; 2]>() / size_of::<f64>(), bytemuck::cast_slice_mut(&mut self.sums));
        match fits {
            true if self.kept.len() == 3 => archive.cells::<f64>("statistics", grid, width, sums)?,
            true => archive.array("statistics", sums)?,
            false => {}
        }
        Ok(fits)
    }

    pub fn has_samples(&self) -> bool {
        self.sums[0][0].weight > 0.0
    }

    /// For each result: whether it is a Favre average, and its variable with any partner.
    fn results(&self) -> impl Iterator<Item = (usize, usize, Option<usize>)> {
        let all = (0..NAMES.len())
            .map(|variable| (variable, None))
            .chain((0..PAIRS.len()).map(|pair| (PAIRS[pair][0], Some(pair))));
        let all = all.filter(|&(variable, _)| self.is_mixture || variable < MIXTURE);
        // Pressure, density, viscosity and fluxes have no use for a Favre average.
        let favre = all.clone().filter(|&(variable, _)| !(4..MIXTURE).contains(&variable) && variable < FLUXES);
        all.map(|(variable, pair)| (0, variable, pair)).chain(favre.map(|(variable, pair)| (1, variable, pair)))
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.results().map(|(favre, variable, pair)| match pair {
            None => format!("{}_{}", ["mean", "favre"][favre], NAMES[variable]),
            Some(pair) => format!("{}_{}{}", ["reynolds", "favre"][favre], NAMES[variable], NAMES[PAIRS[pair][1]]),
        })
    }

    /// In the order of [`Self::names`].
    pub fn values(&self, cell: usize) -> impl Iterator<Item = f64> {
        self.results().map(move |(favre, variable, pair)| {
            let sums = &self.sums[self.group_of[cell] as usize][favre];
            let mean = |variable: usize| sums.firsts[variable] / sums.weight;
            pair.map_or(mean(variable), |pair| sums.seconds[pair] / sums.weight - mean(variable) * mean(PAIRS[pair][1]))
        })
    }

    /// A row for each group, if there are homogeneous directions.
    pub fn sheet<G: Gas>(&self, flow: &Flow<G>) -> Option<Sheet> {
        let mut sheet = Sheet::new(self.kept.iter().map(|&axis| Axis::NAMES[axis].to_owned()).chain(self.names()));
        let row = |cell: usize| {
            self.kept.iter().map(|&axis| flow.model.grid.centres[cell][axis]).chain(self.values(cell)).collect()
        };
        (self.kept.len() < 3).then(|| {
            sheet.rows =
                self.starts[..self.sums.len()].iter().map(|&start| row(self.members[start] as usize)).collect();
            sheet
        })
    }
}
