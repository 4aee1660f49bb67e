//! Rusanov's (1961) flux, the fallback: at first order it keeps density, temperature and scalars within their bounds.

use super::Flux;
use crate::physics::gas::State;
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

#[inline(always)]
pub(crate) fn rusanov<F: Lanes>(left: &State<F>, right: &State<F>, normal: Vec3<F>) -> Flux<F> {
    let (left_speed, right_speed) = (left.velocity.dot(normal), right.velocity.dot(normal));
    let fastest =
        (left_speed.abs() + left.sound_speed_squared.sqrt()).max(right_speed.abs() + right.sound_speed_squared.sqrt());
    let mass_fluxes = [left.density * (left_speed + fastest) * 0.5, right.density * (right_speed - fastest) * 0.5];
    Flux::carried(
        left,
        right,
        mass_fluxes,
        normal * ((left.pressure + right.pressure) * 0.5),
        fastest * (right.pressure - left.pressure) * 0.5,
    )
}
