//! The units of mechanism files, converted to SI with amounts in mol.

use crate::kinetics::law::Arrhenius;
use crate::{ATMOSPHERE, AVOGADRO, GAS_CONSTANT};

/// The powers of kg, m, s, K and mol.
pub(super) type Dimension = [f64; 5];

pub(super) const MASS: Dimension = [1.0, 0.0, 0.0, 0.0, 0.0];
pub(super) const LENGTH: Dimension = [0.0, 1.0, 0.0, 0.0, 0.0];
pub(super) const TIME: Dimension = [0.0, 0.0, 1.0, 0.0, 0.0];
pub(super) const TEMPERATURE: Dimension = [0.0, 0.0, 0.0, 1.0, 0.0];
pub(super) const QUANTITY: Dimension = [0.0, 0.0, 0.0, 0.0, 1.0];
pub(super) const ENERGY: Dimension = [1.0, 2.0, -2.0, 0.0, 0.0];
pub(super) const PRESSURE: Dimension = [1.0, -1.0, -2.0, 0.0, 0.0];
pub(super) const MOLAR_ENERGY: Dimension = [1.0, 2.0, -2.0, 0.0, -1.0];
pub(super) const MOLAR_ENTROPY: Dimension = [1.0, 2.0, -2.0, -1.0, -1.0];

/// J.
pub(super) const CALORIE: f64 = 4.184;
/// J.
pub(super) const ELECTRON_VOLT: f64 = 1.602_176_634e-19;

/// The units of the numbers in a file that carry none, each in SI.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub length: f64,
    pub time: f64,
    pub quantity: f64,
    pub energy: f64,
    pub pressure: f64,
    /// The activation temperature of one unit of activation energy; by default that unit is energy over quantity.
    pub activation: Option<f64>,
}

impl Units {
    pub const CANTERA: Self =
        Self { length: 1.0, time: 1.0, quantity: 1e3, energy: 1.0, pressure: 1.0, activation: None };
    pub const CHEMKIN: Self = Self {
        length: 0.01,
        time: 1.0,
        quantity: 1.0,
        energy: CALORIE,
        pressure: ATMOSPHERE,
        activation: Some(CALORIE / GAS_CONSTANT),
    };

    /// The unit of a rate coefficient that multiplies `order` concentrations.
    pub fn rate(&self, order: f64) -> f64 {
        (self.length.powi(3) / self.quantity).powf(order - 1.0) / self.time
    }

    /// K.
    pub fn activation(&self) -> f64 {
        self.activation.unwrap_or(self.energy / self.quantity / GAS_CONSTANT)
    }

    pub fn arrhenius(&self, [factor, exponent, energy]: [f64; 3], order: f64) -> Arrhenius {
        Arrhenius { factor: factor * self.rate(order), exponent, activation: energy * self.activation() }
    }
}

/// The size in SI of a unit such as `cm^3/mol/s`, if it has this dimension.
pub(super) fn size(unit: &str, dimension: Dimension) -> Option<f64> {
    let (mut size, mut found) = (1.0, [0.0; 5]);
    let mut sign = 1.0;
    for part in unit.split_inclusive(['*', '/']) {
        let factor = part.trim_end_matches(['*', '/']);
        let (name, power) = factor.split_once('^').unwrap_or((factor, "1"));
        let (power, (own_size, own_dimension)) = (sign * power.trim().parse::<f64>().ok()?, prefixed(name.trim())?);
        size *= own_size.powf(power);
        found.iter_mut().zip(own_dimension).for_each(|(sum, own)| *sum += own * power);
        sign = if part.ends_with('/') { -1.0 } else { 1.0 };
    }
    (size.is_normal() && found.iter().zip(dimension).all(|(a, b)| (a - b).abs() < 1e-6)).then_some(size)
}

/// The activation temperature of one `unit`: a molar energy, an energy per molecule, or a temperature.
pub(super) fn activation(unit: &str) -> Option<f64> {
    let molar = size(unit, MOLAR_ENERGY).or_else(|| Some(size(unit, ENERGY)? * AVOGADRO));
    molar.map(|energy| energy / GAS_CONSTANT).or_else(|| size(unit, TEMPERATURE))
}

fn prefixed(name: &str) -> Option<(f64, Dimension)> {
    const PREFIXES: [(&str, f64); 10] = [
        ("", 1.0),
        ("G", 1e9),
        ("M", 1e6),
        ("k", 1e3),
        ("h", 1e2),
        ("d", 0.1),
        ("c", 0.01),
        ("m", 1e-3),
        ("u", 1e-6),
        ("n", 1e-9),
    ];
    PREFIXES.iter().find_map(|(prefix, scale)| {
        let (size, dimension) = match name.strip_prefix(prefix)? {
            "1" => (1.0, [0.0; 5]),
            "g" => (1e-3, MASS),
            "m" => (1.0, LENGTH),
            "angstrom" | "Å" => (1e-10, LENGTH),
            "l" | "L" | "liter" => (1e-3, [0.0, 3.0, 0.0, 0.0, 0.0]),
            "cc" => (1e-6, [0.0, 3.0, 0.0, 0.0, 0.0]),
            "s" => (1.0, TIME),
            "min" => (60.0, TIME),
            "hr" => (3600.0, TIME),
            "K" => (1.0, TEMPERATURE),
            "mol" | "gmol" | "mole" => (1.0, QUANTITY),
            "molec" => (1.0 / AVOGADRO, QUANTITY),
            "J" => (1.0, ENERGY),
            "cal" => (CALORIE, ENERGY),
            "erg" => (1e-7, ENERGY),
            "eV" => (ELECTRON_VOLT, ENERGY),
            "N" => (1.0, [1.0, 1.0, -2.0, 0.0, 0.0]),
            "dyn" => (1e-5, [1.0, 1.0, -2.0, 0.0, 0.0]),
            "Pa" => (1.0, PRESSURE),
            "bar" => (1e5, PRESSURE),
            "atm" => (ATMOSPHERE, PRESSURE),
            "torr" | "Torr" => (ATMOSPHERE / 760.0, PRESSURE),
            _ => return None,
        };
        Some((size * scale, dimension))
    })
}
