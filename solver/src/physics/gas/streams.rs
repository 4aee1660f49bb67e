//! Which gas is worth the cost of its chemistry: any mixture, and a pure stream that is hot or has already changed.

use evm_tablegen::chemistry::Chemistry;

/// Gas with a smaller share of one stream counts as the other.
const TRACE: f64 = 1e-7;
/// A stream has changed once a mass fraction differs by this. Burning a trace of the other stream makes less.
const CHANGED: f64 = 1e-6;

pub(super) struct Streams {
    /// The temperatures from which the oxidizer and the fuel react by themselves, K.
    onsets: [f64; 2],
    /// Y_s,fuel − Y_s,oxidizer of the species that react.
    fuel: Vec<f64>,
}

impl Streams {
    pub fn new(chemistry: &Chemistry, fuel: Vec<f64>) -> Self {
        Self { onsets: chemistry.onset_temperatures(), fuel }
    }

    /// Whether gas with this `temperature` (K) reacts. `amount` is ρZ, and `amounts` are ρ (Y_s − Y_s,oxidizer).
    #[inline(always)]
    pub fn react(&self, density: f64, temperature: f64, amount: f64, amounts: &[f64]) -> bool {
        let differs = |(own, fuel): (&f64, &f64)| (own - amount * fuel).abs() > CHANGED * density;
        (TRACE * density..(1.0 - TRACE) * density).contains(&amount)
            || temperature >= self.onsets[usize::from(amount > 0.5 * density)]
            || amounts.iter().zip(&self.fuel).fold(false, |any, pair| any | differs(pair))
    }
}
