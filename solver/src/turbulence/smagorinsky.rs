//! Smagorinsky's (1963) subgrid model.

use super::{Cell, strain_squared};
use evm_support::simd::Lanes;

/// μ_t = ρ (C_s Δ)² √(2 S_ij S_ij), with the traceless strain rate.
#[inline(always)]
pub(super) fn eddy_viscosity<F: Lanes>(cell: &Cell<F>, constant: f64) -> F {
    let length = cell.width * constant;
    cell.gas.density * length * length * strain_squared(&cell.velocity).sqrt()
}
