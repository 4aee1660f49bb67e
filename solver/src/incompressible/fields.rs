//! The state of a flow, and what follows from it.

use super::lanes::Field;
use super::model::Model;
use super::stage::Stage;
use crate::physics::turbulence::virtual_wall::VirtualWall;
use crate::physics::turbulence::{Memory, WallModel};
use evm_support::simd::{Row, SingleRow, WIDTH};
use evm_support::vector::Vec3;
use std::array::from_fn;

pub(super) struct Fields {
    /// m/s.
    pub velocity: [Field; 3],
    /// Above [`Sites::datum`], m²/s².
    pub pressure: Field,
    pub fluxes: Faces,
    pub scalars: Vec<Transported>,
    /// That of each component of the velocity. This and the next three are empty unless a model needs them.
    pub gradients: [[Field; 3]; 3],
    pub eddy_viscosity: Field,
    /// The entries of a [`crate::physics::turbulence::Subgrid`].
    pub subgrid: [Field; 8],
    pub blending: Field,
    /// What the closure remembers of each cell, and the memory in which it finds that.
    pub remembered: Vec<SingleRow>,
    pub filtered: [Vec<Row>; 2],
    /// One for each ghost, under that wall model.
    pub virtual_walls: Vec<VirtualWall>,
    pub sites: Sites,
    /// The force per unit mass that the case gives, if any; and that which holds the bulk velocity. m/s².
    pub forces: [Field; 3],
    pub drive: Vec3,
    /// The volume that has left through each ghost's face, m³.
    pub departed: Evolving,
}

/// A value for each face, out of its cell.
#[derive(Clone)]
pub(super) struct Faces {
    /// In the slots of the geometry.
    pub inner: Field,
    /// By the number of its ghost.
    pub outer: Field,
}

impl Faces {
    pub fn new(model: &Model) -> Self {
        Self { inner: Field::new(model.geometry.slots.len() * WIDTH), outer: Field::new(model.grid.ghosts()) }
    }
}

/// A variable with the memory of its time scheme.
#[derive(Clone)]
pub(super) struct Evolving {
    pub values: Field,
    pub memory: Field,
}

impl Evolving {
    pub fn new(length: usize) -> Self {
        Self { values: Field::new(length), memory: Field::new(length) }
    }

    pub fn advance(&mut self, stage: &Stage, rates: &[f64]) {
        stage.apply(&mut self.values, &mut self.memory, rates);
    }
}

pub(super) struct Transported {
    pub cells: Evolving,
    /// Its rate of change, and for a closure's scalar the rate at which that falls with its value; or empty.
    pub source: Field,
    pub damping: Field,
    /// What leaves through each ghost's face in unit time, and what has left.
    pub outflows: Field,
    pub departed: Evolving,
}

/// The boundary faces, in the order of [`super::geometry::Geometry::ghosts`].
#[derive(Default)]
pub(super) struct Sites {
    pub list: Vec<Site>,
    /// Of each patch, m².
    pub areas: Vec<f64>,
    /// The pressure from which that of the flow counts, Pa.
    pub datum: f64,
    /// Whether any face is free, on any rank.
    pub has_free: bool,
}

#[derive(Clone, Default)]
pub(super) struct Site {
    /// Whether it holds the pressure, and lets the flux follow.
    pub is_free: bool,
    /// What the case prescribes.
    pub velocity: Vec3,
    pub pressure: f64,
    pub scalars: Vec<f64>,
    /// The momentum that leaves in unit time: with the fluid, and by friction.
    pub convected: Vec3,
    pub friction: Vec3,
    /// The friction over the difference of velocity, m³/s.
    pub drag: f64,
}

impl Fields {
    pub fn new(model: &Model) -> Self {
        let (grid, turbulence) = (&model.grid, &model.turbulence);
        let field = |is_needed: bool| Field::new(usize::from(is_needed) * model.length());
        let of_groups =
            model.passive.iter().flat_map(|group| group.scalars.iter().map(|_| [!group.sources.is_empty(), false]));
        let scalars =
            std::iter::repeat_n([true; 2], model.turbulent()).chain(of_groups).map(|[has_source, is_damped]| {
                Transported {
                    cells: Evolving::new(model.length()),
                    source: field(has_source),
                    damping: field(is_damped),
                    outflows: Field::new(grid.ghosts()),
                    departed: Evolving::new(grid.ghosts()),
                }
            });
        let remembers = !matches!(turbulence.needs.memory, Memory::None);
        Self {
            velocity: from_fn(|_| field(true)),
            pressure: field(true),
            fluxes: Faces::new(model),
            scalars: scalars.collect(),
            gradients: from_fn(|_| from_fn(|_| field(model.has_eddies() || !model.geometry.asides.is_empty()))),
            eddy_viscosity: field(model.has_eddies()),
            subgrid: from_fn(|_| field(turbulence.has_vortices())),
            blending: field(turbulence.needs.blending),
            remembered: vec![SingleRow::default(); usize::from(remembers) * grid.padded()],
            filtered: Default::default(),
            virtual_walls: vec![
                VirtualWall::default();
                usize::from(turbulence.wall_model == WallModel::VirtualWall) * grid.ghosts()
            ],
            sites: Sites::default(),
            forces: from_fn(|_| field(!model.forcing.forces.is_empty())),
            drive: Vec3::zero(),
            departed: Evolving::new(grid.ghosts()),
        }
    }

    pub fn gradient_at(&self, cell: usize) -> [Vec3; 3] {
        self.gradients.each_ref().map(|gradient| vector_at(gradient, cell))
    }

    pub fn eddy_at(&self, cell: usize) -> f64 {
        self.eddy_viscosity.get(cell).copied().unwrap_or(0.0)
    }

    /// m/s².
    pub fn force_at(&self, cell: usize) -> Vec3 {
        if self.forces[0].is_empty() { self.drive } else { self.drive + vector_at(&self.forces, cell) }
    }
}

#[inline]
pub(super) fn vector_at([x, y, z]: &[Field; 3], index: usize) -> Vec3 {
    Vec3([x[index], y[index], z[index]])
}

#[inline]
pub(super) fn set_vector(fields: &mut [Field; 3], index: usize, vector: Vec3) {
    (0..3).for_each(|axis| fields[axis][index] = vector[axis]);
}

#[inline]
pub(super) fn add_vector(fields: &mut [Field; 3], index: usize, vector: Vec3) {
    (0..3).for_each(|axis| fields[axis][index] += vector[axis]);
}

/// Brings the halo of some `fields` up to date.
pub(super) fn refresh<'a>(model: &Model, fields: impl IntoIterator<Item = &'a mut Field>) {
    model.grid.halo.refresh(fields.into_iter().filter(|field| !field.is_empty()).map(Field::shared).collect());
}
