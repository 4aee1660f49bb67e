//! The sensors that weight the upwind flux against the centred one. Each is 0 in smooth flow, which saves the work.

use evm_support::simd::Lanes;

/// A smaller Ducros sensor counts as zero.
const CUT_OFF: f64 = 0.01;

/// The shock sensor of Ducros et al. (1999): near 1 in compression or expansion, near 0 in vortical flow.
///
/// Candler et al. (2017), Eq. 23. Its ε is the square of `floor`, the dilatation of the weakest shock, so that sound
/// waves in uniform flow do not switch it on.
#[inline(always)]
pub(crate) fn ducros<F: Lanes>(divergence: F, vorticity_squared: F, floor: F) -> F {
    let dilatation = divergence * divergence;
    let sensor = dilatation / floor.mul_add(floor, dilatation + vorticity_squared);
    ((sensor - CUT_OFF) * (1.0 / (1.0 - CUT_OFF))).at_least(0.0)
}

/// The relative mismatch at which [`contact_sensor`] starts, and that at which it is 1.
const CONTACT: [f64; 2] = [0.003, 0.03];

/// Where [`contact_sensor`] can be above 0. This is quicker.
#[inline(always)]
pub(crate) fn is_contact<F: Lanes>(mismatch: F, sum: F) -> F::Mask {
    (sum * (0.999 * CONTACT[0])).below(mismatch.abs())
}

/// Finds the contacts that the Ducros sensor is blind to.
///
/// `mismatch` is the part of a positive variable's difference across the face that its gradients do not explain, which
/// is of third order in smooth flow. `sum` is the sum of the two values.
#[inline(always)]
pub(crate) fn contact_sensor<F: Lanes>(mismatch: F, sum: F) -> F {
    ((mismatch.abs() / sum - CONTACT[0]) * (1.0 / (CONTACT[1] - CONTACT[0]))).at_least(0.0).at_most(1.0)
}
