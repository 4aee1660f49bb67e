//! The pass that finds each cell's gradients, shock sensor and eddy viscosity.

use super::{Flow, Model};
use crate::flux::sensor::ducros;
use crate::flux::viscous::velocity_gradient;
use crate::gas::Gas;
use crate::grid::BLOCK;
use crate::turbulence::{Cell, curl};
use crate::variables::Derived;
use evm_support::simd::{Kernel, Row, WIDTH, Wide, dispatch};
use rayon::prelude::*;

impl<G: Gas> Flow<G> {
    pub(super) fn update_gradients(&mut self) {
        let (model, primitive) = (&self.model, &self.primitive[..]);
        let blocks = self
            .gradients
            .par_chunks_mut(3 * BLOCK * model.rows())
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
    gradients: &'a mut [Row],
    derived: &'a mut [Row],
}

impl<G: Gas> Kernel for Gradients<'_, G> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (model, rows) = (self.model, self.model.rows());
        let batches = self.gradients.chunks_exact_mut(3 * rows * WIDTH).zip(self.derived.chunks_exact_mut(WIDTH));
        for (first, (gradients, derived)) in (self.first..).step_by(WIDTH).zip(batches) {
            for lane in 0..WIDTH {
                for row in 0..rows {
                    let gradient = model.grid.stencil.gradients::<F>(first + lane, self.primitive, rows, row);
                    for axis in 0..3 {
                        gradients[3 * (lane * rows + row) + axis] = gradient[axis].store();
                    }
                }
            }
            let gradients = [
                F::columns(gradients, 3 * rows),
                F::columns(&gradients[1..], 3 * rows),
                F::columns(&gradients[2..], 3 * rows),
            ];
            let (gas, velocity) = (Derived::from_row(F::columns(derived, 1)), velocity_gradient(&gradients));
            let width = F::load(&model.grid.metrics[first / WIDTH].width);
            let shock = ducros(
                velocity[0][0] + velocity[1][1] + velocity[2][2],
                curl(&velocity).norm_squared(),
                gas.sound_speed / width,
            )
            .store();
            let eddy_viscosity = model.turbulence.eddy_viscosity(&Cell { gas, velocity, width }).store();
            for lane in 0..WIDTH {
                derived[lane][Derived::<F>::SHOCK] = shock[lane];
                derived[lane][Derived::<F>::EDDY_VISCOSITY] = eddy_viscosity[lane];
            }
        }
    }
}
