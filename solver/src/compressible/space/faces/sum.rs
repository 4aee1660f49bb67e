//! Eight faces, while their fluxes are added up.

use super::stencil::Stencil;
use crate::domain::grid::LineStencils;
use crate::physics::flux::viscous::FaceGeometry;
use crate::physics::gas::EXCESS;
use crate::physics::state::{SCALARS, SLOTS};
use evm_support::simd::{Lanes, Twice, Wide};
use evm_support::vector::Vec3;

/// The most composition variables of a table. So few can stay in registers.
pub(super) const FEW: usize = SLOTS - SCALARS + EXCESS;

pub(super) struct Sum<'a, G, F: Wide> {
    pub gas: &'a G,
    pub stencil: Stencil<'a>,
    pub line_stencils: Option<&'a LineStencils>,
    pub normal: Vec3<F>,
    pub geometry: FaceGeometry<F::Single>,
    pub eddies: Option<Eddies<F::Single>>,
    /// 0 at the faces of a troubled cell, which take the fallback flux, and 1 at the others.
    pub high_order: F,
    /// The fluxes of mass, momentum and energy.
    pub flux: [F; SLOTS],
    /// The viscous traction in that, and the conduction against the normal.
    pub viscous: (Vec3<F::Single>, F::Single),
    pub surplus: Option<Surplus<F>>,
    pub mass: MassFluxes<F>,
    pub mixture: Compositions<'a, F>,
    /// Room for the left and the right value of each variable at the faces.
    pub sides: &'a mut [Twice<F>],
}

/// What the left and the right cells take beyond the shared flux, between two levels of refinement.
#[derive(Clone, Copy)]
pub(super) struct Surplus<F> {
    /// That of the ghosts' fluxes in the blend.
    pub weight: F,
    pub fluxes: [[F; SLOTS]; 2],
    pub ghosts: [[F; SLOTS]; 2],
}

/// The composition variables around eight faces. All are empty between cells of pure oxidizer, where they are zero.
pub(super) struct Compositions<'a, F> {
    pub cells: [&'a mut [F]; 2],
    /// Room for as many, and for as many on both sides.
    pub work: [&'a mut [F]; 2],
    pub both: [&'a mut [Twice<F>]; 2],
    /// Of those that are transported.
    pub fluxes: &'a mut [F],
}

/// The parts of the mass flux per unit area, each with its weight in the blend.
#[derive(Clone, Copy)]
pub(super) struct MassFluxes<F: Wide> {
    pub centred: F,
    /// The β of the centred part, and its weight of upwind values.
    pub beta: F::Single,
    pub contact: F::Single,
    /// From the left and from the right, for each of the [parts](super::reconstruction::BIASED) that these faces have.
    pub upwind: [Option<[F; 2]>; 3],
}

/// What takes the place of the eddy viscosity, for a closure with a [`crate::physics::turbulence::Subgrid`].
#[derive(Clone, Copy)]
pub(super) struct Eddies<N> {
    /// What the stress adds to that of the eddy viscosity, Pa.
    pub traction: Vec3<N>,
    /// Along the normal, with their molecular parts.
    pub conductivity: N,
    pub diffusivity: N,
    /// Along the face: the flux of heat and species for a unit of minus their gradient, kg/(m s).
    pub aside: Vec3<N>,
    pub vortices: Option<Vortices<N>>,
}

/// How stretched vortices diffuse a scalar, kg/(m s).
#[derive(Clone, Copy)]
pub(super) struct Vortices<N> {
    /// Along the normal.
    pub along: N,
    /// Along the face: the flux for a unit of minus the gradient.
    pub aside: Vec3<N>,
    /// Their whole coefficient over the distance between the cells, kg/(m² s).
    pub conductance: N,
}

impl<N: Lanes> Vortices<N> {
    /// Diffusion along a face could take a scalar past its bound, so it fades until its flux is no more than `greatest`.
    #[inline(always)]
    pub fn faded(aside: Vec3<N>, gradient: Vec3<N>, greatest: N) -> Vec3<N> {
        aside * ((greatest + 1e-25) / (aside.dot(gradient).abs() + 1e-25)).at_most(1.0)
    }
}
