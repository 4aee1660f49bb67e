//! The curvature of the induction rate in θ and ln ρ.
//!
//! Near an explosion limit the logarithm of the delay bends too sharply for straight lines between nodes. So for the
//! induction stage alone, interpolation adds the bend that the neighbouring nodes show, which makes it of third order.

use super::Nodes;
use crate::axes::{Axes, Axis};

/// The most that a bend may add to ln k. More would come from a kink, such as where k reaches its lower limit.
const GREATEST_BEND: f64 = 0.5;

/// For each reactor, the second derivatives of ln k at the least τ above 0 by θ and by ln ρ; zero at the ends of an axis.
pub(super) fn curvatures(axes: &Axes, nodes: &Nodes) -> Vec<[f32; 2]> {
    let [_, densities, fractions, taus] = axes.shape();
    let log_rate = |reactor: usize| f64::from(nodes.log_rates[reactor * taus + 1]);
    let curvature = |reactor: usize, axis: &Axis, stride: usize| {
        let index = reactor / stride % axis.len();
        let Some(&[below, here, above]) = axis.nodes.get(index.wrapping_sub(1)..index + 2) else { return 0.0 };
        let slopes = [
            (log_rate(reactor) - log_rate(reactor - stride)) / (here - below),
            (log_rate(reactor + stride) - log_rate(reactor)) / (above - here),
        ];
        let greatest = 8.0 * GREATEST_BEND / (here - below).max(above - here).powi(2);
        (2.0 * (slopes[1] - slopes[0]) / (above - below)).clamp(-greatest, greatest) as f32
    };
    let both = |reactor| {
        [curvature(reactor, &axes.theta, densities * fractions), curvature(reactor, &axes.log_density, fractions)]
    };
    (0..nodes.equilibrium_progress.len()).map(both).collect()
}

/// What a unit curvature adds to the straight line at this place in an interval, and the derivative of that.
#[inline(always)]
pub(super) fn parabola(axis: &Axis, (interval, weight): (usize, f64)) -> [f64; 2] {
    let width = axis.nodes[interval + 1] - axis.nodes[interval];
    [0.5 * weight * (weight - 1.0) * width * width, (weight - 0.5) * width]
}
