//! The velocity on walls with the logarithmic law or a virtual wall. It sets the gradient in the first cell, and so the
//! subgrid stress above it.

use crate::compressible::fields::Fields;
use crate::compressible::model::Model;
use crate::domain::grid::Matching;
use crate::domain::parallel::Shared;
use crate::physics::state::{MOLES, PRESSURE, SLOTS, VELOCITY, set_vector, vector};
use crate::physics::turbulence::virtual_wall::{Outer, VirtualWall};
use crate::physics::turbulence::wall_model::{Layer, Thermal};
use crate::physics::turbulence::{Subgrid, WallModel};
use evm_support::simd::{Lanes, WIDTH};
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// A face of a no-slip wall.
struct Site {
    ghost: usize,
    cell: usize,
    /// Into the wall.
    normal: Vec3,

    /// Of the wall.
    velocity: Vec3,
    /// Of the cell's velocity along the wall and relative to it.
    direction: Vec3,
    layer: Layer<f64>,
}

/// Call this after the ghosts are set.
pub(crate) fn update_slip(model: &Model, fields: &mut Fields) {
    match model.turbulence.wall_model {
        WallModel::LogLaw => model.grid.halo.refresh(fields.primitive.shared()),
        WallModel::VirtualWall => change_virtual_walls(model, fields, |_, _, _| ()),
        _ => return,
    }
    let slip = |ghost: usize| {
        let site = Site::new(model, fields, ghost)?;
        let velocity = match fields.adaptive.walls.get(ghost) {
            Some(wall) => site.direction.mul_add(wall.slip(&site.layer), site.velocity),
            None => site.extrapolated(model, fields),
        };
        Some((model.grid.with_halo() + ghost, velocity))
    };
    for (place, velocity) in
        Vec::from_par_iter((0..model.grid.ghosts()).into_par_iter().with_min_len(256).filter_map(slip))
    {
        set_vector(&mut fields.primitive.wide[place * model.layout.rows], velocity);
    }
}

/// The layer up to the `height` of two matching cells with these states, over a wall with this `velocity` and `normal`.
#[inline(always)]
pub(super) fn matched<F: Lanes>(
    first: &Layer<F>,
    [lower, upper]: &[[F; SLOTS]; 2],
    height: F,
    velocity: Vec3<F>,
    normal: Vec3<F>,
) -> Layer<F> {
    let speed = (vector(lower) + vector(upper)).mul_add(F::splat(0.5), -velocity).tangential(normal).norm();
    first.up_to(height, speed, (lower[PRESSURE] / lower[MOLES] + upper[PRESSURE] / upper[MOLES]) * 0.5)
}

/// The temperature that the wall model finds for the wall of a `ghost`, K.
pub(crate) fn modelled_temperature(model: &Model, fields: &Fields, ghost: usize) -> Option<f64> {
    let Site { mut layer, normal, velocity, .. } = Site::new(model, fields, ghost)?;
    if let Some(Matching { cells, heights }) = model.grid.matching.get(ghost / WIDTH) {
        let states = cells.map(|cells| fields.primitive.first_row(cells[ghost % WIDTH] as usize).0);
        layer = matched(&layer, &states, heights[ghost % WIDTH], velocity, normal);
    }
    match (model.turbulence.wall_model, layer.thermal) {
        (WallModel::None, _) => None,
        (_, Thermal::Temperature(temperature)) => Some(temperature),
        (WallModel::Equilibrium, _) => Some(layer.solve().wall_temperature),
        (WallModel::LogLaw | WallModel::VirtualWall, _) => Some(layer.wall().temperature),
    }
}

/// The gradients must be those of the present state.
pub(super) fn advance_virtual_walls(model: &Model, fields: &mut Fields, time: f64, duration: f64) {
    if model.turbulence.wall_model != WallModel::VirtualWall {
        return;
    }
    model.grid.halo.refresh(vec![Shared::new(&mut fields.subgrid, 1)]);
    change_virtual_walls(model, fields, |fields, site, wall| {
        wall.advance(&site.layer, &site.outer(model, fields, time), duration)
    });
}

/// Also starts those that are new.
fn change_virtual_walls(model: &Model, fields: &mut Fields, change: impl Fn(&Fields, &Site, &mut VirtualWall) + Sync) {
    let mut walls = std::mem::take(&mut fields.adaptive.walls);
    walls.par_iter_mut().enumerate().with_min_len(256).for_each(|(ghost, wall)| {
        let Some(site) = Site::new(model, fields, ghost) else { return };
        if !wall.friction.is_normal() {
            *wall = VirtualWall::new(&site.layer);
        }
        change(fields, &site, wall);
    });
    fields.adaptive.walls = walls;
}

impl Site {
    fn new(model: &Model, fields: &Fields, ghost: usize) -> Option<Self> {
        let (batch, lane) = (&model.grid.boundary[ghost / WIDTH], ghost % WIDTH);
        model.kind(batch.patch).is_no_slip().then_some(())?;
        let (cell, normal, span) = (batch.cells[lane] as usize, batch.normal.get(lane), batch.span.get(lane));
        let given = model.boundaries.given.first_row(ghost);
        let relative = (vector(fields.primitive.first_row(cell)) - vector(given)).tangential(normal);
        let layer = model.layer(batch.patch, given, fields.derived_at(cell), span.dot(normal), relative.norm());

        let (velocity, direction) = (vector(given).tangential(normal), relative / layer.speed.max(1e-30));
        Some(Self { ghost, cell, normal, velocity, direction, layer })
    }

    /// The velocity along the wall that continues the gradient of the other neighbours: Pantano et al. (2008), Eq. 41.
    fn extrapolated(&self, model: &Model, fields: &Fields) -> Vec3 {
        let along =
            |slot: usize| model.grid.continued(self.ghost, 1.0, |other| fields.primitive.first_row(other)[slot]);
        Vec3([0, 1, 2].map(|axis| along(VELOCITY + axis))).tangential(self.normal)
    }

    /// By continuity, the resolved fluxes of Chung and Pullin (2009), Eq. 3.12, add up to convection along the wall.
    /// The divergence of the subgrid stress along the wall is left out.
    fn outer(&self, model: &Model, fields: &Fields, time: f64) -> Outer {
        let (&Self { cell, normal, direction, ref layer, .. }, [u, v, w]) =
            (self, fields.velocity_gradient_at(self.cell));
        let subgrid =
            |other: usize| Subgrid::from_row(fields.subgrid.get(other).unwrap_or(&fields.subgrid[cell]).widened());
        let stress = |other: usize| -subgrid(other).stress.times(normal).dot(direction);
        let slope = u * direction[0] + v * direction[1] + w * direction[2];
        let acceleration = model.forcing.acceleration_at(model.grid.centres[cell], time) - slope * layer.speed;
        Outer {
            stress: stress(cell) - layer.gas.viscosity * slope.dot(normal),
            force: (acceleration * layer.gas.density - fields.gradient_at(cell, PRESSURE)).dot(direction),
            alignment: model.grid.continued(self.ghost, -1.0, |other| stress(other) / subgrid(other).energy.max(1e-30)),
        }
    }
}
