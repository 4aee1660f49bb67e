//! Eight faces, between the stages of their work.

use crate::physics::flux::flattening;
use crate::physics::flux::viscous::gradient_of;
use crate::physics::state::{Derived, PRESSURE, SCALARS, SLOTS};
use evm_support::simd::{Lanes, Wide};
use evm_support::vector::Vec3;

/// The parts of a flux that take each side's own scalars: between unlimited states, between limited ones, and the fallback.
pub(super) const BIASED: usize = 0;
pub(super) const LIMITED: usize = 1;
pub(super) const FIRST_ORDER: usize = 2;

#[derive(Clone, Copy)]
pub(crate) struct Staged<F: Wide> {
    pub stencil: FaceStencil<F>,
    /// The lanes whose centres are exact for linear fields.
    pub shifted: u8,
    pub(super) normal: Vec3<F>,
    /// 1/(n·span), 1/m.
    pub(super) inverse_distance: F::Single,
    /// Zero for padding.
    pub(super) area: F,
    /// The weight of the upwind flux: α of Candler et al. (2017), Eq. 22.
    pub(super) upwinding: F,
    /// The first row, times the area.
    pub flux: [F; SLOTS],
    pub(super) mass: MassFluxes<F>,
    /// For each slot for scalars, the biased and the limited change from each cell to the face.
    pub(super) changes: [[[F::Single; 2]; 2]; SLOTS - SCALARS],
    pub(super) vortices: Vortices<F::Single>,
}

/// The parts of the mass flux per unit area, each with its weight in the blend.
#[derive(Clone, Copy)]
pub(super) struct MassFluxes<F> {
    pub centred: F,
    /// From the left and from the right, for each of [`BIASED`], [`LIMITED`] and [`FIRST_ORDER`] that these faces have.
    pub upwind: [[F; 2]; 3],
    pub has_upwind: [bool; 3],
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

impl<F: Wide> Staged<F> {
    #[inline(always)]
    pub fn zero() -> Self {
        let (zero, single) = (F::splat(0.0), F::Single::splat(0.0));
        Self {
            stencil: FaceStencil::zero(),
            shifted: 0,
            normal: Vec3::zero(),
            inverse_distance: single,
            area: zero,
            upwinding: zero,
            flux: [zero; SLOTS],
            mass: MassFluxes { centred: zero, upwind: [[zero; 2]; 3], has_upwind: [false; 3] },
            changes: [[[single; 2]; 2]; SLOTS - SCALARS],
            vortices: Vortices { along: single, aside: Vec3::zero(), conductance: single },
        }
    }
}

/// The Ducros sensor of a face is the sum of its cells', up to 1.
#[inline(always)]
pub(super) fn shock<F: Wide>(stencil: &FaceStencil<F>) -> F::Single {
    (Derived::from_row(stencil.derived).shock * 2.0).at_most(1.0)
}

/// The [`flattening`] of faces with this `span`.
#[inline(always)]
pub(super) fn flattened<F: Wide>(stencil: &FaceStencil<F>, span: Vec3<F::Single>) -> F::Single {
    let pressures = [stencil.cells[0][PRESSURE].narrow(), stencil.cells[1][PRESSURE].narrow()];
    flattening(pressures, gradient_of(&stencil.gradients, PRESSURE).dot(span))
}

/// One row of variables around eight faces.
#[derive(Clone, Copy)]
pub(crate) struct FaceStencil<F: Wide> {
    /// The values in the left and in the right cell.
    pub cells: [[F; SLOTS]; 2],
    /// What the gradients add to the mean of those, to give the mean of Candler et al. (2017), Eq. 26.
    pub correction: [F::Single; SLOTS],
    /// The mean of the cells' derivatives along x, y and z.
    pub gradients: [[F::Single; SLOTS]; 3],
    /// With the first row, the mean of the cells' derived variables.
    pub derived: [F::Single; SLOTS],
}

impl<F: Wide> FaceStencil<F> {
    #[inline(always)]
    pub fn zero() -> Self {
        let zeros = [F::Single::splat(0.0); SLOTS];
        Self { cells: [[F::splat(0.0); SLOTS]; 2], correction: zeros, gradients: [zeros; 3], derived: zeros }
    }

    #[inline(always)]
    pub fn centre(&self, slot: usize) -> F {
        (self.cells[0][slot] + self.cells[1][slot]).scale_add(0.5, F::widen(self.correction[slot]))
    }

    /// From left to right.
    #[inline(always)]
    pub fn difference(&self, slot: usize) -> F::Single {
        (self.cells[1][slot] - self.cells[0][slot]).narrow()
    }
}
