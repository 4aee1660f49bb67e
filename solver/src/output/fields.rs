//! The fields that a user sees, in the mesh's own order of cells.

use crate::flow::{Flow, Model};
use crate::flux::viscous::velocity_gradient;
use crate::gas::Gas;
use crate::turbulence::curl;
use crate::variables::{COMPOSITION, ENERGY, MASS, PRESSURE, vector};
use evm_support::simd::Row;
use rayon::prelude::*;

pub(super) struct Field {
    pub name: String,
    pub unit: &'static str,
    /// 1, or 3 for a vector.
    pub components: usize,
}

pub(super) struct Fields {
    pub list: Vec<Field>,
    /// Every component of every field for one cell, then for the next.
    values: Vec<f64>,
    stride: usize,
}

const COMMON: [(&str, &str, usize); 9] = [
    ("density", "kg/m³", 1),
    ("velocity", "m/s", 3),
    ("pressure", "Pa", 1),
    ("temperature", "K", 1),
    ("mach", "", 1),
    ("vorticity", "1/s", 3),
    ("density_gradient", "kg/m⁴", 1),
    ("eddy_viscosity", "Pa s", 1),
    ("shock_sensor", "", 1),
];

pub(super) fn names<G: Gas>(model: &Model<G>) -> Vec<Field> {
    let common = COMMON.map(|(name, unit, components)| Field { name: name.to_owned(), unit, components });
    common
        .into_iter()
        .chain(model.gas.field_names().into_iter().map(|(name, unit)| Field { name, unit, components: 1 }))
        .collect()
}

impl Fields {
    pub fn of<G: Gas>(flow: &Flow<G>) -> Self {
        let (model, list) = (&flow.model, names(&flow.model));
        let stride = list.iter().map(|field| field.components).sum();
        let mut values = vec![0.0; model.grid.cells * stride];
        let cells = values.par_chunks_mut(stride).zip(&model.grid.renumbered);
        cells.for_each_init(Vec::new, |composition, (values, &cell)| fill(flow, cell as usize, composition, values));
        Self { list, values, stride }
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

fn fill<G: Gas>(flow: &Flow<G>, cell: usize, composition: &mut Vec<f64>, values: &mut [f64]) {
    let (model, gas, rows) = (&flow.model, flow.derived_at(cell), flow.model.conserved_rows());
    let conserved = &flow.conserved[cell * rows..][..rows];
    let density = conserved[0][MASS];
    let velocity = vector(&conserved[0]) / density;
    let vorticity = curl(&velocity_gradient(&flow.gradients[cell * model.rows()].map(|row| row.widened())));
    let common = [
        &[density][..],
        &velocity.0,
        &[flow.primitive_at(cell, PRESSURE), gas.temperature, velocity.norm() / gas.sound_speed],
        &vorticity.0,
        &[
            model.grid.stencil.gradient(cell, |other| flow.derived_at(other).density).norm(),
            gas.eddy_viscosity,
            gas.shock,
        ],
    ];
    let count = common.iter().map(|part| part.len()).sum();
    values.iter_mut().zip(common.into_iter().flatten()).for_each(|(value, common)| *value = *common);
    composition.clear();
    composition.extend(
        Row::flatten(conserved)[COMPOSITION..][..model.gas.transported()].iter().map(|amount| amount / density),
    );
    model.gas.fields(
        density,
        conserved[0][ENERGY] / density - 0.5 * velocity.norm_squared(),
        composition,
        &mut values[count..],
    );
}
