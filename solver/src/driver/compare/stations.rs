//! What passes through planes across the stream, and into the walls between them.

use crate::domain::mesh::Axis;
use crate::io::output::{Plane, Saved, Sheet};
use rayon::prelude::*;
use serde::Serialize;

const COUNT: usize = 60;
/// Less fuel than this part of the most that passes any station has no efficiency or height.
const TRACE: f64 = 1e-2;

/// Evenly over `range`, m. The first and the last lie just inside it.
pub(super) fn positions([low, high]: [f64; 2]) -> Vec<f64> {
    (0..=COUNT).map(|i| low + (high - low) * (1e-7 + (1.0 - 2e-7) * i as f64 / COUNT as f64)).collect()
}

/// One value for each station. Fluxes are in kg/s.
#[derive(Serialize)]
pub(super) struct Stations {
    /// m.
    pub x: Vec<f64>,
    /// Of the fuel stream's mass, burnt or not.
    pub fuel_flux: Vec<Option<f64>>,
    /// Of the products that burning has made.
    pub product_flux: Vec<Option<f64>>,
    /// Of all water, that of the streams included.
    pub water_flux: Vec<Option<f64>>,
    /// The product flux over that which the fuel flux would make if it all burnt.
    pub combustion_efficiency: Vec<Option<f64>>,
    /// The height of the centroid of the fuel flux, m.
    pub penetration: Vec<Option<f64>>,
}

impl Stations {
    /// Also returns whether the run has time averages, which then count. `None` without the fields of a mixture.
    pub fn of(saved: &Saved, positions: &[f64], up: Axis, product_yield: f64) -> Option<(Self, bool)> {
        let scalar = |name: &str| saved.fields.scalar(name).map(|found| found.1);
        let carried = |mass: &[f64], values: &[f64]| Vec::from_iter(mass.iter().zip(values).map(|(a, b)| a * b));
        let speeds = Vec::from_iter(saved.fields.vectors("velocity")?.iter().map(|velocity| velocity[0]));
        let mass = carried(&scalar("density")?, &speeds);
        let mean = |name: &str| scalar(&format!("mean_flux_{name}"));
        let flux = |short: &str, name: &str| mean(short).or_else(|| Some(carried(&mass, &scalar(name)?)));
        let (fuel, products, water) = (flux("Z", "mixture_fraction")?, flux("C", "progress")?, flux("H2O", "Y_H2O"));
        let moment = carried(&fuel, &Vec::from_iter(saved.mesh.centres.iter().map(|centre| centre[up as usize])));
        let through = |&x: &f64| {
            let plane = Plane::cut(&saved.mesh, 0, x);
            let sum =
                |fluxes: &Vec<f64>| plane.cells.iter().zip(&plane.areas).map(|(&cell, area)| fluxes[cell] * area).sum();
            [Some(&fuel), Some(&products), water.as_ref(), Some(&moment)]
                .map(|fluxes| fluxes.filter(|_| !plane.cells.is_empty()).map(sum))
        };
        let sums: Vec<[Option<f64>; 4]> = positions.par_iter().map(through).collect();
        let least = TRACE * sums.iter().filter_map(|sums| sums[0]).fold(0.0, f64::max);
        let column = |index: usize| sums.iter().map(|sums| sums[index]).collect();
        let per_fuel = |index: usize, factor: f64| {
            sums.iter().map(|sums| Some(factor * sums[index]? / sums[0].filter(|fuel| *fuel > least)?)).collect()
        };
        let stations = Self {
            x: positions.to_vec(),
            fuel_flux: column(0),
            product_flux: column(1),
            water_flux: column(2),
            combustion_efficiency: per_fuel(1, 1.0 / product_yield),
            penetration: per_fuel(3, 1.0),
        };
        Some((stations, mean("Z").is_some()))
    }
}

/// The heat into one wall.
#[derive(Serialize)]
pub(super) struct WallHeat {
    /// W.
    pub total: f64,
    /// The mean over the faces nearest to each station, W/m².
    pub heat_flux: Vec<Option<f64>>,
}

impl WallHeat {
    /// `None` for a wall that takes no heat.
    pub fn of(sheet: &Sheet, positions: &[f64]) -> Option<Self> {
        let fluxes = sheet.column("mean_heat_flux").or_else(|| sheet.column("heat_flux"))?;
        let mut sums = vec![[0.0; 2]; positions.len()];
        for ((x, area), flux) in sheet.column("x")?.into_iter().zip(sheet.column("area")?).zip(&fluxes) {
            let nearest = (1..positions.len()).take_while(|&i| 2.0 * x > positions[i - 1] + positions[i]).count();
            sums[nearest] = [sums[nearest][0] + area * flux, sums[nearest][1] + area];
        }
        fluxes.iter().any(|flux| flux.abs() > 1e-3).then(|| Self {
            total: sums.iter().map(|sums| sums[0]).sum(),
            heat_flux: sums.iter().map(|&[heat, area]| (area > 0.0).then(|| heat / area)).collect(),
        })
    }
}
