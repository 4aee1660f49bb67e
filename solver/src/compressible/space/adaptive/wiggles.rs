//! The sensor of self-adaptive dissipation: Ciardi et al. (2005), Eq. 17.
//!
//! A face has a wiggle if three differences in line alternate in sign, in ρR, pressure or a component of the velocity.
//! The outer two come from the cells' gradients, which is exact on even cells and needs no mesh line.

use crate::compressible::fields::{Fields, Gradient, load_gradient};
use crate::compressible::model::Model;
use crate::domain::grid::Block;
use crate::domain::parallel::singly;
use crate::physics::state::{Derived, SCALARS};
use evm_support::simd::{Kernel, Lanes, Row, Single, SingleRow, WIDTH, Wide, dispatch};
use rayon::prelude::*;

/// What a step adds to the sensor, or takes from it.
const INCREMENT: f64 = 0.2;
const SPEEDS: SingleRow = SingleRow([0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]);

pub(super) fn sense_wiggles(model: &Model, fields: &mut Fields) {
    let (mut sensors, rows) = (&mut fields.adaptive.faces[..], model.layout.rows);
    let blocks = model.grid.blocks.iter().map(|block| Wiggles {
        block,
        rows,
        primitive: &fields.primitive.wide,
        derived: &fields.derived,
        gradients: &fields.gradients,
        sensors: sensors.split_off_mut(..block.faces.len()).unwrap_or_default(),
    });
    singly(blocks).for_each(dispatch);
}

struct Wiggles<'a> {
    block: &'a Block,
    rows: usize,
    primitive: &'a [Row],
    derived: &'a [SingleRow],
    gradients: &'a [Gradient],
    sensors: &'a mut [SingleRow],
}

impl Kernel for Wiggles<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        for (batch, sensor) in self.block.faces.iter().zip(self.sensors) {
            let mut products = [F::Single::splat(0.0); WIDTH];
            for lane in 0..WIDTH {
                let (left, right) =
                    (batch.cells[0][lane] as usize * self.rows, batch.cells[1][lane] as usize * self.rows);
                let (middle, span) = (
                    (F::load(&self.primitive[right]) - F::load(&self.primitive[left])).narrow(),
                    self.block.shapes.spans(batch).splat(lane),
                );
                let (before, after) = (
                    load_gradient::<F::Single>(&self.gradients[left]).dot(span),
                    load_gradient(&self.gradients[right]).dot(span),
                );
                let sound = Derived::from_row(self.derived[batch.cells[0][lane] as usize].0).sound_speed;
                let scale = F::Single::load(&SPEEDS)
                    .mul_add(Single::broadcast(sound), F::load(&self.primitive[left]).narrow().abs());
                let product = ((before * 2.0 - middle) * middle).max((after * 2.0 - middle) * middle);
                // A difference that is zero but for round-off has no sign.
                products[lane] = (middle * middle).scale_add(1e-4, (scale * scale).scale_add(1e-16, product));
            }
            let products = Single::transpose(products);
            let mut least = products[0];
            for slot in 1..SCALARS {
                least = least.min(products[slot]);
            }
            let change = F::Single::select((-least).above(0.0), Lanes::splat(INCREMENT), Lanes::splat(-INCREMENT));
            *sensor = (F::Single::load(sensor) + change).at_least(0.0).at_most(1.0).store();
        }
    }
}
