//! The two slow variables of a burning mixture, and the states that its elements allow them.
//!
//! - The oxygen used, O, is the mass fraction of the oxygen atoms that have left O₂.
//! - The pool, R, is the free valence \[H\] + \[OH\] + 2\[O\] and that of the carbon radicals, in kmol/kg. Fast reactions
//!   such as OH + H₂ ⇌ H₂O + H keep both. HO₂ is left out, since it is too slow to stand in for the others. CH₃ is slow
//!   too, but it carries a hydrocarbon's ignition from hot gas into cool, where O would not tell of it.
//!
//! Both count from the unburnt mixture, with any radicals of the streams recombined.

use crate::chemistry::Chemistry;
use evm_mechanisms::Mechanism;
use evm_support::simd::Lanes;

/// O and R.
pub type Pair = [f64; 2];

/// The atoms of H and of O in each radical of the pool, and its free valences.
const RADICALS: [([f64; 2], f64); 3] = [([1.0, 0.0], 1.0), ([1.0, 1.0], 1.0), ([0.0, 1.0], 2.0)];
/// The part of a stream's oxygen that may be in other oxidizers than O₂, such as the NO of a heater.
const OTHER_OXIDIZERS: f64 = 0.05;

/// What O and R are for one mechanism and two streams. Compositions are mass fractions.
#[derive(Clone)]
pub struct Variables {
    /// What a unit of each species adds to O and to R.
    pub(crate) weights: [Vec<f64>; 2],
    /// The oxidizer and the fuel, with their radicals recombined.
    pub unburnt: [Vec<f64>; 2],
    /// The change of composition for a unit of O, in complete combustion; and for a unit of R, as H₂ → 2H.
    pub directions: [Vec<f64>; 2],
    /// For each species that can burn, the change of composition as a unit of it burns completely.
    pub(crate) oxidations: Vec<(usize, Vec<(usize, f64)>)>,
    /// The same as each radical of the pool recombines.
    pub(crate) recombinations: Vec<(usize, Vec<(usize, f64)>)>,
    /// The O₂ of each stream, and the O₂ that it needs to burn.
    supply: [f64; 2],
    demand: [f64; 2],
    /// The mass of the oxygen atoms that hold a unit of R, kg/kmol.
    per_valence: f64,
    formulas: Formulas,
}

/// The species that the definitions name.
#[derive(Clone)]
struct Formulas {
    h: usize,
    h2: usize,
    o: usize,
    o2: usize,
    h2o: usize,
    co: Option<usize>,
    /// With its molar mass, kg/mol.
    co2: Option<(usize, f64)>,
    n2: Option<usize>,
}

fn atoms(mechanism: &Mechanism, species: usize, symbol: &str) -> f64 {
    let element = mechanism.elements().iter().position(|element| element == symbol);
    element.map_or(0.0, |element| mechanism.species()[species].atoms[element])
}

fn has_formula(mechanism: &Mechanism, species: usize, formula: &[(&str, f64)]) -> bool {
    let total = mechanism.species()[species].atoms.iter().map(|count| count.abs()).sum::<f64>();
    total == formula.iter().map(|part| part.1).sum::<f64>()
        && formula.iter().all(|&(symbol, count)| atoms(mechanism, species, symbol) == count)
}

/// Of the species with this formula, the one with the least energy, which is the ground state.
fn find(mechanism: &Mechanism, formula: &[(&str, f64)]) -> Option<usize> {
    let cold = evm_mechanisms::thermo::Temperature::new(300.0);
    let energy = |species: usize| -> f64 { mechanism.species()[species].fit.at(&cold).energy };
    let all = (0..mechanism.species().len()).filter(|&species| has_formula(mechanism, species, formula));
    all.min_by(|&a, &b| energy(a).total_cmp(&energy(b)))
}

/// Whether it has carbon and an odd number of electrons.
fn is_carbon_radical(mechanism: &Mechanism, species: usize) -> bool {
    let count = |symbol: &str| atoms(mechanism, species, symbol);
    count("C") > 0.0 && (count("H") + count("N")) % 2.0 == 1.0
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Variables {
    /// Fails, with the reason, for chemistry that has no such variables.
    pub(crate) fn new(chemistry: &Chemistry) -> Result<Self, &'static str> {
        let (mechanism, all) = (&chemistry.mechanism, chemistry.mechanism.species());
        let named = |formula: &[(&str, f64)]| {
            find(mechanism, formula).ok_or("these streams and this mechanism do not form H, O, H₂, O₂ and H₂O")
        };
        let formulas = Formulas {
            h: named(&[("H", 1.0)])?,
            h2: named(&[("H", 2.0)])?,
            o: named(&[("O", 1.0)])?,
            o2: named(&[("O", 2.0)])?,
            h2o: named(&[("H", 2.0), ("O", 1.0)])?,
            co: find(mechanism, &[("C", 1.0), ("O", 1.0)]),
            co2: find(mechanism, &[("C", 1.0), ("O", 2.0)]).map(|s| (s, all[s].molar_mass)),
            n2: find(mechanism, &[("N", 2.0)]),
        };
        let oxygen_mass = all[formulas.o].molar_mass;
        let valence = |s: usize| {
            let is_this = |[h, o]: [f64; 2]| has_formula(mechanism, s, &[("H", h), ("O", o)]);
            let of_carbon = f64::from(is_carbon_radical(mechanism, s));
            RADICALS.iter().find(|radical| is_this(radical.0)).map_or(of_carbon, |radical| radical.1)
        };
        let used = |s: usize| {
            // Oxides of nitrogen release no heat, and give their oxygen back.
            let is_free = atoms(mechanism, s, "O") + atoms(mechanism, s, "N") == all[s].atoms.iter().sum::<f64>();
            if is_free && valence(s) == 0.0 { 0.0 } else { atoms(mechanism, s, "O") * oxygen_mass }
        };
        let weights: [Vec<f64>; 2] = [&used as &dyn Fn(usize) -> f64, &|s| 1e-3 * valence(s)]
            .map(|weight| (0..all.len()).map(|s| weight(s) / all[s].molar_mass).collect());
        let oxidation = |s: usize| formulas.oxidation(chemistry, s);
        let can_burn = |s: &usize| chemistry.oxygen_demand(*s) > 0.0;
        let recombination = |s: usize| Some((s, formulas.recombination(mechanism, s).or_else(|| oxidation(s))?));
        let recombinations = Vec::from_iter((0..all.len()).filter(|&s| valence(s) > 0.0).filter_map(recombination));
        let unburnt = chemistry.streams.each_ref().map(|stream| {
            let mut unburnt = stream.clone();
            for (radical, parts) in &recombinations {
                parts.iter().for_each(|&(s, part)| unburnt[s] += part * stream[*radical]);
            }
            unburnt
        });
        let amount =
            |stream: &[f64], s: usize| stream[s] / all[s].molar_mass * chemistry.oxygen_demand(s) * oxygen_mass;
        let supply = unburnt.each_ref().map(|stream| stream[formulas.o2]);
        let demand = unburnt.each_ref().map(|stream| (0..all.len()).filter(can_burn).map(|s| amount(stream, s)).sum());
        let oxidizers = unburnt.iter().flat_map(|stream| (0..all.len()).map(|s| (-amount(stream, s)).max(0.0)));
        if oxidizers.sum::<f64>() >= (1.0 + OTHER_OXIDIZERS) * (supply[0] + supply[1]) {
            return Err("the oxidizer is not O₂");
        }
        let oxidations = Vec::from_iter((0..all.len()).filter(can_burn).filter_map(|s| Some((s, oxidation(s)?))));
        let is_in_stream = |s: &usize| unburnt[0][*s] + unburnt[1][*s] > 0.0;
        let mut fuels = (0..all.len()).filter(can_burn).filter(is_in_stream).peekable();
        if fuels.peek().is_none() || fuels.any(|s| oxidation(s).is_none()) {
            return Err("the fuel does not burn to H₂O, CO₂, SO₂ and N₂");
        }
        let mut splitting = vec![0.0; all.len()];
        (splitting[formulas.h], splitting[formulas.h2]) = (1.0 / weights[1][formulas.h], -1.0 / weights[1][formulas.h]);
        let (per_valence, directions) = (500.0 * oxygen_mass, [Vec::new(), splitting]);
        let mut variables =
            Self { weights, unburnt, directions, oxidations, recombinations, supply, demand, per_valence, formulas };
        let z = chemistry.stoichiometric;
        variables.directions[0] = variables.burning(z).iter().map(|change| change / variables.demand(z)).collect();
        Ok(variables)
    }

    /// The O₂ of the unburnt mixture, kg/kg.
    #[inline(always)]
    pub fn supply<F: Lanes>(&self, z: F) -> F {
        z * (self.supply[1] - self.supply[0]) + self.supply[0]
    }

    /// The O₂ that its fuel needs, kg/kg.
    #[inline(always)]
    pub fn demand<F: Lanes>(&self, z: F) -> F {
        z * (self.demand[1] - self.demand[0]) + self.demand[0]
    }

    /// The O at which no fuel is left. Radicals of lean gas hold oxygen beyond the demand.
    #[inline(always)]
    pub fn lean_limit<F: Lanes>(&self, z: F, pool: F) -> F {
        pool.scale_add(self.per_valence, self.demand(z))
    }

    /// The O at which either the O₂ or the fuel has run out.
    #[inline(always)]
    pub fn greatest_oxygen<F: Lanes>(&self, z: F, pool: F) -> F {
        self.supply(z).min(self.lean_limit(z, pool))
    }

    /// dO/dR as O₂ dissociates, kg/kmol.
    pub(crate) fn per_valence(&self) -> f64 {
        self.per_valence
    }

    /// The recombined mixture.
    pub fn unburnt(&self, z: f64) -> Vec<f64> {
        self.unburnt[0].iter().zip(&self.unburnt[1]).map(|(oxidizer, fuel)| oxidizer.towards(*fuel, z)).collect()
    }

    /// O and R of gas with this mixture fraction and composition.
    pub fn of(&self, z: f64, mass_fractions: &[f64]) -> Pair {
        let [oxidizer, fuel] = self.unburnt.each_ref().map(|stream| dot(&self.weights[0], stream));
        [dot(&self.weights[0], mass_fractions) - oxidizer.towards(fuel, z), dot(&self.weights[1], mass_fractions)]
    }

    /// The change of composition as all the fuel burns, whether or not there is O₂ for it.
    fn burning(&self, z: f64) -> Vec<f64> {
        let (unburnt, mut change) = (self.unburnt(z), vec![0.0; self.unburnt[0].len()]);
        for (fuel, parts) in &self.oxidations {
            parts.iter().for_each(|&(s, part)| change[s] += part * unburnt[*fuel]);
        }
        change
    }

    /// Products, with whatever O₂ or fuel is left (Burke and Schumann 1928). Where O₂ runs short, carbon stops at CO.
    pub(crate) fn burnt(&self, z: f64) -> Vec<f64> {
        let (mut change, mut demand) = (self.burning(z), self.demand(z));
        if let Some((co, (co2, molar_mass))) = self.formulas.co.zip(self.formulas.co2) {
            let oxygen_share = self.per_valence / 500.0 / molar_mass;
            let spared = (demand - self.supply(z)).min(oxygen_share * change[co2]).max(0.0);
            change[co2] -= spared / oxygen_share;
            change[co] += spared / oxygen_share - spared;
            change[self.formulas.o2] += spared;
            demand -= spared;
        }
        let share = (self.supply(z) / demand.max(1e-300)).min(1.0);
        self.unburnt(z).iter().zip(change).map(|(unburnt, change)| (unburnt + share * change).max(0.0)).collect()
    }

    /// H₂ → 2H, as a change of composition for a unit of H₂ at this relative `rate`.
    pub(crate) fn splitting(&self, rate: f64) -> (usize, Vec<(usize, f64)>) {
        (self.formulas.h2, vec![(self.formulas.h2, -rate), (self.formulas.h, rate)])
    }

    /// The mixture as very hot gas holds it: H, O and CO. Fuel whose carbon finds no oxygen stays as it is.
    pub(crate) fn dissociated(&self, mechanism: &Mechanism, z: f64) -> Vec<f64> {
        let (all, Formulas { h, o, o2, co, n2, .. }) = (mechanism.species(), &self.formulas);
        let (mut gas, mut change) = (self.unburnt(z), vec![0.0; all.len()]);
        gas[*o] += std::mem::take(&mut gas[*o2]);
        for &(fuel, _) in &self.oxidations {
            let [carbon, hydrogen, oxygen, nitrogen] =
                ["C", "H", "O", "N"].map(|symbol| atoms(mechanism, fuel, symbol));
            let parts = [(*co, carbon), (Some(*h), hydrogen), (Some(*o), oxygen - carbon), (*n2, 0.5 * nitrogen)];
            if atoms(mechanism, fuel, "S") == 0.0 && parts.iter().all(|part| part.0.is_some() || part.1 == 0.0) {
                change[fuel] -= gas[fuel];
                for (s, moles) in parts.into_iter().filter_map(|(s, moles)| Some((s?, moles))) {
                    change[s] += gas[fuel] / all[fuel].molar_mass * moles * all[s].molar_mass;
                }
            }
        }
        let share = if change[*o] < 0.0 { (gas[*o] / -change[*o]).min(1.0) } else { 1.0 };
        gas.iter().zip(change).map(|(before, change)| (before + share * change).max(0.0)).collect()
    }
}

impl Formulas {
    /// The change of composition as a unit of H or of a carbon radical joins its like, or else gives up an H as H₂.
    fn recombination(&self, mechanism: &Mechanism, species: usize) -> Option<Vec<(usize, f64)>> {
        if species != self.h && !is_carbon_radical(mechanism, species) {
            return None;
        }
        let (all, elements) = (mechanism.species(), mechanism.elements());
        let formed = |copies: f64, lost: f64| {
            let count = |(symbol, atoms): (_, &f64)| (symbol, copies * atoms - lost * f64::from(symbol == "H"));
            find(mechanism, &Vec::from_iter(elements.iter().map(String::as_str).zip(&all[species].atoms).map(count)))
        };
        if let Some(dimer) = formed(2.0, 0.0) {
            return Some(vec![(species, -1.0), (dimer, 1.0)]);
        }
        let (rest, hydrogen) = (formed(1.0, 1.0)?, all[self.h].molar_mass / all[species].molar_mass);
        Some(vec![(species, -1.0), (rest, 1.0 - hydrogen), (self.h2, hydrogen)])
    }

    /// The change of composition as a unit of this species turns into H₂O, CO₂, SO₂ and N₂, and takes or gives O₂.
    fn oxidation(&self, chemistry: &Chemistry, species: usize) -> Option<Vec<(usize, f64)>> {
        let (mechanism, all) = (&chemistry.mechanism, chemistry.mechanism.species());
        let counts @ [carbon, hydrogen, _, nitrogen, sulphur] =
            ["C", "H", "O", "N", "S"].map(|symbol| atoms(mechanism, species, symbol));
        if counts.iter().sum::<f64>() != all[species].atoms.iter().sum::<f64>() {
            return None;
        }
        let parts = [
            (Some(species), -1.0),
            (Some(self.o2), -0.5 * chemistry.oxygen_demand(species)),
            (Some(self.h2o), 0.5 * hydrogen),
            (find(mechanism, &[("C", 1.0), ("O", 2.0)]), carbon),
            (find(mechanism, &[("S", 1.0), ("O", 2.0)]), sulphur),
            (self.n2, 0.5 * nitrogen),
        ];
        let by_mass =
            |(s, moles): (Option<usize>, f64)| Some((s?, moles * all[s?].molar_mass / all[species].molar_mass));
        parts.into_iter().filter(|part| part.1 != 0.0).map(by_mass).collect()
    }
}
