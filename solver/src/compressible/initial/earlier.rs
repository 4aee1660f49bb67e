//! A start from the field of another run.

use crate::compressible::model::{Model, Prescribed};
use crate::compressible::storage::Part;
use crate::domain::mesh::{Axis, Mesh, Nearest, bounds};
use crate::domain::parallel::broadcast;
use crate::io::output::Saved;
use crate::physics::gas::Thermodynamics;
use crate::physics::scalar::Input;
use crate::physics::state::{ENERGY, MASS, set_vector};
use evm_support::cli::{significant, warn};
use evm_support::simd::Row;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use rayon::prelude::*;

/// Another run's field, in this rank's cells. Each takes the values of the cell there whose centre is nearest.
pub(super) struct EarlierField {
    pub velocity: Vec<[f64; 3]>,
    /// Pressure and temperature.
    gas: [Vec<f64>; 2],
    /// Density, internal energy, Z and then the mass fraction of each species, if both runs have a mixture.
    mixture: Option<Vec<Vec<f64>>>,
    /// For each scalar of the closure and of the case, if the field has it and the case does not name it.
    scalars: Vec<Option<Vec<f64>>>,
}

impl EarlierField {
    pub fn new(
        saved: Option<Saved>,
        mirror: Option<Axis>,
        model: &Model,
        given: &Prescribed,
        mesh: &Mesh,
    ) -> Result<Self> {
        let spread = model.grid.cell_spread();
        let (saved, mirror) = (saved.as_ref(), mirror.map(|axis| axis as usize));
        let centres = saved.map_or(&[][..], |saved| &saved.mesh.centres);
        let side = mirror.map_or(0.0, |axis| centres.iter().map(|centre| centre[axis]).sum::<f64>().signum());
        let reflected = |cell: usize, vector: Vec3| {
            let across = mirror.filter(|&axis| side * mesh.centres[cell][axis] < 0.0);
            Vec3(std::array::from_fn(|i| if across == Some(i) { -vector[i] } else { vector[i] }))
        };
        saved.inspect(|saved| warn_of_other_extent(&saved.mesh, mirror, mesh));
        let nearest = Nearest::among(centres);
        let sources = mesh.centres.par_iter().enumerate().map(|(cell, &centre)| nearest.to(reflected(cell, centre)));
        let sources = Vec::from_par_iter(sources);
        let has = |name: &str| broadcast(saved.is_some_and(|saved| saved.fields.has(name)));
        let scalar = |name: &str| {
            let values = saved.and_then(|saved| saved.fields.scalar(name)).map_or(Vec::new(), |found| found.1);
            has(name).then(|| spread.share(|cell| values[sources[cell]])).transpose()
        };
        let velocity = saved.and_then(|saved| saved.fields.vectors("velocity"));
        let missing = || Error::input("this file lacks the velocity, pressure or temperature of a run");
        let mixture = model.gas.mixture().filter(|_| has("mixture_fraction")).map(|mixture| {
            let species = mixture.chemistry().mechanism.species().iter().map(|species| format!("Y_{}", species.name));
            let names =
                ["density", "internal_energy", "mixture_fraction"].map(str::to_owned).into_iter().chain(species);
            names
                .map(|name| scalar(&name)?.ok_or_else(|| Error::input(format!("this field has no `{name}`"))))
                .collect()
        });
        let velocity = broadcast(velocity.is_some()).then_some(velocity.unwrap_or_default()).ok_or_else(missing)?;
        let scalars = model.layout.auxiliary().iter().map(|own| match own.input {
            Input::ByModel => Ok(None),
            _ if given.scalars.contains_key(&own.name) => Ok(None),
            _ => scalar(&own.name),
        });
        Ok(Self {
            velocity: spread.share(|cell| reflected(cell, velocity[sources[cell]]).0)?,
            gas: scalar("pressure")?.zip(scalar("temperature")?).ok_or_else(missing)?.into(),
            mixture: mixture.transpose()?,
            scalars: scalars.collect::<Result<_>>()?,
        })
    }

    /// Replaces the case's own conserved variables of a `cell`, which is number `own` of its block. Returns the temperature.
    pub fn sample(&self, model: &Model, cell: usize, added_velocity: Vec3, conserved: &mut Part, own: usize) -> f64 {
        let (Model { gas, layout, .. }, [pressure, temperature]) =
            (model, self.gas.each_ref().map(|values| values[cell]));
        let (velocity, rows) = (Vec3(self.velocity[cell]) + added_velocity, conserved.place(own).0);
        let (density, energy) = match self.mixture.as_ref().zip(gas.mixture()) {
            Some((values, mixture)) => {
                let values = Vec::from_iter(values.iter().map(|values| values[cell]));
                let composition = &mut Row::flatten_mut(rows)[layout.composition.clone()];
                mixture.compose_species(values[2], &values[3..], composition);
                composition.iter_mut().for_each(|value| *value *= values[0]);
                (values[0], values[1])
            }
            None => (pressure / (gas.gas_constant::<f64>(&[]) * temperature), gas.energy(temperature, &[]).0),
        };
        let given_density = std::mem::replace(&mut rows[0][MASS], density);
        set_vector(&mut rows[0], velocity * density);
        rows[0][ENERGY] = density * (energy + 0.5 * velocity.norm_squared());
        for (scalar, values) in layout.auxiliary().iter().zip(&self.scalars) {
            let (amounts, stride) = conserved.column(scalar.slot);
            let amount = &mut amounts[own * stride];
            *amount = match (values, scalar.input) {
                // The case's own ρν̃ is a multiple of μ, whatever the density. A ratio of zero asks for laminar flow.
                (_, Input::ViscosityRatio) if values.is_none() || *amount == 0.0 => *amount,
                (Some(values), _) => density * values[cell],
                (None, _) => density * (*amount / given_density),
            };
        }
        temperature
    }
}

/// Warns if, along some axis, the `earlier` mesh covers under two thirds of this one, or is over ten times as long.
///
/// A field that is one cell thick along an axis is the same at any distance.
fn warn_of_other_extent(earlier: &Mesh, mirror: Option<usize>, mesh: &Mesh) {
    let span = |points: &[Vec3], axis: usize| bounds(points.iter().copied()).map(|corner| corner[axis]);
    for axis in 0..3 {
        let ([mut first, mut last], [low, high]) = (span(&earlier.points, axis), span(&mesh.points, axis));
        let is_thick = |mesh: &Mesh, length: f64| {
            let [first, last] = span(&mesh.centres, axis);
            last - first > 1e-6 * length
        };
        if !is_thick(earlier, last - first) {
            continue;
        }
        if mirror == Some(axis) {
            [first, last] = [first.min(-last), last.max(-first)];
        }
        let is_covered = last.min(high) - first.max(low) >= (high - low) * 2.0 / 3.0;
        if !is_covered || (is_thick(mesh, high - low) && last - first > 10.0 * (high - low)) {
            let [first, last, low, high] = [first, last, low, high].map(|value| significant(value, 4));
            return warn(format_args!(
                "the field of `initial.from` spans {first} to {last} m in {}, and this mesh {low} to {high} m. Each cell \
                 takes the nearest values, without scaling; check the units and the origin.",
                Axis::NAMES[axis]
            ));
        }
    }
}
