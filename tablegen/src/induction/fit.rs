//! The least-squares correlation of measured delays.

use super::measurements::{Measurements, Quantity};
use super::{Amounts, Correlation};
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};

/// How far the measurements are from the correlation, as factors: 1.2 means 20% above or below.
#[derive(Clone, serde::Serialize)]
pub(crate) struct FitError {
    points: usize,
    rms_factor: f64,
    worst_factor: f64,
    /// K.
    temperatures: [f64; 2],
    /// Pa.
    pressures: Option<[f64; 2]>,
}

/// A logarithm that scatters less than this, beyond what earlier terms explain, gives no exponent.
const LEAST_SPREAD: f64 = 0.05;

/// Fits ln(delay), linear in 1/T and in the logarithm of each other column that varies on its own.
pub(super) fn fit(data: &Measurements) -> Result<(Correlation, FitError)> {
    let log = |values: &Vec<f64>| DVector::from_iterator(values.len(), values.iter().map(|value| value.ln()));
    let (temperatures, delays) = (&data[&Quantity::Temperature], log(&data[&Quantity::Delay]));
    let points = delays.len();
    let mut columns = vec![DVector::repeat(points, 1.0), DVector::from_fn(points, |i, _| 1e4 / temperatures[i])];
    if points < 3 || spread(&least_squares(&columns[..1], &columns[1])?.1) < LEAST_SPREAD {
        return Err(Error::input("a fit needs at least three delays, over a range of temperatures"));
    }
    let mut terms = Vec::new();
    for quantity in [Quantity::Pressure, Quantity::Oxygen, Quantity::Fuel, Quantity::EquivalenceRatio] {
        let Some(column) = data.get(&quantity).map(log) else { continue };
        if points > columns.len() + 1 && spread(&least_squares(&columns, &column)?.1) >= LEAST_SPREAD {
            columns.push(column);
            terms.push(quantity);
        }
    }
    let (coefficients, residuals) = least_squares(&columns, &delays)?;
    let exponent =
        |quantity| terms.iter().position(|term| *term == quantity).map_or(0.0, |index| coefficients[index + 2]);
    let correlation = Correlation {
        factor: coefficients[0].exp(),
        activation_temperature: 1e4 * coefficients[1],
        temperature_exponent: 0.0,
        pressure_exponent: exponent(Quantity::Pressure),
        fuel_exponent: exponent(Quantity::Fuel),
        oxygen_exponent: exponent(Quantity::Oxygen),
        equivalence_ratio_exponent: exponent(Quantity::EquivalenceRatio),
        amounts: Amounts::MoleFractions,
    };
    if correlation.activation_temperature <= 0.0 || !correlation.factor.is_normal() {
        return Err(Error::input("these delays do not fall with temperature, so cold gas would ignite first"));
    }
    let range = |values: &Vec<f64>| {
        values.iter().fold([f64::MAX, 0.0], |[low, high], &value| [low.min(value), value.max(high)])
    };
    let error = FitError {
        points,
        rms_factor: spread(&residuals).exp(),
        worst_factor: residuals.amax().exp(),
        temperatures: range(temperatures),
        pressures: data.get(&Quantity::Pressure).map(range),
    };
    Ok((correlation, error))
}

fn spread(values: &DVector<f64>) -> f64 {
    values.norm() / (values.len() as f64).sqrt()
}

/// The coefficients and the residuals.
fn least_squares(columns: &[DVector<f64>], values: &DVector<f64>) -> Result<(DVector<f64>, DVector<f64>)> {
    let matrix = DMatrix::from_columns(columns);
    let factors = matrix.tr_mul(&matrix).cholesky().ok_or_else(|| Error::input("these delays cannot be fitted"))?;
    let coefficients = factors.solve(&matrix.tr_mul(values));
    let residuals = values - matrix * &coefficients;
    Ok((coefficients, residuals))
}
