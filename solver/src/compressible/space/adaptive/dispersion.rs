//! The dynamic low-dispersion stencil of Fauconnier, De Langhe and Dick (2009), Eqs. 10 to 13.
//!
//! Their coefficient c is −β/4 of the centred flux. It is fitted to the velocity along all mesh lines of the domain.

use crate::compressible::fields::{Fields, Gradient, load_gradient};
use crate::compressible::model::Model;
use crate::domain::grid::{Block, total};
use crate::physics::flux::FOURTH_ORDER;
use crate::physics::state::VELOCITY;
use evm_support::simd::{Kernel, Lanes, Wide, dispatch};

/// Their f, which is best for a flat spectrum up to ⅔ of the greatest wavenumber.
const BLENDING: f64 = 0.2403;
/// With more, RK3 is unstable at its default CFL number.
const GREATEST_BETA: f64 = 1.6;

pub(super) fn dynamic_beta(model: &Model, fields: &Fields) -> f64 {
    let (gradients, rows) = (&fields.gradients[..], model.layout.rows);
    let [product, square] = total(&model.grid.map_blocks(|block| dispatch(Fit { block, gradients, rows })));
    FOURTH_ORDER * if square > 0.0 { (product / square).clamp(1.0, GREATEST_BETA / FOURTH_ORDER) } else { 1.0 }
}

/// Sums LM and MM, over the cells of the block that have two more on each side.
struct Fit<'a> {
    block: &'a Block,
    gradients: &'a [Gradient],
    rows: usize,
}

impl Kernel for Fit<'_> {
    type Output = [f64; 2];

    #[inline(always)]
    fn run<F: Wide>(self) -> [f64; 2] {
        let mut sums = [F::splat(0.0); 2];
        for (batch, line_stencils) in self.block.faces.iter().zip(&self.block.line_stencils) {
            for lane in batch.lanes() {
                if line_stencils.exists[lane] == 0.0
                    || !self.block.cells.contains(&(line_stencils.cells[2][lane] as usize))
                {
                    continue;
                }
                // Central differences, whose own differences are the third and the fifth derivative.
                let mut slopes = [F::Single::splat(0.0); 5];
                for i in 0..5 {
                    slopes[i] = load_gradient(&self.gradients[line_stencils.cells[i][lane] as usize * self.rows])
                        .dot(self.block.shapes.spans(batch).splat(lane));
                }
                let third = slopes[1] + slopes[3] - slopes[2] * 2.0;
                let fifth = slopes[0] + slopes[4] - slopes[2] * 2.0 - third * 4.0;
                let (l, m) = (F::widen(third), F::widen(fifth.scale_add(BLENDING, third)));
                sums = [l.mul_add(m, sums[0]), m.mul_add(m, sums[1])];
            }
        }
        [sums[0].store()[VELOCITY..][..3].iter().sum(), sums[1].store()[VELOCITY..][..3].iter().sum()]
    }
}
