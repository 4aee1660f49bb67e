//! The thermodynamics and transport that both mixtures share.

use super::blend::Blend;
use super::mixing_rule::Transport;
use super::thermodynamics::{Properties, Thermodynamics};
use evm_support::simd::Lanes;

pub(crate) struct BlendedGas {
    pub(super) blend: Blend,
    pub(super) transport: Transport,
}

impl BlendedGas {
    /// Of gas with this internal energy. `guess` is a temperature near its own.
    #[inline(always)]
    pub(super) fn properties<F: Lanes>(&self, energy: F, guess: F, composition: &[F], work: &mut [F]) -> Properties<F> {
        let (gas_constant, (temperature, cv)) =
            (self.gas_constant(composition), self.blend.temperature(energy, guess, composition));
        let transport = self.transport(temperature, cv + gas_constant, composition, work);
        Properties { gas_constant, temperature, cv, transport, products: F::splat(0.0) }
    }
}

impl Thermodynamics for BlendedGas {
    #[inline(always)]
    fn gas_constant<F: Lanes>(&self, composition: &[F]) -> F {
        self.blend.gas_constant(1.0, composition)
    }

    #[inline(always)]
    fn energy<F: Lanes>(&self, temperature: F, composition: &[F]) -> (F, F) {
        self.blend.energy(temperature, 1.0, composition)
    }

    #[inline(always)]
    fn ground_energy<F: Lanes>(&self, composition: &[F]) -> F {
        self.blend.ground_energy(composition)
    }

    #[inline(always)]
    fn enthalpy_flux<F: Lanes>(&self, temperature: F, fluxes: &[F]) -> F {
        self.blend.gas_constant(0.0, fluxes).mul_add(temperature, self.blend.energy(temperature, 0.0, fluxes).0)
    }

    #[inline(always)]
    fn transport<F: Lanes>(&self, temperature: F, cp: F, composition: &[F], work: &mut [F]) -> (F, F) {
        self.transport.at(temperature, cp, &self.blend, composition, work)
    }
}
