//! How a mixture fraction is kept from 0 to 1: Sharan, Matheou and Dimotakis (2018), Sec. 3.

use evm_support::simd::Lanes;

#[derive(Clone, Copy, Default, PartialEq, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ScalarLimiter {
    /// Their Eq. 22, along the line through each face.
    #[default]
    LinearScaling,
    /// Their Eq. 28 near the bounds, where the mesh has lines.
    MonotonicityPreserving,
    /// Nor does the fallback flux guard the bounds.
    None,
}

/// Their ζ: the limiter acts only this close to a bound.
const MARGIN: f64 = 0.05;
const ALPHA: f64 = 2.0;

/// Limits the value at the `face` between the third and the fourth of five cells, which the flow passes in order:
/// their Eqs. 28 and 29, after Suresh and Huynh (1997).
#[inline(always)]
pub(crate) fn preserve_monotonicity<F: Lanes>([a, b, own, next, e]: [F; 5], face: F) -> F {
    let bend = b + next - own * 2.0;
    let (before, after) = (curvature(a + own - b * 2.0, bend), curvature(bend, own + e - next * 2.0));
    let (upper, median) = ((own - b).scale_add(ALPHA, own), (own + next - after) * 0.5);
    let curved = before.scale_add(4.0 / 3.0, (own - b).scale_add(0.5, own));
    let least = own.min(next).min(median).max(own.min(upper).min(curved));
    let greatest = own.max(next).max(median).min(own.max(upper).max(curved));
    F::select((own - 0.5).abs().above(0.5 - MARGIN), face.max(least).min(greatest), face)
}

/// minmod(4a − b, 4b − a, a, b).
#[inline(always)]
fn curvature<F: Lanes>(a: F, b: F) -> F {
    let (c, d) = (a * 4.0 - b, b * 4.0 - a);
    a.min(b).min(c.min(d)).at_least(0.0) + a.max(b).max(c.max(d)).at_most(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_is_not_overshot_and_a_smooth_minimum_is_left_alone() {
        assert_eq!(preserve_monotonicity([0.0, 0.0, 0.0, 1.0, 1.0], 0.5), 0.0);
        assert_eq!(preserve_monotonicity([0.0, 1.0, 1.0, 1.0, 1.0], 13.0 / 12.0), 1.0);
        let parabola = |x: f64| 0.01 + 0.002 * (x - 0.4).powi(2);
        assert_eq!(preserve_monotonicity([-2.0, -1.0, 0.0, 1.0, 2.0].map(parabola), parabola(0.5)), parabola(0.5));
    }
}
