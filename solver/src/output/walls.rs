//! Pressure, friction, heat flux and y⁺ on each wall.

use super::sheet::Sheet;
use crate::boundary::Kind;
use crate::checkpoint::Archive;
use crate::flow::Flow;
use crate::gas::Gas;
use crate::variables::{ENERGY, MOLES, PRESSURE, vector};
use evm_support::Result;
use evm_support::simd::WIDTH;
use evm_support::vector::Vec3;

/// Pressure, the three parts of the shear stress, the heat flux into the wall, and the gas's temperature, density and
/// viscosity there.
type Loads = [f64; 8];

const COLUMNS: [&str; 8] =
    ["pressure", "shear_x", "shear_y", "shear_z", "heat_flux", "temperature", "y_plus", "skin_friction"];

#[derive(Default)]
pub(super) struct Walls {
    /// For each ghost, the integral of its loads over `duration`.
    sums: Vec<Loads>,
    duration: f64,
}

fn loads<G: Gas>(flow: &Flow<G>, ghost: usize) -> Loads {
    let (model, index) = (&flow.model, flow.model.grid.padded() + ghost);
    let (batch, gas, given) =
        (&model.grid.boundary[ghost / WIDTH], flow.derived_at(index), model.boundaries.given(ghost, model.rows()));
    let (normal, outflow) = (
        batch.normal.get(ghost % WIDTH),
        flow.outflows[ghost * model.conserved_rows()].map(|flux| flux / batch.area[ghost % WIDTH]),
    );
    let shear = vector(&outflow).tangential(normal);
    // Under a wall model, the ghost has the temperature of the cell and not of the wall.
    let is_isothermal = model.boundaries.conditions[batch.patch].kind == Kind::IsothermalWall;
    let temperature = if is_isothermal { given[PRESSURE] / given[MOLES] } else { gas.temperature };
    let (warmth, heat) = (temperature / gas.temperature, outflow[ENERGY] - shear.dot(vector(given)));
    let viscosity = gas.viscosity * warmth.powf(model.gas.viscosity_exponent());
    [
        flow.primitive_at(index, PRESSURE),
        shear[0],
        shear[1],
        shear[2],
        heat,
        temperature,
        gas.density / warmth,
        viscosity,
    ]
}

impl Walls {
    /// The sample stands for `duration` (s).
    pub fn sample<G: Gas>(&mut self, flow: &Flow<G>, duration: f64) {
        self.sums.resize(flow.model.grid.ghosts(), Loads::default());
        self.duration += duration;
        for ghost in walls(flow).flat_map(|(_, ghosts)| ghosts) {
            self.sums[ghost].iter_mut().zip(loads(flow, ghost)).for_each(|(sum, load)| *sum += duration * load);
        }
    }

    pub fn exchange(&mut self, archive: &mut Archive, ghosts: usize) -> Result<()> {
        self.sums.resize(ghosts, Loads::default());
        archive.array("wall_sums", self.sums.as_flattened_mut())?;
        archive.numbers("wall_duration", [&mut self.duration])
    }

    /// A sheet for each wall, with a row for each face. The skin friction is the shear over `dynamic_pressure`.
    pub fn sheets<'a, G: Gas>(&self, flow: &'a Flow<G>, dynamic_pressure: f64) -> Vec<(&'a str, Sheet)> {
        let (grid, has_means) = (&flow.model.grid, self.duration > 0.0);
        let row = |ghost: usize| {
            let (batch, lane) = (&grid.boundary[ghost / WIDTH], ghost % WIDTH);
            let results = |[pressure, x, y, z, heat, temperature, density, viscosity]: Loads| {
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
            let means = has_means.then(|| results(self.sums[ghost].map(|sum| sum / self.duration)));
            grid.ghost_centre(ghost)
                .0
                .into_iter()
                .chain([batch.area[lane]])
                .chain(results(loads(flow, ghost)))
                .chain(means.into_iter().flatten())
                .collect()
        };
        let means = COLUMNS.iter().filter(|_| has_means).map(|name| format!("mean_{name}"));
        let columns =
            Vec::from_iter(["x", "y", "z", "area"].iter().chain(&COLUMNS).map(|name| name.to_string()).chain(means));
        walls(flow)
            .map(|(name, ghosts)| (name, Sheet { rows: ghosts.map(row).collect(), ..Sheet::new(&columns) }))
            .collect()
    }
}

/// The name and the ghosts of each wall.
fn walls<G: Gas>(flow: &Flow<G>) -> impl Iterator<Item = (&str, impl Iterator<Item = usize>)> {
    let (grid, conditions) = (&flow.model.grid, &flow.model.boundaries.conditions);
    let patches = conditions
        .iter()
        .zip(&grid.patches)
        .filter(|(condition, _)| condition.kind.is_no_slip() || condition.kind == Kind::SlipWall);
    patches.map(move |(condition, batches)| {
        let ghosts = (WIDTH * batches.start..WIDTH * batches.end)
            .filter(move |ghost| grid.boundary[ghost / WIDTH].area[ghost % WIDTH] > 0.0);
        (condition.name.as_str(), ghosts)
    })
}
