//! A time step from bounds on the eigenvalues of convection and diffusion (Trias et al., Eqs. 30, 44 and 45).
//!
//! Gershgorin's theorem is applied to matrices over the faces, which have the same spectra as those over the cells. A
//! face's row then sums to the mean of its two cells' rates. Their Eq. 46 has the factors in the other order, which is
//! as tight on cubes and up to three times looser on flat cells.
//!
//! The paper's flow is incompressible. Here the square of the acoustic operator is bounded as a diffusion with the
//! coefficient c², and the upwind flux adds to the real part.

use super::runge_kutta::Method;
use crate::compressible::fields::Fields;
use crate::compressible::model::{Model, limiting_diffusivity};
use crate::domain::grid::Block;
use crate::domain::parallel::{Shared, singly};
use crate::physics::flux::GREATEST_LOCAL;
use crate::physics::flux::compact::COMPACT_FREQUENCY;
use crate::physics::state::{Derived, MOLES, PRESSURE, vector};
use evm_support::simd::{Kernel, Lanes, Single, SingleRow, WIDTH, Wide, dispatch};
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// The inverse of the longest stable step of the `method` on this rank, 1/s. It uses the memory of the gradients.
pub(crate) fn eigenvalue_rate(model: &Model, fields: &mut Fields, method: Method) -> f64 {
    let (mut memory, grid) = (std::mem::take(&mut fields.gradients), &model.grid);
    let mut rest = memory.as_flattened_mut();
    let blocks =
        grid.blocks.iter().map(|block| SpectralRadii { model, fields, block, shares: block.take(&mut rest, 1) });
    singly(blocks).for_each(dispatch);
    grid.halo.refresh(vec![Shared::new(memory.as_flattened_mut(), 1)]);
    let rates = grid.map_blocks(|block| dispatch(Bounds { model, method, block, shares: memory.as_flattened() }));
    fields.gradients = memory;
    rates.into_iter().fold(0.0, f64::max)
}

/// Finds each cell's rates of waves, of diffusion and of first-order upwinding; then its shock sensor, ρR and pressure.
struct SpectralRadii<'a> {
    model: &'a Model,
    fields: &'a Fields,
    block: &'a Block,
    shares: &'a mut [SingleRow],
}

impl Kernel for SpectralRadii<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (fields, rows, firsts) = (self.fields, self.model.layout.rows, self.block.cells.clone().step_by(WIDTH));
        for ((cell, metrics), shares) in firsts.zip(&self.block.metrics).zip(self.shares.chunks_mut(WIDTH)) {
            let (gas, state) = (
                Derived::from_row(F::Single::columns(&fields.derived[cell..], 1)),
                F::columns(&fields.primitive.wide[cell * rows..], rows),
            );
            let ([u, v, w], moles, conductance) =
                (vector(&state).narrow().0, state[MOLES].narrow(), F::Single::load(&metrics.conductance));
            let convection = Vec3([u.abs(), v.abs(), w.abs()]).dot(metrics.projections.load());
            let mut diffusivity = self.model.numbers.greatest_diffusivity(&gas, gas.cp - moles / gas.density);
            for scalar in self.model.layout.auxiliary() {
                let value = fields.primitive.lanes::<F>(cell, scalar.slot).narrow();
                diffusivity = diffusivity.max(limiting_diffusivity(scalar, &gas, value));
            }
            let waves = gas.sound_speed.mul_add((conductance * 0.5).sqrt(), convection);
            let damping = gas.sound_speed.mul_add(Single::load(&metrics.surface), convection) * 2.0;
            let (pressure, zero) = (state[PRESSURE].narrow(), F::Single::splat(0.0));
            Single::set_columns(
                [waves, diffusivity / gas.density * conductance * 2.0, damping, gas.shock, moles, pressure, zero, zero],
                shares,
            );
        }
    }
}

struct Bounds<'a> {
    model: &'a Model,
    method: Method,
    block: &'a Block,
    shares: &'a [SingleRow],
}

impl Kernel for Bounds<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<F: Wide>(self) -> f64 {
        let mut greatest = F::Single::splat(0.0);
        for batch in &self.block.faces {
            let irregular = f64::from(batch.irregular != 0) * self.model.scheme.irregular_dissipation;
            greatest = greatest.max(self.rate([&batch.cells[0], &batch.cells[1]], irregular));
        }
        for batch in &self.model.grid.boundary[self.block.boundary.clone()] {
            let damps_sound = self.model.scheme.upwind.is_some() || !self.model.kind(batch.patch).is_closed();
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
            (&self.model.scheme, N::gather(self.shares, cells[0], 1, 0), N::gather(self.shares, cells[1], 1, 0));
        let upwinding = scheme.greatest_upwinding([left[3], right[3]], [[left[4], right[4]], [left[5], right[5]]]);
        // A biased flux damps the shortest wave by up to ⅔ of what the first-order one does.
        let least = least
            .max(scheme.least_dissipation)
            .max(scheme.adaptive_dissipation)
            .max(scheme.biased.map_or(0.0, |_| 2.0 / 3.0));
        let real = upwinding.at_least(least).at_most(1.0).mul_add(left[2] + right[2], left[1] + right[1]);
        // The greatest modified wavenumber.
        let beta = if scheme.is_local { GREATEST_LOCAL } else { scheme.centred.unwrap_or(2.0 / 3.0) };
        let explicit = if scheme.follows_lines { 1.59 } else { 1.0 + 0.6 * beta };
        let frequency = if scheme.compact.is_some() { COMPACT_FREQUENCY } else { explicit };
        self.method.rate([real, (left[0] + right[0]) * frequency]) * 0.5
    }
}
