//! Turbulence closures and wall models.

mod smagorinsky;
pub(crate) mod wall_model;

use crate::variables::Derived;
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

pub(crate) struct Turbulence {
    pub closure: Closure,
    /// Whether no-slip walls take their stress and heat flux from [`wall_model`].
    pub has_wall_model: bool,
}

pub(crate) enum Closure {
    None,
    /// With its constant C_s.
    Smagorinsky(f64),
}

/// What a closure knows of a cell.
pub(crate) struct Cell<F> {
    pub gas: Derived<F>,
    /// The gradient of each component of the velocity.
    pub velocity: [Vec3<F>; 3],
    /// The cube root of the volume, m.
    pub width: F,
}

impl Turbulence {
    pub fn has_eddy_viscosity(&self) -> bool {
        !matches!(self.closure, Closure::None)
    }

    /// μ_t, Pa s.
    #[inline(always)]
    pub fn eddy_viscosity<F: Lanes>(&self, cell: &Cell<F>) -> F {
        match self.closure {
            Closure::None => F::splat(0.0),
            Closure::Smagorinsky(constant) => smagorinsky::eddy_viscosity(cell, constant),
        }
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
