//! The conserved variables at the start of a run.

use crate::flow::Flow;
use crate::gas::Gas;
use crate::mesh::{Axis, Nearest};
use crate::output::Saved;
use crate::prescribed::{Prescribed, encode};
use crate::variables::{COMPOSITION, Derived, EDDY, ENERGY, MASS, MOLES, set_vector, vector};
use evm_support::simd::{Row, SingleRow, WIDTH};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use rayon::prelude::*;

pub(crate) struct Initial {
    /// With a `field`, only their velocity counts, as an addition, and their ν̃ if the field has none.
    pub values: Prescribed,
    pub field: Option<Saved>,
    /// The `field` covers one side of the plane where this coordinate is zero, and its reflection the other.
    pub mirror: Option<Axis>,
}

impl<G: Gas> Flow<G> {
    /// Sets the conserved variables, and the temperatures from which decoding them starts.
    pub fn initialise(&mut self, initial: &Initial) -> Result<()> {
        let Self { model, primitive, conserved, derived, .. } = self;
        let earlier =
            initial.field.as_ref().map(|saved| Earlier::new(saved, initial.mirror, &model.gas)).transpose()?;
        let cells = primitive
            .par_chunks_mut(model.rows())
            .zip(conserved.par_chunks_mut(model.conserved_rows()))
            .zip(derived)
            .zip(&model.grid.centres);
        let fault = cells.find_map_first(|(((primitive, conserved), derived), &centre)| {
            let set = initial.values.evaluate(&model.gas, centre, 0.0, primitive);
            let temperature = match &earlier {
                Some(earlier) => earlier.sample(&model.gas, centre, &primitive[0], conserved),
                None => encode(&model.gas, primitive, conserved),
            };
            *derived = SingleRow::narrowed(Derived { temperature, ..Derived::from_row([0.0; WIDTH]) }.to_row());
            set.err()
        });
        fault.map_or(Ok(()), Err)
    }
}

/// Another run's field. Each cell takes the values of the cell there whose centre is nearest.
struct Earlier {
    nearest: Nearest,
    /// The coordinate of a reflection, and its sign in the field.
    mirror: Option<(usize, f64)>,
    velocity: Vec<Vec3>,
    /// Pressure and temperature.
    gas: [Vec<f64>; 2],
    /// Density, internal energy, Z and then the mass fraction of each species, if both runs have a mixture.
    mixture: Option<Vec<Vec<f64>>>,
    eddy: Option<Vec<f64>>,
}

impl Earlier {
    fn new(saved: &Saved, mirror: Option<Axis>, gas: &impl Gas) -> Result<Self> {
        let scalar = |name: &str| saved.fields.scalar(name).map(|found| found.1);
        let missing = || Error::input("this file lacks the velocity, pressure or temperature of a run");
        let mixture = gas.chemistry().filter(|_| scalar("mixture_fraction").is_some()).map(|chemistry| {
            let species = chemistry.mechanism.species().iter().map(|species| format!("Y_{}", species.name));
            let names =
                ["density", "internal_energy", "mixture_fraction"].map(str::to_owned).into_iter().chain(species);
            names.map(|name| scalar(&name).ok_or_else(|| Error::input(format!("this field has no `{name}`")))).collect()
        });
        let side = |axis: usize| saved.mesh.centres.iter().map(|centre| centre[axis]).sum::<f64>().signum();
        Ok(Self {
            nearest: Nearest::among(&saved.mesh.centres),
            mirror: mirror.map(|axis| (axis as usize, side(axis as usize))),
            velocity: saved.fields.vectors("velocity").ok_or_else(missing)?,
            gas: scalar("pressure").zip(scalar("temperature")).ok_or_else(missing)?.into(),
            mixture: mixture.transpose()?,
            eddy: scalar("nu_tilde"),
        })
    }

    /// Sets the conserved variables, and returns the temperature. `given` are the case's own values.
    fn sample<G: Gas>(&self, gas: &G, centre: Vec3, given: &[f64; WIDTH], conserved: &mut [Row]) -> f64 {
        let across = self.mirror.filter(|&(axis, side)| side * centre[axis] < 0.0).map(|(axis, _)| axis);
        let reflected =
            |vector: Vec3| Vec3(std::array::from_fn(|i| if across == Some(i) { -vector[i] } else { vector[i] }));
        let cell = self.nearest.to(reflected(centre));
        let ([pressure, temperature], velocity) =
            (self.gas.each_ref().map(|values| values[cell]), reflected(self.velocity[cell]) + vector(given));
        let (density, energy) = match &self.mixture {
            Some(mixture) => {
                let values = Vec::from_iter(mixture.iter().map(|values| values[cell]));
                let composition = &mut Row::flatten_mut(conserved)[COMPOSITION..][..gas.transported()];
                gas.compose_species(values[2], &values[3..], composition);
                composition.iter_mut().for_each(|value| *value *= values[0]);
                (values[0], values[1])
            }
            None => (pressure / (gas.gas_constant::<f64>(&[]) * temperature), gas.energy(temperature, &[]).0),
        };
        let conserved = &mut conserved[0];
        // The case's own ρν̃ is a multiple of μ, whatever the density.
        let own_eddy = given[EDDY] * given[MOLES] / gas.gas_constant::<f64>(&[]);
        let eddy = self.eddy.as_ref().filter(|_| given[EDDY] > 0.0).map_or(own_eddy, |eddy| density * eddy[cell]);
        set_vector(conserved, velocity * density);
        (conserved[MASS], conserved[ENERGY], conserved[EDDY]) =
            (density, density * (energy + 0.5 * velocity.norm_squared()), eddy);

        temperature
    }
}
