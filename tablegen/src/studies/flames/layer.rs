//! The mixing layer between two streams at one pressure and with one diffusivity.
//!
//! Z = erfc(η)/2, and each variable obeys ∂φ/∂t = (χ/2) ∂²φ/∂Z² + S with χ = a exp(−2η²)/(2π) (Peters 1984). In a layer
//! that thickens freely, the mixing rate a is the inverse of its age.

use super::gas::{Cell, Gas, diffuse};
use super::{Curve, burnt, enthalpy};
use crate::Result;
use std::f64::consts::PI;

const NODES: usize = 48;
const SIMILARITY: [f64; 2] = [-2.2, 3.0];
/// A lit layer starts at equilibrium between these equivalence ratios.
const LIT: [f64; 2] = [0.3, 3.0];
/// Of the fuel stream, K.
pub(super) const FUEL_TEMPERATURE: f64 = 300.0;

pub(super) struct Layer<'a> {
    gas: &'a Gas<'a>,
    cells: Vec<Cell>,
    /// With the node before and the node after, for a unit of a.
    exchanges: Vec<[f64; 2]>,
}

/// erfc(η)/2, by Simpson's rule.
fn mixture_fraction(similarity: f64) -> f64 {
    let (step, at) = ((6.0 - similarity) / 400.0, |x: f64| (-x * x).exp());
    let panel = |start: f64| at(start) + 4.0 * at(start + 0.5 * step) + at(start + step);
    (0..400).map(|i| panel(similarity + step * f64::from(i))).sum::<f64>() * step / (6.0 * PI.sqrt())
}

impl<'a> Layer<'a> {
    /// `temperature` is the oxidizer's, K.
    pub fn new(gas: &'a Gas, temperature: f64, is_lit: bool) -> Result<Self> {
        let chemistry = gas.chemistry;
        let similarities =
            Vec::from_iter((0..NODES).map(|i| super::super::within(SIMILARITY, i as f64 / (NODES - 1) as f64)));
        let z = Vec::from_iter(similarities.iter().map(|&similarity| mixture_fraction(similarity)));
        let [oxidizer, fuel] = [(0.0, temperature), (1.0, FUEL_TEMPERATURE)].map(|(z, t)| enthalpy(chemistry, z, t));
        let [lean, rich] = LIT.map(|ratio| chemistry.at_equivalence_ratio(ratio));
        let cell = |&z: &f64| {
            let enthalpy = oxidizer + z * (fuel - oxidizer);
            Ok(match is_lit && (lean..rich).contains(&z) {
                true => gas.cell(z, enthalpy, &burnt(chemistry, z, enthalpy, gas.pressure)?.1),
                false => gas.cell(z, enthalpy, &chemistry.unburnt(z)),
            })
        };
        let exchange = |i: usize| match z.get(i.wrapping_sub(1)..i + 2) {
            Some(&[before, here, after]) => {
                let weight = (-2.0 * similarities[i].powi(2)).exp() / (2.0 * PI * (before - after));
                [weight / (before - here), weight / (here - after)]
            }
            _ => [0.0; 2],
        };
        Ok(Self {
            gas,
            cells: z.iter().map(cell).collect::<Result<_>>()?,
            exchanges: (0..NODES).map(exchange).collect(),
        })
    }

    /// Mixes at this `rate` (1/s) and reacts, for `duration` (s).
    fn advance(&mut self, rate: f64, duration: f64) {
        let exchanges = Vec::from_iter(self.exchanges.iter().map(|parts| parts.map(|part| part * rate * duration)));
        diffuse(&mut self.cells, &exchanges);
        self.cells.iter_mut().for_each(|cell| self.gas.settle(cell));
        self.gas.react(&mut self.cells[1..NODES - 1], duration);
    }

    pub fn peak_temperature(&self) -> f64 {
        self.cells.iter().map(|cell| cell.temperature).fold(0.0, f64::max)
    }

    /// The products made so far against time, in a layer that thickens from this `age` for `duration` (s). The unit is
    /// the thickness at the end times a mass fraction.
    pub fn thicken(&mut self, age: f64, duration: f64) -> Curve {
        const STEPS: usize = 2500;
        let step = duration / STEPS as f64;
        let products = |cells: &[Cell], time: f64| {
            cells.iter().map(|cell| cell.progress).sum::<f64>() / NODES as f64
                * ((age + time) / (age + duration)).sqrt()
        };
        let first = products(&self.cells, 0.0);
        let mut take_step = |time: f64| {
            self.advance(((age + time) / (age + time - step)).ln() / step, step);
            (time, products(&self.cells, time) - first)
        };
        (1..=STEPS).map(|i| take_step(step * i as f64)).collect()
    }

    /// The peak temperature against a, which rises from this `rate` (1/s) until the flame is out: by the part `haste` in
    /// each time 1/a.
    pub fn quench(&mut self, mut rate: f64, haste: f64) -> Curve {
        let (step, mut curve) = (0.05 * haste.sqrt(), Curve::new());
        while rate < 1e8 && (curve.is_empty() || self.peak_temperature() > 0.4 * curve[0].1) {
            self.advance(rate, step / rate);
            curve.push((rate, self.peak_temperature()));
            rate *= 1.0 + haste * step;
        }
        curve
    }
}
