//! A time step from bounds on the eigenvalues of convection and diffusion (Trias et al., Eqs. 30, 44 and 45).
//!
//! Gershgorin's theorem is applied to matrices over the faces, which have the same spectra as those over the cells. A
//! face's row then sums to the mean of its two cells' rates. Their Eq. 46 has the factors in the other order, which is
//! as tight on cubes and up to three times looser on flat cells.
//!
//! The paper's flow is incompressible. Here the square of the acoustic operator is bounded as a diffusion with the
//! coefficient c², and the upwind flux adds to the real part.

use super::Method;
use crate::boundary::Condition;
use crate::flow::Flow;
use crate::flux::Scheme;
use crate::flux::sensor::roughness;
use crate::gas::Gas;
use crate::grid::{Block, Grid};
use crate::parallel::{Shared, singly};
use crate::variables::{Derived, EDDY, MOLES, PRESSURE, vector};
use evm_support::simd::{Kernel, Lanes, Single, SingleRow, WIDTH, Wide, dispatch};
use evm_support::vector::Vec3;
use rayon::prelude::*;

impl<G: Gas> Flow<G> {
    /// The inverse of the longest stable step of the `method` on this rank, 1/s. It uses the memory of the gradients.
    pub fn eigenvalue_rate(&mut self, method: Method) -> f64 {
        let (mut memory, grid) = (std::mem::take(&mut self.gradients), &self.model.grid);
        let (mut rest, flow) = (memory.as_flattened_mut(), &*self);
        let blocks = grid.blocks.iter().map(|block| Shares { flow, block, shares: block.take(&mut rest, 1) });
        singly(blocks).for_each(dispatch);
        grid.halo.refresh(vec![Shared::new(memory.as_flattened_mut(), 1)]);
        let (scheme, conditions, shares) =
            (&self.model.scheme, &self.model.boundaries.conditions, memory.as_flattened());
        let rates = grid.map_blocks(|block| dispatch(Bounds { scheme, conditions, method, grid, block, shares }));
        self.gradients = memory;
        rates.into_iter().fold(0.0, f64::max)
    }
}

/// Finds each cell's rates of waves, of diffusion and of first-order upwinding; then its shock sensor, ρR and pressure.
struct Shares<'a, G> {
    flow: &'a Flow<G>,
    block: &'a Block,
    shares: &'a mut [SingleRow],
}

impl<G: Gas> Kernel for Shares<'_, G> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (flow, rows, firsts) = (self.flow, self.flow.model.rows(), self.block.cells.clone().step_by(WIDTH));
        for ((cell, metrics), shares) in firsts.zip(&self.block.metrics).zip(self.shares.chunks_mut(WIDTH)) {
            let (gas, state) = (
                Derived::from_row(F::Single::columns(&flow.derived[cell..], 1)),
                F::columns(&flow.primitive[cell * rows..], rows),
            );
            let ([u, v, w], moles, conductance) =
                (vector(&state).narrow().0, state[MOLES].narrow(), F::Single::load(&metrics.conductance));
            let convection = Vec3([u.abs(), v.abs(), w.abs()]).dot(metrics.projections.load());
            let diffusivity = flow.model.diffusivity(&gas, gas.cp - moles / gas.density, state[EDDY].narrow());
            let waves = gas.sound_speed.mul_add((conductance * 0.5).sqrt(), convection);
            let damping = gas.sound_speed.mul_add(Single::load(&metrics.surface), convection) * 2.0;
            let (pressure, zero) = (state[PRESSURE].narrow(), F::Single::splat(0.0));
            Single::set_columns(
                [waves, diffusivity * conductance * 2.0, damping, gas.shock, moles, pressure, zero, zero],
                shares,
            );
        }
    }
}

struct Bounds<'a> {
    scheme: &'a Scheme,
    conditions: &'a [Condition],
    method: Method,
    grid: &'a Grid,
    block: &'a Block,
    shares: &'a [SingleRow],
}

impl Kernel for Bounds<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<F: Wide>(self) -> f64 {
        let mut greatest = F::Single::splat(0.0);
        for (index, batch) in self.block.faces.iter().enumerate() {
            let irregular = f64::from(self.block.irregular(index) != 0) * self.scheme.irregular_dissipation;
            greatest = greatest.max(self.rate([&batch.cells[0], &batch.cells[1]], irregular));
        }
        for batch in &self.grid.boundary[self.block.boundary.clone()] {
            let damps_sound = self.scheme.upwind.is_some() || !self.conditions[batch.patch].kind.is_closed();
            greatest = greatest.max(self.rate([&batch.cells; 2], 0.5 * f64::from(damps_sound)));
        }
        greatest.store().widened().into_iter().fold(0.0, f64::max)
    }
}

impl Bounds<'_> {
    /// Of faces between these cells, with at least so much upwinding.
    #[inline(always)]
    fn rate<N: Single>(&self, cells: [&[u32; WIDTH]; 2], least: f64) -> N {
        let (scheme, left, right) =
            (self.scheme, N::gather(self.shares, cells[0], 1, 0), N::gather(self.shares, cells[1], 1, 0));
        let mut upwinding = left[3] + right[3];
        for slot in (4..6).filter(|_| scheme.has_contact_sensor) {
            upwinding = upwinding.max(roughness(left[slot] - right[slot], left[slot] + right[slot]));
        }
        if let Some(weight) = scheme.fixed_upwinding() {
            upwinding = N::splat(weight);
        }
        // A biased flux damps the shortest wave by up to ⅔ of what the first-order one does.
        let least = least
            .max(scheme.least_dissipation)
            .max(scheme.adaptive_dissipation)
            .max(scheme.biased.map_or(0.0, |_| 2.0 / 3.0));
        let real = upwinding.at_least(least).at_most(1.0).mul_add(left[2] + right[2], left[1] + right[1]);
        // The greatest modified wavenumber.
        let frequency = if scheme.follows_lines { 1.59 } else { 1.0 + 0.6 * scheme.centred.unwrap_or(2.0 / 3.0) };
        self.method.rate([real, (left[0] + right[0]) * frequency]) * 0.5
    }
}
