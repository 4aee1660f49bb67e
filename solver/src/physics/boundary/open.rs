//! The states on faces that gas passes through.
//!
//! Where the normal flow is subsonic, one sound wave comes from inside. Along it p + ρa u_n is constant, with u_n the
//! outward velocity, and that fixes the one quantity which the case cannot prescribe.

use super::condition::{Condition, Face, Ghost, Keys, Reflection, Rules, Surface};
use crate::physics::gas::{State, Thermodynamics};
use crate::physics::state::{MOLES, PRESSURE, SCALARS, set_vector, vector};
use evm_support::simd::Lanes;

const WHOLE_STATE: Keys =
    Keys { required: &["velocity"], optional: &["turbulence"], is_whole: true, has_scalars: true };

/// The whole state is given.
pub(super) struct SupersonicInflow;

impl Condition for SupersonicInflow {
    const RULES: Rules =
        Rules { keys: WHOLE_STATE, surface: Surface::Open, holds_temperature: true, reflection: Reflection::None };

    #[inline(always)]
    fn ghost<F: Lanes>(face: &Face<F>) -> Ghost<F> {
        Ghost::entering(face.given)
    }
}

/// Nothing is given.
pub(super) struct SupersonicOutflow;

impl Condition for SupersonicOutflow {
    const RULES: Rules =
        Rules { keys: Keys::NONE, surface: Surface::Open, holds_temperature: false, reflection: Reflection::None };

    #[inline(always)]
    fn ghost<F: Lanes>(face: &Face<F>) -> Ghost<F> {
        Ghost::from_inside(face.inside)
    }
}

/// Velocity and temperature are given.
pub(super) struct SubsonicInflow;

impl Condition for SubsonicInflow {
    const RULES: Rules = Rules {
        keys: Keys { required: &["velocity", "temperature"], is_whole: false, ..WHOLE_STATE },
        surface: Surface::Open,
        holds_temperature: true,
        reflection: Reflection::Rigid,
    };

    #[inline(always)]
    fn ghost<F: Lanes>(face: &Face<F>) -> Ghost<F> {
        let mut given = face.given;
        let pressure = face.pressure_at(vector(&given).dot(face.normal)).max(face.inside[PRESSURE] * 0.1);
        (given[MOLES], given[PRESSURE]) = (given[MOLES] * pressure / given[PRESSURE], pressure);
        Ghost::entering(given)
    }
}

/// Pressure is given. It has no effect on supersonic outflow, and cannot draw subsonic outflow past Mach 1.
pub(super) struct SubsonicOutflow;

impl Condition for SubsonicOutflow {
    const RULES: Rules = Rules {
        keys: Keys { required: &["pressure"], ..Keys::NONE },
        surface: Surface::Open,
        holds_temperature: false,
        reflection: Reflection::PressureRelease,
    };

    #[inline(always)]
    fn ghost<F: Lanes>(face: &Face<F>) -> Ghost<F> {
        let (own, sound) = (face.inside[PRESSURE], face.gas.sound_speed);
        let choked = (face.speed() - sound).mul_add(face.gas.density * sound, own).max(own * 0.5).min(own);
        let pressure = F::select(sound.below(face.speed()), own, face.given[PRESSURE].max(choked));
        Ghost::from_inside(face.adjusted(face.inside, pressure, face.speed() + (own - pressure) / face.impedance()))
    }
}

/// Each wave comes from the side that it leaves.
pub(super) struct FarField;

impl Condition for FarField {
    const RULES: Rules =
        Rules { keys: WHOLE_STATE, surface: Surface::Open, holds_temperature: false, reflection: Reflection::None };

    #[inline(always)]
    fn ghost<F: Lanes>(face: &Face<F>) -> Ghost<F> {
        let given = face.given;
        let (outer_speed, sound) = (vector(&given).dot(face.normal), face.gas.sound_speed);
        let speed = (face.speed() + outer_speed + (face.inside[PRESSURE] - given[PRESSURE]) / face.impedance()) * 0.5;
        let pressure = face.pressure_at(speed).max(face.inside[PRESSURE].min(given[PRESSURE]) * 0.1);
        let (floods, escapes) = (outer_speed.below(-sound), sound.below(face.speed()));
        let enters = floods | (speed.below(F::splat(0.0)) & !escapes);
        let mut upstream = given;
        for slot in 0..SCALARS {
            upstream[slot] = F::select(enters, given[slot], face.inside[slot]);
        }
        let mut state = face.adjusted(upstream, pressure, speed);
        for slot in 0..SCALARS {
            state[slot] = F::select(floods | escapes, upstream[slot], state[slot]);
        }
        Ghost { state, enters }
    }
}

/// Gas flows in along the normal from a reservoir at the given state, and chokes if the pressure inside is low.
pub(super) struct StagnationInflow;

impl Condition for StagnationInflow {
    const RULES: Rules = Rules {
        keys: Keys { required: &["total_pressure", "total_temperature"], has_scalars: true, ..Keys::NONE },
        surface: Surface::Open,
        holds_temperature: true,
        reflection: Reflection::PressureRelease,
    };

    #[inline(always)]
    fn ghost<F: Lanes>(face: &Face<F>) -> Ghost<F> {
        let (gas, mut given, composition) = (face.thermodynamics, face.given, face.given_composition);
        let (reservoir, gas_constant) = (State::new(gas, &given, composition), gas.gas_constant(composition));
        // The heat capacity half-way to the sonic state.
        let cp = gas.energy(reservoir.temperature * 0.92, composition).1 + gas_constant;
        let (heat, exponent) = (cp * reservoir.temperature * 2.0, cp / gas_constant);
        let sonic = (heat / (exponent * 2.0 - 1.0)).sqrt();
        let (mut speed, mut pressure) = ((-face.speed()).at_least(0.0).min(sonic), reservoir.pressure);
        for iteration in 0..7 {
            let cooling = (speed * speed / heat).complement();
            pressure = reservoir.pressure * (cooling.ln() * exponent).exp();
            if iteration < 6 {
                let slope = face.impedance() + pressure * exponent * speed * 2.0 / (heat * cooling);
                speed = (speed + (pressure - face.pressure_at(-speed)) / slope).at_least(0.0).min(sonic);
            }
        }
        // Against a higher pressure inside, the face is a wall.
        let pressure = F::select(speed.above(0.0), pressure, pressure.max(face.pressure_at(speed)));
        let estimate = reservoir.temperature * (speed * speed / heat).complement();
        let (energy, cv) = gas.energy(estimate, composition);
        let temperature = estimate
            + (reservoir.enthalpy - speed * speed * 0.5 - energy - gas_constant * estimate) / (cv + gas_constant);
        (given[MOLES], given[PRESSURE]) = (pressure / temperature, pressure);
        set_vector(&mut given, face.normal * -speed);
        Ghost::entering(given)
    }
}
