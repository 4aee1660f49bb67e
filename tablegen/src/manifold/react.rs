//! Closed reactors on the manifold.
//!
//! A step is Δ = h φ(hJ) S, with the (1, 2) Padé approximant of the exponential in φ(z) = (eᶻ − 1)/z. It is L-stable and
//! of second order, and of third for linear rates. It is kept short enough for the rates to be nearly linear.

use super::Manifold;
use super::lookup::Reaction;
use super::variables::Pair;
use crate::State;

/// In a flow solver's step, neither variable changes by more than this part of itself.
const GREATEST_CHANGE: f64 = 0.2;
/// The same where a delay is measured.
pub(super) const CAREFUL_CHANGE: f64 = 0.08;
/// Less O and R than this part of the oxygen is a trace, whose rates are linear.
const TRACE: f64 = 1e-9;
pub(super) const MOST_STEPS: usize = 3000;

impl Reaction {
    /// The greatest real part of the eigenvalues of the rates of O and R, 1/s: how fast radicals multiply.
    #[inline(always)]
    pub fn growth(&self) -> f64 {
        let [[a, b, ..], [c, d, ..]] = self.jacobian;
        0.5 * (a + d) + (0.25 * (a - d) * (a - d) + b * c).max(0.0).sqrt()
    }

    /// With K = hJ, (1 − 2K/3 + K²/6)⁻¹ (1 − K/6) h S.
    #[inline(always)]
    fn change(&self, step: f64) -> Pair {
        let ([[a, b, ..], [c, d, ..]], [first, second]) = (self.jacobian, self.rates);
        let (trace, determinant) = (step * (a + d), step * step * (a * d - b * c));
        // K² = trace K − determinant, so every matrix here is p + qK.
        let (p, q) = (1.0 - determinant / 6.0, trace / 6.0 - 2.0 / 3.0);
        let scale = step / (p * p + p * q * trace + q * q * determinant);
        let (plain, turned) = (scale * (p + q * trace - q * determinant / 6.0), scale * step * (-q - p / 6.0));
        [plain * first + turned * (a * first + b * second), plain * second + turned * (c * first + d * second)]
    }
}

impl Manifold {
    /// The longest step, up to `step` (s), in which no variable changes by more than the part `greatest`; and the state
    /// after it.
    #[inline(always)]
    pub(super) fn step(&self, z: f64, pair: Pair, reaction: &Reaction, mut step: f64, greatest: f64) -> (f64, Pair) {
        let (per_valence, whole) = (self.variables.per_valence(), self.variables.greatest_oxygen(z, pair[1]) + 1e-4);
        let scales =
            [(pair[0] + TRACE * whole).min(0.15 * whole), pair[1] + (1e-5 * pair[0] + TRACE * whole) / per_valence];
        step = step.min(1.5 * greatest / reaction.growth().max(1e-300));
        for _ in 0..60 {
            let change = reaction.change(step);
            let size = (change[0].abs() / scales[0]).max(change[1].abs() / scales[1]);
            if size <= greatest {
                let pool = (pair[1] + change[1]).max(0.0);
                let most = self.variables.greatest_oxygen(z, pool).max(pair[0] + per_valence * change[1].min(0.0));
                return (step, [(pair[0] + change[0]).min(most).max(0.0), pool]);
            }
            step *= (0.9 * greatest / size).min(0.6);
        }
        (0.0, pair)
    }

    /// O and R after `duration` (s) at this state, and whether they could be followed to the end. `guess` is a temperature.
    #[inline(always)]
    pub fn react(&self, state: State, mut pair: Pair, mut guess: f64, duration: f64) -> (Pair, bool) {
        let (mut remaining, mut step) = (duration, duration);
        for _ in 0..MOST_STEPS {
            let reaction = self.reaction(state, pair, guess);
            (step, pair) =
                self.step(state.mixture_fraction, pair, &reaction, remaining.min(4.0 * step), GREATEST_CHANGE);
            (remaining, guess) = (remaining - step, reaction.point.temperature);
            if remaining <= 0.0 || step == 0.0 {
                break;
            }
        }
        (pair, remaining <= 0.0)
    }
}
