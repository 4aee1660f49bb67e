//! What the dynamic procedure filters, in a compressible flow.

use crate::compressible::fields::Fields;
use crate::compressible::space::gradients::gather_gradients;
use crate::domain::grid::{Block, Grid};

use crate::physics::flux::viscous::{gradient_of, velocity_gradient};
use crate::physics::state::{FIRST_BATCH, MASS, MOLES, PRESSURE, vector, widen_row};
use crate::physics::turbulence::TestFilter;
use crate::physics::turbulence::dynamic::{MOMENTS, moments};
use crate::physics::turbulence::dynamic_procedure;
use evm_support::simd::{Kernel, Row, WIDTH, Wide, dispatch};
use std::mem::take;

pub(super) fn find_coefficients(grid: &Grid, fields: &mut Fields, filter: TestFilter) {
    let (mut buffers, mut cells) = (take(&mut fields.adaptive.filtered), take(&mut fields.adaptive.cells));
    let set_moments = |block: &Block, moments: &mut [Row]| dispatch(Moments { fields, block, moments });
    dynamic_procedure::find_coefficients(grid, filter, &set_moments, &mut buffers, &mut cells);
    (fields.adaptive.filtered, fields.adaptive.cells) = (buffers, cells);
}

struct Moments<'a> {
    fields: &'a Fields,
    block: &'a Block,
    moments: &'a mut [Row],
}

impl Kernel for Moments<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (fields, rows) = (self.fields, self.fields.primitive.rows);
        for (cell, results) in
            self.block.cells.clone().step_by(WIDTH).zip(self.moments.chunks_exact_mut(WIDTH * MOMENTS))
        {
            let (values, density) = (
                F::columns(&fields.primitive.wide[cell * rows..], rows),
                F::columns(&fields.conserved.wide[cell * rows..], rows)[MASS],
            );
            let [x, y, z] = &gather_gradients(&fields.gradients[cell * rows..], &FIRST_BATCH, rows);
            let (gradients, temperature) =
                (&[widen_row::<F>(x), widen_row(y), widen_row(z)], values[PRESSURE] / values[MOLES]);
            let slope = gradient_of(gradients, MOLES).mul_add(-temperature, gradient_of(gradients, PRESSURE))
                * values[MOLES].inverse();
            let found = moments(density, vector(&values), temperature, &velocity_gradient(gradients), slope);
            for row in 0..MOMENTS {
                F::set_columns(found[row], &mut results[row..], MOMENTS);
            }
        }
    }
}
