//! Two streams, their mixtures, and the measure of their progress.

use crate::induction::Induction;
use crate::{Error, Result};
use evm_mechanisms::Mechanism;
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use std::sync::Arc;

/// What stays constant in a reactor.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct State {
    /// Internal energy, formation included, J/kg.
    pub energy: f64,
    /// kg/m³.
    pub density: f64,
    /// Z, the fraction of the mass that came from the fuel stream.
    pub mixture_fraction: f64,
}

#[derive(Clone)]
pub struct Chemistry {
    /// Only what the streams can form.
    pub mechanism: Mechanism,
    /// As it was read.
    pub whole: Arc<Mechanism>,
    /// The mass fractions of the oxidizer (Z = 0) and of the fuel (Z = 1).
    pub streams: [Vec<f64>; 2],
    /// The species that count as progress.
    pub products: Vec<usize>,
    /// The mixture fraction at which fuel and oxygen are both used up.
    pub stoichiometric: f64,
    /// χ of Candler et al. (2017), Eq. 1c, in 1/s.
    pub(crate) chi: f64,
    pub(crate) induction: Induction,
    /// Whether gas that holds product is taken to lie in a flame, and to have its radicals.
    pub(crate) has_flame: bool,
    /// Whether the reactions are global steps, which do not lead to chemical equilibrium.
    pub(crate) is_global: bool,
}

/// Without a choice by the user, those of these that the streams can form are the products.
const USUAL_PRODUCTS: [&str; 3] = ["H2O", "CO2", "CO"];

/// Whether irreversible steps set the burnt state: any in a mechanism without H atoms, or else one with fitted orders among
/// molecules as small as burnt gas has. A step that only breaks the fuel up leaves that state to the other reactions.
fn is_global(mechanism: &Mechanism) -> bool {
    let hydrogen = mechanism.elements().iter().position(|element| element == "H");
    let is_atom = |atoms: &[f64]| hydrogen.is_some_and(|h| atoms[h] == 1.0) && atoms.iter().sum::<f64>() == 1.0;
    let has_radicals = mechanism.species().iter().any(|species| is_atom(&species.atoms));
    let mut irreversible = mechanism.reactions().iter().filter(|reaction| !reaction.reversible);
    let is_small = |term: &(usize, f64)| mechanism.species()[term.0].atoms.iter().sum::<f64>() <= 3.0;
    irreversible.any(|step| !has_radicals || (step.has_fitted_orders() && step.reactants.iter().all(is_small)))
}

/// Why nothing can burn, if the part of the `whole` mechanism that is `reached` from the streams has no reactions.
fn inert(whole: &Mechanism, reached: &Mechanism) -> Option<Error> {
    let error = match whole.reactions().len() {
        0 => Error::input("the mechanism has no reactions").help(
            "a Chemkin file needs a REACTIONS section; a YAML file needs `reactions`, and `kinetics: gas` in its phase",
        ),
        count => Error::input(format!("none of the mechanism's {count} reactions can start from these streams"))
            .help("check the species of `streams.fuel` and `streams.oxidizer`"),
    };
    reached.reactions().is_empty().then_some(error)
}

impl Chemistry {
    pub(crate) fn new(
        whole: &Mechanism,
        streams: [Vec<f64>; 2],
        products: Option<&[String]>,
        chi: f64,
        induction: Induction,
    ) -> Result<Self> {
        let (mechanism, kept) =
            whole.reachable_from(streams[0].iter().zip(&streams[1]).map(|(a, b)| a + b > 0.0).collect());
        let streams = streams.map(|stream| kept.iter().map(|&species| stream[species]).collect());
        let formed = |name: &String| {
            let index = kept.binary_search(&whole.species_index(name)?);
            let unformed = || Error::input(format!("no reaction forms the product `{name}` from these streams"));
            index.map_err(|_| inert(whole, &mechanism).unwrap_or_else(unformed))
        };
        let mut products: Vec<usize> = match products {
            Some(names) => names.iter().map(formed).collect::<Result<_>>()?,
            None => USUAL_PRODUCTS.iter().filter_map(|name| mechanism.species_index(name).ok()).collect(),
        };
        products.sort_unstable();
        products.dedup();
        let mut chemistry = Self {
            is_global: is_global(&mechanism),
            mechanism,
            whole: Arc::new(whole.clone()),
            streams,
            products,
            stoichiometric: 0.0,
            chi,
            induction,
            has_flame: false,
        };
        chemistry.stoichiometric = chemistry.find_stoichiometric()?;
        if chemistry.greatest_progress(chemistry.stoichiometric)? < 1e-6 {
            return Err(inert(whole, &chemistry.mechanism).unwrap_or_else(|| {
                Error::input("burning these streams cannot raise the mass fraction of the products")
                    .help("`manifold.products` lists what burning makes, such as [\"H2O\"]")
            }));
        }
        Ok(chemistry)
    }

    /// The same streams and products, with these species too and all that can then form.
    pub fn with_species(&self, names: &[&str]) -> Result<Self> {
        let own = self.mechanism.species_names();
        let is_present = |name: &&str| own.contains(name) || names.contains(name);
        let (mechanism, _) = self.whole.reachable_from(self.whole.species_names().iter().map(is_present).collect());
        let places = own.iter().map(|name| mechanism.species_index(name)).collect::<Result<Vec<_>>>()?;
        let streams = self.streams.each_ref().map(|stream| {
            let mut wider = vec![0.0; mechanism.species().len()];
            places.iter().zip(stream).for_each(|(&place, &fraction)| wider[place] = fraction);
            wider
        });
        let products = self.products.iter().map(|&product| places[product]).collect();
        Ok(Self { mechanism, streams, products, ..self.clone() })
    }

    /// The Z whose elements come closest to those of a mixture, and about the mass fraction by which they then differ.
    ///
    /// Streams with the same elements are told apart by their species.
    pub fn fit_mixture_fraction(&self, mass_fractions: &[f64]) -> (f64, f64) {
        let species = self.mechanism.species();
        let elements = |mixture: &[f64]| {
            let amounts = self.mechanism.element_amounts(mixture).into_iter().enumerate();
            let richest =
                |j: usize| species.iter().map(|own| own.atoms[j].abs() / own.molar_mass).fold(1e-300, f64::max);
            Vec::from_iter(amounts.map(|(j, amount)| amount / richest(j)))
        };
        let fit = |[oxidizer, fuel, own]: [&[f64]; 3]| {
            let terms = (0..own.len()).map(|i| (fuel[i] - oxidizer[i], own[i] - oxidizer[i]));
            let (along, square) = terms.fold((0.0, 0.0), |sums, (way, gap)| (sums.0 + way * gap, sums.1 + way * way));
            (square > 1e-8).then(|| (along / square).clamp(0.0, 1.0))
        };
        let mixtures = [&self.streams[0], &self.streams[1], mass_fractions];
        let [oxidizer, fuel, own] = mixtures.map(elements);
        let z = fit([&oxidizer, &fuel, &own]).or_else(|| fit(mixtures)).unwrap_or(0.0);
        let z = if z < 1e-12 { 0.0 } else { z };
        (z, elements(&self.unburnt(z)).iter().zip(own).map(|(mixed, own)| (mixed - own).abs()).fold(0.0, f64::max))
    }

    /// The oxygen atoms that a species lacks to burn to CO₂, SO₂ and H₂O; negative for an oxidizer.
    pub(crate) fn oxygen_demand(&self, species: usize) -> f64 {
        let demand = |symbol: &str| match symbol {
            "C" | "S" => 2.0,
            "H" | "D" => 0.5,
            "O" => -1.0,
            _ => 0.0,
        };
        let atoms = &self.mechanism.species()[species].atoms;
        self.mechanism.elements().iter().zip(atoms).map(|(symbol, count)| demand(symbol) * count).sum()
    }

    /// Where the oxygen demand is zero or, if it is nowhere, where most product can form.
    fn find_stoichiometric(&self) -> Result<f64> {
        let [oxidizer, fuel] = self.streams.each_ref().map(|stream| {
            let species = self.mechanism.species().iter().enumerate();
            species.map(|(s, species)| self.oxygen_demand(s) * stream[s] / species.molar_mass).sum::<f64>()
        });
        if oxidizer * fuel < 0.0 {
            return Ok((oxidizer / (oxidizer - fuel)).clamp(1e-4, 1.0 - 1e-4));
        }
        let candidates =
            (1..100).map(|percent| f64::from(percent) / 100.0).map(|z| Ok((z, self.greatest_progress(z)?)));
        let candidates = candidates.collect::<Result<Vec<_>>>()?;
        Ok(candidates.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.5, |best| best.0))
    }

    /// The mass fractions of the unburnt mixture.
    pub fn unburnt(&self, z: f64) -> Vec<f64> {
        self.streams[0].iter().zip(&self.streams[1]).map(|(oxidizer, fuel)| (1.0 - z) * oxidizer + z * fuel).collect()
    }

    /// The species that some reaction changes.
    pub fn reacting_species(&self) -> Vec<usize> {
        let changed = self.mechanism.reactions().iter().flat_map(|reaction| reaction.net()).map(|term| term.0);
        Vec::from_iter(std::collections::BTreeSet::from_iter(changed))
    }

    /// The mass fraction of the products.
    pub fn product_fraction(&self, mass_fractions: &[f64]) -> f64 {
        self.products.iter().map(|&species| mass_fractions[species]).sum()
    }

    /// C: the mass fraction of the products, less that of the unburnt mixture.
    pub fn progress(&self, z: f64, mass_fractions: &[f64]) -> f64 {
        self.product_fraction(mass_fractions) - self.unburnt_products(z)
    }

    /// The mass fraction of the products in the unburnt mixture.
    pub(crate) fn unburnt_products(&self, z: f64) -> f64 {
        let [oxidizer, fuel] = self.streams.each_ref().map(|stream| self.product_fraction(stream));
        (1.0 - z) * oxidizer + z * fuel
    }

    /// The most C that the elements allow.
    pub fn greatest_progress(&self, z: f64) -> Result<f64> {
        Ok(self.progress(z, &self.most_burnt(z)?))
    }

    /// The change of the mass fractions for a unit of C, when a stoichiometric mixture burns completely.
    pub fn burning(&self) -> Result<Vec<f64>> {
        let burnt = self.most_burnt(self.stoichiometric)?;
        let progress = self.progress(self.stoichiometric, &burnt);
        Ok(burnt
            .iter()
            .zip(self.unburnt(self.stoichiometric))
            .map(|(burnt, unburnt)| (burnt - unburnt) / progress)
            .collect())
    }

    /// The composition with the most product that the elements allow and, of those, the least energy.
    pub fn most_burnt(&self, z: f64) -> Result<Vec<f64>> {
        let (species, mut problem) = (self.mechanism.species(), Problem::new(OptimizationDirection::Maximize));
        let cold = evm_mechanisms::thermo::Temperature::new(300.0);
        let worth = |s: usize| {
            f64::from(self.products.contains(&s)) - 1e-7 * species[s].fit.at(&cold).potential / species[s].molar_mass
        };
        let fractions: Vec<_> = (0..species.len()).map(|s| problem.add_var(1e3 * worth(s), (0.0, 2.0))).collect();
        for (j, amount) in self.mechanism.element_amounts(&self.unburnt(z)).into_iter().enumerate() {
            let terms = fractions
                .iter()
                .zip(species)
                .map(|(&fraction, species)| (fraction, species.atoms[j] / species.molar_mass));
            problem.add_constraint(terms.filter(|term| term.1 != 0.0).collect::<Vec<_>>(), ComparisonOp::Eq, amount);
        }
        let solution = problem.solve().ok().and_then(|outcome| outcome.into_solution().ok());
        let solution =
            solution.ok_or_else(|| Error::failure(format!("cannot find the fully burnt mixture at Z = {z}")))?;
        Ok(fractions.iter().map(|&fraction| solution.var_value(fraction).max(0.0)).collect())
    }

    /// The state of the unburnt mixture at `temperature` (K) and `pressure` (Pa).
    pub fn unburnt_state(&self, z: f64, temperature: f64, pressure: f64) -> Result<State> {
        if !(0.0..=1.0).contains(&z) {
            return Err(Error::input(format!("the mixture fraction must be from 0 to 1, not {z}")));
        }
        Mechanism::check_conditions(temperature, pressure)?;
        let mixed = |of: &dyn Fn(&[f64]) -> f64| (1.0 - z) * of(&self.streams[0]) + z * of(&self.streams[1]);
        let energy = mixed(&|stream| self.mechanism.energy_and_cv(temperature, stream).0);
        let density = pressure / (mixed(&|stream| self.mechanism.gas_constant(stream)) * temperature);
        Ok(State { energy, density, mixture_fraction: z })
    }

    /// The temperature (K) and pressure (Pa) of a mixture in this state.
    pub fn temperature_and_pressure(&self, state: State, mass_fractions: &[f64]) -> [f64; 2] {
        let temperature = self.mechanism.temperature(state.energy, mass_fractions);
        [temperature, state.density * self.mechanism.gas_constant(mass_fractions) * temperature]
    }

    /// The settings of `[manifold]` that change a table's rates.
    pub fn rate_settings(&self) -> serde_json::Value {
        serde_json::json!({"chi": self.chi, "induction": self.induction.report(), "flame": self.has_flame})
    }

    /// The state in words, for messages.
    pub(crate) fn describe(&self, state: State) -> String {
        let State { energy, density, mixture_fraction: z } = state;
        let [temperature, _] = self.temperature_and_pressure(state, &self.unburnt(z));
        let unburnt = if temperature > 0.0 { format!(" ({temperature:.0} K unburnt)") } else { String::new() };
        format!("--z {z:.4} --energy {energy:.4e} --density {density:.4}{unburnt}")
    }

    /// The default range of energy, J/kg: from streams at 40 K or products at 250 K, to a stream at 4000 K.
    pub(crate) fn usual_energies(&self) -> [f64; 2] {
        let energy = |temperature: f64, mixture: &Vec<f64>| self.mechanism.energy_and_cv(temperature, mixture).0;
        let products = self.most_burnt(self.stoichiometric).ok().map(|products| energy(250.0, &products));
        let least = self.streams.iter().map(|stream| energy(40.0, stream)).chain(products).fold(f64::MAX, f64::min);
        [least, energy(4000.0, &self.streams[0]).max(energy(1500.0, &self.streams[1]))]
    }

    /// The fraction of the moles that come from the fuel stream.
    pub(crate) fn mole_fraction(&self, z: f64) -> f64 {
        let [oxidizer, fuel] = self.streams.each_ref().map(|stream| self.mechanism.gas_constant(stream));
        z * fuel / (z * fuel + (1.0 - z) * oxidizer)
    }

    /// The inverse of [`Self::mole_fraction`].
    pub(crate) fn mixture_fraction(&self, x: f64) -> f64 {
        let [oxidizer, fuel] = self.streams.each_ref().map(|stream| self.mechanism.gas_constant(stream));
        x * oxidizer / (x * oxidizer + (1.0 - x) * fuel)
    }

    /// The mixture fraction at this equivalence ratio.
    pub fn at_equivalence_ratio(&self, ratio: f64) -> f64 {
        ratio * self.stoichiometric / (1.0 - self.stoichiometric + ratio * self.stoichiometric)
    }
}
