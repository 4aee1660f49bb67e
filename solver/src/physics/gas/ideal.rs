//! A calorically perfect gas.

use super::model::Gas;
use super::thermodynamics::{Properties, TYPICAL_EXPONENT, Thermodynamics};
use crate::physics::state::SLOTS;
use evm_support::simd::{Lanes, Wide};

pub(crate) struct IdealGas {
    /// J/(kg K).
    pub gas_constant: f64,
    /// J/(kg K).
    pub cv: f64,
    pub viscosity: Viscosity,
}

/// A law of viscosity, with a constant Prandtl number.
#[derive(Clone, Copy)]
pub(crate) struct Viscosity {
    /// Pa s, at `temperature`.
    pub reference: f64,
    /// K.
    pub temperature: f64,
    /// Sutherland's constant, K. Without it the law is a power of temperature.
    pub sutherland: Option<f64>,
    pub exponent: f64,
    pub prandtl: f64,
}

impl Viscosity {
    /// Viscosity and conductivity.
    #[inline(always)]
    pub fn at<F: Lanes>(&self, temperature: F, cp: F) -> (F, F) {
        let ratio = temperature * (1.0 / self.temperature);
        let viscosity = match self.sutherland {
            Some(constant) => {
                ratio * ratio.sqrt() * (self.reference * (self.temperature + constant)) / (temperature + constant)
            }
            None if self.exponent == 0.0 => F::splat(self.reference),
            None => (ratio.ln() * self.exponent).exp() * self.reference,
        };
        (viscosity, viscosity * cp * (1.0 / self.prandtl))
    }

    pub fn typical_exponent(&self) -> f64 {
        self.sutherland.map_or(self.exponent, |_| TYPICAL_EXPONENT)
    }
}

impl Gas for IdealGas {
    const COMPOSITION: usize = SLOTS;

    #[inline(always)]
    fn thermodynamics(&self) -> &impl Thermodynamics {
        self
    }

    #[inline(always)]
    fn properties<F: Wide>(&self, _density: F, energy: F, _guess: F, _: &mut [F], _: &mut [F]) -> Properties<F> {
        let (gas_constant, temperature, cv) =
            (F::splat(self.gas_constant), energy * (1.0 / self.cv), F::splat(self.cv));
        Properties {
            gas_constant,
            temperature,
            cv,
            transport: self.viscosity.at(temperature, cv + gas_constant),
            products: F::splat(0.0),
        }
    }
}

impl Thermodynamics for IdealGas {
    #[inline(always)]
    fn gas_constant<F: Lanes>(&self, _: &[F]) -> F {
        F::splat(self.gas_constant)
    }

    #[inline(always)]
    fn energy<F: Lanes>(&self, temperature: F, _: &[F]) -> (F, F) {
        (temperature * self.cv, F::splat(self.cv))
    }

    #[inline(always)]
    fn ground_energy<F: Lanes>(&self, _: &[F]) -> F {
        F::splat(0.0)
    }

    #[inline(always)]
    fn enthalpy_flux<F: Lanes>(&self, _: F, _: &[F]) -> F {
        F::splat(0.0)
    }

    #[inline(always)]
    fn transport<F: Lanes>(&self, temperature: F, cp: F, _: &[F], _: &mut [F]) -> (F, F) {
        self.viscosity.at(temperature, cp)
    }
}
