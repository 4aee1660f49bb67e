//! Species and reactions, and the part of them that given streams can reach.

use crate::kinetics::Reaction;
use crate::read::{Files, Source};
use crate::thermo::Fit;
use crate::transport::Molecule;
use crate::{Error, Result};
use std::path::Path;

/// A gas-phase reaction mechanism. Mass fractions are slices in the order of [`Self::species_names`].
#[derive(Clone)]
pub struct Mechanism {
    pub(crate) elements: Vec<String>,
    pub(crate) species: Vec<Species>,
    pub(crate) reactions: Vec<Reaction>,
}

/// One species of a [`Mechanism`].
#[derive(Clone)]
pub struct Species {
    /// As the mechanism spells it.
    pub name: String,
    /// The number of atoms of each of the mechanism's elements.
    pub atoms: Vec<f64>,
    /// kg/mol.
    pub molar_mass: f64,
    /// Its thermodynamics.
    pub fit: Fit,
    /// Its transport data.
    pub molecule: Option<Molecule>,
}

impl Mechanism {
    /// Loads a built-in mechanism, or a Cantera YAML or self-contained Chemkin file. Warnings go to standard error.
    pub fn load(name_or_path: &str) -> Result<Self> {
        Self::load_chemkin(name_or_path, None, None)
    }

    /// Like [`Self::load`], with Chemkin thermodynamics and transport files, which override the mechanism's own data.
    pub fn load_chemkin(name_or_path: &str, thermo: Option<&str>, transport: Option<&str>) -> Result<Self> {
        let (thermo, transport) = (thermo.map(str::to_owned), transport.map(str::to_owned));
        let source = Source { file: name_or_path.to_owned(), thermo, transport, phase: None };
        let (mechanism, warnings) = source.read(&mut Files::in_folder(Path::new("")))?;
        warnings.iter().for_each(evm_support::cli::warn);
        Ok(mechanism)
    }

    /// The species, as the mechanism spells them.
    pub fn species_names(&self) -> Vec<&str> {
        self.species.iter().map(|species| species.name.as_str()).collect()
    }

    /// Where the species stands in a slice of mass fractions. Letter case matters only where it tells species apart.
    pub fn species_index(&self, name: &str) -> Result<usize> {
        let exact = self.species.iter().position(|species| species.name == name);
        exact.or_else(|| self.species.iter().position(|species| species.name.eq_ignore_ascii_case(name))).ok_or_else(
            || {
                Error::input(format!("species `{name}` is not in the mechanism")).suggest(
                    name,
                    "it has",
                    self.species_names(),
                )
            },
        )
    }
}

#[doc(hidden)]
impl Mechanism {
    pub fn elements(&self) -> &[String] {
        &self.elements
    }

    pub fn species(&self) -> &[Species] {
        &self.species
    }

    pub fn reactions(&self) -> &[Reaction] {
        &self.reactions
    }

    /// The mechanism without the species that no chain of reactions forms from those `present`, and without the
    /// reactions that need them; and the old index of each species kept.
    pub fn reachable_from(&self, mut present: Vec<bool>) -> (Self, Vec<usize>) {
        let mut growing = true;
        while std::mem::take(&mut growing) {
            for reaction in &self.reactions {
                let forward = Some((&reaction.reactants, &reaction.products));
                let backward = reaction.reversible.then_some((&reaction.products, &reaction.reactants));
                for (from, to) in forward.into_iter().chain(backward) {
                    if from.iter().all(|&(species, _)| present[species]) {
                        to.iter().for_each(|&(species, _)| growing |= !std::mem::replace(&mut present[species], true));
                    }
                }
            }
        }
        let kept: Vec<usize> = (0..self.species.len()).filter(|&species| present[species]).collect();
        let renumber = |species: usize| kept.binary_search(&species).ok();
        let reduced = Self {
            elements: self.elements.clone(),
            species: kept.iter().map(|&species| self.species[species].clone()).collect(),
            reactions: self.reactions.iter().filter_map(|reaction| reaction.renumbered(&renumber)).collect(),
        };
        (reduced, kept)
    }

    /// The amount of each element in a mixture, mol/kg.
    pub fn element_amounts(&self, mass_fractions: &[f64]) -> Vec<f64> {
        let pairs = || self.species.iter().zip(mass_fractions);
        (0..self.elements.len()).map(|j| pairs().map(|(s, y)| s.atoms[j] * y / s.molar_mass).sum()).collect()
    }
}
