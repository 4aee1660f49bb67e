//! What passes through planes across the stream.

use super::burnt::Burnt;
use super::layers::Layers;
use crate::domain::mesh::Axis;
use crate::io::output::Saved;
use rayon::prelude::*;
use serde::Serialize;

const COUNT: usize = 60;
/// A flux is a trace below this part of the most that passes any station. A trace of fuel has no efficiency or height.
const TRACE: f64 = 1e-2;

/// Evenly over `range`, m. The first and the last lie just inside it.
pub(super) fn positions([low, high]: [f64; 2]) -> Vec<f64> {
    (0..=COUNT).map(|i| low + (high - low) * (1e-7 + (1.0 - 2e-7) * i as f64 / COUNT as f64)).collect()
}

type Column = Vec<Option<f64>>;

/// One value for each station. Fluxes of mass are in kg/s.
#[derive(Serialize)]
pub(super) struct Stations {
    /// m.
    pub x: Vec<f64>,
    /// Of the fuel stream's mass, burnt or not.
    pub fuel_flux: Column,
    /// Of the products that burning has made.
    pub product_flux: Column,
    /// Of all water, that of the streams included.
    pub water_flux: Column,
    /// ∫ρu q dA, where q is the heat that a unit of mass has released; W.
    pub released_heat: Column,
    /// That over ṁ Q(ṁ_Z/ṁ), the heat that the gas would release if it mixed and burnt completely. Without heats, the next.
    pub combustion_efficiency: Column,
    /// The product flux over that which the fuel flux would make if it all burnt.
    pub product_efficiency: Column,
    /// The height of the centroid of the fuel flux, m.
    pub penetration: Column,
}

impl Stations {
    /// Time averages count, if the run has them. `None` without the fields of a mixture.
    pub fn of(saved: &Saved, positions: &[f64], up: Axis, burnt: &Burnt, product_yield: f64) -> Option<Self> {
        let layers = Layers::of(&saved.mesh);
        let planes = Vec::from_par_iter(positions.par_iter().map(|&x| layers.areas_at(x)));
        let through = |fluxes: &[f64]| {
            let sum = |plane: &[(usize, f64)]| plane.iter().map(|&(cell, area)| fluxes[cell] * area).sum();
            Column::from_iter(planes.iter().map(|plane| (!plane.is_empty()).then(|| sum(plane))))
        };
        let scalar = |name: &str| saved.fields.scalar(name).map(|found| found.1);
        let speeds = Vec::from_iter(saved.fields.vectors("velocity")?.iter().map(|velocity| velocity[0]));
        let mass = times(&scalar("density")?, &speeds);
        let flux = |short: &str, name: &str| {
            scalar(&format!("mean_flux_{short}")).or_else(|| Some(times(&mass, &scalar(name)?)))
        };
        let fuel = flux("Z", "mixture_fraction")?;
        let (fuel_flux, product_flux) = (through(&fuel), through(&flux("C", "progress")?));
        let (mass_flux, released_heat) = if !burnt.is_heat {
            (through(&mass), vec![None; positions.len()])
        } else if is_averaged(saved) {
            let speed = Vec::from_iter(mass.iter().map(|flux| flux.abs()));
            let [heat, products] = [&burnt.yielded, &scalar("progress")?].map(|values| through(&times(&speed, values)));
            let mean_heat = combined(&product_flux, &heat_of_products(&heat, &products), |flux, heat| flux * heat);
            (through(&times(&scalar("mean_rho")?, &scalar("favre_u")?)), mean_heat)
        } else {
            (through(&mass), through(&times(&mass, &burnt.yielded)))
        };
        let (some_fuel, heights) = (without_traces(&fuel_flux), saved.mesh.centres.iter().map(|at| at[up as usize]));
        let releasable = combined(&some_fuel, &mass_flux, |fuel, mass| mass * burnt.potential.at(fuel / mass));
        let product_efficiency =
            combined(&product_flux, &some_fuel, |products, fuel| products / (product_yield * fuel));
        Some(Self {
            x: positions.to_vec(),
            water_flux: flux("H2O", "Y_H2O").map_or(vec![None; positions.len()], |water| through(&water)),
            combustion_efficiency: match burnt.is_heat {
                true => combined(&released_heat, &without_traces(&releasable), |heat, whole| heat / whole),
                false => product_efficiency.clone(),
            },
            penetration: combined(&through(&times(&fuel, &Vec::from_iter(heights))), &some_fuel, |moment, fuel| {
                moment / fuel
            }),
            fuel_flux,
            product_flux,
            released_heat,
            product_efficiency,
        })
    }

    /// Where no stream passes along x.
    pub fn without_stream(positions: &[f64]) -> Self {
        let none = || vec![None; positions.len()];
        Self {
            x: positions.to_vec(),
            fuel_flux: none(),
            product_flux: none(),
            water_flux: none(),
            released_heat: none(),
            combustion_efficiency: none(),
            product_efficiency: none(),
            penetration: none(),
        }
    }
}

pub(super) fn is_averaged(saved: &Saved) -> bool {
    saved.fields.has("mean_flux_Z")
}

/// The heat for a unit mass of products at each station, J/kg; that of all stations where one has only a trace of them.
fn heat_of_products(heat: &Column, products: &Column) -> Column {
    let [all_heat, all_products] = [heat, products].map(|column| column.iter().flatten().sum::<f64>());
    let overall = if all_products > 0.0 { all_heat / all_products } else { 0.0 };
    let own = combined(heat, &without_traces(products), |heat, products| heat / products);
    own.into_iter().map(|own| own.or(Some(overall))).collect()
}

fn times(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

fn combined(a: &Column, b: &Column, combine: impl Fn(f64, f64) -> f64) -> Column {
    a.iter().zip(b).map(|(&a, &b)| Some(combine(a?, b?))).collect()
}

fn without_traces(column: &Column) -> Column {
    let least = TRACE * column.iter().flatten().copied().fold(0.0, f64::max);
    column.iter().map(|value| value.filter(|value| *value > least)).collect()
}
