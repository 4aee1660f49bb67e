//! The temperature from which a stream reacts by itself.

use super::{COLDEST, CellChemistry, Mixtures};
use crate::chemistry::Chemistry;

/// A stream reacts if a closed reactor of it, at one of these densities (kg/m³), changes a mass fraction by more than
/// [`NOTICEABLE`] within [`DURATION`] (s).
const DENSITIES: [f64; 4] = [0.01, 0.1, 1.0, 10.0];
const NOTICEABLE: f64 = 1e-6;
const DURATION: f64 = 0.01;
/// The step and the end of the search, K.
const STEP: f64 = 50.0;
const HOTTEST: f64 = 10_000.0;

impl Chemistry {
    /// For the oxidizer and the fuel, the temperature (K) below which the stream alone changes no mass fraction by 10⁻⁶
    /// in 10 ms, at densities from 0.01 to 10 kg/m³.
    ///
    /// It is rounded down to 50 K. It is 250 K, where kinetics starts, for a stream that reacts however cold, and
    /// infinite for one that is inert up to 10,000 K.
    #[doc(hidden)]
    pub fn onset_temperatures(&self) -> [f64; 2] {
        let reactions = CellChemistry::new(&self.mechanism);
        self.streams.each_ref().map(|stream| {
            let reacts = |&temperature: &f64| {
                let energy = self.mechanism.energy_and_cv(temperature, stream).0;
                let mut samples = Samples { stream, temperature, energy, has_changed: false };
                reactions.advance(&mut samples, DENSITIES.len(), DURATION, |samples, sample, changes| {
                    samples.has_changed |= changes.iter().any(|change| change.abs() > NOTICEABLE * DENSITIES[sample]);
                });
                samples.has_changed
            };
            let temperatures = (0..).map(|steps| COLDEST + STEP * f64::from(steps));
            let first = temperatures.take_while(|&temperature| temperature <= HOTTEST).find(reacts);
            first.map_or(f64::INFINITY, |first| (first - STEP).max(COLDEST))
        })
    }
}

/// A stream at one temperature (K) and energy (J/kg), and at each of the [`DENSITIES`].
struct Samples<'a> {
    stream: &'a [f64],
    temperature: f64,
    energy: f64,
    has_changed: bool,
}

impl Mixtures for Samples<'_> {
    fn get(&mut self, sample: usize, densities: &mut [f64]) -> Option<[f64; 2]> {
        densities.iter_mut().zip(self.stream).for_each(|(density, fraction)| *density = DENSITIES[sample] * fraction);
        Some([self.temperature, DENSITIES[sample] * self.energy])
    }
}
