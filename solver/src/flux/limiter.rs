//! MUSCL limiters (van Leer 1979): Candler et al. (2017), Eq. 20, on any mesh.

use evm_support::simd::Lanes;

#[derive(Clone, Copy, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Limiter {
    #[default]
    VanLeer,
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
    /// backward difference is then 2 × `central` − `forward`, which is exact on a uniform mesh.
    #[inline(always)]
    pub fn fraction<F: Lanes>(self, central: F, forward: F) -> F {
        let (backward, zero) = (central * 2.0 - forward, F::splat(0.0));
        let (numerator, denominator) = match self {
            Self::VanLeer => (backward * forward, central * central),
            Self::Minmod => (backward.abs().min(forward.abs()), central.abs()),
            Self::Mc => ((backward.abs().min(forward.abs()) * 2.0).min(central.abs()), central.abs()),
            Self::None => return F::splat(1.0),
        };
        F::select((backward * forward).above(0.0), numerator / (denominator + 1e-36), zero)
    }
}
