//! Everything that the passes over a flow only read.

mod boundaries;
mod compact;
mod forcing;
mod fractions;
mod igniters;
mod prescribed;
mod sponges;

pub(crate) use boundaries::{Boundaries, PatchCondition};
pub(crate) use compact::{BoxLines, FacePlaces, Indices, Lines, Metrics, Points};
pub(crate) use forcing::{BulkFlow, Forcing};
pub(crate) use fractions::Fractions;
pub(crate) use igniters::{Heat, Igniter};
pub(crate) use prescribed::{Prescribed, to_conserved};
pub(crate) use sponges::Sponge;

use super::storage::{Layout, PerThread, Workspace};
use crate::domain::grid::Grid;
use crate::physics::boundary::{HEAT_FLUX, Kind};
use crate::physics::flux::Scheme;
use crate::physics::flux::viscous::TransportNumbers;
use crate::physics::gas::AnyGas;
use crate::physics::passive::PassiveGroup;
use crate::physics::scalar::{Role, Scalar};
use crate::physics::state::{Derived, MOLES, PRESSURE, SLOTS};
use crate::physics::turbulence::wall_model::{Layer, Thermal};
use crate::physics::turbulence::{Stress, Turbulence};
use evm_support::simd::Lanes;

pub(crate) struct Model {
    pub gas: AnyGas,
    pub grid: Grid,
    /// If the scheme is compact.
    pub lines: Option<BoxLines>,
    pub layout: Layout,
    pub scheme: Scheme,
    pub numbers: TransportNumbers,
    pub turbulence: Turbulence,
    pub passive: Vec<PassiveGroup>,
    pub boundaries: Boundaries,
    pub forcing: Forcing,
    pub workspaces: PerThread<Workspace>,
}

impl Model {
    #[inline(always)]
    pub fn is_viscous(&self) -> bool {
        self.turbulence.needs.stress != Stress::None || self.gas.is_viscous()
    }

    /// Of the patch with this number.
    #[inline(always)]
    pub fn kind(&self, patch: usize) -> Kind {
        self.boundaries.conditions[patch].kind
    }

    /// The gas between a wall of this `patch` and a cell's centre. The wall has the `given` variables.
    #[inline(always)]
    pub fn layer<F: Lanes>(&self, patch: usize, given: &[F; SLOTS], gas: Derived<F>, height: F, speed: F) -> Layer<F> {
        let (viscosity_exponent, turbulent_prandtl) = (self.gas.viscosity_exponent(), self.numbers.turbulent_prandtl);
        let thermal = match &self.boundaries.conditions[patch] {
            wall if wall.kind.rules().holds_temperature => Thermal::Temperature(given[PRESSURE] / given[MOLES]),
            wall if wall.values.heat_flux.is_some() => Thermal::HeatFlux(given[HEAT_FLUX]),
            _ => Thermal::Adiabatic,
        };
        Layer { gas, height, speed, thermal, viscosity_exponent, turbulent_prandtl }
    }
}

/// The Γ of a scalar that limits an explicit step, kg/(m s). A closure's sources are about as stiff as its diffusion.
#[inline(always)]
pub(crate) fn limiting_diffusivity<F: Lanes>(scalar: &Scalar, gas: &Derived<F>, value: F) -> F {
    scalar.diffusivity.at(gas, value) * if scalar.role == Role::Turbulence { 2.0 } else { 1.0 }
}
