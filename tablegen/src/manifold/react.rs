//! Closed reactors on the manifold.
//!
//! A step is Δ = h φ(hJ) S, with the (1, 2) Padé approximant of the exponential in φ(z) = (eᶻ − 1)/z. It is L-stable and
//! of second order, and of third for linear rates. It is kept short enough for the rates to be nearly linear.

use super::Manifold;
use super::lookup::{Query, Reaction};
use super::variables::Pair;
use crate::State;
use evm_support::simd::{Gather, Lanes};

/// In a flow solver's step, neither variable changes by more than this part of itself.
const GREATEST_CHANGE: f64 = 0.2;
/// The same where a delay is measured, or a step may span a whole ignition.
pub(crate) const CAREFUL_CHANGE: f64 = 0.08;
/// Less O and R than this part of the oxygen is a trace, whose rates are linear.
const TRACE: f64 = 1e-9;
pub(super) const MOST_STEPS: usize = 3000;

impl<F: Lanes> Reaction<F> {
    /// The greatest real part of the eigenvalues of the rates of O and R, 1/s: how fast radicals multiply.
    #[inline(always)]
    pub fn growth(&self) -> F {
        let [[a, b, ..], [c, d, ..]] = self.jacobian;
        (a + d).scale_add(0.5, ((a - d) * (a - d)).scale_add(0.25, b * c).at_least(0.0).sqrt())
    }

    /// With K = hJ, (1 − 2K/3 + K²/6)⁻¹ (1 − K/6) h S.
    #[inline(always)]
    fn change(&self, step: F) -> [F; 2] {
        const SIXTH: f64 = 1.0 / 6.0;
        let ([[a, b, ..], [c, d, ..]], [first, second]) = (self.jacobian, self.rates);
        let (trace, determinant) = (step * (a + d), step * step * (a * d - b * c));
        // K² = trace K − determinant, so every matrix here is p + qK.
        let (p, q) = ((determinant * SIXTH).complement(), trace * SIXTH - 2.0 / 3.0);
        let scale = step / (p * p + p * q * trace + q * q * determinant);
        let (plain, turned) = (scale * (p + q * trace - q * determinant * SIXTH), scale * step * (-q - p * SIXTH));
        [plain * first + turned * (a * first + b * second), plain * second + turned * (c * first + d * second)]
    }
}

impl Manifold {
    /// The longest step, up to `step` (s), in which no variable changes by more than the part `greatest`; and O and R
    /// after it. The step is 0 if there is none.
    #[inline(always)]
    pub(super) fn step<F: Lanes>(
        &self,
        query: &Query<F>,
        reaction: &Reaction<F>,
        mut step: F,
        greatest: f64,
    ) -> (F, [F; 2]) {
        let (z, [oxygen, pool], per_valence) = (query.mixture_fraction, query.pair, self.variables.per_valence());
        let whole = self.variables.greatest_oxygen(z, pool) + 1e-4;
        let inverse_scales = [
            whole.scale_add(TRACE, oxygen).min(whole * 0.15).inverse(),
            oxygen.scale_add(1e-5, whole * TRACE).scale_add(1.0 / per_valence, pool).inverse(),
        ];
        step = step.min(F::splat(1.5 * greatest) / reaction.growth().at_least(1e-300));
        let (mut change, mut is_short) = (query.pair, !query.is_wanted);
        for _ in 0..60 {
            change = reaction.change(step);
            let sizes = [change[0].abs() * inverse_scales[0], change[1].abs() * inverse_scales[1]];
            is_short = sizes[0].below(F::splat(greatest)) & sizes[1].below(F::splat(greatest));
            if !F::any(query.is_wanted & !is_short) {
                break;
            }
            let cut = F::splat(0.9 * greatest) / sizes[0].max(sizes[1]);
            step = F::select(is_short, step, step * F::select(cut.below(F::splat(0.6)), cut, F::splat(0.6)));
        }
        let (new_pool, is_taken) = ((pool + change[1]).at_least(0.0), query.is_wanted & is_short);
        let most =
            self.variables.greatest_oxygen(z, new_pool).max(change[1].at_most(0.0).scale_add(per_valence, oxygen));
        let new_oxygen = (oxygen + change[0]).min(most).at_least(0.0);
        (
            F::select(is_taken, step, F::splat(0.0)),
            [F::select(is_taken, new_oxygen, oxygen), F::select(is_taken, new_pool, pool)],
        )
    }

    /// O and R after `duration` (s) at this state, and whether they could be followed to the end. `guess` is a temperature.
    pub fn react(&self, state: State, pair: Pair, guess: f64, duration: f64) -> (Pair, bool) {
        self.react_all(Query::new(state, pair, guess), duration)
    }

    /// The same in each lane.
    #[inline(always)]
    pub fn react_all<F: Gather>(&self, query: Query<F>, duration: f64) -> ([F; 2], F::Mask) {
        self.react_within(query, duration, GREATEST_CHANGE)
    }

    /// In steps that change no variable by more than the part `greatest`.
    #[inline(always)]
    pub(crate) fn react_within<F: Gather>(
        &self,
        mut query: Query<F>,
        duration: f64,
        greatest: f64,
    ) -> ([F; 2], F::Mask) {
        let (mut step, mut factors) = (F::splat(duration), None);
        let mut remaining = F::select(query.is_wanted, step, F::splat(0.0));
        for _ in 0..MOST_STEPS {
            let reaction = self.reactions(&query, &mut factors);
            (step, query.pair) = self.step(&query, &reaction, remaining.min(step * 4.0), greatest);
            (remaining, query.guess) = (remaining - step, reaction.point.temperature);
            query.is_wanted = remaining.above(0.0) & step.above(0.0);
            if !F::any(query.is_wanted) {
                break;
            }
        }
        (query.pair, !remaining.above(0.0))
    }
}
