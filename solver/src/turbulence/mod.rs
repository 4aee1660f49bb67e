//! Turbulence closures and wall models.

mod iddes;
mod lengths;
mod smagorinsky;
mod spalart_allmaras;
pub(crate) mod wall_model;

pub(crate) use lengths::Lengths;
pub(crate) use spalart_allmaras::{SpalartAllmaras, Terms};

use crate::variables::Derived;
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

pub(crate) struct Turbulence {
    pub closure: Closure,
    /// Whether no-slip walls take their stress and heat flux from [`wall_model`].
    pub has_wall_model: bool,
    /// For each batch of cells, if the closure needs them.
    pub lengths: Vec<Lengths>,
}

pub(crate) enum Closure {
    None,
    /// With its constant C_s.
    Smagorinsky(f64),
    SpalartAllmaras(SpalartAllmaras),
}

/// What a closure knows of a cell. Lengths are in m.
pub(crate) struct Cell<F> {
    pub gas: Derived<F>,
    /// The gradient of each component of the velocity.
    pub velocity: [Vec3<F>; 3],
    /// The cube root of the volume.
    pub width: F,
    /// ν̃. This and all that follows is set only for a closure that transports it.
    pub eddy: F,
    pub eddy_gradient: Vec3<F>,
    pub log_density_gradient: Vec3<F>,
    pub wall_distance: F,
    pub longest: F,
    pub subgrid_length: F,
}

impl Turbulence {
    pub fn has_eddy_viscosity(&self) -> bool {
        !matches!(self.closure, Closure::None)
    }

    /// The model of ν̃, if the closure has one.
    #[inline(always)]
    pub fn transport(&self) -> Option<&SpalartAllmaras> {
        if let Closure::SpalartAllmaras(model) = &self.closure { Some(model) } else { None }
    }

    #[inline(always)]
    pub fn terms<F: Lanes>(&self, cell: &Cell<F>) -> Terms<F> {
        let zero = F::splat(0.0);
        let eddy_viscosity = match &self.closure {
            Closure::None => zero,
            Closure::Smagorinsky(constant) => smagorinsky::eddy_viscosity(cell, *constant),
            Closure::SpalartAllmaras(model) => return model.terms(cell),
        };
        Terms { eddy_viscosity, source: zero, stiffness: zero }
    }
}

/// The vorticity.
#[inline(always)]
pub(crate) fn curl<F: Lanes>([u, v, w]: &[Vec3<F>; 3]) -> Vec3<F> {
    Vec3([w[1] - v[2], u[2] - w[0], v[0] - u[1]])
}

/// 2 S_ij S_ij of the traceless strain rate.
#[inline(always)]
fn strain_squared<F: Lanes>([u, v, w]: &[Vec3<F>; 3]) -> F {
    let stretching = Vec3([u[0] - v[1], v[1] - w[2], w[2] - u[0]]).norm_squared();
    stretching.scale_add(2.0 / 3.0, Vec3([w[1] + v[2], u[2] + w[0], v[0] + u[1]]).norm_squared())
}
