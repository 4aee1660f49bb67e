//! The conserved variables at the start of a run.

use crate::flow::Flow;
use crate::gas::Gas;
use crate::mesh::Nearest;
use crate::output::Saved;
use crate::prescribed::{Prescribed, encode};
use crate::variables::{COMPOSITION, Derived, EDDY, ENERGY, MASS, MOLES, set_vector, vector};
use evm_support::simd::{SingleRow, WIDTH};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use rayon::prelude::*;

pub(crate) struct Initial {
    /// With a `field`, only their velocity counts, as an addition, and their ν̃ if the field has none.
    pub values: Prescribed,
    pub field: Option<Saved>,
}

impl<G: Gas> Flow<G> {
    /// Sets the conserved variables, and the temperatures from which decoding them starts.
    pub fn initialise(&mut self, initial: &Initial) -> Result<()> {
        let Self { model, primitive, conserved, derived, .. } = self;
        let earlier = initial.field.as_ref().map(Earlier::new).transpose()?;
        let cells = primitive
            .par_chunks_mut(model.rows())
            .zip(conserved.par_chunks_mut(model.conserved_rows()))
            .zip(derived)
            .zip(&model.grid.centres);
        let fault = cells.find_map_first(|(((primitive, conserved), derived), &centre)| {
            let set = initial.values.evaluate(&model.gas, centre, 0.0, primitive);
            let temperature = match &earlier {
                Some(earlier) => earlier.sample(&model.gas, centre, &primitive[0], &mut conserved[0]),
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
    velocity: Vec<Vec3>,
    /// Pressure and temperature.
    gas: [Vec<f64>; 2],
    /// Density, internal energy, Z and C, if that run had them.
    mixture: Option<[Vec<f64>; 4]>,
    eddy: Option<Vec<f64>>,
}

impl Earlier {
    fn new(saved: &Saved) -> Result<Self> {
        let scalar = |name: &str| saved.fields.scalar(name).map(|found| found.1);
        let missing = || Error::input("this file lacks the velocity, pressure or temperature of a run");
        let mixture =
            || Some([scalar("density")?, scalar("internal_energy")?, scalar("mixture_fraction")?, scalar("progress")?]);
        Ok(Self {
            nearest: Nearest::among(&saved.mesh.centres),
            velocity: saved.fields.vectors("velocity").ok_or_else(missing)?,
            gas: scalar("pressure").zip(scalar("temperature")).ok_or_else(missing)?.into(),
            mixture: mixture(),
            eddy: scalar("nu_tilde"),
        })
    }

    /// Sets the first row of conserved variables, and returns the temperature. `given` are the case's own values.
    fn sample<G: Gas>(&self, gas: &G, centre: Vec3, given: &[f64; WIDTH], conserved: &mut [f64; WIDTH]) -> f64 {
        let cell = self.nearest.to(centre);
        let ([pressure, temperature], velocity) =
            (self.gas.each_ref().map(|values| values[cell]), self.velocity[cell] + vector(given));
        let [density, energy, z, progress] = match self.mixture.as_ref().filter(|_| G::IS_MIXTURE) {
            Some(mixture) => mixture.each_ref().map(|values| values[cell]),
            None => [pressure / (gas.gas_constant::<f64>(&[]) * temperature), gas.energy(temperature, &[]).0, 0.0, 0.0],
        };
        // The case's own ρν̃ is a multiple of μ, whatever the density.
        let own_eddy = given[EDDY] * given[MOLES] / gas.gas_constant::<f64>(&[]);
        let eddy = self.eddy.as_ref().filter(|_| given[EDDY] > 0.0).map_or(own_eddy, |eddy| density * eddy[cell]);
        set_vector(conserved, velocity * density);
        (conserved[MASS], conserved[ENERGY], conserved[EDDY]) =
            (density, density * (energy + 0.5 * velocity.norm_squared()), eddy);
        (conserved[COMPOSITION], conserved[COMPOSITION + 1]) = (density * z, density * progress);
        temperature
    }
}
