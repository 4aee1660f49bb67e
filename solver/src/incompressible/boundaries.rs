//! What the case prescribes on each boundary face, the values there, and what passes through it.
//!
//! A face either *holds* its flux, as a wall or an inflow does, or is *free* and holds its pressure.

use super::fields::{Fields, Site, Sites, set_vector, vector_at};
use super::geometry::Ghost;
use super::given::finite;
use super::model::Model;
use crate::domain::parallel::{count, first_fault, sums};
use crate::physics::boundary::Kind;
use crate::physics::formula::Formula;
use crate::physics::given::checked;
use evm_support::cli::significant;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use rayon::prelude::*;

/// Without a free face, what enters and what leaves may differ by this part of their sum, as sampled profiles do.
const MISMATCH: f64 = 0.01;

/// Those at time zero. Without a free face, pressures count from the `mean` (Pa). `locate` places the error of a patch.
pub(super) fn sites(model: &Model, mean: f64, locate: &dyn Fn(&str, Error) -> Error) -> Result<Sites> {
    let ghosts = &model.geometry.ghosts;
    let areas = sums(model.conditions.len(), ghosts.iter().map(|ghost| (ghost.patch, ghost.face.area.norm())));
    let mut sites = Sites { list: vec![Site::default(); ghosts.len()], areas, ..Sites::default() };
    for (patch, condition) in model.conditions.iter().enumerate() {
        evaluate(model, &mut sites, patch, 0.0).map_err(|error| locate(&condition.name, error))?;
    }
    for (site, ghost) in sites.list.iter_mut().zip(ghosts) {
        let area = ghost.face.area;
        site.is_free = match model.conditions[ghost.patch].kind {
            Kind::SubsonicOutflow | Kind::NonReflectingOutflow => true,
            Kind::FarField => site.velocity.dot(area) >= -1e-6 * site.velocity.norm() * area.norm(),
            _ => false,
        };
    }
    let free = || sites.list.iter().filter(|site| site.is_free);
    let (faces, sum) = (count(free().count()), sums(1, free().map(|site| (0, site.pressure)))[0]);
    (sites.has_free, sites.datum) =
        (faces > 0, if faces > 0 { model.fluid.density * sum / faces as f64 } else { mean });
    (0..model.conditions.len()).try_for_each(|patch| evaluate(model, &mut sites, patch, 0.0)).map(|()| sites)
}

fn evaluate(model: &Model, Sites { list, areas, datum, .. }: &mut Sites, patch: usize, time: f64) -> Result<()> {
    let (condition, fluid) = (&model.conditions[patch], model.fluid);
    let (values, of_flow) = (&condition.values, |flow: &Formula| {
        checked("mass flow", flow, &[0.0, 0.0, 0.0, time], 0.0..=1e30, "0 or more")
    });
    let speed = values.mass_flow.as_ref().map(of_flow).transpose()?.map(|flow| flow / (fluid.density * areas[patch]));
    let set = |site: &mut Site, ghost: &Ghost| {
        let (point, normal) = (model.grid.ghost_centre(ghost.number), ghost.face.area / ghost.face.area.norm());
        let velocity = speed.map_or_else(|| values.velocity(point, time), |speed| Ok(normal * -speed))?;
        site.velocity = if condition.kind.is_closed() { velocity.tangential(normal) } else { velocity };
        site.pressure = (finite("pressure", &values.pressure, point, time)? - *datum) / fluid.density;
        site.scalars = values.scalars(&model.scalars, (velocity, fluid.viscosity), point, time)?;
        Ok(())
    };
    let own =
        list.par_iter_mut().zip(&model.geometry.ghosts).with_min_len(64).filter(|(_, ghost)| ghost.patch == patch);
    let faults = own.filter_map(|(site, ghost)| Some((model.grid.original[ghost.cell], set(site, ghost).err()?)));
    first_fault(faults.min_by_key(|fault| fault.0))
}

/// Evaluates the formulas that depend on time.
pub(super) fn set_time(model: &Model, sites: &mut Sites, time: f64) -> Result<()> {
    let mut changing = model.conditions.iter().enumerate().filter(|(_, own)| own.values.depends_on_time());
    changing.try_for_each(|(patch, own)| {
        evaluate(model, sites, patch, time)
            .map_err(|error| Error::failure(format!("boundary `{}` at t = {time:e} s: {}", own.name, error.message())))
    })
}

/// Sets the fluxes of the faces that hold them. If all do, they must balance; a small remainder is shared out among them.
pub(super) fn hold_fluxes(model: &Model, Fields { sites, fluxes, .. }: &mut Fields) -> Result<()> {
    let is_inflow = |(site, ghost): &(&Site, &Ghost)| !site.is_free && !model.conditions[ghost.patch].kind.is_closed();
    let inflows = || sites.list.iter().zip(&model.geometry.ghosts).filter(is_inflow);
    if model.conditions.iter().all(|condition| condition.kind.is_closed()) {
        return Ok(());
    }
    let flux = |(site, ghost): (&Site, &Ghost)| site.velocity.dot(ghost.face.area);
    let mut excess = 0.0;
    if !sites.has_free {
        let totals = sums(2, inflows().map(flux).flat_map(|flux| [(0, flux), (1, flux.abs())]));
        excess = totals[0] / totals[1].max(f64::MIN_POSITIVE);
        if excess.abs() > MISMATCH {
            let message = format!(
                "the boundaries let in a net {} m³/s, and the fluid has no room for that",
                significant(-totals[0], 3)
            );
            return Err(Error::input(message).help("make one of them a `subsonic-outflow`, which holds the pressure"));
        }
    }
    inflows().for_each(|own| fluxes.outer[own.1.number] = flux(own) - excess * flux(own).abs());
    Ok(())
}

/// Sets the values on the faces. A modelled wall has the velocity of its cell, since the mesh does not resolve its shear.
pub(super) fn set_ghosts(model: &Model, Fields { sites, velocity, pressure, fluxes, scalars, .. }: &mut Fields) {
    for (site, &Ghost { number, patch, cell, face }) in sites.list.iter().zip(&model.geometry.ghosts) {
        let (kind, inside, enters) =
            (model.conditions[patch].kind, vector_at(velocity, cell), fluxes.outer[number] < 0.0);
        let value = match kind {
            Kind::Axis => Vec3([inside[0], 0.0, 0.0]),
            _ if site.is_free => inside,
            _ if !kind.is_closed() || (kind.is_no_slip() && !model.turbulence.has_wall_model()) => site.velocity,
            _ => inside.tangential(face.area / face.area.norm()),
        };
        set_vector(velocity, face.beyond, value);
        pressure[face.beyond] = if site.is_free { site.pressure } else { pressure[cell] };
        for ((scalar, own), &given) in model.scalars.iter().zip(&mut *scalars).zip(&site.scalars) {
            own.cells.values[face.beyond] = match scalar.wall_value.filter(|_| kind.is_no_slip()) {
                Some(value) => value.at(model.fluid.viscosity, face.area.norm() / face.conductance),
                None if enters && kind.rules().keys.has_scalars => given,
                None => own.cells.values[cell],
            };
        }
    }
}

/// Finds what leaves through each face. The ghosts, the eddy viscosity and the drag of modelled walls must be set.
///
/// Fluid that enters through a free face brings the mean of the given velocity and the cell's. With the cell's alone, it
/// would bring ever more energy the faster it came (Braack and Mucha 2014).
pub(super) fn find_outflows(model: &Model, fields: &mut Fields) {
    let Fields { sites, velocity, fluxes, scalars, eddy_viscosity, .. } = fields;
    for (site, &Ghost { number, patch, cell, face }) in sites.list.iter_mut().zip(&model.geometry.ghosts) {
        let (kind, flux) = (model.conditions[patch].kind, fluxes.outer[number]);
        let (inside, outside) = (vector_at(velocity, cell), vector_at(velocity, face.beyond));
        let eddy = eddy_viscosity.get(cell).filter(|_| !kind.is_closed()).map_or(0.0, |eddy| *eddy);
        let conductance = if site.is_free { 0.0 } else { face.conductance };
        let viscous = (model.fluid.viscosity + eddy) * conductance;
        site.convected = if site.is_free && flux < 0.0 { (inside + site.velocity) * 0.5 } else { outside } * flux;
        if kind.is_no_slip() && model.turbulence.has_wall_model() {
            let along = inside.tangential(face.area / face.area.norm());
            site.friction = (along - site.velocity) * site.drag + (inside - along) * viscous;
        } else {
            (site.friction, site.drag) = ((inside - outside) * viscous, viscous);
        }
        for (scalar, own) in model.scalars.iter().zip(&mut *scalars) {
            let (inside, outside) = (own.cells.values[cell], own.cells.values[face.beyond]);
            let diffusivity = scalar.diffusivity.at(&model.fluid.gas(eddy), 0.5 * (inside + outside));
            own.outflows[number] = flux * outside + diffusivity * conductance * (inside - outside);
        }
    }
}
