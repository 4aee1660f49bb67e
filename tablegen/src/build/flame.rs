//! The rates of gas ahead of a flame, which gets radicals from it as well as product.
//!
//! A closed reactor has to breed its own radicals, so in cool gas its ζ is far below that in a flame at the same τ. The
//! reactor here is Eq. 1 of Candler et al. (2017) with another target and another χ. It is drawn towards the state in
//! which the closed reactor burns fastest, at the rate S²/D = 2 ∫ζ dτ of a flame with speed S and diffusivity D
//! (Zeldovich and Frank-Kamenetskii 1938). Neither has a free constant.

use crate::axes::Axes;
use crate::induction::HALF;
use crate::reactor::{Job, Trajectory};
use crate::table::rate;

/// The reactor is within e⁻²⁰ of rest after this many of its mixing times.
const MIXING_TIMES: f64 = 20.0;
/// The least ln k of unburnt gas, which then stays so for 1e12 s.
const INERT: f64 = -45.0;

/// The reactor ahead of the flame, from the `closed` one and its `path`; `None` if chemistry is too slow to make one.
pub(super) fn job<'a>(closed: &Job<'a>, path: &'a Trajectory) -> Option<Job<'a>> {
    let points = &path.points;
    let peak = (0..points.len()).max_by(|&a, &b| points[a].zeta.total_cmp(&points[b].zeta))?;
    let chi: f64 = points.windows(2).map(|pair| (pair[0].zeta + pair[1].zeta) * (pair[1].tau - pair[0].tau)).sum();
    let landmarks = &closed.landmarks[..closed.landmarks.partition_point(|&tau| tau < 0.98 * points[peak].tau)];
    let (target, duration) = (path.mass_fractions_at(peak), MIXING_TIMES / chi);
    (chi > closed.chi && !landmarks.is_empty()).then_some(Job { target, chi, landmarks, duration, ..*closed })
}

/// Raises ln k at each node of τ to that on the `flame`'s path.
pub(super) fn raise(axes: &Axes, flame: &Trajectory, log_rates: &mut [f64]) {
    for (log_rate, &tau) in log_rates.iter_mut().zip(&axes.evolution.nodes).filter(|node| *node.1 < 0.99) {
        if let Some((point, _)) = flame.at(tau) {
            *log_rate = log_rate.max((point.zeta / (1.0 - tau)).clamp(rate::LIMITS[0], rate::LIMITS[1]).ln());
        }
    }
}

/// Lets traces of product multiply as they do at the end of the induction stage, where ln k is `front`.
///
/// Gas with none must still wait for its `delay`, so k falls at τ = 0 until it does.
pub(super) fn lead(axes: &Axes, front: f64, delay: f64, log_rates: &mut [f64]) {
    let (stage, taus) = (axes.induction_nodes, &axes.evolution.nodes);
    for node in 1..stage {
        log_rates[node] = log_rates[node].max(front + (taus[node] / taus[stage - 1]).ln());
    }
    let stretched = &axes.stretched[..=axes.evolution.locate(HALF).0];
    let excess = |first: f64| {
        (rate::time_through(stretched, |node| if node == 0 { first } else { log_rates[node] }) / delay).ln()
    };
    log_rates[0] = crate::root::falling_root(excess, [INERT, log_rates[0]]);
}
