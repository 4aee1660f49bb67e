//! The temperature of eight mixtures from their energies.

use evm_mechanisms::thermo::Temperature;
use evm_mechanisms::{GAS_CONSTANT, Mechanism};
use evm_support::simd::Lanes;

/// Newton's method takes about four. It can swing for ever across the small jump where two pieces of a fit meet.
const MOST_ITERATIONS: usize = 12;
/// Below this temperature (K), the energy goes on in a straight line.
const COLDEST: f64 = 1.0;

#[derive(Clone, Copy)]
pub(super) struct Gas<F> {
    /// K; negative if the gas has more energy even at 0 K.
    pub temperature: F,
    /// J/(kg K).
    pub gas_constant: F,
    /// J/(kg K).
    pub cv: F,
}

impl<F: Lanes> Gas<F> {
    /// Solves Σ Y_s e_s(T) + a + bT = `energy`, from a `guess` of T. The `excess` is what adds to the gas constant, a and b.
    #[inline(always)]
    pub fn of(mechanism: &Mechanism, mass_fractions: &[F], excess: [F; 3], energy: F, guess: F) -> Self {
        let mut gas = Self { temperature: guess, gas_constant: excess[0], cv: excess[2] };
        for (species, &fraction) in mechanism.species().iter().zip(mass_fractions) {
            gas.gas_constant += fraction * (GAS_CONSTANT / species.molar_mass);
        }
        let mut is_open = F::splat(1.0).above(0.0);
        for _ in 0..MOST_ITERATIONS {
            let t = Temperature::new(gas.temperature.at_least(COLDEST));
            let (mut over_temperature, mut cv) = (excess[2], excess[2]);
            for (species, &fraction) in mechanism.species().iter().zip(mass_fractions) {
                if F::any(fraction.abs().above(0.0)) {
                    let (own, weight) = (species.fit.at(&t), fraction * (GAS_CONSTANT / species.molar_mass));
                    over_temperature += weight * own.energy;
                    cv += weight * own.heat_capacity;
                }
            }
            let next = t.kelvin + (energy - excess[1] - over_temperature * t.kelvin) / cv;
            let has_moved = (next.abs() * 1e-6).below((next - gas.temperature).abs());
            (gas.temperature, gas.cv) = (F::select(is_open, next, gas.temperature), F::select(is_open, cv, gas.cv));
            is_open = is_open & has_moved;
            if !F::any(is_open) {
                break;
            }
        }
        gas
    }
}
