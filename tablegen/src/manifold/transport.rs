//! The viscosity (Wilke 1950) and conductivity (Mathur et al. 1967) of many mixtures at one temperature.

use evm_mechanisms::Mechanism;

/// A species with a smaller mole fraction is left out.
const TRACE: f64 = 1e-5;

pub(super) struct MixingRule {
    /// For each species: 1/W, its viscosity and its conductivity.
    species: Vec<[f64; 3]>,
    /// Wilke's φ, by rows.
    weights: Vec<f64>,
}

impl MixingRule {
    /// `None` if a species has no transport data.
    pub fn new(mechanism: &Mechanism, temperature: f64) -> Option<Self> {
        let own = |species: &evm_mechanisms::Species| {
            species.viscosity_and_conductivity(temperature).map(|[mu, lambda]| [1.0 / species.molar_mass, mu, lambda])
        };
        let species: Vec<[f64; 3]> = mechanism.species().iter().map(own).collect::<Option<_>>()?;
        let weight = |own: &[f64; 3], other: &[f64; 3]| {
            let masses = other[0] / own[0];
            (1.0 + (own[1] / other[1] / masses.sqrt()).sqrt()).powi(2) / (8.0 * (1.0 + masses)).sqrt()
        };
        let weights = species.iter().flat_map(|own| species.iter().map(|other| weight(own, other))).collect();
        Some(Self { species, weights })
    }

    /// Pa s and W/(m K).
    pub fn of(&self, mass_fractions: &[f64]) -> [f64; 2] {
        let moles = || self.species.iter().zip(mass_fractions).map(|(species, y)| y * species[0]);
        let least = TRACE * moles().sum::<f64>();
        let present = Vec::from_iter(moles().enumerate().filter(|(_, moles)| *moles > least));
        let (mut total, mut viscosity, mut parallel, mut series) = (0.0, 0.0, 0.0, 0.0);
        for &(s, moles) in &present {
            let ([_, own, conductivity], weights) = (self.species[s], &self.weights[s * self.species.len()..]);
            viscosity += moles * own / present.iter().map(|&(other, moles)| moles * weights[other]).sum::<f64>();
            (total, parallel, series) = (total + moles, parallel + moles * conductivity, series + moles / conductivity);
        }
        [viscosity, 0.5 * (parallel / total + total / series)]
    }
}
