//! Chemical equilibrium at fixed volume, by the method of element potentials (Reynolds 1986).
//!
//! With a potential λ_j for each element, ln c_s = Σ_j a_sj λ_j − μ°_s/RT. The λ that conserve the elements minimise
//! a convex function, so Newton's method finds them once its steps are kept from overflowing any c_s.

use crate::state::TemperatureSearch;
use crate::thermo::{Properties, Temperature};
use crate::{Error, GAS_CONSTANT, Mechanism, Result, Species};
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

/// A mixture at chemical equilibrium.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equilibrium {
    /// K.
    pub temperature: f64,
    /// In the order of the mechanism's species.
    pub mass_fractions: Vec<f64>,
}

/// Every search starts here, in K, where many species matter and the equations are well conditioned.
const WARM_START: f64 = 2800.0;
/// The relative error allowed in the amount of each element.
const TOLERANCE: f64 = 1e-11;

impl Mechanism {
    /// The equilibrium that a mixture reaches at fixed internal `energy` (J/kg) and `density` (kg/m³).
    pub fn equilibrium(&self, energy: f64, density: f64, mass_fractions: &[f64]) -> Result<Equilibrium> {
        let mut system = System::new(self, density, mass_fractions)?;
        let mut search = TemperatureSearch::new(WARM_START);
        let mut has_ended = false;
        while energy.is_finite() && (1.0..1e6).contains(&search.temperature) {
            let (found, heat_capacity) = system.solve_at(search.temperature)?;
            if has_ended {
                return Ok(system.result());
            }
            has_ended = search.advance(energy * density - found, heat_capacity);
        }
        Err(Error::input(format!("no temperature from 1 K to 1e6 K gives this mixture an energy of {energy:e} J/kg")))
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
    species: Vec<usize>,
    /// a_sj, with a column for each species.
    atoms: DMatrix<f64>,
    /// The concentration of each element, mol/m³.
    elements: DVector<f64>,
    /// The largest ln c_s that the elements allow, and the element that sets it.
    ceilings: Vec<(f64, usize)>,
    temperature: f64,
    properties: Vec<Properties<f64>>,
    potentials: DVector<f64>,
    /// dλ/d(1/T) of the last solution.
    potential_slopes: Option<DVector<f64>>,
    log_concentrations: DVector<f64>,
    concentrations: DVector<f64>,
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
        let can_form = |s: &usize| {
            all_species[*s].atoms.iter().enumerate().all(|(j, &a)| a == 0.0 || (a > 0.0 && present.contains(&j)))
        };
        let species: Vec<usize> = (0..all_species.len()).filter(can_form).collect();
        let atoms = DMatrix::from_fn(present.len(), species.len(), |j, s| all_species[species[s]].atoms[present[j]]);
        let elements = DVector::from_fn(present.len(), |j, _| density * amounts[present[j]]);
        let ceiling = |s: usize| {
            let bounds = (0..present.len()).map(|j| ((elements[j] / atoms[(j, s)]).ln(), j));
            bounds.fold((f64::INFINITY, 0), |least, bound| if bound.0 < least.0 { bound } else { least })
        };
        Ok(Self {
            all_species,
            density,
            ceilings: (0..species.len()).map(ceiling).collect(),
            temperature: WARM_START,
            properties: Vec::with_capacity(species.len()),
            potentials: DVector::zeros(present.len()),
            potential_slopes: None,
            log_concentrations: DVector::zeros(species.len()),
            concentrations: DVector::zeros(species.len()),
            species,
            atoms,
            elements,
        })
    }

    /// Finds the equilibrium at `temperature`. Returns its energy (J/m³) and equilibrium heat capacity (J/(m³ K)).
    fn solve_at(&mut self, temperature: f64) -> Result<(f64, f64)> {
        let t = Temperature::new(temperature);
        self.properties.clear();
        self.properties.extend(self.species.iter().map(|&s| self.all_species[s].fit.at(&t)));
        match &self.potential_slopes {
            Some(slopes) => self.potentials.axpy(t.inverse - 1.0 / self.temperature, slopes, 1.0),
            None => self.guess_potentials(),
        }
        self.temperature = temperature;
        self.lower_potentials_to_ceilings();
        for _ in 0..400 {
            self.update_concentrations();
            let mut step = &self.elements - &self.atoms * &self.concentrations;
            let has_converged = step.iter().zip(&self.elements).all(|(lack, all)| lack.abs() <= TOLERANCE * all);
            let Some(hessian) = self.hessian() else { break };
            if has_converged {
                return Ok(self.energy_and_heat_capacity(&hessian));
            }
            hessian.solve_mut(&mut step);
            self.potentials.axpy(self.safe_fraction(&step), &step, 1.0);
        }
        let (temperature, density) = (self.temperature, self.density);
        Err(Error::failure(format!("the equilibrium at {temperature:.1} K and {density:e} kg/m³ did not converge")))
    }

    /// Puts each element in the most stable species that holds no other.
    fn guess_potentials(&mut self) {
        for j in 0..self.potentials.len() {
            let is_pure = |&s: &usize| self.atoms[(j, s)] == self.atoms.column(s).sum();
            let potential = |s: usize| (self.ceilings[s].0 + self.properties[s].potential) / self.atoms[(j, s)];
            self.potentials[j] =
                (0..self.species.len()).filter(is_pure).map(potential).reduce(f64::min).unwrap_or(50.0);
        }
    }

    fn lower_potentials_to_ceilings(&mut self) {
        for (s, &(ceiling, j)) in self.ceilings.iter().enumerate() {
            let excess = self.atoms.column(s).dot(&self.potentials) - self.properties[s].potential - ceiling;
            if excess > 0.5 {
                self.potentials[j] -= excess / self.atoms[(j, s)];
            }
        }
    }

    fn update_concentrations(&mut self) {
        for s in 0..self.species.len() {
            self.log_concentrations[s] = self.atoms.column(s).dot(&self.potentials) - self.properties[s].potential;
            self.concentrations[s] = self.log_concentrations[s].max(-650.0).exp();
        }
    }

    /// Σ_s a_sj a_sk c_s. Its diagonal is raised a little: in cold stoichiometric gas the matrix is singular.
    fn hessian(&self) -> Option<Cholesky<f64, Dyn>> {
        let size = self.elements.len();
        let mut hessian = DMatrix::zeros(size, size);
        for (atoms, concentration) in self.atoms.as_slice().chunks_exact(size.max(1)).zip(&self.concentrations) {
            for (column, a_k) in hessian.as_mut_slice().chunks_exact_mut(size).zip(atoms) {
                column.iter_mut().zip(atoms).for_each(|(entry, a_j)| *entry += a_j * a_k * concentration);
            }
        }
        (0..size).for_each(|j| hessian[(j, j)] += 1e-13 * self.elements[j].max(hessian[(j, j)]));
        hessian.cholesky()
    }

    /// The part of a Newton step that takes no species far above its ceiling, and none down to nothing.
    fn safe_fraction(&self, step: &DVector<f64>) -> f64 {
        let fraction = |s: usize| {
            let change = self.atoms.column(s).dot(step);
            let room = (self.ceilings[s].0 - self.log_concentrations[s]).max(0.0);
            if change > 0.0 { (0.7 * room + 0.5) / change } else { (room + 8.0) / change.abs() }
        };
        (0..self.species.len()).map(fraction).fold(1.0, f64::min)
    }

    fn energy_and_heat_capacity(&mut self, hessian: &Cholesky<f64, Dyn>) -> (f64, f64) {
        let energies = DVector::from_fn(self.species.len(), |s, _| self.concentrations[s] * self.properties[s].energy);
        let slopes = hessian.solve(&(&self.atoms * &energies));
        let heat_capacity = |s: usize| {
            let log_slope = self.properties[s].energy - self.atoms.column(s).dot(&slopes);
            self.concentrations[s] * (self.properties[s].heat_capacity + log_slope * log_slope)
        };
        let heat_capacity: f64 = (0..self.species.len()).map(heat_capacity).sum();
        self.potential_slopes = Some(slopes * self.temperature);
        (energies.sum() * GAS_CONSTANT * self.temperature, heat_capacity * GAS_CONSTANT)
    }

    fn result(&self) -> Equilibrium {
        let mut mass_fractions = vec![0.0; self.all_species.len()];
        for (&s, concentration) in self.species.iter().zip(&self.concentrations) {
            mass_fractions[s] = concentration * self.all_species[s].molar_mass / self.density;
        }
        Equilibrium { temperature: self.temperature, mass_fractions }
    }
}
