//! The incompressible solver: a projection method for a fluid of constant density and viscosity.
//!
//! Everything in it is per unit density. Its pressure is so p/ρ, its fluxes are of volume, and its viscosities kinematic.

mod boundaries;
mod checkpoint;
mod closure;
mod fields;
mod flow;
mod geometry;
mod given;
mod initial;
mod lanes;
mod model;
mod momentum;
mod poisson;
mod projection;
mod properties;
mod scalars;
mod schemes;
mod solution;
mod stage;
mod step_limit;
mod walls;

pub(crate) use flow::Flow;
pub(crate) use geometry::faces_of;
pub(crate) use given::{Condition, Given};
pub(crate) use initial::{Initial, Region};
pub(crate) use model::{Fluid, Forcing, Problem};
pub(crate) use poisson::PressureSolver;
pub(crate) use schemes::{Choice, Stencil};
pub(crate) use stage::Method;
