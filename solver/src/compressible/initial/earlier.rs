//! A start from the field of another run.

use crate::compressible::model::{Model, Prescribed};
use crate::compressible::storage::{Part, Placed};
use crate::domain::mesh::{Axis, Mesh};
use crate::domain::parallel::broadcast;
use crate::io::output::Saved;
use crate::io::resample::{Column, interpolate, warn_of_other_extent};
use crate::physics::gas::{Mixture, Thermodynamics};
use crate::physics::scalar::{Bounds, Input};
use crate::physics::state::{ENERGY, MASS, set_vector};
use evm_support::cli::{significant, warn};
use evm_support::simd::Row;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};

/// Of the density, by which a species may pass its neighbours.
const TRACE: f64 = 1e-6;
const ANY: [f64; 2] = [-Bounds::FAR, Bounds::FAR];
const POSITIVE: [f64; 2] = [0.0, Bounds::FAR];

/// Another run's field, interpolated to this rank's cells.
pub(super) struct EarlierField {
    pub velocity: Vec<[f64; 3]>,
    /// Pressure and temperature.
    gas: [Vec<f64>; 2],
    /// The columns of [`per_volume`], if both runs have a mixture.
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
        let (saved, mirror) = (saved.as_ref(), mirror.map(|axis| axis as usize));
        saved.inspect(|saved| warn_of_other_extent(&saved.mesh, mirror, mesh));
        let has = |name: &str| broadcast(saved.is_some_and(|saved| saved.fields.has(name)));
        let velocity = saved.and_then(|saved| saved.fields.vectors("velocity"));
        if !(broadcast(velocity.is_some()) && has("pressure") && has("temperature")) {
            return Err(Error::input("this file lacks the velocity, pressure or temperature of a run"));
        }
        let read = |name: &str| saved.and_then(|saved| saved.fields.scalar(name)).map_or(Vec::new(), |found| found.1);
        let column = |axis: usize| Vec::from_iter(velocity.iter().flatten().map(|velocity| velocity[axis]));
        let mut groups = Vec::from_iter((0..3).map(|axis| vec![Column::new(column(axis), ANY)]));
        let mut gas = Vec::from(["pressure", "temperature"].map(|name| Column::new(read(name), POSITIVE)));
        let mixture = model.gas.mixture().filter(|_| has("mixture_fraction"));
        if let Some(mixture) = mixture {
            let species = mixture.chemistry().mechanism.species().iter().map(|species| format!("Y_{}", species.name));
            let names =
                ["density", "internal_energy", "mixture_fraction"].map(str::to_owned).into_iter().chain(species);
            let all = names.map(|name| {
                match (has(&name), mixture.is_free() && name.starts_with("Y_")) {
                    (true, _) => Ok(read(&name)),
                    // It is a species that only another stream of this case brings.
                    (false, true) => Ok(vec![0.0; saved.map_or(0, |saved| saved.mesh.cells.len())]),
                    (false, false) => Err(Error::input(format!("this field has no `{name}`"))),
                }
            });
            let all = all.collect::<Result<Vec<_>>>()?;
            warn_of_other_elements(mixture, &all[3..]);
            gas.extend(per_volume(&all));
        }
        let own = gas.len();
        groups.push(gas);
        let is_read = |scalar: &Placed| {
            !matches!(scalar.input, Input::ByModel) && !given.scalars.contains_key(&scalar.name) && has(&scalar.name)
        };
        let are_read = Vec::from_iter(model.layout.auxiliary().iter().map(is_read));
        for (scalar, _) in model.layout.auxiliary().iter().zip(&are_read).filter(|pair| *pair.1) {
            groups.push(vec![Column::new(read(&scalar.name), [scalar.bounds.least, scalar.bounds.greatest])]);
        }
        let (width, spread) = (groups.iter().map(Vec::len).sum::<usize>(), model.grid.cell_spread());
        let found = saved.map_or(Vec::new(), |saved| interpolate(&saved.mesh, &groups, mirror, mesh));
        let share = |column: usize| spread.share(|cell| found[cell * width + column]);
        let (mut columns, amounts) = (3 + own.., 5..3 + own);
        let scalars = are_read.iter().map(|&is_read| is_read.then(|| columns.next().map(share)).flatten().transpose());
        Ok(Self {
            velocity: spread.share(|cell| [0, 1, 2].map(|axis| found[cell * width + axis]))?,
            gas: [share(3)?, share(4)?],
            mixture: mixture.map(|_| amounts.map(share).collect()).transpose()?,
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
                let density = values[0][cell];
                let values = Vec::from_iter(values.iter().map(|values| values[cell] / density));
                let composition = &mut Row::flatten_mut(rows)[layout.composition.clone()];
                mixture.compose_species(values[2], &values[4..], composition);
                composition.iter_mut().for_each(|value| *value *= density);
                (density, values[1])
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

/// Warns if the mass `fractions` of some cells are not those of a gas that the `mixture` can hold.
fn warn_of_other_elements(mixture: &dyn Mixture, fractions: &[Vec<f64>]) {
    let cells = fractions[0].len();
    let defects = (0..cells).step_by(1 + cells / 20_000).map(|cell| {
        let own = Vec::from_iter(fractions.iter().map(|species| species[cell]));
        let missing = (1.0 - own.iter().sum::<f64>()).abs();
        if mixture.is_free() { missing } else { missing.max(mixture.chemistry().fit_mixture_fraction(&own).1) }
    });
    let greatest = defects.fold(0.0, f64::max);
    if greatest > 0.01 {
        warn(format_args!(
            "the starting field holds gas that the streams of this case cannot make, so its mass fractions change by up to {}",
            significant(greatest, 2)
        ));
    }
}

/// From the density, the internal energy, Z and each mass fraction: ρ, ρe, ρZ, ρ(1 − Z) and each ρY. These mix linearly.
fn per_volume(fields: &[Vec<f64>]) -> Vec<Column> {
    let density = &fields[0];
    let amounts = |values: &[f64]| Vec::from_iter(values.iter().zip(density).map(|(value, density)| value * density));
    let oxidizer = Vec::from_iter(fields[2].iter().map(|z| 1.0 - z));
    let slack = TRACE * density.iter().copied().fold(f64::MAX, f64::min);
    let species = fields[3..].iter().map(|values| Column { slack, ..Column::new(amounts(values), POSITIVE) });
    let streams =
        [&fields[2], &oxidizer].map(|values| Column { slack: 1e-8 * slack, ..Column::new(amounts(values), POSITIVE) });
    let basic = [Column::new(density.clone(), POSITIVE), Column::new(amounts(&fields[1]), ANY)];
    basic.into_iter().chain(streams).chain(species).collect()
}
