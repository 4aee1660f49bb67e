//! The pass that finds each cell's gradients, shock sensor and eddy viscosity.

use super::{Flow, Gradient, Model};
use crate::flux::sensor::ducros;
use crate::flux::viscous::velocity_gradient;
use crate::gas::Gas;
use crate::grid::BLOCK;
use crate::turbulence::{Cell, curl};
use crate::variables::Derived;
use evm_support::simd::{Kernel, Lanes, Row, Single, SingleRow, WIDTH, Wide, dispatch};
use rayon::prelude::*;

impl<G: Gas> Flow<G> {
    pub(super) fn update_gradients(&mut self) {
        let (model, primitive) = (&self.model, &self.primitive[..]);
        let blocks = self
            .gradients
            .par_chunks_mut(BLOCK * model.rows())
            .zip(self.derived[..model.grid.padded()].par_chunks_mut(BLOCK));
        blocks.enumerate().for_each(|(block, (gradients, derived))| {
            dispatch(Gradients { model, primitive, first: block * BLOCK, gradients, derived })
        });
    }
}

struct Gradients<'a, G> {
    model: &'a Model<G>,
    primitive: &'a [Row],
    first: usize,
    gradients: &'a mut [Gradient],
    derived: &'a mut [SingleRow],
}

impl<G: Gas> Kernel for Gradients<'_, G> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (model, rows) = (self.model, self.model.rows());
        let batches = self.gradients.chunks_exact_mut(rows * WIDTH).zip(self.derived.chunks_exact_mut(WIDTH));
        for (first, (gradients, derived)) in (self.first..).step_by(WIDTH).zip(batches) {
            for lane in 0..WIDTH {
                for row in 0..rows {
                    let gradient = model.grid.stencil.gradients::<F>(first + lane, self.primitive, rows, row);
                    gradients[lane * rows + row] = [gradient[0].store(), gradient[1].store(), gradient[2].store()];
                }
            }
            let velocity =
                velocity_gradient(&gather_gradients::<F::Single>(gradients, &[0, 1, 2, 3, 4, 5, 6, 7], rows));
            let (mut gas, width) = (
                Derived::from_row(F::Single::columns(derived, 1)),
                F::Single::load(&model.grid.metrics[first / WIDTH].width),
            );
            gas.shock = ducros(
                velocity[0][0] + velocity[1][1] + velocity[2][2],
                curl(&velocity).norm_squared(),
                gas.sound_speed * width.inverse(),
            );
            gas.eddy_viscosity = model.turbulence.eddy_viscosity(&Cell { gas, velocity, width });
            Single::set_columns(gas.to_row(), derived);
        }
    }
}

/// The derivatives along x, y and z of the first row of variables in these cells.
#[inline(always)]
pub(crate) fn gather_gradients<N: Single>(
    gradients: &[Gradient],
    cells: &[u32; WIDTH],
    rows: usize,
) -> [[N; WIDTH]; 3] {
    let (all, stride) = (gradients.as_flattened(), 3 * rows);
    [N::gather(all, cells, stride, 0), N::gather(all, cells, stride, 1), N::gather(all, cells, stride, 2)]
}
