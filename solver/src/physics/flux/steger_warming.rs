//! The modified Steger-Warming flux (MacCormack and Candler 1989): Candler et al. (2017), Eq. 19.

use super::{Flux, wave_speeds};
use crate::physics::gas::State;
use evm_support::simd::{Lanes, Twice};
use evm_support::vector::Vec3;

/// How fast a jump in pressure turns the flux into the original, robust one.
const SWITCH: f64 = 2.0;

/// A⁺U_L + A⁻U_R. Where the pressure is smooth, both Jacobians are those of one mean state, which keeps contacts and
/// boundary layers sharp. Across a shock, each is that of its own side.
#[inline(always)]
pub(super) fn steger_warming<F: Lanes>(left: &State<F>, right: &State<F>, normal: Vec3<F>, shock: F) -> Flux<F> {
    let (least, jump) = (left.pressure.min(right.pressure), (right.pressure - left.pressure) * SWITCH);
    // The weight of a state's own side is (2 jump²/least² + 1) times that of the other, before both are weighted by √ρ.
    let (preference, density) =
        ((jump * jump).scale_add(2.0, least * least), (left.density * right.density).sqrt() * (least * least));
    let (own, other, density) = (State::zip(left, right), State::zip(right, left), Twice([density; 2]));
    let weight = density / own.density.mul_add(Twice([preference; 2]), density);
    let ([Twice(of_own), Twice(of_other)], Twice(forces), Twice(works)) =
        half(&own, &other, weight, Vec3::zip(normal, -normal), Twice([shock; 2]));
    let mass_fluxes = [of_own[0] - of_other[1], of_other[0] - of_own[1]];
    Flux::carried(left, right, mass_fluxes, normal * (forces[0] + forces[1]), works[0] - works[1])
}

/// A⁺U of `own`, with A⁺ at `weight` of the way to `other`, by their Eq. 10 with the true pressure for (∂p/∂U) U.
///
/// Returns the mass fluxes that carry the scalars of `own` and of `other`, the force along `normal`, and the work.
#[inline(always)]
fn half<F: Lanes>(own: &State<F>, other: &State<F>, weight: F, normal: Vec3<F>, shock: F) -> ([F; 2], F, F) {
    let own_speed = own.velocity.dot(normal);
    let speed = own_speed.towards(other.velocity.dot(normal), weight);
    let sound = own.sound_speed_squared.towards(other.sound_speed_squared, weight).sqrt();
    let inverse_sound = sound.inverse();
    let [slow, convective, fast] = wave_speeds(speed, sound, inverse_sound, shock);
    let (even, odd) = ((fast + slow) * 0.25 - convective * 0.5, (fast - slow) * 0.25 + sound * 0.5);
    let (compression, impulse) = (own.pressure * inverse_sound, own.density * (own_speed - speed));
    let (mass, force) =
        (even.mul_add(compression, odd * impulse) * inverse_sound, odd.mul_add(compression, even * impulse));
    let advection = (speed + convective) * 0.5;
    (
        [own.density.mul_add(advection, mass * weight.complement()), mass * weight],
        force,
        force * speed - advection * own.pressure,
    )
}
