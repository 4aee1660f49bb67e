//! The velocity and the scalars at the start of a run.

use super::fields::{add_vector, set_vector, vector_at};
use super::flow::Flow;
use super::given::Given;
use crate::domain::mesh::{Axis, Mesh};
use crate::domain::parallel::{broadcast, first_fault, on_root};
use crate::io::output::Saved;
use crate::io::resample::{Column, interpolate, warn_of_other_extent};
use crate::physics::formula::Formula;
use crate::physics::isotropic;
use crate::physics::scalar::{Bounds, Input, Role, Scalar};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use rayon::prelude::*;

pub(crate) struct Initial {
    /// With a `field`, their velocity is an addition, and only the scalars count that they name or that it lacks.
    pub values: Given,
    /// Of isotropic turbulence, which is added to the velocity. A `field` gives it its phases, and not its own velocity.
    pub spectrum: Option<Formula>,
    /// Only the root has its contents.
    pub field: Option<Option<Saved>>,
    /// The `field` covers one side of the plane where this coordinate is zero, and its reflection the other.
    pub mirror: Option<Axis>,
    /// Later ones lie over earlier ones.
    pub regions: Vec<Region>,
}

/// It changes the velocity, if it has one, and the scalars that it names.
pub(crate) struct Region {
    /// For each cell of the grid, whether it takes it.
    pub cells: Vec<bool>,
    pub values: Given,
    pub has_velocity: bool,
    /// Whether it sets all of the closure's scalars.
    pub has_turbulence: bool,
}

impl Initial {
    /// Only the root has the `mesh`.
    pub fn apply(self, flow: &mut Flow, mesh: &Mesh) -> Result<()> {
        lay(flow, &self.values, &|_| true, true, &|_| true)?;
        let mut velocities = self.field.as_ref().map(|saved| self.resample(saved.as_ref(), flow, mesh)).transpose()?;
        if let Some(spectrum) = &self.spectrum {
            let found = on_root(|| {
                isotropic::velocities(mesh, spectrum, velocities.as_deref(), &|angle| flow.scheme.symbol(angle))
            })?;
            velocities = Some(found.unwrap_or_default());
        }
        if let Some(all) = velocities {
            let own = flow.model.grid.cell_spread().share(|cell| all[cell])?;
            own.into_iter().enumerate().for_each(|(cell, own)| add_vector(&mut flow.fields.velocity, cell, Vec3(own)));
        }
        self.regions.iter().try_for_each(|Region { cells, values, has_velocity, has_turbulence }| {
            let sets = |scalar: &Scalar| {
                values.scalars.contains_key(&scalar.name) || (*has_turbulence && scalar.role == Role::Turbulence)
            };
            lay(flow, values, &|cell| cells[cell], *has_velocity, &sets)
        })
    }

    /// Sets the scalars that a `saved` field has, and on the root returns its velocity in each cell of the `mesh`.
    fn resample(&self, saved: Option<&Saved>, flow: &mut Flow, mesh: &Mesh) -> Result<Vec<[f64; 3]>> {
        let (mirror, velocity) =
            (self.mirror.map(|axis| axis as usize), saved.and_then(|saved| saved.fields.vectors("velocity")));
        if !broadcast(velocity.is_some()) {
            return Err(Error::input("this file lacks the velocity of a run"));
        }
        let component = |axis: usize| velocity.iter().flatten().map(|velocity| velocity[axis]).collect();
        let mut groups =
            Vec::from_iter((0..3).map(|axis| vec![Column::new(component(axis), [-Bounds::FAR, Bounds::FAR])]));
        let mut targets = Vec::new();
        for (scalar, own) in flow.model.scalars.iter().zip(&mut flow.fields.scalars) {
            let values = saved.and_then(|saved| saved.fields.scalar(&scalar.name));
            if broadcast(values.is_some())
                && scalar.input != Input::ByModel
                && !self.values.scalars.contains_key(&scalar.name)
            {
                groups.push(vec![Column::new(
                    values.map_or(Vec::new(), |found| found.1),
                    [scalar.bounds.least, scalar.bounds.greatest],
                )]);
                targets.push(&mut own.cells.values);
            }
        }
        saved.inspect(|saved| warn_of_other_extent(&saved.mesh, mirror, mesh));
        let found = saved.map_or(Vec::new(), |saved| interpolate(&saved.mesh, &groups, mirror, mesh));
        for (column, target) in (3..).zip(targets) {
            let own = flow.model.grid.cell_spread().share(|cell| found[cell * groups.len() + column])?;
            target[..own.len()].copy_from_slice(&own);
        }
        Ok(found.chunks(groups.len()).map(|row| Vec3::from_slice(row).0).collect())
    }
}

/// Gives the cells that it `takes` these `values`: the velocity if it has one, and the scalars that it `sets`.
fn lay(
    Flow { model, fields, .. }: &mut Flow,
    values: &Given,
    takes: &(dyn Fn(usize) -> bool + Sync),
    has_velocity: bool,
    sets: &dyn Fn(&Scalar) -> bool,
) -> Result<()> {
    let state = |cell: usize| -> Result<_> {
        let point = model.grid.centres[cell];
        let velocity = if has_velocity { values.velocity(point, 0.0)? } else { vector_at(&fields.velocity, cell) };
        Ok((velocity, values.scalars(&model.scalars, (velocity, model.fluid.viscosity), point, 0.0)?))
    };
    let states = Vec::from_par_iter(
        (0..model.grid.padded()).into_par_iter().filter(|&cell| takes(cell)).map(|cell| (cell, state(cell))),
    );
    let faults =
        states.iter().filter_map(|(cell, state)| Some((model.grid.original[*cell], state.as_ref().err()?.clone())));
    first_fault(faults.min_by_key(|fault| fault.0))?;
    for (cell, (velocity, scalars)) in states.into_iter().filter_map(|(cell, state)| Some((cell, state.ok()?))) {
        set_vector(&mut fields.velocity, cell, velocity);
        let all = model.scalars.iter().zip(&mut fields.scalars).zip(scalars);
        all.filter(|((scalar, _), _)| sets(scalar)).for_each(|((_, own), value)| own.cells.values[cell] = value);
    }
    Ok(())
}
