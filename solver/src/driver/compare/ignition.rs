//! Where and when a run ignites.

use super::burnt::Burnt;
use crate::domain::mesh::{Mesh, Polygon};
use crate::driver::flame::MIXED;
use crate::driver::potential::{FAINT, IGNITED};
use crate::io::output::{Saved, Sheet};
use std::collections::HashMap;

/// Gas with this share of its products has ignited, even if radicals hold back the heat, as at low pressure.
const FORMED: f64 = 0.5;
/// Chemistry has begun once the products have gained this part of their greatest gain.
const BEGUN: f64 = 1e-3;

/// The least x at which the gas has yielded [`IGNITED`] of what it could, or formed [`FORMED`] of its products, m.
///
/// What the oxidizer yields alone does not count. `product_yield` is that of the summary.
pub(super) fn position(saved: &Saved, burnt: &Burnt, product_yield: f64) -> Option<f64> {
    let [z, progress] = ["mixture_fraction", "progress"].map(|name| saved.fields.scalar(name).map(|found| found.1));
    let (z, progress, potential) = (z?, progress?, &burnt.potential);
    let faint = z.iter().map(|&z| FAINT * potential.at(z)).fold(MIXED * potential.peak(), f64::max);
    let of_products = potential.peak() / (product_yield * potential.stoichiometric) * IGNITED / FORMED;
    let share = |cell: usize| {
        let yielded = burnt.yielded[cell] - (1.0 - z[cell]) * burnt.of_oxidizer;
        yielded.max(of_products * progress[cell]) / potential.at(z[cell]).max(faint)
    };
    foremost(&saved.mesh, &Vec::from_iter((0..z.len()).map(share)))
}

/// The least x at which the shares reach [`IGNITED`], if they are linear between the centres of cells with a common face.
fn foremost(mesh: &Mesh, shares: &[f64]) -> Option<f64> {
    let (lit, unlit): (Vec<usize>, Vec<usize>) = (0..shares.len()).partition(|&cell| shares[cell] >= IGNITED);
    let (x, faces) = (|cell: usize| mesh.centres[cell][0], |cell: usize| mesh.cells.polygons(cell).map(Polygon::key));
    let least = lit.iter().map(|&cell| x(cell)).reduce(f64::min)?;
    // Only a cell ahead of all lit ones can move the front.
    let ahead = unlit.into_iter().filter(|&cell| x(cell) < least);
    let ahead: HashMap<_, _> = ahead.flat_map(|cell| faces(cell).map(move |face| (face, cell))).collect();
    let crossing = |cell: usize, before: usize| {
        x(before) + (x(cell) - x(before)) * (IGNITED - shares[before]) / (shares[cell] - shares[before])
    };
    let pairs = lit.iter().flat_map(|&cell| faces(cell).map(move |face| (cell, face)));
    Some(pairs.filter_map(|(cell, face)| Some(crossing(cell, *ahead.get(&face)?))).fold(least, f64::min))
}

/// When the products, or sooner the greatest temperature, have made [`IGNITED`] of their greatest rise, s.
///
/// The temperature finds a first kernel, however much burns later. Its rise counts from when the chemistry has [`BEGUN`],
/// so that of a shock does not. `None` for gas that is lit from the start.
pub(super) fn time(history: &Sheet) -> Option<f64> {
    let (times, products) = (history.column("time")?, history.column("product_mass")?);
    let gain = greatest_rise(&products).filter(|gain| products[0] < IGNITED * gain)?;
    let begun = products.iter().position(|mass| mass - products[0] > BEGUN * gain)?;
    let by_temperature = rise_time(&times[begun..], &history.column("max_temperature")?[begun..]);
    rise_time(&times, &products).into_iter().chain(by_temperature).reduce(f64::min)
}

/// Above the first value, if that is by more than a twentieth of it.
fn greatest_rise(values: &[f64]) -> Option<f64> {
    let first = values.first()?;
    values.iter().map(|value| value - first).reduce(f64::max).filter(|rise| *rise > 0.05 * first.abs())
}

fn rise_time(times: &[f64], values: &[f64]) -> Option<f64> {
    let level = IGNITED * greatest_rise(values)? + values[0];
    let before = values.iter().position(|value| *value >= level)?.checked_sub(1)?;
    let weight = (level - values[before]) / (values[before + 1] - values[before]);
    Some(times[before] + weight * (times[before + 1] - times[before]))
}
