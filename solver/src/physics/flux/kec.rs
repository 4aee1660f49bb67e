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

/// The greatest [`local_beta`]. A wave of 4.5 cells or more then travels within 2% of its speed; at fourth order, that takes 7.
/// More would shorten the stable step, and drain the supersonic Taylor-Green vortex too soon.
pub(crate) const GREATEST_LOCAL: f64 = 0.96;
/// The Mach number of a jump in velocity that is too small to tell its wavelength.
const NOISE: f64 = 1e-4;

/// A β for the local wave of velocity: 2/3 + sin²(kh/2), which is of fourth order where that wave is resolved, and
/// of third at its crests.
///
/// The velocity differs by `jump` across the face, and the mean of the cells' gradients gives `central`, which is
/// cos²(kh/2) of that. Turbulence has the greatest value at most faces.
#[inline(always)]
pub(crate) fn local_beta<F: Lanes>(jump: Vec3<F>, central: Vec3<F>, sound: F) -> F {
    let sine_squared =
        ((jump - central).norm_squared() / (sound * sound).scale_add(NOISE * NOISE, jump.norm_squared())).sqrt();
    (sine_squared + FOURTH_ORDER).at_most(GREATEST_LOCAL)
}

/// What the split form of fourth order (Pirozzoli 2010) adds to the flux of momentum, for a unit of density; m²/s².
///
/// That form averages products, where Eq. 26 multiplies averages, and so it conserves kinetic energy. The `outer`
/// velocities are half the differences behind the left cell and beyond the right.
#[inline(always)]
pub(crate) fn split_stress<F: Lanes>([behind, beyond]: [Vec3<F>; 2], normal: Vec3<F>) -> Vec3<F> {
    let (first, second) = (behind.dot(normal), beyond.dot(normal));
    behind.mul_add(
        first.scale_add(-7.0 / 36.0, second * (1.0 / 36.0)),
        beyond * second.scale_add(-7.0 / 36.0, first * (1.0 / 36.0)),
    )
}
