//! The equation of state and the transport properties of a gas.

use evm_support::simd::Lanes;

/// d ln μ / d ln T of most gases between 300 K and 3000 K.
pub(super) const TYPICAL_EXPONENT: f64 = 0.7;

/// A thermally perfect gas whose energy and gas constant are linear in its composition variables.
///
/// A slice of composition variables may stop short, where the rest are zero.
pub(crate) trait Thermodynamics: Sync {
    /// J/(kg K).
    fn gas_constant<F: Lanes>(&self, composition: &[F]) -> F;
    /// The internal energy, formation included, and c_v.
    fn energy<F: Lanes>(&self, temperature: F, composition: &[F]) -> (F, F);
    /// The internal energy at 0 K.
    fn ground_energy<F: Lanes>(&self, composition: &[F]) -> F;
    /// Σ h_s j_s, for the diffusive fluxes of the composition variables (Candler et al. 2017, Eq. 4).
    fn enthalpy_flux<F: Lanes>(&self, temperature: F, fluxes: &[F]) -> F;
    /// Viscosity and conductivity. A mixture needs three values of `work` for each species.
    fn transport<F: Lanes>(&self, temperature: F, cp: F, composition: &[F], work: &mut [F]) -> (F, F);
}

/// What follows from the energy and the composition.
pub(crate) struct Properties<F> {
    pub gas_constant: F,
    pub temperature: F,
    pub cv: F,
    /// Viscosity and conductivity.
    pub transport: (F, F),
    /// The last number of any [`Excess`](super::Excess).
    pub products: F,
}
