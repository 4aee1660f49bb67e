//! The wall models: the drag on no-slip walls, and the velocity that the closure sees there.

use super::fields::{Fields, Site, set_vector, vector_at};
use super::geometry::Ghost;
use super::model::{Fluid, Model};
use crate::physics::turbulence::virtual_wall::{self, Outer, VirtualWall};
use crate::physics::turbulence::wall_model::{Layer, Thermal};
use crate::physics::turbulence::{Closure, FirstCell, Relaxation, Subgrid, WallModel};
use evm_support::simd::{Kernel, Lanes, Row, WIDTH, Wide, dispatch};
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// A face of a modelled wall.
struct Wall<'a> {
    /// Among the sites.
    index: usize,
    ghost: &'a Ghost,
    /// Into the wall.
    normal: Vec3,
    velocity: Vec3,
    /// Of the cell's velocity along the wall and relative to it.
    direction: Vec3,
    layer: Layer<f64>,
}

#[inline(always)]
fn layer<F: Lanes>(fluid: Fluid, height: F, speed: F) -> Layer<F> {
    Layer {
        gas: fluid.gas(F::splat(0.0)),
        height,
        speed,
        thermal: Thermal::Adiabatic,
        viscosity_exponent: 0.0,
        turbulent_prandtl: 1.0,
    }
}

fn walls<'a>(model: &'a Model, fields: &Fields) -> Vec<Wall<'a>> {
    let wall = |(index, (site, ghost)): (usize, (&Site, &'a Ghost))| {
        model.conditions[ghost.patch].kind.is_no_slip().then_some(())?;
        let normal = ghost.face.area / ghost.face.area.norm();
        let relative = (vector_at(&fields.velocity, ghost.cell) - site.velocity).tangential(normal);
        let layer = layer(model.fluid, ghost.face.span.dot(normal), relative.norm());
        Some(Wall {
            index,
            ghost,
            normal,
            velocity: site.velocity,
            direction: relative / layer.speed.max(1e-30),
            layer,
        })
    };
    let all = fields.sites.list.iter().zip(&model.geometry.ghosts).enumerate();
    all.take_while(|_| model.turbulence.has_wall_model()).filter_map(wall).collect()
}

/// With the logarithmic law or a virtual wall, sets the velocity on the wall. Call this after the ghosts are set.
pub(super) fn set_slip(model: &Model, fields: &mut Fields) {
    if !matches!(model.turbulence.wall_model, WallModel::LogLaw | WallModel::VirtualWall) {
        return;
    }
    let slips = Vec::from_iter(walls(model, fields).into_iter().map(
        |Wall { ghost, normal, velocity, direction, layer, .. }| {
            let Some(wall) = fields.virtual_walls.get_mut(ghost.number) else {
                let continued = fields
                    .velocity
                    .each_ref()
                    .map(|values| model.grid.continued(ghost.number, 1.0, |cell| values[cell]));
                return (ghost, Vec3(continued).tangential(normal));
            };
            if !wall.friction.is_normal() {
                *wall = VirtualWall::new(&layer);
            }
            (ghost, direction.mul_add(wall.slip(&layer), velocity))
        },
    ));
    slips.into_iter().for_each(|(ghost, slip)| set_vector(&mut fields.velocity, ghost.face.beyond, slip));
}

/// For a `duration` (s). The subgrid stress must be that of the present state.
pub(super) fn advance_virtual_walls(model: &Model, fields: &mut Fields, duration: f64) {
    if fields.virtual_walls.is_empty() {
        return;
    }
    for Wall { ghost: &Ghost { cell, number, .. }, normal, direction, layer, .. } in walls(model, fields) {
        let subgrid = |other: usize| {
            let other = if other < model.grid.with_halo() { other } else { cell };
            Subgrid::from_row(fields.subgrid.each_ref().map(|values| values[other]))
        };
        let (stress, [u, v, w]) =
            (|other: usize| -subgrid(other).stress.times(normal).dot(direction), fields.gradient_at(cell));
        let slope = u * direction[0] + v * direction[1] + w * direction[2];
        let pressure = model.grid.gradient(cell, |other| fields.pressure[other]);
        let outer = Outer {
            stress: stress(cell) - model.fluid.viscosity * slope.dot(normal),
            force: (fields.force_at(cell) - slope * layer.speed - pressure).dot(direction),
            alignment: model.grid.continued(number, -1.0, |other| stress(other) / subgrid(other).energy.max(1e-30)),
        };
        fields.virtual_walls[number].advance(&layer, &outer, duration);
    }
}

/// Sets the drag of each face, and what that makes of the closure's sources in its cell.
pub(super) fn find_drag(model: &Model, fields: &mut Fields) {
    let walls = walls(model, fields);
    let layers = |wall: &Wall| {
        let (number, Layer { height, speed, .. }) = (wall.ghost.number, wall.layer);
        let remembered = fields.virtual_walls.get(number).map_or(0.0, |wall| wall.friction);
        let Some(matching) = model.grid.matching.get(number / WIDTH) else {
            return [height, speed, height, speed, remembered];
        };
        let [lower, upper] = matching.cells.map(|cells| vector_at(&fields.velocity, cells[number % WIDTH] as usize));
        let above = ((lower + upper) * 0.5 - wall.velocity).tangential(wall.normal).norm();
        [height, speed, matching.heights[number % WIDTH], above, remembered]
    };
    let drags = Vec::from_par_iter(walls.par_chunks(WIDTH).with_min_len(16).map(|walls| {
        let lanes: [_; WIDTH] = std::array::from_fn(|lane| layers(&walls[lane.min(walls.len() - 1)]));
        dispatch(Drag { model, layers: std::array::from_fn(|entry| Row(lanes.map(|lane| lane[entry]))) })
    }));
    for (Wall { index, ghost, layer, .. }, &drag) in walls.iter().zip(Row::flatten(&drags)) {
        fields.sites.list[*index].drag = drag * ghost.face.area.norm();
        let first = FirstCell {
            friction_velocity: (drag * layer.speed).sqrt(),
            height: layer.height,
            viscosity: model.fluid.viscosity,
        };
        let Some(Relaxation { targets, rate }) = model.turbulence.closure.over_modelled_wall(&first) else { continue };
        for (scalar, target) in fields.scalars[..model.turbulent()].iter_mut().zip(targets) {
            (scalar.source[ghost.cell], scalar.damping[ghost.cell]) =
                (rate * (target - scalar.cells.values[ghost.cell]), rate);
        }
    }
}

/// The stress over the first cell's speed, m/s.
struct Drag<'a> {
    model: &'a Model,
    /// The height and the speed of the first cell, those of the matching cells, and what a virtual wall remembers.
    layers: [Row; 5],
}

impl Kernel for Drag<'_> {
    type Output = Row;

    #[inline(always)]
    fn run<F: Wide>(self) -> Row {
        let ([height, speed, upper_height, upper_speed, remembered], fluid) = (&self.layers, self.model.fluid);
        let (first, taller) =
            (layer(fluid, F::load(height), F::load(speed)), layer(fluid, F::load(upper_height), F::load(upper_speed)));
        let flux = if self.model.turbulence.wall_model == WallModel::Equilibrium {
            taller.solve()
        } else {
            let wall = taller.wall();
            let mut friction = taller.friction_velocity(&wall);
            if self.model.turbulence.wall_model == WallModel::VirtualWall {
                friction = virtual_wall::friction_velocity(first.height, &wall, F::load(remembered), friction);
            }
            taller.flux(&wall, friction)
        };
        first.under(&taller, flux).drag.store()
    }
}
