//! The flow's part of a checkpoint. Each variable is an array of its own, so the layout may differ between two runs.

use super::flow::{Counts, Flow};
use super::space::{self, Update};
use super::storage::{Layout, Placed, Slot, Variables};

use crate::domain::parallel::Distribution;
use crate::io::checkpoint::Archive;
use crate::physics::gas::Misses;
use crate::physics::scalar::Input;
use crate::physics::state::{SCALARS, SLOTS};
use crate::physics::turbulence::{Memory, WallModel};
use bytemuck::cast_slice_mut;
use evm_support::Result;

/// The names of the first five conserved variables, and of the primitive ones.
pub(crate) const CONSERVED: [&str; SCALARS] = ["mass", "momentum_x", "momentum_y", "momentum_z", "energy"];
pub(crate) const PRIMITIVE: [&str; SCALARS] =
    ["pressure_over_temperature", "velocity_x", "velocity_y", "velocity_z", "pressure"];

/// Which of a run's variables a checkpoint has, and where.
pub(crate) struct Stored {
    /// For each scalar that both have: the name of its arrays, its slot, and its place in the rows of versions 1 and 2.
    scalars: Vec<(String, Slot, usize)>,
    /// The length of those rows.
    width: usize,
}

impl Stored {
    /// Saves the names of the scalars, or loads them. Fails if the run cannot go on from those.
    fn exchange(archive: &mut Archive, layout: &Layout) -> Result<Self> {
        let own = Vec::from_iter(layout.scalars.iter().map(|scalar| scalar.name.clone()));
        let names: Vec<String> = if archive.has_names() {
            archive.text("scalars", &own.join(" "))?.split_whitespace().map(str::to_owned).collect()
        } else {
            let has_energy = archive.agrees("variable", "k")?;
            let (eddy, composition) =
                (if has_energy { "subgrid_energy" } else { "nu_tilde" }, &own[..layout.composition.len()]);
            [&[eddy.to_owned()], composition].concat()
        };
        // A viscosity can be dropped, or start from zero, with the closure that has it.
        let is_lacking = |scalar: &&Placed| !names.contains(&scalar.name) && scalar.input != Input::ViscosityRatio;
        let lacking = layout.scalars.iter().find(is_lacking).map(|scalar| format!("no scalar `{}`", scalar.name));
        let spare = names.iter().find(|name| !own.contains(name) && *name != "nu_tilde");
        if let Some(difference) = lacking.or(spare.map(|name| format!("the scalar `{name}`"))) {
            return Err(archive.mismatch(&difference).help(
                "a restart cannot add or drop passive scalars, the one-equation closure or SST; `initial.from` can",
            ));
        }
        let scalars = layout.scalars.iter().filter_map(|scalar| {
            let place = names.iter().position(|name| *name == scalar.name)?;
            Some((scalar.name.replace('/', "_"), scalar.slot, SCALARS + place))
        });
        Ok(Self { scalars: scalars.collect(), width: (SCALARS + names.len()).next_multiple_of(SLOTS) })
    }

    /// Those scalars that lie in so many `rows` or in narrow ones, after the variables of the `flow`.
    fn columns<'a>(&'a self, flow: [&'a str; SCALARS], rows: usize) -> impl Iterator<Item = (&'a str, Slot, usize)> {
        let scalars =
            self.scalars.iter().filter(move |scalar| !matches!(scalar.1, Slot::Wide(slot) if slot >= SLOTS * rows));
        (0..SCALARS)
            .map(move |slot| (flow[slot], Slot::Wide(slot), slot))
            .chain(scalars.map(|own| (&*own.0, own.1, own.2)))
    }

    /// Conserved variables or their fluxes, which are spread over the ranks.
    pub fn spread(
        &self,
        archive: &mut Archive,
        name: &str,
        spread: &Distribution,
        values: &mut Variables,
    ) -> Result<()> {
        self.spread_as(archive, (name, CONSERVED), spread, values)
    }

    fn spread_as(
        &self,
        archive: &mut Archive,
        (name, flow): (&str, [&str; SCALARS]),
        spread: &Distribution,
        values: &mut Variables,
    ) -> Result<()> {
        let columns = Vec::from_iter(self.columns(flow, values.rows));
        if !archive.has_names() {
            return archive.load_rows(name, spread, self.width, &mut |place, row: &[f64]| {
                columns.iter().for_each(|&(_, slot, stored)| values.set(place, slot, row[stored]));
            });
        }
        columns.into_iter().try_for_each(|(variable, slot, _)| {
            let (values, stride) = values.column_mut(slot);
            archive.strided(&format!("{name}.{variable}"), spread, [1, stride], values)
        })
    }

    /// The same for sums over each patch, which all ranks have.
    pub fn patches(&self, archive: &mut Archive, name: &str, sums: &mut Variables) -> Result<()> {
        let (patches, mut rows) = (sums.wide.len(), vec![0.0; SLOTS * sums.wide.len()]);
        if !archive.has_names() {
            archive.array(name, &mut rows)?;
        }
        self.columns(CONSERVED, 1).try_for_each(|(variable, slot, stored)| {
            let mut values = Vec::from_iter((0..patches).map(|patch| sums.at(patch, slot)));
            match archive.has_names() {
                true => archive.array(&format!("{name}.{variable}"), &mut values)?,
                false => values = rows.chunks(SLOTS).map(|row| row[stored]).collect(),
            }
            values.into_iter().enumerate().for_each(|(patch, value)| sums.set(patch, slot, value));
            Ok(())
        })
    }
}

/// The conserved variables are the state. The others follow from it, but by iterations that start from their last values,
/// so a restart needs them to repeat every bit.
pub(crate) fn exchange(flow: &mut Flow, archive: &mut Archive) -> Result<Stored> {
    let Flow { model, fields, extensions, counts, .. } = flow;
    archive.check_mesh(&model.grid)?;
    let species = model.gas.mixture().into_iter().flat_map(|mixture| mixture.chemistry().mechanism.species());
    let words = Vec::from_iter([model.gas.name()].into_iter().chain(species.map(|species| species.name.as_str())));
    if !archive.agrees("gas", &words.join(" "))? {
        return Err(archive.mismatch("another gas model or other species"));
    }
    let stored = Stored::exchange(archive, &model.layout)?;
    let mut ranges = extensions.ranges.as_flattened().as_flattened().to_vec();
    archive.list("table_extensions", 4, &mut ranges)?;
    for &[cold, hot, thin, dense] in ranges.as_chunks().0.iter().filter(|_| archive.is_loading()) {
        extensions.cover(&mut model.gas, &Misses { ranges: Some([[cold, hot], [thin, dense]]), ..Misses::default() });
    }
    let (grid, turbulence, adaptive) = (&model.grid, &model.turbulence, &mut fields.adaptive);
    let (cells, with_ghosts) = (grid.padded_spread(false), grid.padded_spread(true));
    stored.spread(archive, "conserved", &cells, &mut fields.conserved)?;
    archive.spread::<f32>("derived", &with_ghosts, SLOTS, cast_slice_mut(&mut fields.derived))?;
    archive.spread::<f32>("rates", &cells, 1, cast_slice_mut(&mut fields.rates))?;
    stored.spread(archive, "outflows", &grid.ghost_spread(), &mut fields.outflows)?;
    // What a checkpoint lacks of these starts afresh.
    if !fields.subgrid.is_empty() && archive.has("subgrid") {
        archive.spread::<f32>("subgrid", &cells, SLOTS, cast_slice_mut(&mut fields.subgrid))?;
    }
    let memory = if turbulence.has_vortices() { "vortex_axes" } else { "coefficients" };
    if !matches!(turbulence.needs.memory, Memory::None) && archive.has(memory) {
        archive.spread::<f32>(memory, &grid.cell_spread(), SLOTS, cast_slice_mut(&mut adaptive.cells))?;
    }
    if model.scheme.adaptive_dissipation > 0.0 && archive.has("wiggles") {
        archive.spread::<f32>("wiggles", &grid.face_spread(), 1, cast_slice_mut(&mut adaptive.faces))?;
    }
    if turbulence.wall_model == WallModel::VirtualWall && archive.has("virtual_wall") {
        archive.spread::<f64>("virtual_wall", &grid.ghost_spread(), 2, cast_slice_mut(&mut adaptive.walls))?;
    }
    if !fields.mixing_times.is_empty() && archive.has("mixing_times") {
        archive.spread("mixing_times", &cells, 1, &mut fields.mixing_times)?;
    }
    let has_speeds = !adaptive.mean_speeds.is_empty() && archive.has("mean_speeds");
    if has_speeds {
        archive.spread::<f64>("mean_speeds", &grid.ghost_spread(), 1, cast_slice_mut(&mut adaptive.mean_speeds))?;
    }
    if model.layout.has_excess && archive.version == 1 {
        // Version 1 has each deviation from complete combustion in place of the excess.
        space::update_cells(model, fields, Update::default());
        space::update_ghosts(model, fields);
    } else {
        stored.spread_as(archive, ("primitive", PRIMITIVE), &with_ghosts, &mut fields.primitive)?;
        if model.layout.has_excess {
            archive.spread("excess", &with_ghosts, 4, fields.excess.as_flattened_mut())?;
        }
    }
    if !has_speeds {
        space::follow_outflows(model, fields, None);
    }
    exchange_counts(counts, archive).map(|()| stored)
}

fn exchange_counts(counts: &mut Counts, archive: &mut Archive) -> Result<()> {
    let Counts { limited, shortened, krylov_steps, .. } = counts;
    for (name, count) in [("limited_cells", limited), ("shortened_changes", shortened), ("krylov_steps", krylov_steps)]
    {
        if archive.has(name) {
            archive.array(name, std::slice::from_mut(count))?;
        }
    }
    let Counts { residuals, fallbacks, scalar_fallbacks, retries, unconverged, stalled, misses, .. } = counts;
    if archive.has_names() {
        archive.array("scalar_fallbacks", std::slice::from_mut(scalar_fallbacks))?;
    }
    let counts = [residuals, fallbacks, retries, unconverged, stalled, &mut misses.count];
    let mut values = counts.each_ref().map(|count| **count);
    archive.array("counts", &mut values)?;
    counts.into_iter().zip(values).for_each(|(count, value)| *count = value);
    let flat = |((cell, state), ranges): ((u32, [f64; 3]), [[f64; 2]; 2])| {
        [&[cell.into()], &state[..], ranges.as_flattened()].concat()
    };
    let mut values = Vec::from_iter(misses.first.zip(misses.ranges).into_iter().flat_map(flat));
    archive.list("misses", 8, &mut values)?;
    if let [cell, energy, density, mixture_fraction, cold, hot, thin, dense] = values[..] {
        misses.first = Some((cell as u32, [energy, density, mixture_fraction]));
        misses.ranges = Some([[cold, hot], [thin, dense]]);
    }
    Ok(())
}
