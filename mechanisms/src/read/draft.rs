//! A mechanism while it is being read, and the checks that every format shares.

use super::text::{Place, Report, Text};
use crate::elements::atomic_weight;
use crate::kinetics::law::PressureLaw;
use crate::kinetics::reaction::{Collider, Rate, Reaction, Terms};
use crate::thermo::Fit;
use crate::transport::Molecule;
use crate::{Error, Mechanism, Result, Species};
use std::collections::HashMap;
use std::mem::discriminant;

const MOST_SPECIES: usize = 20_000;
const MOST_ELEMENTS: usize = 100;
const LONGEST_NAME: usize = 64;

/// The species' names.
#[derive(Default)]
pub(super) struct Names {
    pub list: Vec<String>,
    exact: HashMap<String, usize>,
    upper_case: HashMap<String, usize>,
    longest: usize,
}

impl Names {
    pub fn find_exact(&self, name: &str) -> Option<usize> {
        self.exact.get(name).copied()
    }

    /// Letter case matters only where it tells species apart.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.find_exact(name).or_else(|| self.upper_case.get(&name.to_ascii_uppercase()).copied())
    }

    pub fn require(&self, name: &str) -> Result<usize> {
        self.find(name).ok_or_else(|| self.unknown(name))
    }

    pub fn unknown(&self, name: &str) -> Error {
        Error::input(format!("species `{name}` is not declared")).suggest(name, "the species are", &self.list)
    }

    pub fn longest(&self) -> usize {
        self.longest
    }
}

/// A species' entry in a thermodynamics file.
pub(super) struct Thermo {
    /// Element symbols and their counts.
    pub composition: Vec<(String, f64)>,
    pub fit: Fit,
    pub place: Place,
}

impl Thermo {
    pub fn has_formula_of(&self, other: &Self) -> bool {
        let count = |thermo: &Self, symbol: &str| -> f64 {
            thermo.composition.iter().filter(|term| term.0.eq_ignore_ascii_case(symbol)).map(|term| term.1).sum()
        };
        self.composition.iter().chain(&other.composition).all(|(symbol, _)| count(self, symbol) == count(other, symbol))
    }
}

pub(super) struct DraftSpecies {
    pub declared: Place,
    /// An error here is reported only if no other file overrides the entry.
    pub thermo: Option<Result<Thermo>>,
    pub molecule: Option<Molecule>,
}

pub(super) struct DraftReaction {
    pub reaction: Reaction,
    pub is_duplicate: bool,
    pub place: Place,
}

#[derive(Default)]
pub(super) struct Draft {
    /// Atomic weights that the file gives, g/mol.
    pub weights: Vec<(String, f64)>,
    pub names: Names,
    pub species: Vec<DraftSpecies>,
    pub reactions: Vec<DraftReaction>,
}

impl Draft {
    /// Adds a species. Returns `None` if it is there already.
    pub fn declare(&mut self, name: &str, place: &Place) -> Result<Option<&mut DraftSpecies>> {
        if self.species.len() >= MOST_SPECIES || name.len() > LONGEST_NAME {
            return Err(
                place.error(format!("the limits are {MOST_SPECIES} species, and {LONGEST_NAME} characters a name"))
            );
        }
        if self.names.find_exact(name).is_some() {
            return Ok(None);
        }
        let names = &mut self.names;
        names.exact.insert(name.to_owned(), names.list.len());
        names.upper_case.entry(name.to_ascii_uppercase()).or_insert(names.list.len());
        names.longest = names.longest.max(name.len());
        names.list.push(name.to_owned());
        self.species.push(DraftSpecies { declared: place.clone(), thermo: None, molecule: None });
        Ok(self.species.last_mut())
    }

    /// g/mol.
    pub fn atomic_weight(&self, symbol: &str) -> Option<f64> {
        let own = self.weights.iter().find(|element| element.0.eq_ignore_ascii_case(symbol));
        own.map(|element| element.1).or_else(|| atomic_weight(symbol))
    }

    /// The mechanism; it is whole only if `report` has no errors.
    pub fn finish(self, main: &Text, report: &mut Report) -> Mechanism {
        if self.species.is_empty() {
            let help = "a mechanism is a Cantera YAML file, or a Chemkin file with a SPECIES section";
            report.fail(Error::input("the mechanism has no species").at(&main.label).help(help));
        }
        let mut elements = Vec::new();
        let mut species: Vec<Option<Species>> =
            (0..self.species.len()).map(|index| report.keep(self.finish_species(index, &mut elements))).collect();
        species.iter_mut().flatten().for_each(|species| species.atoms.resize(elements.len(), 0.0));
        for DraftReaction { reaction, place, .. } in &self.reactions {
            if let Some(fault) = imbalance(reaction, &species, &elements) {
                report.fail(place.error(fault));
            }
        }
        self.check_duplicates(report);
        let reactions = self.reactions.into_iter().map(|draft| draft.reaction).collect();
        Mechanism { elements, species: species.into_iter().flatten().collect(), reactions }
    }

    fn finish_species(&self, index: usize, elements: &mut Vec<String>) -> Result<Species> {
        let (name, draft) = (&self.names.list[index], &self.species[index]);
        let missing = || {
            let error = draft.declared.error(format!("species `{name}` has no thermodynamic data"));
            error.help("name a file that has them as `mechanism.thermo`")
        };
        let thermo = draft.thermo.as_ref().ok_or_else(missing)?.as_ref().map_err(Clone::clone)?;
        let (mut atoms, mut molar_mass) = (vec![0.0; MOST_ELEMENTS], 0.0);
        for (symbol, count) in thermo.composition.iter().filter(|term| term.1 != 0.0) {
            let weight = self.atomic_weight(symbol).filter(|_| elements.len() < MOST_ELEMENTS).ok_or_else(|| {
                let error = thermo.place.error(format!("element `{symbol}` of species `{name}` is unknown"));
                error.help("give its atomic weight where the mechanism lists its elements")
            })?;
            let symbol = symbol.to_ascii_uppercase();
            let element = elements.iter().position(|known| *known == symbol).unwrap_or_else(|| {
                elements.push(symbol);
                elements.len() - 1
            });
            atoms[element] += count;
            molar_mass += 1e-3 * weight * count;
        }
        if !(1e-9..1e9).contains(&molar_mass) {
            return Err(thermo.place.error(format!("the composition of species `{name}` gives it no mass")));
        }
        Ok(Species { name: name.clone(), atoms, molar_mass, fit: thermo.fit.clone(), molecule: draft.molecule })
    }

    /// A reaction entered twice runs twice as fast, so the file must say that this is meant.
    fn check_duplicates(&self, report: &mut Report) {
        let mut groups: HashMap<_, Vec<&DraftReaction>> = HashMap::new();
        for draft in &self.reactions {
            let [reactants, products] = sides(&draft.reaction);
            let group = groups.entry((reactants.clone().min(products.clone()), reactants.max(products))).or_default();
            let repeats = |earlier: &&&DraftReaction| {
                !earlier.is_duplicate && !draft.is_duplicate && are_alike(&earlier.reaction, &draft.reaction)
            };
            if let Some(earlier) = group.iter().rev().take(50).find(repeats) {
                let error = draft.place.error(format!("this reaction repeats the one on line {}", earlier.place.line));
                report.fail(
                    error.help("remove one, or mark both DUPLICATE (in YAML, `duplicate: true`) to add their rates"),
                );
            }
            group.push(draft);
        }
    }
}

/// The reactants and products, scaled so that multiples of a reaction are equal.
fn sides(reaction: &Reaction) -> [Vec<(usize, i64)>; 2] {
    let total: f64 = reaction.reactants.iter().chain(&reaction.products).map(|term| term.1).sum();
    let scaled =
        |terms: &Terms| terms.iter().map(|&(species, count)| (species, (1e6 * count / total).round() as i64)).collect();
    [scaled(&reaction.reactants), scaled(&reaction.products)]
}

/// Whether two reactions among the same species describe the same collisions.
fn are_alike(a: &Reaction, b: &Reaction) -> bool {
    let overlap = |a: &Collider, b: &Collider| {
        let mut named = a.excess.iter().chain(&b.excess);
        a.default * b.default > 0.0 || named.any(|&(species, _)| a.efficiency(species) * b.efficiency(species) > 0.0)
    };
    let same_law = match (&a.rate, &b.rate) {
        (Rate::Pressure(PressureLaw::Falloff(p), m), Rate::Pressure(PressureLaw::Falloff(q), n)) => {
            discriminant(&p.broadening) == discriminant(&q.broadening)
                && p.chemically_activated == q.chemically_activated
                && overlap(m, n)
        }
        (Rate::Pressure(p, _), Rate::Pressure(q, _)) => discriminant(p) == discriminant(q),
        (p, q) => discriminant(p) == discriminant(q),
    };
    let same_partner = match (&a.third_body, &b.third_body) {
        (Some(m), Some(n)) => overlap(m, n),
        (m, n) => m.is_none() && n.is_none(),
    };
    same_law && same_partner && (a.reversible || b.reversible || sides(a) == sides(b))
}

/// Names an element that the reaction does not conserve. Lumped reactions round their coefficients, hence the margin.
fn imbalance(reaction: &Reaction, species: &[Option<Species>], elements: &[String]) -> Option<String> {
    (0..elements.len()).find_map(|j| {
        let count =
            |terms: &Terms| terms.iter().map(|&(s, n)| Some(n * species[s].as_ref()?.atoms[j])).sum::<Option<f64>>();
        let (before, after) = (count(&reaction.reactants)?, count(&reaction.products)?);
        ((before - after).abs() > 1e-4 * (before.abs() + after.abs())).then(|| {
            format!("this reaction does not balance: {} has {before} atoms before and {after} after", elements[j])
        })
    })
}
