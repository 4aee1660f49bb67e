//! The heat that a mixture has released, and that which it could. All is at 298.15 K and in J/kg, with water as vapour.

use super::potential::Potential;
use evm_mechanisms::Mechanism;
use evm_tablegen::chemistry::Chemistry;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// K.
const STANDARD_TEMPERATURE: f64 = 298.15;
/// Each element that burns, its atoms and those of oxygen in its oxide, and the oxide's enthalpy of formation, J/mol.
/// A mechanism that has the oxide gives its own value.
const OXIDES: [(&str, f64, f64, f64); 4] =
    [("C", 1.0, 2.0, -393.51e3), ("H", 2.0, 1.0, -241.83e3), ("D", 2.0, 1.0, -249.20e3), ("S", 1.0, 2.0, -296.81e3)];

/// The key `heats` of a summary.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Heats {
    /// h_s of each species, by name.
    pub species: BTreeMap<String, f64>,
    /// Σ Y_s h_s of the oxidizer and of the fuel.
    streams: [f64; 2],
    /// Q(Z), the heat of burning to CO₂, H₂O, SO₂ and N₂ as much of the fuel as the oxygen suffices for.
    pub releasable: Potential,
    /// What the oxidizer releases by itself, as its radicals recombine.
    pub recombination: f64,
}

impl Heats {
    /// `None` if the streams release no heat by burning to those oxides.
    pub fn of(chemistry: &Chemistry) -> Option<Self> {
        let (mechanism, count) = (&chemistry.mechanism, chemistry.mechanism.species().len());
        let enthalpies = Vec::from_iter((0..count).map(|s| {
            let pure = Vec::from_iter((0..count).map(|other| f64::from(other == s)));
            mechanism.energy_and_cv(STANDARD_TEMPERATURE, &pure).0
                + mechanism.gas_constant(&pure) * STANDARD_TEMPERATURE
        }));
        let (demands, heating_values): (Vec<f64>, Vec<f64>) = oxidations(mechanism, &enthalpies).into_iter().unzip();
        let mixed = |z: f64, values: &[f64]| chemistry.unburnt(z).iter().zip(values).map(|(y, value)| y * value).sum();
        let [needs, supplies] = [1.0, -1.0].map(|sign| Vec::from_iter(demands.iter().map(|d| (sign * d).max(0.0))));
        let releasable = |z: f64| {
            let [need, supply, heat]: [f64; 3] = [&needs, &supplies, &heating_values].map(|values| mixed(z, values));
            Some(if need > 0.0 { heat * (supply / need).min(1.0) } else { 0.0 })
        };
        Some(Self {
            streams: [0.0, 1.0].map(|z| mixed(z, &enthalpies)),
            releasable: Potential::new(chemistry.stoichiometric, releasable)?,
            recombination: mixed(0.0, &heating_values),
            species: mechanism.species().iter().map(|species| species.name.clone()).zip(enthalpies).collect(),
        })
    }

    /// Σ Y_s h_s of the unburnt mixture.
    pub fn unburnt(&self, z: f64) -> f64 {
        (1.0 - z) * self.streams[0] + z * self.streams[1]
    }
}

/// For each species, the oxygen atoms that it lacks to burn completely (mol/kg), and the heat that it then releases.
fn oxidations(mechanism: &Mechanism, enthalpies: &[f64]) -> Vec<(f64, f64)> {
    let all = || mechanism.species().iter().zip(enthalpies);
    let atoms_of = |symbol: &str, atoms: &[f64]| {
        mechanism.elements().iter().position(|own| own == symbol).map_or(0.0, |element| atoms[element])
    };
    let per_atom = OXIDES.map(|(symbol, own, oxygen, standard)| {
        let is_oxide = |atoms: &[f64]| {
            [atoms_of(symbol, atoms), atoms_of("O", atoms), atoms.iter().map(|count| count.abs()).sum()]
                == [own, oxygen, own + oxygen]
        };
        let found = all().filter(|(species, _)| is_oxide(&species.atoms)).map(|(species, h)| h * species.molar_mass);
        (symbol, oxygen / own, found.reduce(f64::min).unwrap_or(standard) / own)
    });
    Vec::from_iter(all().map(|(species, enthalpy)| {
        let amount = |symbol: &str| atoms_of(symbol, &species.atoms) / species.molar_mass;
        per_atom.iter().fold((-amount("O"), *enthalpy), |(demand, heat), (symbol, oxygen, burnt)| {
            (demand + amount(symbol) * oxygen, heat - amount(symbol) * burnt)
        })
    }))
}
