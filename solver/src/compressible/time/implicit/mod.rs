//! Implicit time stepping and steady runs: Candler et al. (2017), Sec. V.C.
//!
//! Both take approximate Newton iterations on the full residual, with a first-order Jacobian that is relaxed and not
//! inverted. The Jacobian thus sets how fast they converge, and not what they converge to.

mod apply;
mod bdf2;
mod bounds;
mod change;
mod conservation;
mod convergence;
mod defect;
mod face_jacobians;
mod factor;
mod flux_jacobian;
mod krylov;
mod line_sweep;
mod linearised;
mod local_cfl;
mod manifold;
mod narrow;
mod narrow_sweep;
mod newton;
mod norms;
mod pressure;
mod reaction;
mod relaxation;
mod species;
mod steady;
mod sweeps;

pub(crate) use bdf2::{Bdf2, Iterations};
pub(crate) use convergence::Convergence;
pub(crate) use steady::Steady;
