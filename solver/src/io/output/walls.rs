//! Pressure, friction, heat flux and y⁺ on each wall.

use super::sheet::Sheet;
use crate::domain::grid::Grid;
use crate::io::checkpoint::Archive;
use crate::io::solution::{Boundary, Solution, WallLoads};
use evm_support::Result;
use evm_support::simd::WIDTH;
use evm_support::vector::Vec3;

const COLUMNS: [&str; 8] =
    ["pressure", "shear_x", "shear_y", "shear_z", "heat_flux", "temperature", "y_plus", "skin_friction"];

#[derive(Default)]
pub(super) struct Walls {
    /// For each ghost, the integral of its loads over `duration`.
    sums: Vec<WallLoads>,
    duration: f64,
}

impl Walls {
    /// The sample stands for `duration` (s).
    pub fn sample(&mut self, solution: &dyn Solution, duration: f64) {
        let (grid, boundaries, loads) = (solution.grid(), solution.boundaries(), solution.wall_loads());
        self.sums.resize(grid.ghosts(), WallLoads::default());
        self.duration += duration;
        for ghost in (0..self.sums.len()).filter(|&ghost| is_on_wall(grid, &boundaries, ghost)) {
            self.sums[ghost].iter_mut().zip(loads(ghost)).for_each(|(sum, load)| *sum += duration * load);
        }
    }

    pub fn has_samples(&self) -> bool {
        self.duration > 0.0
    }

    pub fn exchange(&mut self, archive: &mut Archive, grid: &Grid) -> Result<()> {
        self.sums.resize(grid.ghosts(), WallLoads::default());
        archive.spread("wall_sums", &grid.ghost_spread(), 8, self.sums.as_flattened_mut())?;
        archive.numbers("wall_duration", [&mut self.duration])
    }

    /// On the root, a sheet for each wall, with a row for each face. The skin friction is the shear over `dynamic_pressure`.
    /// The signed one is its part along the wall in the way of `direction`.
    pub fn sheets(
        &self,
        solution: &dyn Solution,
        dynamic_pressure: f64,
        direction: Vec3,
    ) -> Result<Vec<(String, Sheet)>> {
        let (grid, has_means) = (solution.grid(), self.has_samples());
        let (boundaries, loads, others) = (solution.boundaries(), solution.wall_loads(), solution.wall_fields());
        let row = |ghost: usize| {
            let (batch, lane) = (&grid.boundary[ghost / WIDTH], ghost % WIDTH);
            let results = |[pressure, x, y, z, heat, temperature, density, viscosity]: WallLoads| {
                let (stress, height) = (Vec3([x, y, z]).norm(), batch.span.get(lane).dot(batch.normal.get(lane)));
                [
                    pressure,
                    x,
                    y,
                    z,
                    heat,
                    temperature,
                    height * (stress * density).sqrt() / viscosity.max(f64::MIN_POSITIVE),
                    stress / dynamic_pressure,
                ]
            };
            let along = direction.tangential(batch.normal.get(lane));
            let signed = |loads: WallLoads| {
                Vec3::from_slice(&loads[1..]).dot(along) / (along.norm().max(1e-9) * dynamic_pressure)
            };
            let (now, mean) = (loads(ghost), has_means.then(|| self.sums[ghost].map(|sum| sum / self.duration)));
            let means = mean.map(results);
            grid.ghost_centre(ghost)
                .0
                .into_iter()
                .chain([batch.area[lane]])
                .chain(results(now))
                .chain(means.into_iter().flatten())
                .chain(others.iter().map(move |(_, field)| field(ghost)))
                .chain([signed(now)])
                .chain(mean.map(signed))
        };
        let columns = columns(solution, has_means);
        let width = columns.len();
        let mut sheets = Vec::from_iter(boundaries.iter().map(|_| Sheet::new(&columns)));
        let ends = Vec::from_iter((1..=sheets.len()).map(|patch| grid.ghost_row(patch)));
        let fill = |ghost: usize, values: &mut [f64]| {
            if is_on_wall(grid, &boundaries, ghost) {
                values.iter_mut().zip(row(ghost)).for_each(|(value, known)| *value = known);
            }
        };
        grid.ghost_spread().gather(width, &fill, &mut |first, slab| {
            let has_area = |(_, row): &(usize, &[f64])| row[3] > 0.0;
            for (index, row) in (first..).zip(slab.chunks(width)).filter(has_area) {
                sheets[ends.partition_point(|&end| end <= index)].rows.push(row.to_vec());
            }
            Ok(())
        })?;
        let walls = boundaries.iter().zip(sheets).filter(|(boundary, _)| boundary.is_wall);
        Ok(walls.map(|(boundary, sheet)| (boundary.name.clone(), sheet)).collect())
    }
}

/// Of the sheet of each wall.
pub(super) fn columns(solution: &dyn Solution, has_means: bool) -> Vec<String> {
    let means = COLUMNS.iter().filter(|_| has_means).map(|name| format!("mean_{name}"));
    let others = solution.wall_fields().into_iter().map(|(name, _)| name.to_owned());
    let signed = ["", "mean_"][..1 + usize::from(has_means)].iter().map(|mean| format!("{mean}signed_skin_friction"));
    ["x", "y", "z", "area"]
        .iter()
        .chain(&COLUMNS)
        .map(|name| name.to_string())
        .chain(means)
        .chain(others)
        .chain(signed)
        .collect()
}

/// False for padding.
fn is_on_wall(grid: &Grid, boundaries: &[Boundary], ghost: usize) -> bool {
    let batch = &grid.boundary[ghost / WIDTH];
    boundaries[batch.patch].is_wall && batch.area[ghost % WIDTH] > 0.0
}
