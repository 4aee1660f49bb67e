//! What a turbulence closure tells the solver.

use super::cell::{Cell, MOST_SCALARS, Terms};
use super::settings::Constants;
use super::test_filter::TestFilter;
use crate::domain::grid::Weighting;
use crate::physics::scalar::Scalar;
use evm_support::Result;
use evm_support::simd::Lanes;

pub(crate) trait Closure: Sized {
    fn new(given: &Constants) -> Result<Self>;

    /// The eddy viscosity of a cell, and the sources of its scalars. Mark it `#[inline(always)]`.
    fn terms<F: Lanes>(&self, cell: &Cell<F>) -> Terms<F>;

    /// Those that it transports, up to [`MOST_SCALARS`].
    fn scalars(&self) -> Vec<Scalar> {
        Vec::new()
    }

    /// The values with which they start, if those follow from a cell's width and its 2 S_ij S_ij.
    fn equilibrium(&self, _width: f64, _strain_squared: f64) -> Option<[f64; MOST_SCALARS]> {
        None
    }

    fn needs(&self) -> Needs {
        Needs::default()
    }
}

/// What a closure needs beyond a cell's gas, velocity gradient and width.
#[derive(Clone, Copy, Default)]
pub(crate) struct Needs {
    /// The wall distance with the other lengths of a [`Cell`], its speed and its gradient of density.
    pub lengths: bool,
    /// Whether its sources have the gradients of its own scalars.
    pub scalar_gradients: bool,
    /// The structure function.
    pub structure: bool,
    /// Of a cell's neighbours, for that or for a filter.
    pub weighting: Option<Weighting>,
    pub memory: Memory,
    pub stress: Stress,
}

/// What [`Cell::remembered`] holds.
#[derive(Clone, Copy, Default)]
pub(crate) enum Memory {
    #[default]
    None,
    /// Those of the dynamic procedure.
    Coefficients(TestFilter),
    VortexAxis,
}

/// How the eddies act on the resolved flow.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Stress {
    /// There are none.
    None,
    #[default]
    EddyViscosity,
    /// The same, with a conductivity of its own in its [`Subgrid`](super::Subgrid).
    OwnConductivity,
    /// By the whole of that.
    Vortices,
}

/// No closure.
pub(crate) struct Laminar;

impl Closure for Laminar {
    fn new(_: &Constants) -> Result<Self> {
        Ok(Self)
    }

    #[inline(always)]
    fn terms<F: Lanes>(&self, _: &Cell<F>) -> Terms<F> {
        Terms::of(F::splat(0.0))
    }

    fn needs(&self) -> Needs {
        Needs { stress: Stress::None, ..Needs::default() }
    }
}
