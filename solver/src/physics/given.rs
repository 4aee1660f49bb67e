//! The values that a case gives where gas starts or enters, checked, and those of its scalars that follow from them.

use super::formula::Formula;
use super::scalar::{Bounds, Input, Scalar};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use std::ops::RangeInclusive;

/// The defaults of `viscosity_ratio` and `turbulence_intensity`.
pub(crate) const USUAL_RATIO: f64 = 3.0;
pub(crate) const USUAL_INTENSITY: f64 = 0.01;

/// What a closure's scalars follow from at one place; see [`Input`].
pub(crate) struct Stream<'a> {
    pub ratio: f64,
    pub intensity: f64,
    /// That to which the intensity is relative, m²/s².
    pub speed_squared: f64,
    /// Kinematic, m²/s.
    pub viscosity: &'a dyn Fn() -> f64,
    /// The k that it has given, J/kg.
    pub energy: f64,
}

impl Stream<'_> {
    /// Of a `scalar` at a `point`, where the case may have `named` one. Scalars must come in their order.
    pub fn value(&mut self, scalar: &Scalar, named: Option<f64>, point: Vec3) -> Result<f64> {
        let Self { ratio, intensity, speed_squared, viscosity, energy } = *self;
        let energy_of = |intensity: f64| 1.5 * intensity * intensity * speed_squared;
        let found = match (scalar.input, named) {
            (Input::ByModel, _) => 0.0,
            (_, Some(value)) => within_bounds(&scalar.name, value, scalar.bounds, point)?,
            (Input::Named(default), None) => default,
            (Input::ViscosityRatio, None) => ratio * viscosity(),
            (Input::Intensity, None) => energy_of(if ratio > 0.0 { intensity } else { 0.0 }),
            // Laminar gas has no k, and takes the ω of the defaults.
            (Input::Frequency, None) if energy * ratio == 0.0 => {
                energy_of(USUAL_INTENSITY) / (USUAL_RATIO * viscosity())
            }
            (Input::Frequency, None) => energy / (ratio * viscosity()),
        };
        self.energy = if scalar.input == Input::Intensity { found } else { energy };
        Ok(found)
    }
}

/// The value of a `formula`, which must lie in the `range` that the `rule` tells.
pub(crate) fn checked(
    name: &str,
    formula: &Formula,
    arguments: &[f64],
    range: RangeInclusive<f64>,
    rule: &str,
) -> Result<f64> {
    match formula.of(arguments) {
        value if range.contains(&value) => Ok(value),
        value => {
            Err(Error::input(format!("the {name} is {value} at {}, and must be {rule}", Vec3::from_slice(arguments))))
        }
    }
}

fn within_bounds(name: &str, value: f64, Bounds { least, greatest }: Bounds, point: Vec3) -> Result<f64> {
    if (least..=greatest).contains(&value) {
        return Ok(value);
    }
    let rule = match value {
        _ if value.is_nan() || value.abs() > Bounds::FAR => "finite".to_owned(),
        _ if value < least => format!("{least} or more"),
        _ => format!("{greatest} or less"),
    };
    Err(Error::input(format!("`{name}` is {value} at {point}, and must be {rule}"))
        .help("`bounds = { min = …, max = … }` in its `[[scalar]]` sets its range; `bounds = {}` allows any value"))
}
