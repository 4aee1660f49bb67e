//! The fields that a user sees, in the mesh's own order of cells.

use super::flame::{FAINTEST_FLAME, Flame};
use super::sheet::Sheet;
use super::statistics::Statistics;
use crate::flow::{Flow, Model};
use crate::flux::viscous::velocity_gradient;
use crate::gas::Gas;
use crate::mesh::{Axis, Mesh};
use crate::turbulence::curl;
use crate::variables::{EDDY, ENERGY, MASS, PRESSURE, vector};
use evm_support::simd::WIDTH;
use evm_support::vector::Vec3;
use rayon::prelude::*;

pub(crate) struct Field {
    pub name: String,
    pub unit: &'static str,
    /// 1, or 3 for a vector.
    pub components: usize,
}

impl Field {
    /// For an axis or a colour bar.
    pub fn label(&self) -> String {
        let name = if self.name.starts_with("Y_") { self.name.clone() } else { self.name.replace('_', " ") };
        if self.unit.is_empty() { name } else { format!("{name} ({})", self.unit) }
    }
}

pub(crate) struct Fields {
    pub list: Vec<Field>,
    /// Every component of every field for one cell, then for the next.
    values: Vec<f64>,
    stride: usize,
}

const COMMON: [(&str, &str, usize); 12] = [
    ("density", "kg/m³", 1),
    ("velocity", "m/s", 3),
    ("pressure", "Pa", 1),
    ("temperature", "K", 1),
    ("mach", "", 1),
    ("vorticity", "1/s", 3),
    ("density_gradient", "kg/m⁴", 1),
    ("schlieren", "", 1),
    ("q_criterion", "1/s²", 1),
    ("eddy_viscosity", "Pa s", 1),
    ("shock_sensor", "", 1),
    ("internal_energy", "J/kg", 1),
];

/// The numerical schlieren is half dark where the density gradient is this many times its mean over the volume.
const SCHLIEREN_SCALE: f64 = 2.0;

/// Only with a model that transports ν̃.
const TURBULENT: [(&str, &str, usize); 2] = [("nu_tilde", "m²/s", 1), ("wall_distance", "m", 1)];

pub(super) fn names<G: Gas>(model: &Model<G>, statistics: Option<&Statistics>) -> Vec<Field> {
    let fixed = COMMON.iter().chain(TURBULENT.iter().filter(|_| model.turbulence.transport().is_some()));
    let means = statistics.into_iter().flat_map(Statistics::names).map(|name| Field { name, unit: "", components: 1 });
    let flame = model.gas.chemistry().into_iter().flat_map(|chemistry| Flame::new(chemistry).names(&model.gas));
    let fixed = fixed.map(|&(name, unit, components)| Field { name: name.to_owned(), unit, components });
    fixed.chain(means).chain(flame).collect()
}

impl Fields {
    pub(super) fn of<G: Gas>(flow: &Flow<G>, statistics: Option<&Statistics>) -> Self {
        let (model, list) = (&flow.model, names(&flow.model, statistics));
        let stride = list.iter().map(|field| field.components).sum();
        let mut values = vec![0.0; model.grid.cells * stride];
        let cells = values.par_chunks_mut(stride).zip(&model.grid.renumbered);
        let flame = model.gas.chemistry().map(Flame::new);
        cells.for_each(|(values, &cell)| fill(flow, statistics, flame.as_ref(), cell as usize, values));
        let mut fields = Self { list, values, stride };
        let volumes = || model.grid.renumbered.iter().map(|&cell| model.grid.volumes[cell as usize]);
        fields.derive("schlieren", "density_gradient", |gradients| {
            let sum: f64 = gradients.iter().zip(volumes()).map(|(gradient, volume)| gradient * volume).sum();
            let scale = SCHLIEREN_SCALE * sum / volumes().sum::<f64>() + f64::MIN_POSITIVE;
            move |_, gradient| gradient / (gradient + scale)
        });
        fields.derive("karlovitz", "heat_release", |releases| {
            let least = FAINTEST_FLAME * releases.iter().copied().fold(0.0, f64::max);
            move |karlovitz, release| if release > least { karlovitz } else { 0.0 }
        });
        fields
    }

    /// Replaces a field by a function of itself and of the field `from`. `rule` makes that function from all of `from`.
    fn derive<R: Fn(f64, f64) -> f64>(&mut self, name: &str, from: &str, rule: impl FnOnce(&[f64]) -> R) {
        let Some((_, inputs)) = self.scalar(from) else { return };
        let start = self.list.iter().take_while(|field| field.name != name).map(|field| field.components).sum();
        let rule = rule(&inputs);
        self.values
            .iter_mut()
            .skip(start)
            .step_by(self.stride)
            .zip(inputs)
            .for_each(|(value, input)| *value = rule(*value, input));
    }

    /// From each field's name and its components for every one of `cells`.
    pub(super) fn from_arrays(arrays: Vec<(String, Vec<f64>)>, cells: usize) -> Self {
        let unit =
            |name: &str| COMMON.iter().chain(&TURBULENT).find(|known| known.0 == name).map_or("", |known| known.1);
        let list = Vec::from_iter(arrays.iter().map(|(name, values)| Field {
            name: name.clone(),
            unit: unit(name),
            components: values.len() / cells,
        }));
        let parts = (0..cells).flat_map(|cell| {
            arrays.iter().map(move |(_, values)| &values[cell * values.len() / cells..][..values.len() / cells])
        });
        Self {
            stride: list.iter().map(|field| field.components).sum(),
            values: parts.flatten().copied().collect(),
            list,
        }
    }

    /// A row for each of these cells, with its centre and every field.
    pub(super) fn sheet(&self, mesh: &Mesh, cells: Vec<usize>) -> Sheet {
        let columns = self.list.iter().flat_map(|field| match field.components {
            1 => vec![field.name.clone()],
            _ => Axis::NAMES.map(|axis| format!("{}_{axis}", field.name)).into(),
        });
        let row = |cell: usize| [&mesh.centres[cell].0, &self.values[cell * self.stride..][..self.stride]].concat();
        Sheet {
            rows: cells.into_iter().map(row).collect(),
            ..Sheet::new(Axis::NAMES.map(str::to_owned).into_iter().chain(columns))
        }
    }

    pub fn vectors(&self, name: &str) -> Option<Vec<Vec3>> {
        let index = self.list.iter().position(|field| field.name == name && field.components == 3)?;
        Some(self.values(index).map(Vec3::from_slice).collect())
    }

    /// The components of field number `index`, for each cell.
    pub fn values(&self, index: usize) -> impl Iterator<Item = &[f64]> {
        let start: usize = self.list[..index].iter().map(|field| field.components).sum();
        self.values.chunks_exact(self.stride).map(move |cell| &cell[start..][..self.list[index].components])
    }

    /// The field with this name; the length of a vector.
    pub fn scalar(&self, name: &str) -> Option<(&Field, Vec<f64>)> {
        let index = self.list.iter().position(|field| field.name == name)?;
        let scalar =
            |value: &[f64]| if let [value] = value { *value } else { value.iter().map(|x| x * x).sum::<f64>().sqrt() };
        Some((&self.list[index], self.values(index).map(scalar).collect()))
    }
}

fn fill<G: Gas>(
    flow: &Flow<G>,
    statistics: Option<&Statistics>,
    flame: Option<&Flame>,
    cell: usize,
    values: &mut [f64],
) {
    let (model, gas, rows) = (&flow.model, flow.derived_at(cell), flow.model.conserved_rows());
    let conserved = &flow.conserved[cell * rows..][..rows];
    let density = conserved[0][MASS];
    let velocity = vector(&conserved[0]) / density;
    let slopes = velocity_gradient(&flow.gradients[cell * model.rows()].map(|row| row.widened()));
    let vorticity = curl(&slopes);
    // Q = (|Ω|² − |S|²)/2 of Hunt, Wray and Moin (1988).
    let q_criterion = -0.5 * (0..9).map(|k| slopes[k / 3][k % 3] * slopes[k % 3][k / 3]).sum::<f64>();
    let energy = conserved[0][ENERGY] / density - 0.5 * velocity.norm_squared();
    let lengths = model.turbulence.lengths.get(cell / WIDTH);
    let turbulent =
        lengths.map(|lengths| [conserved[0][EDDY] / density, f64::from(lengths.wall_distance.0[cell % WIDTH])]);
    let common = [
        &[density][..],
        &velocity.0,
        &[flow.primitive_at(cell, PRESSURE), gas.temperature, velocity.norm() / gas.sound_speed],
        &vorticity.0,
        &[
            model.grid.stencil.gradient(cell, |other| flow.derived_at(other).density).norm(),
            0.0,
            q_criterion,
            gas.eddy_viscosity,
            gas.shock,
            energy,
        ],
    ];
    let means = statistics.into_iter().flat_map(|statistics| statistics.values(cell));
    let known = common.into_iter().flatten().copied().chain(turbulent.into_iter().flatten()).chain(means);
    let mixture = flame.into_iter().flat_map(|flame| flame.values(flow, cell, energy, vorticity.norm()));
    known.chain(mixture).zip(values).for_each(|(known, value)| *value = known);
}
