//! How fast gas returns to its equilibrium.

use super::rosenbrock::Batch;
use super::{COLDEST, Mixture, Reactors};
use evm_support::simd::{Row, WIDTH};

/// The Jacobian is singular, so it is shifted by this slow decay, 1/s.
const SHIFT: f64 = 0.1;

impl Reactors<'_> {
    /// For each mixture, the rate (1/s) at which chemistry removes a small excess of product from the equilibrium.
    ///
    /// The excess is d, along its `burning`, a change of mass fractions that keeps the elements. The rate is the inverse
    /// of the time integral of its decay, which is C(−J⁻¹ d)/C(d).
    pub fn relaxation_rates(&self, mixtures: &[Mixture], burning: &[Vec<f64>]) -> Vec<f64> {
        let (species, products) = (self.chemistry.mechanism.species(), &self.chemistry.products);
        let (n, mut batch, mut rates) = (species.len(), Batch::new(&self.kinetics), Vec::with_capacity(mixtures.len()));
        let product = |excess: &[Row], lane: usize| -> f64 {
            products.iter().map(|&s| excess[s][lane] * species[s].molar_mass).sum()
        };
        let mut excess = vec![Row::ZERO; n + 1];
        for (mixtures, burning) in mixtures.chunks(WIDTH).zip(burning.chunks(WIDTH)) {
            for (lane, (mixture, burning)) in mixtures.iter().zip(burning).cycle().take(WIDTH).enumerate() {
                for (s, species) in species.iter().enumerate() {
                    let moles = mixture.state.density / species.molar_mass;
                    batch.state[s][lane] = moles * mixture.equilibrium.mass_fractions[s];
                    excess[s][lane] = moles * burning[s];
                }
                batch.state[n][lane] = mixture.equilibrium.temperature.max(COLDEST);
            }
            let initial: [f64; WIDTH] = std::array::from_fn(|lane| product(&excess, lane));
            batch.integrate_decay(&mut excess, SHIFT);
            rates.extend((0..mixtures.len()).map(|lane| (initial[lane] / product(&excess, lane)).abs() - SHIFT));
        }
        rates
    }
}
