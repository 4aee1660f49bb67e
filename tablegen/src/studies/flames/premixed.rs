//! A laminar flame that runs into a stoichiometric mixture, with one diffusivity.
//!
//! In the mass coordinate m, each variable obeys ∂φ/∂t = ∂/∂m (ρ²D ∂φ/∂m) + S.

use super::gas::{Gas, diffuse};
use super::{Curve, burnt, enthalpy};
use crate::Result;

const CELLS: usize = 140;
const STEPS: usize = 3000;

/// Returns the flame's speed (m/s), and its temperature against the distance from its middle (m).
///
/// The unburnt gas has this `temperature` (K). `time` is that in which the flame moves by about its thickness, s.
pub(super) fn flame(gas: &Gas, temperature: f64, time: f64) -> Result<(f64, Curve)> {
    let (chemistry, z) = (gas.chemistry, gas.chemistry.stoichiometric);
    let enthalpy = enthalpy(chemistry, z, temperature);
    let (fresh, hot) = (gas.cell(z, enthalpy, &chemistry.unburnt(z)), burnt(chemistry, z, enthalpy, gas.pressure)?.1);
    let (middle, hot) = (0.3 * chemistry.progress(z, &hot), gas.cell(z, enthalpy, &hot));
    let (mass, step) = ((fresh.diffusion * time).sqrt() / 12.0, 12.0 * time / STEPS as f64);
    let mut cells = Vec::from_iter((0..CELLS).map(|i| if i < CELLS / 3 { fresh.clone() } else { hot.clone() }));
    let (mut shifted, mut fronts) = (0, Vec::new());
    for _ in 0..STEPS {
        let face = |i: usize| {
            let pair = cells.get(i.wrapping_sub(1)..i + 1);
            pair.map_or(0.0, |pair| 0.5 * (pair[0].diffusion + pair[1].diffusion) * step / (mass * mass))
        };
        let exchanges = Vec::from_iter((0..CELLS).map(|i| [face(i), face(i + 1)]));
        diffuse(&mut cells, &exchanges);
        cells.iter_mut().for_each(|cell| gas.settle(cell));
        let Some(front @ 1..) = cells.iter().position(|cell| cell.progress > middle) else {
            return Ok((0.0, Curve::new()));
        };
        let [ahead, behind] = [front - 1, front].map(|i| cells[i].progress);
        fronts.push(shifted as f64 - front as f64 + (behind - middle) / (behind - ahead));
        gas.react(&mut cells, step);
        // The cells move with the flame.
        for _ in front..CELLS / 3 {
            cells.rotate_right(1);
            (cells[0], shifted) = (fresh.clone(), shifted + 1);
        }
    }
    let cells_a_step = (fronts[STEPS - 1] - fronts[2 * STEPS / 3 - 1]) / (STEPS / 3) as f64;
    let mut position = -cells[..CELLS / 3].iter().map(|cell| mass / cell.state.density).sum::<f64>();
    let profile = cells.iter().map(|cell| {
        position += mass / cell.state.density;
        (position, cell.temperature)
    });
    Ok((cells_a_step * mass / (step * fresh.state.density), profile.collect()))
}
