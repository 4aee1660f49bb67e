//! The equation of the pressure, Σ g (φ − φ_beyond) = b in each cell, where φ is zero on the boundaries that have a g.

mod aggregation;
mod conjugate_gradients;
mod extrusion;
mod graph;
mod matrix;
mod multigrid;
mod schur;
mod transforms;
mod tridiagonal;

pub(super) use extrusion::Extrusion;
pub(super) use graph::{BOUNDARY, Edge, Graph};
pub(super) use transforms::Transforms;

use super::lanes::Field;
use crate::domain::grid::Grid;
use crate::domain::parallel::ranks;
use conjugate_gradients::ConjugateGradients;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};

#[derive(Clone, Copy, PartialEq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PressureSolver {
    /// Fourier transforms along two or three even, periodic directions.
    Transforms,
    /// A transform along one, and a direct solution of each mode by subdomains (Manna et al. 2005).
    Schur,
    /// Conjugate gradients with multigrid, for any mesh and any number of ranks.
    Multigrid,
}

pub(super) enum Poisson {
    Direct(Box<Transforms>),
    Iterative(ConjugateGradients),
}

impl Poisson {
    /// With the `wanted` solver, or else the fastest that the mesh allows. It repeats after these `periods`.
    pub fn new(graph: Graph, grid: &Grid, periods: &[Vec3], wanted: Option<PressureSolver>) -> Result<Self> {
        let may_be_direct = ranks() == 1 && wanted != Some(PressureSolver::Multigrid);
        let most = if wanted == Some(PressureSolver::Schur) { 1 } else { 3 };
        let extrusion = may_be_direct.then(|| Extrusion::find(&graph, grid, periods, most)).flatten();
        let poisson = match extrusion {
            Some(extrusion) => {
                Self::Direct(Box::new(Transforms::new(extrusion, wanted == Some(PressureSolver::Schur))?))
            }
            None => Self::Iterative(ConjugateGradients::new(graph)),
        };
        let need = match wanted.filter(|&wanted| wanted != poisson.solver()) {
            None => return Ok(poisson),
            Some(_) if ranks() > 1 => "runs on one rank only",
            Some(PressureSolver::Schur) => "needs a periodic direction along which all cells are alike",
            Some(_) => "needs two periodic directions along which all cells are alike",
        };
        Err(Error::input(format!("this pressure solver {need}"))
            .help("without the key, the solver follows from the mesh"))
    }

    pub fn solver(&self) -> PressureSolver {
        match self {
            Self::Direct(transforms) if transforms.has_schur() => PressureSolver::Schur,
            Self::Direct(_) => PressureSolver::Transforms,
            Self::Iterative(_) => PressureSolver::Multigrid,
        }
    }

    /// Iterations go on until the norm of the residual is at most `limit`, and leave that in `source`. Returns their number.
    pub fn solve(&mut self, source: &mut Field, limit: f64, solution: &mut Field) -> Result<usize> {
        match self {
            Self::Direct(transforms) => {
                transforms.solve(source, solution);
                Ok(0)
            }
            Self::Iterative(iterations) => iterations.solve(source, limit, solution),
        }
    }
}
