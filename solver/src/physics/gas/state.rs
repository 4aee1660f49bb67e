//! The gas at a face.

use super::thermodynamics::Thermodynamics;
use crate::physics::state::{MOLES, PRESSURE, SLOTS, vector};
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

/// The gas on one side of a face, with what fluxes need to know of it.
#[derive(Clone, Copy)]
pub(crate) struct State<F> {
    pub density: F,
    pub velocity: Vec3<F>,
    pub pressure: F,
    pub temperature: F,
    /// Static enthalpy, formation included.
    pub enthalpy: F,
    pub cp: F,
    /// c_p/c_v.
    pub gamma: F,
    pub sound_speed_squared: F,
}

impl<F: Lanes> State<F> {
    /// The energy comes from the face's own composition and temperature: Candler et al. (2017), Eq. 21.
    #[inline(always)]
    pub fn new(gas: &impl Thermodynamics, primitive: &[F; SLOTS], composition: &[F]) -> Self {
        F::outlined(
            #[inline(always)]
            || {
                let (gas_constant, temperature) =
                    (gas.gas_constant(composition), primitive[PRESSURE] / primitive[MOLES]);
                let (energy, cv) = gas.energy(temperature, composition);
                let (flow_work, gamma) = (gas_constant * temperature, gas_constant / cv + 1.0);
                Self {
                    density: primitive[MOLES] * gas_constant.inverse(),
                    velocity: vector(primitive),
                    pressure: primitive[PRESSURE],
                    temperature,
                    enthalpy: energy + flow_work,
                    cp: cv + gas_constant,
                    gamma,
                    sound_speed_squared: gamma * flow_work,
                }
            },
        )
    }

    #[inline(always)]
    pub fn total_enthalpy(&self) -> F {
        self.velocity.norm_squared().scale_add(0.5, self.enthalpy)
    }
}
