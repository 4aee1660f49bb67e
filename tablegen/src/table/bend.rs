//! The curvature of the induction rate in θ and ln ρ.
//!
//! Near an explosion limit the logarithm of the delay bends too sharply for straight lines between nodes. So for the
//! induction stage alone, interpolation adds the bend that the neighbouring nodes show, which makes it of third order.

use super::Nodes;
use crate::axes::{Axes, Axis};
use ndarray::{Array3, Axis as Along};

/// The most that a bend may add to ln k. More would come from a kink, such as where k reaches its lower limit.
const GREATEST_BEND: f64 = 0.5;

/// For each reactor, the second derivatives of ln k at the least τ above 0 by θ and by ln ρ; zero at the ends of an axis.
pub(super) fn curvatures(axes: &Axes, nodes: &Nodes) -> Vec<[f32; 2]> {
    let log_rates = nodes.log_rates_on(axes).index_axis_move(Along(3), 1).mapv(f64::from);
    let [by_theta, by_density] = [0, 1].map(|along| {
        let (mut found, axis) = (Array3::zeros(log_rates.dim()), axes.all()[along]);
        for (values, mut found) in log_rates.lanes(Along(along)).into_iter().zip(found.lanes_mut(Along(along))) {
            for (i, &[below, here, above]) in (1..).zip(axis.nodes.array_windows()) {
                let slopes =
                    [(values[i] - values[i - 1]) / (here - below), (values[i + 1] - values[i]) / (above - here)];
                let greatest = 8.0 * GREATEST_BEND / (here - below).max(above - here).powi(2);
                found[i] = (2.0 * (slopes[1] - slopes[0]) / (above - below)).clamp(-greatest, greatest) as f32;
            }
        }
        found
    });
    by_theta.into_iter().zip(by_density).map(<[f32; 2]>::from).collect()
}

/// What a unit curvature adds to the straight line at this place in an interval, and the derivative of that.
#[inline(always)]
pub(super) fn parabola(axis: &Axis, (interval, weight): (usize, f64)) -> [f64; 2] {
    let width = axis.nodes[interval + 1] - axis.nodes[interval];
    [0.5 * weight * (weight - 1.0) * width * width, (weight - 0.5) * width]
}
