//! The evolution rate along τ.
//!
//! A table stores ln k, where ζ = k (1 − τ). With s = −ln(1 − τ), dτ/dt = ζ becomes ds/dt = k. Between nodes ln k is
//! linear in s, so the time across an interval has a closed form, and stiffness costs nothing. From the last node
//! below τ = 1, k is constant. The node at τ = 1 holds the k with which gas above equilibrium falls back.

/// The least and greatest k from the end of induction on, 1/s.
pub(crate) const LIMITS: [f64; 2] = [1e-9, 1e13];

/// The time to cover `distance` in s, starting at the rate `k`, where d ln k/ds is `slope`.
#[inline]
pub(crate) fn time_across(distance: f64, k: f64, slope: f64) -> f64 {
    let exponent = slope * distance;
    distance / k * if exponent.abs() < 1e-6 { 1.0 - 0.5 * exponent } else { -(-exponent).exp_m1() / exponent }
}

/// The time from the first node of `stretched` to its last, given ln k and 1/k at each node. It takes no exponential.
pub(crate) fn time_through_known(stretched: &[f64], rate: impl Fn(usize) -> [f64; 2]) -> f64 {
    let (mut time, mut start) = (0.0, rate(0));
    for j in 1..stretched.len() {
        let end = rate(j);
        let rise = end[0] - start[0];
        let mean = if rise.abs() < 1e-5 { 0.5 * (start[1] + end[1]) } else { (start[1] - end[1]) / rise };
        (time, start) = (time + (stretched[j] - stretched[j - 1]) * mean, end);
    }
    time
}

/// The time from the first node of `stretched` to its last, given ln k at each node.
pub(crate) fn time_through(stretched: &[f64], log_rate: impl Fn(usize) -> f64) -> f64 {
    let interval = |j: usize| {
        let (distance, start) = (stretched[j + 1] - stretched[j], log_rate(j));
        time_across(distance, start.exp(), (log_rate(j + 1) - start) / distance)
    };
    (0..stretched.len() - 1).map(interval).sum()
}
