//! Values and gradients at eight faces, from those of the cells beside them.
//!
//! A cell's variables are contiguous in memory. So this takes one face at a time with a variable in each lane, and
//! then transposes the results, for the fluxes to take a face in each lane. Whatever is a difference, and not a value,
//! is in single precision.

use super::staged::FaceStencil;
use crate::compressible::fields::{Fields, Gradient, load_gradient};
use crate::compressible::model::Model;
use crate::domain::grid::{Block, FaceBatch, LineStencils, Ways};
use crate::physics::flux::viscous::gradient_of;
use crate::physics::flux::{FIFTH_ORDER, Limiter, third_order_change};
use crate::physics::gas::{Excess, Gas, rows_of};
use crate::physics::state::{Derived, SLOTS};
use evm_support::simd::{Lanes, Row, Single, SingleRow, WIDTH, Wide};

/// What the speed of sound adds to the scale of each variable of the first row.
const SPEEDS: SingleRow = SingleRow([0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]);

/// What the faces of one gas read.
pub(crate) struct Faces<'a, G> {
    pub gas: &'a G,
    pub model: &'a Model,
    pub primitive: &'a [Row],
    pub derived: &'a [SingleRow],
    pub gradients: &'a [Gradient],
    pub excess: &'a [Excess],
    /// Empty unless the closure has more than an eddy viscosity.
    pub subgrid: &'a [SingleRow],
    /// Set if any cell takes the fallback flux.
    pub troubled: Option<&'a [u8]>,
    pub is_viscous: bool,
    /// For the first row and for any other, what a scalar's bounds add to its scale.
    small: [SingleRow; 2],
}

impl<'a, G: Gas> Faces<'a, G> {
    #[inline(always)]
    pub fn new(gas: &'a G, model: &'a Model, fields: &'a Fields, troubled: Option<&'a [u8]>) -> Self {
        let Fields { primitive, derived, gradients, excess, subgrid, .. } = fields;
        let mut small = [SingleRow::default(), SingleRow([0.01; SLOTS])];
        model
            .layout
            .in_first_row()
            .for_each(|(slot, scalar)| small[0].0[slot] = scalar.bounds.small_difference() as f32);
        let (primitive, is_viscous) = (&primitive.wide, model.is_viscous());
        Self { gas, model, primitive, derived, gradients, excess, subgrid, troubled, is_viscous, small }
    }

    /// The lanes of a block's batch number `index` whose centres are to be exact for linear fields. The second-order flux
    /// keeps the plain mean, with which it conserves kinetic energy, wherever nothing dissipates that anyway.
    #[inline(always)]
    pub fn shifted(&self, block: &Block, index: usize) -> u8 {
        let scheme = &self.model.scheme;
        match scheme.centred.filter(|_| block.is_skewed) {
            Some(0.0) if scheme.upwind.is_some() && scheme.irregular_dissipation > 0.0 => block.irregular(index),
            Some(0.0) | None => 0,
            Some(_) => u8::MAX,
        }
    }

    /// The first half of setting `stencil`: its means, with a face in each row.
    ///
    /// In the lanes of `shifted`, the centre moves from half-way between the cells to the face.
    #[inline(always)]
    pub fn average<F: Wide>(
        &self,
        batch: &FaceBatch,
        unfolded: Option<&[Ways; 2]>,
        shifted: u8,
        row: usize,
        stencil: &mut FaceStencil<F>,
    ) {
        let (beta, half, rows) = (self.model.scheme.centred.unwrap_or(0.0), F::Single::splat(0.5), rows_of(self.gas));
        let (gradients, derived, curving) =
            (self.gradients, &self.derived[..self.gradients.len() / rows], F::Single::splat(0.25 * beta));
        for lane in 0..WIDTH {
            let cells = [batch.cells[0][lane] as usize, batch.cells[1][lane] as usize];
            if row == 0 {
                stencil.derived[lane] =
                    (F::Single::load(&derived[cells[0]]) + F::Single::load(&derived[cells[1]])) * half;
            }
            let (left, right) = (
                load_gradient::<F::Single>(&gradients[cells[0] * rows + row]),
                load_gradient(&gradients[cells[1] * rows + row]),
            );
            let mean = (left + right) * half;
            stencil.correction[lane] = (left - right).dot(batch.ways.span.splat(lane)) * curving;
            [stencil.gradients[0][lane], stencil.gradients[1][lane], stencil.gradients[2][lane]] = mean.0;
        }
        for lane in 0..if shifted != 0 { WIDTH } else { 0 } {
            if shifted >> lane & 1 == 1 {
                stencil.correction[lane] += gradient_of(&stencil.gradients, lane).dot(batch.ways.skew.splat(lane));
            }
        }
        let Some(ways) = unfolded else { return };
        for lane in 0..WIDTH {
            let (mut correction, shift) =
                (F::Single::splat(0.0), F::Single::splat(0.5 * f64::from(shifted >> lane & 1)));
            for (side, curving) in [(0, curving), (1, -curving)] {
                let gradient = load_gradient::<F::Single>(&gradients[batch.cells[side][lane] as usize * rows + row]);
                correction +=
                    gradient.dot(ways[side].span.splat(lane).mul_add(curving, ways[side].skew.splat(lane) * shift));
            }
            stencil.correction[lane] = correction;
        }
    }

    /// The second half: puts a face in each lane.
    #[inline(always)]
    pub fn transpose<F: Wide>(&self, batch: &FaceBatch, row: usize, stencil: &mut FaceStencil<F>) {
        for side in 0..2 {
            stencil.cells[side] = F::gather(self.primitive, &batch.cells[side], rows_of(self.gas), row);
        }
        stencil.correction = Single::transpose(stencil.correction);
        for axis in 0..3 {
            stencil.gradients[axis] = Single::transpose(stencil.gradients[axis]);
        }
        if row == 0 {
            stencil.derived = Single::transpose(stencil.derived);
        }
    }

    /// The limited changes from the left and from the right cell to the faces.
    #[inline(always)]
    pub(super) fn muscl<F: Wide>(
        &self,
        batch: &FaceBatch,
        ways: [&Ways; 2],
        row: usize,
        shock: F::Single,
    ) -> [[F::Single; SLOTS]; 2] {
        // The usual limiter gets a loop without branches.
        match self.model.scheme.limiter {
            Limiter::VanLeer => self.limited::<F>(Limiter::VanLeer, batch, ways, row, shock),
            other => self.limited::<F>(other, batch, ways, row, shock),
        }
    }

    #[inline(always)]
    fn limited<F: Wide>(
        &self,
        limiter: Limiter,
        batch: &FaceBatch,
        ways: [&Ways; 2],
        row: usize,
        shock: F::Single,
    ) -> [[F::Single; SLOTS]; 2] {
        let (smoothness, rows, mut changes) =
            (shock.complement().store(), rows_of(self.gas), [[F::Single::splat(0.0); WIDTH]; 2]);
        for lane in 0..WIDTH {
            let cells = [batch.cells[0][lane], batch.cells[1][lane]];
            let forward = (F::load(&self.primitive[cells[1] as usize * rows + row])
                - F::load(&self.primitive[cells[0] as usize * rows + row]))
            .narrow();
            for side in 0..2 {
                let mut scale = forward;
                if limiter == Limiter::Smooth {
                    // Velocities are measured against the speed of sound, and fractions against a small one.
                    let sound =
                        Derived::from_row(self.derived[cells[side] as usize].0).sound_speed * f32::from(row == 0);
                    let own = F::load(&self.primitive[cells[side] as usize * rows + row]).narrow().abs();
                    scale = F::Single::load(&SPEEDS)
                        .mul_add(Single::broadcast(sound), own + F::Single::load(&self.small[row.min(1)]));
                }
                let gradient = load_gradient::<F::Single>(&self.gradients[cells[side] as usize * rows + row]);
                let slopes = [gradient.dot(ways[side].span.splat(lane)), gradient.dot(ways[side].skew.splat(lane))];
                changes[side][lane] =
                    limiter.change(side, slopes, forward, F::Single::broadcast(smoothness.0[lane]), scale);
            }
        }
        [Single::transpose(changes[0]), Single::transpose(changes[1])]
    }

    /// The same without a limiter: of fifth order along a mesh line (Rai and Moin 1991), if the scheme follows those, and
    /// else of third.
    #[inline(always)]
    pub(super) fn biased<F: Wide>(
        &self,
        batch: &FaceBatch,
        ways: [&Ways; 2],
        line_stencils: Option<&LineStencils>,
        row: usize,
    ) -> [[F::Single; SLOTS]; 2] {
        let (rows, mut changes) = (rows_of(self.gas), [[F::Single::splat(0.0); WIDTH]; 2]);
        for lane in 0..WIDTH {
            let line_stencil = line_stencils
                .filter(|line_stencils| self.model.scheme.follows_lines && line_stencils.exists[lane] > 0.0);
            for side in 0..2 {
                let (cell, other) =
                    (batch.cells[side][lane] as usize * rows + row, batch.cells[1 - side][lane] as usize * rows + row);
                let (own, change) = (F::load(&self.primitive[cell]), &mut changes[side][lane]);
                if let Some(line_stencil) = line_stencil {
                    for (place, weight) in FIFTH_ORDER {
                        let cell = line_stencil.cells[if side == 0 { place } else { 5 - place }][lane] as usize;
                        *change =
                            (F::load(&self.primitive[cell * rows + row]) - own).narrow().scale_add(weight, *change);
                    }
                } else {
                    let (gradient, difference) =
                        (load_gradient(&self.gradients[cell]), (F::load(&self.primitive[other]) - own).narrow());
                    *change = third_order_change(
                        side,
                        gradient,
                        difference,
                        ways[side].span.splat(lane),
                        ways[side].skew.splat(lane),
                    );
                }
            }
        }
        [Single::transpose(changes[0]), Single::transpose(changes[1])]
    }
}
