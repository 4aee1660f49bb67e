//! The fields that a user sees: those of the solution, what follows from its gradients, and its statistics.

use super::statistics::Statistics;
use super::units::unit_of;
use crate::io::solution::{Field, Reader, STAGNATION, Solution, read, read_velocity};
use evm_support::vector::Vec3;

const COMMON: [(&str, &str, usize); 14] = [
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
    ("upwind_weight", "", 1),
    ("contact_weight", "", 1),
];

/// The numerical schlieren is half dark where the density gradient is this many times its mean over the volume.
const SCHLIEREN_SCALE: f64 = 2.0;

pub(super) fn names(solution: &dyn Solution, statistics: Option<&Statistics>) -> Vec<Field> {
    let common = COMMON.map(|(name, unit, components)| Field { components, ..Field::scalar(name, unit) });
    let means = statistics.into_iter().flat_map(Statistics::names).map(|name| Field::scalar(name, &unit_of(name, &[])));
    let [turbulent, others] = solution.model_fields();
    common
        .into_iter()
        .chain(turbulent)
        .chain(means)
        .chain(others)
        .chain(STAGNATION.map(|(name, unit)| Field::scalar(name, unit)))
        .collect()
}

pub(super) struct Quantities<'a> {
    pub list: Vec<Field>,
    basic: [Reader<'a>; 9],
    velocity: Reader<'a, Vec3>,
    /// Of the density, and of each component of the velocity.
    gradients: [Reader<'a, Vec3>; 4],
    models: Reader<'a, [Vec<f64>; 2]>,
    stagnation: Reader<'a, [f64; 3]>,
    statistics: Option<&'a Statistics>,
    /// The density gradient at which the schlieren is half dark, kg/m⁴.
    half_dark: f64,
}

impl<'a> Quantities<'a> {
    /// The solution's halo must be up to date.
    pub fn of(solution: &'a dyn Solution, statistics: Option<&'a Statistics>) -> Self {
        let gradients = ["density", "velocity_x", "velocity_y", "velocity_z"]
            .map(|name| solution.gradient(name).unwrap_or_else(|| Box::new(|_| Vec3::zero())));
        let [gradient, volume] = solution.grid().integrals(|cell| [gradients[0](cell).norm(), 1.0]);
        let basic = [
            "density",
            "pressure",
            "temperature",
            "sound_speed",
            "eddy_viscosity",
            "shock_sensor",
            "internal_energy",
            "upwind_weight",
            "contact_weight",
        ];
        Self {
            list: names(solution, statistics),
            basic: basic.map(|name| read(solution, name)),
            velocity: read_velocity(solution),
            gradients,
            models: solution.model_values(),
            stagnation: solution.stagnation(),
            statistics,
            half_dark: SCHLIEREN_SCALE * gradient / volume + f64::MIN_POSITIVE,
        }
    }

    /// Sets every component of every field for one cell.
    pub fn fill(&self, cell: usize, values: &mut [f64]) {
        let [density, pressure, temperature, sound, eddy_viscosity, shock, energy, upwind, contact] =
            self.basic.each_ref().map(|field| field(cell));
        let (velocity, [slope, slopes @ ..]) =
            ((self.velocity)(cell), self.gradients.each_ref().map(|field| field(cell)));
        let (slope, [u, v, w], [turbulent, others]) = (slope.norm(), slopes, (self.models)(cell));
        // Q = (|Ω|² − |S|²)/2 of Hunt, Wray and Moin (1988).
        let q_criterion = -0.5 * (0..9).map(|k| slopes[k / 3][k % 3] * slopes[k % 3][k / 3]).sum::<f64>();
        let common = [
            &[density][..],
            &velocity.0,
            &[pressure, temperature, velocity.norm() / sound],
            &[w[1] - v[2], u[2] - w[0], v[0] - u[1]],
            &[slope, slope / (slope + self.half_dark), q_criterion, eddy_viscosity, shock, energy, upwind, contact],
        ];
        let means = self.statistics.iter().flat_map(|statistics| statistics.values(cell));
        let known = common
            .into_iter()
            .flatten()
            .copied()
            .chain(turbulent)
            .chain(means)
            .chain(others)
            .chain((self.stagnation)(cell));
        known.zip(values).for_each(|(known, value)| *value = known);
    }
}
