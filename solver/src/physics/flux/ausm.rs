//! The low-dissipation AUSM flux of Meinke et al. (2002), Sec. 3.2.1.

use super::Flux;
use crate::physics::gas::State;
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

/// The mean Mach number carries ρa(1, u, h₀) of the upwind side. Each side gives p (½ ± χM), with χ the `splitting`.
#[inline(always)]
pub(super) fn ausm<F: Lanes>(left: &State<F>, right: &State<F>, normal: Vec3<F>, splitting: f64) -> Flux<F> {
    let sounds = [left.sound_speed_squared.sqrt(), right.sound_speed_squared.sqrt()];
    let machs = [left.velocity.dot(normal) / sounds[0], right.velocity.dot(normal) / sounds[1]];
    let mach = (machs[0] + machs[1]) * 0.5;
    let mass_fluxes = [mach.at_least(0.0) * left.density * sounds[0], mach.at_most(0.0) * right.density * sounds[1]];
    let pressure = left.pressure * (machs[0] * splitting + 0.5) + right.pressure * (machs[1] * -splitting + 0.5);
    Flux::carried(left, right, mass_fluxes, normal * pressure, F::splat(0.0))
}
