//! Shortens the steps of reactors, so that they end at given values of τ.

use super::trajectory::Point;
use evm_support::simd::{Kernel, Row, Wide, dispatch};

/// For each lane, the way to its aim and how dτ/dt has been changing.
#[derive(Default)]
pub(super) struct Landing {
    /// In τ.
    distance: Row,
    /// dτ/dt, 1/s. Where it is not positive, the step stays.
    rate: Row,
    /// The changes of that and of τ in the last step.
    changes: [Row; 2],
}

impl Landing {
    /// Aims a lane that has come from `before` to `here` at τ = `aim`, or at nothing.
    #[inline]
    pub fn aim(&mut self, lane: usize, aim: Option<f64>, here: &Point, before: &Point) {
        (self.distance[lane], self.rate[lane]) = aim.map_or((0.0, 0.0), |aim| (aim - here.tau, here.rate));
        (self.changes[0][lane], self.changes[1][lane]) = (here.rate - before.rate, here.tau - before.tau);
    }

    /// Limits each step to the time to its aim, if dτ/dt goes on changing linearly with τ.
    pub fn shorten(&self, steps: &mut Row) {
        dispatch(Shorten(self, steps));
    }
}

struct Shorten<'a>(&'a Landing, &'a mut Row);

impl Kernel for Shorten<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (Landing { distance, rate, changes }, step) = (self.0, F::load(self.1));
        let steady = F::load(distance) / F::load(rate);
        let growth = steady * F::load(&changes[0]) / F::load(&changes[1]);
        let is_changing = growth.abs().above(1e-6) & growth.abs().below(F::splat(f64::MAX));
        let growth = growth.at_least(-0.9);
        let time = F::select(is_changing, steady * (growth + 1.0).ln() / growth, steady);
        *self.1 = F::select(F::load(rate).above(0.0) & time.below(step), time, step).store();
    }
}
