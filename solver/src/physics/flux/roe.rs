//! Roe's (1981) flux: Candler et al. (2017), Eq. 18.

use super::{Flux, LowMach, wave_speeds};
use crate::physics::gas::State;
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

/// |A| ΔU is |u| ΔU plus the two rank-one terms of their Eq. 10. It uses the true jump in pressure, and not Eq. 16, by
/// which a jump in composition would look like a sound wave.
#[inline(always)]
pub(super) fn roe<F: Lanes>(
    left: &State<F>,
    right: &State<F>,
    normal: Vec3<F>,
    shock: F,
    low_mach: LowMach,
) -> Flux<F> {
    let density = (left.density * right.density).sqrt();
    let weight = density / (left.density + density);
    let (left_speed, right_speed) = (left.velocity.dot(normal), right.velocity.dot(normal));
    let mixing = (left.gamma + right.gamma - 2.0)
        * 0.25
        * weight
        * weight.complement()
        * (right.velocity - left.velocity).norm_squared();
    let sound = (left.sound_speed_squared.towards(right.sound_speed_squared, weight) + mixing).sqrt();
    let sound = low_mach.sound(sound, (right.velocity - left.velocity).mul_add(weight, left.velocity));
    let (speed, inverse_sound) = (left_speed.towards(right_speed, weight), sound.inverse());
    let [slow, convective, fast] = wave_speeds(speed, sound, inverse_sound, shock);
    let (even, odd) = ((fast + slow) * 0.5 - convective, (fast - slow) * 0.5);
    let pressure_jump = right.pressure - left.pressure;
    let (compression, impulse) = (pressure_jump * inverse_sound, density * (right_speed - left_speed));
    let (mass, force) =
        (even.mul_add(compression, odd * impulse) * inverse_sound, odd.mul_add(compression, even * impulse));
    let mass_fluxes = [
        (left.density * (left_speed + convective) - mass * weight.complement()) * 0.5,
        (right.density * (right_speed - convective) - mass * weight) * 0.5,
    ];
    Flux::carried(
        left,
        right,
        mass_fluxes,
        normal * ((left.pressure + right.pressure - force) * 0.5),
        (convective * pressure_jump - force * speed) * 0.5,
    )
}
