//! The change of a variable from a cell to a face: by MUSCL with a limiter (van Leer 1979; Candler et al. 2017, Eq. 20),
//! or biased to the cell's side without one.

use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

/// The other cells of six in line with a face, and the weights of their differences from the third, for a change of fifth
/// order (Rai and Moin 1991).
pub(crate) const FIFTH_ORDER: [(usize, f64); 4] =
    [(0, 2.0 / 60.0), (1, -13.0 / 60.0), (3, 27.0 / 60.0), (4, -3.0 / 60.0)];

/// The relative difference below which the smooth limiter hardly acts.
const SMALL: f64 = 0.01;

#[derive(Clone, Copy, PartialEq, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Limiter {
    VanLeer,
    /// That of van Albada et al. (1982), which has no kink and fades out for small differences, so that a steady run can
    /// converge. Strong shocks are of first order.
    Smooth,
    Minmod,
    /// Monotonised central.
    Mc,
    /// The whole gradient, for smooth flow.
    None,
}

/// The part of its changes that the smooth limiter keeps between two `pressures`, whose gradients give the difference
/// `central`. It is a half at a pressure ratio of about 1.8, and 1 less a term of fourth order in smooth flow.
#[inline(always)]
pub(crate) fn flattening<F: Lanes>([left, right]: [F; 2], central: F) -> F {
    let strength = ((right - left) / left * ((right - left) / right) + central / left * (central / right)) * 2.0;
    strength.mul_add(strength, F::splat(1.0)).inverse()
}

/// The unlimited change from the cell on a `side` (0 is the left), given its gradient and the `difference` to the other.
#[inline(always)]
pub(crate) fn third_order_change<F: Lanes>(
    side: usize,
    gradient: Vec3<F>,
    difference: F,
    span: Vec3<F>,
    skew: Vec3<F>,
) -> F {
    difference.scale_add(1.0 / 6.0, gradient.dot(span.mul_add(F::splat((1.0 - 2.0 * side as f64) / 3.0), skew)))
}

/// The change of third order from a cell to a face, limited so that it makes no new extremum (Koren 1993).
///
/// `forward` is the difference to the cell across the face. The cell's gradient gives `central` on the way there, and
/// `aside` over the skew.
#[inline(always)]
pub(crate) fn koren<F: Lanes>([central, aside]: [F; 2], forward: F) -> F {
    let (change, backward) =
        (central.scale_add(1.0 / 3.0, forward.scale_add(1.0 / 6.0, aside)), central * 2.0 - forward);
    change.min(forward.min(backward)).at_least(0.0) + change.max(forward.max(backward)).at_most(0.0)
}

impl Limiter {
    /// The limited change from a cell to a face that lies the part `way` of the span on: ½ or −½. The cell's gradient gives
    /// `central` over the span and `aside` over the skew. `smoothness` is 1 less the shock sensor.
    #[inline(always)]
    pub fn change<F: Lanes>(self, way: F, [central, aside]: [F; 2], forward: F, smoothness: F, scale: F) -> F {
        F::outlined(
            #[inline(always)]
            || self.fraction(central, forward, aside * smoothness, scale) * central.mul_add(way, aside),
        )
    }

    /// The part of a cell's gradient to keep: from 0 to 1, or from −1 with the smooth limiter.
    ///
    /// `forward` is the difference to the cell across the face, and `central` is what the gradient makes of it. The
    /// backward difference is then 2 × `central` − `forward`, which is exact on a uniform mesh. `scale` is the
    /// size of the variable. `aside` is what the gradient adds on the way to a face that lies beside the line between
    /// the cells. Van Leer's fraction is 1 − (mismatch/central)², and `aside` joins its denominator; else a smooth
    /// gradient across that line would be cut off, and tetrahedra would lose an order.
    #[inline(always)]
    fn fraction<F: Lanes>(self, central: F, forward: F, aside: F, scale: F) -> F {
        let (backward, zero, slack) = (central * 2.0 - forward, F::splat(0.0), aside * aside * 4.0);
        let (numerator, denominator) = match self {
            Self::VanLeer => return (backward * forward + slack).at_least(0.0) / (central * central + slack + 1e-36),
            Self::Smooth => {
                let small = scale.mul_add(scale * (SMALL * SMALL), slack) + 1e-36;
                return backward.mul_add(forward, small)
                    / (backward * backward + forward * forward).scale_add(0.5, small);
            }
            Self::Minmod => (backward.abs().min(forward.abs()), central.abs()),
            Self::Mc => ((backward.abs().min(forward.abs()) * 2.0).min(central.abs()), central.abs()),
            Self::None => return F::splat(1.0),
        };
        F::select((backward * forward).above(0.0), numerator / (denominator + 1e-36), zero)
    }
}
