//! The kinetic-energy-consistent centred flux (Subbareddy and Candler 2009): Candler et al. (2017), Eqs. 24-26.

use super::Flux;
use crate::physics::gas::State;
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

/// The β of their Eq. 26 that gives the 7/12, −1/12 stencil on a uniform mesh.
pub(crate) const FOURTH_ORDER: f64 = 2.0 / 3.0;

/// Pairs of the six cells in line with a face, and the weights of their two-point fluxes (Pirozzoli 2010).
///
/// The sum conserves kinetic energy as each of them does, and is of sixth order for the nonlinear equations too.
pub(crate) const SIXTH_ORDER: [([usize; 2], f64); 6] =
    [([2, 3], 1.5), ([1, 3], -0.3), ([2, 4], -0.3), ([0, 3], 1.0 / 30.0), ([1, 4], 1.0 / 30.0), ([2, 5], 1.0 / 30.0)];

/// The flux of the `mean` of a left and a right state whose velocities differ by Δu; `jump_squared` is |Δu|².
///
/// Its kinetic energy is u_L·u_R/2 (their Eq. 25), which is that of the mean less |Δu|²/8.
#[inline(always)]
pub(crate) fn kec<F: Lanes>(mean: &State<F>, jump_squared: F, normal: Vec3<F>) -> Flux<F> {
    F::outlined(
        #[inline(always)]
        || {
            let mut flux = Flux::of(mean, normal);
            flux.energy -= flux.mass_fluxes[0] * jump_squared * 0.125;
            flux
        },
    )
}
