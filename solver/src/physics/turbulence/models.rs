//! A run's closure and wall model, with what they need of its cells.

use super::closure::{Closure, Needs, Stress};
use super::lengths::Lengths;
use super::wall_model::WallModel;
use super::widths::Widths;
use evm_support::simd::WIDTH;

pub(crate) struct Turbulence<C> {
    pub closure: C,
    /// Of the closure.
    pub needs: Needs,
    pub wall_model: WallModel,
    /// The factor on the mixing time, if kinetics is partially stirred.
    pub mixing_constant: Option<f64>,
    /// For each batch of cells, if the closure needs them.
    pub lengths: Vec<Lengths>,
    /// The same.
    pub widths: Vec<Widths>,
}

impl<C: Closure> Turbulence<C> {
    #[inline(always)]
    pub fn has_wall_model(&self) -> bool {
        self.wall_model != WallModel::None
    }

    /// Whether eddies are resolved right above a modelled wall.
    #[inline(always)]
    pub fn has_eddies_at_walls(&self) -> bool {
        self.has_wall_model() && !self.needs.is_rans
    }

    /// m, if the closure needs it.
    #[inline(always)]
    pub fn wall_distance(&self, cell: usize) -> Option<f64> {
        Some(self.lengths.get(cell / WIDTH)?.wall_distance.0[cell % WIDTH].into())
    }

    pub fn has_vortices(&self) -> bool {
        self.needs.stress == Stress::Vortices
    }

    /// Whether its [`super::Subgrid`] is other than zero.
    pub fn has_subgrid(&self) -> bool {
        matches!(self.needs.stress, Stress::OwnConductivity | Stress::Vortices)
    }

    /// What the closure's scalars start with in a `cell` of this `width` (m), 2 S_ij S_ij and kinematic `viscosity`, where
    /// that is not the value that they were `given`.
    pub fn start(
        &self,
        cell: usize,
        [width, strain_squared, viscosity]: [f64; 3],
        index: usize,
        given: f64,
    ) -> Option<f64> {
        let least = self.wall_distance(cell).map(|distance| self.closure.least_start(viscosity, distance)[index]);
        self.closure
            .equilibrium(width, strain_squared)
            .map(|values| values[index])
            .or(least.filter(|&least| least > given))
    }
}
