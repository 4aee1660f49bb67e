//! The flow through cross-sections along an axis: mass-averaged states, thrust, and efficiencies.

use super::cross_sections::{CrossSections, Crossing};
use super::sheet::Sheet;
use crate::domain::mesh::{Axis, check_name};
use crate::domain::parallel::{Shared, singly, sums};
use crate::io::checkpoint::Archive;
use crate::io::solution::{Burning, Solution, read, read_velocity};
use evm_support::simd::WIDTH;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use rayon::prelude::*;
use serde::Deserialize;

/// A flow of fuel below this part of the greatest has no efficiency.
const TRACE: f64 = 1e-3;
/// What is summed over a section, before its mass-weighted quantities.
const SUMMED: usize = 7;
/// The mass-weighted quantities of every gas, and then those of a mixture before its species.
const STATES: [&str; 7] =
    ["density", "velocity", "pressure", "temperature", "mach", "total_pressure", "total_temperature"];
const OF_BURNING: usize = 5;

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct StationsSettings {
    pub name: String,
    /// x by default.
    direction: Option<Direction>,
    /// The positions along it, m.
    at: Option<Vec<f64>>,
    /// In place of those: how many lie evenly from one end of the mesh to the other.
    count: Option<usize>,
}

#[derive(Clone, Copy, Deserialize, schemars::JsonSchema)]
#[serde(untagged, expecting = "expected \"x\", \"y\", \"z\" or a vector")]
pub(super) enum Direction {
    Axis(Axis),
    Vector([f64; 3]),
}

impl Direction {
    pub const X: Self = Self::Axis(Axis::X);

    /// Of unit length.
    pub fn vector(self) -> Result<Vec3> {
        let vector = match self {
            Self::Axis(axis) => Vec3([0, 1, 2].map(|own| f64::from(own == axis as usize))),
            Self::Vector(vector) => Vec3(vector),
        };
        vector
            .norm()
            .is_normal()
            .then(|| vector / vector.norm())
            .ok_or_else(|| Error::input("a direction must be finite, and not zero"))
    }
}

impl StationsSettings {
    pub fn check(&self, is_axisymmetric: bool) -> Result<()> {
        let (direction, count) =
            (self.direction.unwrap_or(Direction::X).vector()?, self.at.as_ref().map(Vec::len).or(self.count));
        let faults = [
            (is_axisymmetric && direction[0].abs() != 1.0, "the stations of an axisymmetric mesh lie along x"),
            (self.at.is_some() && self.count.is_some(), "stations take only one of `at` and `count`"),
            (count.is_some_and(|count| !(1..=10_000).contains(&count)), "there must be 1 to 10,000 stations"),
            (self.at.as_ref().is_some_and(|at| !at.is_sorted_by(|a, b| a < b)), "the positions in `at` must rise"),
        ];
        faults
            .into_iter()
            .find(|fault| fault.0)
            .map_or_else(|| check_name(&self.name), |fault| Err(Error::input(fault.1)))
    }
}

pub(super) struct Stations {
    pub name: String,
    direction: Vec3,
    positions: Vec<f64>,
    sections: CrossSections,
    /// The mixture fraction and the mass fractions.
    composition: Vec<String>,
    /// The integrals over time of [`Self::integrals`], and that time, s.
    sums: Vec<f64>,
    duration: f64,
}

impl Stations {
    pub fn new(settings: &StationsSettings, solution: &dyn Solution) -> Result<Self> {
        let (grid, direction) = (solution.grid(), settings.direction.unwrap_or(Direction::X).vector()?);
        let ([low, high], count) = (CrossSections::extent(grid, direction), settings.count.unwrap_or(51));
        let even = (0..count).map(|i| high + (low - high) * (count - 1 - i) as f64 / (count - 1).max(1) as f64);
        let positions = settings.at.clone().unwrap_or_else(|| even.collect());
        let margin = 1e-9 * (high - low);
        if let Some(position) = positions.iter().find(|position| !(low - margin..=high + margin).contains(*position)) {
            return Err(Error::input(format!(
                "the station at {position} is outside the mesh, which spans {low} to {high} m"
            )));
        }
        let [_, fields] = solution.model_fields();
        let composition = fields
            .into_iter()
            .map(|field| field.name)
            .filter(|name| name == "mixture_fraction" || name.starts_with("Y_"));
        Ok(Self {
            name: settings.name.clone(),
            sections: CrossSections::new(grid, &solution.boundaries(), direction, &positions),
            composition: composition
                .filter(|name| solution.burning().is_some() && solution.field(name).is_some())
                .collect(),
            direction,
            positions,
            sums: Vec::new(),
            duration: 0.0,
        })
    }

    /// The number of mass-weighted quantities.
    fn weighted(&self) -> usize {
        STATES.len() + OF_BURNING + self.composition.len()
    }

    /// For the cells and the halo, the momentum and then each mass-weighted quantity.
    fn cell_values(&self, solution: &dyn Solution) -> Vec<f64> {
        let (grid, width, velocity) = (solution.grid(), 3 + self.weighted(), read_velocity(solution));
        let [density, pressure, temperature, sound] =
            ["density", "pressure", "temperature", "sound_speed"].map(|name| read(solution, name));
        let (stagnation, burning) = (solution.stagnation(), solution.burning());
        let composition = Vec::from_iter(self.composition.iter().map(|name| read(solution, name)));
        let mut values = vec![0.0; grid.with_halo() * width];
        singly(grid.split(&mut values, width)).for_each(|(block, values)| {
            for (cell, values) in
                block.cells.clone().zip(values.chunks_mut(width)).filter(|own| self.sections.is_beside[own.0])
            {
                let (velocity, [total_pressure, total_temperature, _]) = (velocity(cell), stagnation(cell));
                let (speed, mach) = (velocity.dot(self.direction), velocity.norm() / sound(cell));
                let states =
                    [density(cell), speed, pressure(cell), temperature(cell), mach, total_pressure, total_temperature];
                let of_burning = burning.as_ref().map(|burning| burning(cell));
                let of_burning = of_burning.map_or([0.0; OF_BURNING], |Burning { heat, released, need, lack }| {
                    [heat, released, need, lack, lack.max(0.0)]
                });
                let known = (velocity * density(cell)).0.into_iter().chain(states).chain(of_burning);
                values
                    .iter_mut()
                    .zip(known.chain(composition.iter().map(|field| field(cell))))
                    .for_each(|(value, known)| *value = known);
            }
        });
        grid.halo.refresh(vec![Shared::new(&mut values, width)]);
        values
    }

    /// For each section: its area, the moment of that and its pressure force; the mass flow and the stream thrust; the thrust of
    /// the open boundaries and of the closed ones upstream; and the flux of each mass-weighted quantity.
    fn integrals(&self, solution: &dyn Solution) -> Vec<f64> {
        let (values, width, each) = (self.cell_values(solution), 3 + self.weighted(), SUMMED + self.weighted());
        let (grid, boundaries, outflows) = (solution.grid(), solution.boundaries(), solution.face_outflows());
        let (values, outflows, direction) = (&values, &outflows, self.direction);
        let of_crossing = move |&Crossing { ref sections, cells, ghost, area, position }: &Crossing| {
            let (sides, sign) = (
                cells.map(|cell| &values[cell * width..][..width]),
                ghost.map_or(1.0, |_| area.dot(direction).signum()),
            );
            let (exact, across) = (ghost.map(outflows), sign * area.dot(direction));
            let flows =
                sides.map(|side| 0.5 * sign * exact.map_or_else(|| Vec3::from_slice(side).dot(area), |own| own.0));
            let flux = move |quantity: usize| flows[0] * sides[0][3 + quantity] + flows[1] * sides[1][3 + quantity];
            let force = 0.5 * (sides[0][3 + 2] + sides[1][3 + 2]) * across;
            let thrust = exact.map_or(flux(1) + force, |own| sign * own.1.dot(direction));
            let terms = [across, across * position, force, flows[0] + flows[1], thrust, 0.0, 0.0]
                .into_iter()
                .chain((0..width - 3).map(flux));
            sections.clone().flat_map(move |section| (each * section..).zip(terms.clone()))
        };
        let ghosts =
            self.sections.ghosts.iter().filter(|ghost| ghost.1 < self.sections.count).map(|&(ghost, first)| {
                let is_open = boundaries[grid.boundary[ghost / WIDTH].patch].is_open;
                (each * first + if is_open { 5 } else { 6 }, -outflows(ghost).1.dot(direction))
            });
        let mut all =
            sums(each * self.sections.count, self.sections.crossings.iter().flat_map(of_crossing).chain(ghosts));
        for place in (each..all.len()).filter(|place| matches!(place % each, 5 | 6)) {
            all[place] += all[place - each];
        }
        all
    }

    /// The sample stands for the time since the last, when so much has `elapsed` since the start of the means; s.
    pub fn sample(&mut self, solution: &dyn Solution, elapsed: f64) {
        let (integrals, duration) = (self.integrals(solution), elapsed - self.duration);
        self.sums.resize(integrals.len(), 0.0);
        self.sums.iter_mut().zip(integrals).for_each(|(sum, integral)| *sum += duration * integral);
        self.duration = elapsed;
    }

    /// Stations that are new or have moved start afresh.
    pub fn exchange(&mut self, archive: &mut Archive) -> Result<()> {
        let (name, own) = (format!("stations.{}", self.name), [&self.direction.0[..], &self.positions].concat());
        let mut values = [&own[..], &[self.duration], &self.sums].concat();
        if archive.has(&name) {
            archive.list(&name, 1, &mut values)?;
        }
        let size = (SUMMED + self.weighted()) * self.sections.count;
        if let Some([duration, sums @ ..]) = values.strip_prefix(&own[..]).filter(|rest| rest.len() == 1 + size) {
            (self.duration, self.sums) = (*duration, sums.to_vec());
        }
        Ok(())
    }

    /// Of the samples, or else of the present state. Stations that share a section share a row.
    pub fn sheet(&self, solution: &dyn Solution) -> Sheet {
        let means = || Vec::from_iter(self.sums.iter().map(|sum| sum / self.duration));
        let all = if self.duration > 0.0 { means() } else { self.integrals(solution) };
        let mut sections = Vec::from_iter(all.chunks(SUMMED + self.weighted()).filter(|sums| sums[0] > 0.0));
        sections.dedup_by(|a, b| a[..2] == b[..2]);
        let (is_mixture, first_burning) = (!self.composition.is_empty(), SUMMED + STATES.len());
        let most_fuel = sections.iter().map(|sums| sums[first_burning].abs()).fold(0.0, f64::max);
        let first_total = sections.first().map_or(f64::NAN, |sums| sums[SUMMED + 5] / sums[3]);
        let row = |sums: &&[f64]| {
            let ([area, moment, force, mass, thrust, entered, of_walls], weighted) =
                (std::array::from_fn(|i| sums[i]), &sums[SUMMED..]);
            let [heat, released, need, lack, unmixed] =
                std::array::from_fn(|i| sums[first_burning + i] * mass.signum());
            // Of a rich stream, only so much can burn as there is oxygen for.
            let burnable = if heat > TRACE * most_fuel && need - lack.max(0.0) > TRACE * need {
                need - lack.max(0.0)
            } else {
                f64::NAN
            };
            let efficiencies = [(need - unmixed) / burnable, released / heat * need / burnable];
            let states =
                weighted[..STATES.len()].iter().chain(&weighted[STATES.len() + OF_BURNING..]).map(|flux| flux / mass);
            let first =
                [moment / area, area, mass, thrust, entered, of_walls, force / area, weighted[5] / mass / first_total];
            first.into_iter().chain(efficiencies.into_iter().filter(|_| is_mixture)).chain(states).collect()
        };
        Sheet { rows: sections.iter().map(row).collect(), ..self.heading() }
    }

    /// Its sheet without rows.
    pub fn heading(&self) -> Sheet {
        let first = [
            "position",
            "area",
            "mass_flow",
            "stream_thrust",
            "inflow_thrust",
            "wall_thrust",
            "area_mean_pressure",
            "total_pressure_recovery",
        ];
        let efficiencies =
            ["mixing_efficiency", "combustion_efficiency"].into_iter().filter(|_| !self.composition.is_empty());
        Sheet::new(
            first.into_iter().chain(efficiencies).chain(STATES).chain(self.composition.iter().map(String::as_str)),
        )
    }
}
