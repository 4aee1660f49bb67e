//! The unknowns of the relaxation.

use crate::compressible::fields::Gradient;
use crate::physics::state::{MASS, SLOTS};
use evm_support::simd::{Single, SingleRow};

/// A smaller change is none. Endless tails would reach the subnormal numbers, which are slow.
pub(super) const NOTHING: f64 = 1e-24;

/// A cell's ΔU, with the two sums over it that fluxes need.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Change {
    pub conserved: [f32; SLOTS],
    pub pressure: f32,
    /// The energy that diffuses, over μ + μ_t.
    pub energy: f32,
}

#[inline(always)]
fn add_up<N: Single>(row: N) -> f32 {
    let p = row.store().0;
    ((p[0] + p[4]) + (p[2] + p[6])) + ((p[1] + p[5]) + (p[3] + p[7]))
}

impl Change {
    /// As many as the memory of the gradients holds.
    pub fn in_memory(memory: &mut [Gradient]) -> &mut [Self] {
        bytemuck::cast_slice_mut(bytemuck::cast_slice_mut::<_, f32>(memory).as_chunks_mut::<{ SLOTS + 2 }>().0)
    }

    #[inline(always)]
    pub fn new<N: Single>(conserved: N, [pressure, energy]: &[SingleRow; 2]) -> Self {
        let conserved = N::select(conserved.abs().below(N::splat(NOTHING)), N::splat(0.0), conserved);
        Self {
            conserved: conserved.store().0,
            pressure: add_up(conserved * N::load(pressure)),
            energy: add_up(conserved * N::load(energy)),
        }
    }

    /// In terms of the pressure of the sound waves that the difference would make in a cell with these `waves`, Pa².
    #[inline(always)]
    pub fn squared_distance(&self, other: &Self, waves: &SingleRow) -> f64 {
        let (gap, mut square) = (self.conserved[MASS] - other.conserved[MASS], 0.0);
        for slot in 1..4 {
            square += f64::from(self.conserved[slot] - other.conserved[slot] - waves.0[slot] * gap).powi(2);
        }
        square * f64::from(waves.0[0]).powi(2) + f64::from(self.pressure - other.pressure).powi(2)
    }
}
