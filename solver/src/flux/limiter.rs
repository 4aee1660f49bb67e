//! MUSCL limiters (van Leer 1979): Candler et al. (2017), Eq. 20, on any mesh.

use evm_support::simd::Lanes;

/// The relative difference below which the smooth limiter hardly acts.
const SMALL: f64 = 0.01;

#[derive(Clone, Copy, PartialEq, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Limiter {
    VanLeer,
    /// Van Leer's, but fading out for small differences (Venkatakrishnan 1995), so that a steady run can converge.
    Smooth,
    Minmod,
    /// Monotonised central.
    Mc,
    /// The whole gradient, for smooth flow.
    None,
}

impl Limiter {
    /// The part of a cell's gradient to keep, from 0 to 1.
    ///
    /// `forward` is the difference to the cell across the face, and `central` is what the gradient makes of it. The
    /// backward difference is then 2 × `central` − `forward`, which is exact on a uniform mesh. `scale` is the
    /// size of the variable.
    #[inline(always)]
    pub fn fraction<F: Lanes>(self, central: F, forward: F, scale: F) -> F {
        let (backward, zero) = (central * 2.0 - forward, F::splat(0.0));
        let (numerator, denominator) = match self {
            Self::VanLeer => (backward * forward, central * central),
            Self::Smooth => {
                let small = scale * scale * (SMALL * SMALL) + 1e-36;
                return ((backward * forward).at_least(0.0) + small)
                    / (central * central + (backward * forward).at_most(0.0).abs() + small);
            }
            Self::Minmod => (backward.abs().min(forward.abs()), central.abs()),
            Self::Mc => ((backward.abs().min(forward.abs()) * 2.0).min(central.abs()), central.abs()),
            Self::None => return F::splat(1.0),
        };
        F::select((backward * forward).above(0.0), numerator / (denominator + 1e-36), zero)
    }
}
