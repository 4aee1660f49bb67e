//! Physical models and numerical fluxes, as pure functions of one cell or one face. They own no field and no mesh.

pub(crate) mod axisymmetry;
pub(crate) mod boundary;
pub(crate) mod flame;
pub(crate) mod flux;
pub(crate) mod formula;
pub(crate) mod gas;
pub(crate) mod given;
pub(crate) mod isotropic;
pub(crate) mod passive;
pub(crate) mod scalar;
pub(crate) mod state;
pub(crate) mod synthetic;
pub(crate) mod turbulence;
