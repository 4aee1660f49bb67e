//! The gases that the held reactors of one mixture are made from.

use super::grid::Grid;
use super::variables::{Pair, Variables, dot};
use crate::chemistry::Chemistry;
use crate::reactor::{Conversions, Holding};
use evm_mechanisms::kinetics::Kinetics;

/// What the reactors at one density and Z share.
pub(super) struct Mixture<'a> {
    pub density: f64,
    pub z: f64,
    pub is_pure: bool,
    /// Of the rays.
    pub ends: &'a [Pair],
    /// Mass fractions.
    pub unburnt_gas: Vec<f64>,
    /// These three are in mol/m³.
    pub unburnt: Vec<f64>,
    pub burnt: Vec<f64>,
    pub dissociated: Vec<f64>,
    /// O and R of the last.
    pub seeded: Pair,
    /// What a mol/m³ of each species adds to O and to R, and to the sum of the mass fractions.
    pub weights: [Vec<f64>; 2],
    pub masses: Vec<f64>,
    /// dO/dt and dR/dt of the unburnt gas.
    pub initiation: Pair,
}

impl<'a> Mixture<'a> {
    /// At the node number `fraction` of Z.
    pub fn new(
        chemistry: &Chemistry,
        variables: &Variables,
        grid: &'a Grid,
        (kinetics, temperature): (&Kinetics, f64),
        density: f64,
        fraction: usize,
    ) -> Self {
        let mechanism = &chemistry.mechanism;
        let (z, rays, all) = (grid.mixture_fraction.nodes[fraction], grid.rays.len(), mechanism.species());
        let moles =
            |gas: &[f64]| Vec::from_iter(gas.iter().zip(all).map(|(y, species)| density * y / species.molar_mass));
        let (unburnt_gas, dissociated) = (variables.unburnt(z), variables.dissociated(mechanism, z));
        let mut mixture = Self {
            is_pure: z.min(1.0 - z) == 0.0 && variables.greatest_oxygen(z, 0.0) == 0.0,
            ends: &grid.ends[fraction * rays..][..rays],
            unburnt: moles(&unburnt_gas),
            burnt: moles(&variables.burnt(z)),
            seeded: variables.of(z, &dissociated),
            dissociated: moles(&dissociated),
            weights: variables.weights.each_ref().map(|weights| {
                Vec::from_iter(weights.iter().zip(all).map(|(weight, species)| weight * species.molar_mass / density))
            }),
            masses: all.iter().map(|species| species.molar_mass / density).collect(),
            initiation: [0.0; 2],
            unburnt_gas,
            density,
            z,
        };
        if mixture.has_radicals() {
            let production = kinetics.production_rates(temperature, &mixture.unburnt);
            mixture.initiation = mixture.weights.each_ref().map(|weights| dot(weights, &production).max(0.0));
        }
        mixture
    }

    /// A pure hydrocarbon has none that the manifold could follow.
    pub fn has_radicals(&self) -> bool {
        self.ends[self.ends.len() - 1][1] > 0.0
    }

    pub fn holding<'b>(
        &'b self,
        temperature: f64,
        [oxidations, splittings, recombinations]: &'b [Box<Conversions>; 3],
    ) -> Holding<'b> {
        Holding {
            temperature,
            unburnt: &self.unburnt,
            dissociated: &self.dissociated,
            oxidations,
            splittings,
            recombinations,
            weights: [&self.weights[0], &self.weights[1]],
            masses: &self.masses,
            is_pure: self.is_pure,
        }
    }
}
