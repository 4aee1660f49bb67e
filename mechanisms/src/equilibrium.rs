//! Chemical equilibrium at fixed volume, by the method of element potentials (Reynolds 1986).
//!
//! With a potential λ_j for each element, ln c_s = Σ_j a_sj λ_j − μ°_s/RT. The λ that conserve the elements minimise
//! a convex function, so Newton's method finds them once its steps are kept from overflowing any c_s.

use crate::cholesky::Cholesky;
use crate::state::TemperatureSearch;
use crate::thermo::{Properties, Temperature};
use crate::{Error, GAS_CONSTANT, Mechanism, Result, Species};
use std::ops::Range;

/// A mixture at chemical equilibrium.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equilibrium {
    /// K.
    pub temperature: f64,
    /// In the order of the mechanism's species.
    pub mass_fractions: Vec<f64>,
}

/// A search without a guess starts here, in K, where many species matter and the equations are well conditioned.
const WARM_START: f64 = 2800.0;
/// Colder gas than this, in K, is no guess: its traces are known only to [`TOLERANCE`], and they set the potentials.
const COLDEST_GUESS: f64 = 600.0;
/// The relative error allowed in the amount of each element.
const TOLERANCE: f64 = 1e-11;

impl Mechanism {
    /// The equilibrium that a mixture reaches at fixed internal `energy` (J/kg) and `density` (kg/m³).
    pub fn equilibrium(&self, energy: f64, density: f64, mass_fractions: &[f64]) -> Result<Equilibrium> {
        System::new(self, density, mass_fractions)?.solve_for(energy)
    }

    /// The same, found sooner from the equilibrium of a `similar` mixture.
    #[doc(hidden)]
    pub fn equilibrium_near(
        &self,
        similar: &Equilibrium,
        energy: f64,
        density: f64,
        mass_fractions: &[f64],
    ) -> Result<Equilibrium> {
        let mut system = System::new(self, density, mass_fractions)?;
        let found = system.start_from(similar).then(|| system.solve_for(energy).ok()).flatten();
        found.map_or_else(|| self.equilibrium(energy, density, mass_fractions), Ok)
    }

    /// The equilibrium that a mixture reaches at fixed `temperature` (K) and `density` (kg/m³).
    #[doc(hidden)]
    pub fn isothermal_equilibrium(
        &self,
        temperature: f64,
        density: f64,
        mass_fractions: &[f64],
    ) -> Result<Equilibrium> {
        let mut system = System::new(self, density, mass_fractions)?;
        let mut on_the_way = WARM_START;
        while on_the_way > temperature.max(1.0) {
            system.solve_at(on_the_way)?;
            on_the_way *= 0.6;
        }
        system.solve_at(temperature)?;
        Ok(system.result())
    }
}

/// The elements that the mixture has, and the species made of them alone.
struct System<'a> {
    all_species: &'a [Species],
    density: f64,
    members: Vec<Member>,
    /// Each a_sj that is not zero, with its s and j, in the order of the species.
    atoms: Vec<(usize, usize, f64)>,
    /// The concentration of each element, mol/m³.
    elements: Vec<f64>,
    /// K.
    temperature: f64,
    potentials: Vec<f64>,
    /// dλ/d(1/T) of the last solution.
    potential_slopes: Vec<f64>,
    has_guess: bool,
    step: Vec<f64>,
    hessian: Cholesky,
}

/// A species of a [`System`].
struct Member {
    /// In the mechanism.
    index: usize,
    /// Its part of the system's `atoms`.
    atoms: Range<usize>,
    /// The largest ln c_s that the elements allow, and the element that sets it.
    ceiling: (f64, usize),
    properties: Properties<f64>,
    log_concentration: f64,
    concentration: f64,
}

impl Member {
    /// Σ_j a_sj `values`_j.
    fn sum(&self, atoms: &[(usize, usize, f64)], values: &[f64]) -> f64 {
        atoms[self.atoms.clone()].iter().map(|&(_, j, count)| count * values[j]).sum()
    }
}

impl<'a> System<'a> {
    fn new(mechanism: &'a Mechanism, density: f64, mass_fractions: &[f64]) -> Result<Self> {
        mechanism.check_mixture(mass_fractions)?;
        if !(1e-20..1e8).contains(&density) {
            return Err(Error::input(format!("there is no gas at a density of {density} kg/m³")));
        }
        let all_species = mechanism.species();
        let amounts = mechanism.element_amounts(mass_fractions);
        let present: Vec<usize> = (0..amounts.len()).filter(|&j| amounts[j] > 1e-100).collect();
        let can_form = |species: &Species| {
            species.atoms.iter().enumerate().all(|(j, &a)| a == 0.0 || (a > 0.0 && present.contains(&j)))
        };
        let elements = Vec::from_iter(present.iter().map(|&j| density * amounts[j]));
        let (mut members, mut atoms) =
            (Vec::with_capacity(all_species.len()), Vec::with_capacity(2 * all_species.len()));
        for (index, species) in all_species.iter().enumerate().filter(|(_, species)| can_form(species)) {
            let (first, counts) = (atoms.len(), present.iter().map(|&j| species.atoms[j]).enumerate());
            atoms.extend(counts.filter(|&(_, count)| count > 0.0).map(|(j, count)| (members.len(), j, count)));
            let bounds = atoms[first..].iter().map(|&(_, j, count)| (elements[j] / count, j));
            let (most, j) =
                bounds.fold((f64::INFINITY, 0), |least, bound| if bound.0 < least.0 { bound } else { least });
            members.push(Member {
                index,
                atoms: first..atoms.len(),
                ceiling: (most.ln(), j),
                properties: Properties { heat_capacity: 0.0, heat_capacity_slope: 0.0, energy: 0.0, potential: 0.0 },
                log_concentration: 0.0,
                concentration: 0.0,
            });
        }
        let [potentials, potential_slopes, step] = std::array::from_fn(|_| vec![0.0; elements.len()]);
        Ok(Self {
            all_species,
            density,
            members,
            atoms,
            temperature: WARM_START,
            potentials,
            potential_slopes,
            has_guess: false,
            step,
            hessian: Cholesky::new(elements.len()),
            elements,
        })
    }

    /// Takes the temperature and the potentials of a `similar` equilibrium, if that is warm and has every element.
    ///
    /// λ_j follows from the most abundant species that holds no other element.
    fn start_from(&mut self, similar: &Equilibrium) -> bool {
        if similar.temperature < COLDEST_GUESS || similar.mass_fractions.len() != self.all_species.len() {
            return false;
        }
        let (t, fraction) =
            (Temperature::new(similar.temperature), |s: usize| similar.mass_fractions[self.members[s].index]);
        for j in 0..self.elements.len() {
            let pure = self.atoms.iter().filter(|&&(s, own, _)| own == j && self.members[s].atoms.len() == 1);
            let most =
                pure.filter(|atom| fraction(atom.0) > 0.0).max_by(|a, b| fraction(a.0).total_cmp(&fraction(b.0)));
            let Some(&(s, _, count)) = most else { return false };
            let species = &self.all_species[self.members[s].index];
            let concentration = self.density * fraction(s) / species.molar_mass;
            self.potentials[j] = (concentration.ln() + species.fit.at(&t).potential) / count;
        }
        (self.temperature, self.has_guess) = (similar.temperature, true);
        true
    }

    /// Finds the equilibrium with this `energy` (J/kg), from the present temperature.
    fn solve_for(&mut self, energy: f64) -> Result<Equilibrium> {
        let mut search = TemperatureSearch::new(self.temperature);
        let mut has_ended = false;
        while energy.is_finite() && (1.0..1e6).contains(&search.temperature) {
            let (found, heat_capacity) = self.solve_at(search.temperature)?;
            if has_ended {
                return Ok(self.result());
            }
            has_ended = search.advance(energy * self.density - found, heat_capacity);
        }
        Err(Error::input(format!("no temperature from 1 K to 1e6 K gives this mixture an energy of {energy:e} J/kg")))
    }

    /// Finds the equilibrium at `temperature`. Returns its energy (J/m³) and equilibrium heat capacity (J/(m³ K)).
    fn solve_at(&mut self, temperature: f64) -> Result<(f64, f64)> {
        let t = Temperature::new(temperature);
        for member in &mut self.members {
            member.properties = self.all_species[member.index].fit.at(&t);
        }
        if std::mem::replace(&mut self.has_guess, true) {
            add_scaled(&mut self.potentials, t.inverse - 1.0 / self.temperature, &self.potential_slopes);
        } else {
            self.guess_potentials();
        }
        self.temperature = temperature;
        self.lower_potentials_to_ceilings();
        for _ in 0..400 {
            self.update_concentrations();
            let has_converged = self.step.iter().zip(&self.elements).all(|(lack, all)| lack.abs() <= TOLERANCE * all);
            if !self.factor_hessian() {
                break;
            }
            if has_converged {
                return Ok(self.energy_and_heat_capacity());
            }
            self.hessian.solve(&mut self.step);
            let fraction = self.safe_fraction();
            add_scaled(&mut self.potentials, fraction, &self.step);
        }
        let (temperature, density) = (self.temperature, self.density);
        Err(Error::failure(format!("the equilibrium at {temperature:.1} K and {density:e} kg/m³ did not converge")))
    }

    /// Puts each element in the most stable species that holds no other.
    fn guess_potentials(&mut self) {
        for j in 0..self.potentials.len() {
            let pure = self.atoms.iter().filter(|&&(s, own, _)| own == j && self.members[s].atoms.len() == 1);
            let potentials =
                pure.map(|&(s, _, count)| (self.members[s].ceiling.0 + self.members[s].properties.potential) / count);
            self.potentials[j] = potentials.reduce(f64::min).unwrap_or(50.0);
        }
    }

    fn lower_potentials_to_ceilings(&mut self) {
        for member in &self.members {
            let (ceiling, limiting) = member.ceiling;
            let excess = member.sum(&self.atoms, &self.potentials) - member.properties.potential - ceiling;
            for &(_, j, count) in
                self.atoms[member.atoms.clone()].iter().filter(|atom| excess > 0.5 && atom.1 == limiting)
            {
                self.potentials[j] -= excess / count;
            }
        }
    }

    /// Also sets `step` to what each element lacks.
    fn update_concentrations(&mut self) {
        for member in &mut self.members {
            member.log_concentration = member.sum(&self.atoms, &self.potentials) - member.properties.potential;
            member.concentration = member.log_concentration.max(-650.0).exp();
        }
        self.step.copy_from_slice(&self.elements);
        for &(s, j, count) in &self.atoms {
            self.step[j] -= count * self.members[s].concentration;
        }
    }

    /// Σ_s a_sj a_sk c_s. Its diagonal is raised a little: in cold stoichiometric gas the matrix is singular.
    fn factor_hessian(&mut self) -> bool {
        let (size, hessian) = (self.elements.len(), &mut self.hessian.entries);
        hessian.fill(0.0);
        for (last, &(s, j, a_j)) in self.atoms.iter().enumerate() {
            for &(_, k, a_k) in &self.atoms[self.members[s].atoms.start..=last] {
                hessian[j * size + k] += a_j * a_k * self.members[s].concentration;
            }
        }
        (0..size).for_each(|j| hessian[j * size + j] += 1e-13 * self.elements[j].max(hessian[j * size + j]));
        self.hessian.factor()
    }

    /// The part of a Newton step that takes no species far above its ceiling, and none down to nothing.
    fn safe_fraction(&self) -> f64 {
        let mut fraction = 1.0;
        for member in &self.members {
            let change = member.sum(&self.atoms, &self.step);
            if change.abs() > 0.5 {
                let room = (member.ceiling.0 - member.log_concentration).max(0.0);
                fraction = f64::min(fraction, if change > 0.0 { 0.7 * room + 0.5 } else { room + 8.0 } / change.abs());
            }
        }
        fraction
    }

    fn energy_and_heat_capacity(&mut self) -> (f64, f64) {
        let (slopes, mut energy, mut heat_capacity) = (&mut self.potential_slopes, 0.0, 0.0);
        slopes.fill(0.0);
        for &(s, j, count) in &self.atoms {
            slopes[j] += count * self.members[s].concentration * self.members[s].properties.energy;
        }
        self.hessian.solve(slopes);
        for member in &self.members {
            let log_slope = member.properties.energy - member.sum(&self.atoms, slopes);
            energy += member.concentration * member.properties.energy;
            heat_capacity += member.concentration * (member.properties.heat_capacity + log_slope * log_slope);
        }
        slopes.iter_mut().for_each(|slope| *slope *= self.temperature);
        (energy * GAS_CONSTANT * self.temperature, heat_capacity * GAS_CONSTANT)
    }

    fn result(&self) -> Equilibrium {
        let mut mass_fractions = vec![0.0; self.all_species.len()];
        for &Member { index, concentration, .. } in &self.members {
            mass_fractions[index] = concentration * self.all_species[index].molar_mass / self.density;
        }
        Equilibrium { temperature: self.temperature, mass_fractions }
    }
}

fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_equilibrium_does_not_depend_on_the_guess() {
        let mechanism = Mechanism::load("burke2012").unwrap();
        let cases = ["O2:1", "H2:1e-3, O2:1, N2:4", "H2:2, O2:1, N2:4", "H2:90, O2:1, N2:4", "H2:2, O2:1, AR:9"];
        let states =
            cases.iter().flat_map(|text| [(300.0, 2.0), (1500.0, 0.1), (9000.0, 1e-3)].map(|state| (text, state)));
        let states = Vec::from_iter(states.map(|(text, (temperature, density))| {
            let mixture = mechanism.from_mole_fractions(text).unwrap();
            let energy = mechanism.energy_and_cv(temperature, &mixture).0;
            (mechanism.equilibrium(energy, density, &mixture).unwrap(), energy, density, mixture)
        }));
        for (exact, energy, density, mixture) in &states {
            for (guess, ..) in &states {
                let found = mechanism.equilibrium_near(guess, *energy, *density, mixture).unwrap();
                assert!((found.temperature / exact.temperature - 1.0).abs() < 1e-8);
                assert!(found.mass_fractions.iter().zip(&exact.mass_fractions).all(|(a, b)| (a - b).abs() < 1e-9));
            }
        }
    }
}
