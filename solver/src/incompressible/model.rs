//! Everything that the passes over a flow only read.

use super::geometry::Geometry;
use super::given::Condition;
use crate::domain::grid::Grid;
use crate::physics::flux::ScalarLimiter;
use crate::physics::formula::Formula;
use crate::physics::passive::PassiveGroup;
use crate::physics::scalar::Scalar;
use crate::physics::state::Derived;
use crate::physics::turbulence::{Stress, Turbulence};
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;

#[derive(Clone, Copy)]
pub(crate) struct Fluid {
    /// kg/m³.
    pub density: f64,
    /// Kinematic, m²/s.
    pub viscosity: f64,
    /// Only output has it, K.
    pub temperature: f64,
}

impl Fluid {
    /// As a gas of unit density that neither friction warms nor pressure compresses, for closures and wall models.
    #[inline(always)]
    pub(super) fn gas<F: Lanes>(self, eddy_viscosity: F) -> Derived<F> {
        const VAST: f64 = 1e15;
        let (one, viscosity) = (F::splat(1.0), F::splat(self.viscosity));
        let (sound_speed, cp, conductivity) = (F::splat(VAST), F::splat(VAST), viscosity * VAST);
        Derived {
            density: one,
            temperature: one,
            sound_speed,
            cp,
            viscosity,
            conductivity,
            eddy_viscosity,
            shock: F::splat(0.0),
        }
    }
}

pub(crate) struct Forcing {
    /// The name of each force, what makes it one per unit mass, and its components.
    pub forces: Vec<(&'static str, f64, [Formula; 3])>,
    /// The mean velocity that a uniform force holds, along its own direction.
    pub bulk_velocity: Option<Vec3>,
}

/// What a case asks for, whatever its mesh.
pub(crate) struct Problem {
    pub fluid: Fluid,
    pub turbulence: Turbulence,
    pub passive: Vec<PassiveGroup>,
    pub scalar_limiter: ScalarLimiter,
    /// One for each patch.
    pub conditions: Vec<Condition>,
    pub forcing: Forcing,
    /// The greatest norm of the cells' net outflows, over that of the flows through them.
    pub tolerance: f64,
}

pub(super) struct Model {
    pub problem: Problem,
    pub grid: Grid,
    pub geometry: Geometry,
    /// Those of the closure, and then the passive ones.
    pub scalars: Vec<Scalar>,
}

impl std::ops::Deref for Model {
    type Target = Problem;

    #[inline(always)]
    fn deref(&self) -> &Problem {
        &self.problem
    }
}

impl Model {
    #[inline(always)]
    pub fn has_eddies(&self) -> bool {
        self.turbulence.needs.stress != Stress::None
    }

    /// How many of the scalars are the closure's.
    pub fn turbulent(&self) -> usize {
        self.scalars.len() - self.passive.iter().map(|group| group.scalars.len()).sum::<usize>()
    }

    /// A field of the cells has so many values: theirs, those of the halo, and those on the boundary faces.
    pub fn length(&self) -> usize {
        self.grid.with_halo() + self.grid.ghosts()
    }
}
