//! The gas at a face.

use super::thermodynamics::Thermodynamics;
use crate::physics::state::{MOLES, PRESSURE, SLOTS, vector};
use evm_support::simd::{Lanes, Twice};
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

impl<F: Lanes> State<Twice<F>> {
    #[inline(always)]
    pub fn zip(first: &State<F>, second: &State<F>) -> Self {
        Self {
            density: Twice([first.density, second.density]),
            velocity: Vec3::zip(first.velocity, second.velocity),
            pressure: Twice([first.pressure, second.pressure]),
            temperature: Twice([first.temperature, second.temperature]),
            enthalpy: Twice([first.enthalpy, second.enthalpy]),
            cp: Twice([first.cp, second.cp]),
            gamma: Twice([first.gamma, second.gamma]),
            sound_speed_squared: Twice([first.sound_speed_squared, second.sound_speed_squared]),
        }
    }

    /// The first (0) or the second (1) of the two states.
    #[inline(always)]
    pub fn half(&self, which: usize) -> State<F> {
        State {
            density: self.density.0[which],
            velocity: self.velocity.half(which),
            pressure: self.pressure.0[which],
            temperature: self.temperature.0[which],
            enthalpy: self.enthalpy.0[which],
            cp: self.cp.0[which],
            gamma: self.gamma.0[which],
            sound_speed_squared: self.sound_speed_squared.0[which],
        }
    }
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
