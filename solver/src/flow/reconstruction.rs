//! Values and gradients at eight faces, from those of the cells beside them.
//!
//! A cell's variables are contiguous in memory. So this takes one face at a time with a variable in each lane, and
//! then transposes the results, for the fluxes to take a face in each lane. Whatever is a difference, and not a value,
//! is in single precision.

use super::Gradient;
use super::faces::Faces;
use crate::flux::Limiter;
use crate::flux::viscous::gradient_of;
use crate::gas::Gas;
use crate::grid::{Block, FaceBatch, RayBatch};
use crate::variables::Derived;
use evm_support::simd::{Lanes, Single, SingleRow, WIDTH, Wide};
use evm_support::vector::Vec3;

/// For the first row and for any other: what multiplies the speed of sound in a variable's scale, and what is added.
const SCALES: [[SingleRow; 2]; 2] = [
    [SingleRow([0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]), SingleRow([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.01, 0.01])],
    [SingleRow([0.0; WIDTH]), SingleRow([0.01; WIDTH])],
];

/// One row of variables around eight faces.
#[derive(Clone, Copy)]
pub(super) struct Around<F: Wide> {
    /// The values in the left and in the right cell.
    pub cells: [[F; WIDTH]; 2],
    /// What the gradients add to the mean of those, to give the mean of Candler et al. (2017), Eq. 26.
    correction: [F::Single; WIDTH],
    /// The mean of the cells' derivatives along x, y and z.
    pub gradients: [[F::Single; WIDTH]; 3],
    /// With the first row, the mean of the cells' derived variables.
    pub derived: [F::Single; WIDTH],
}

impl<F: Wide> Around<F> {
    #[inline(always)]
    pub fn zero() -> Self {
        let zeros = [F::Single::splat(0.0); WIDTH];
        Self { cells: [[F::splat(0.0); WIDTH]; 2], correction: zeros, gradients: [zeros; 3], derived: zeros }
    }

    #[inline(always)]
    pub fn centre(&self, slot: usize) -> F {
        (self.cells[0][slot] + self.cells[1][slot]).scale_add(0.5, F::widen(self.correction[slot]))
    }

    /// From left to right.
    #[inline(always)]
    pub fn difference(&self, slot: usize) -> F::Single {
        (self.cells[1][slot] - self.cells[0][slot]).narrow()
    }
}

#[inline(always)]
pub(super) fn load<N: Single>([x, y, z]: &Gradient) -> Vec3<N> {
    Vec3([N::load(x), N::load(y), N::load(z)])
}

impl<G: Gas> Faces<'_, G> {
    /// The lanes of a block's batch number `index` whose centres are to be exact for linear fields. The second-order flux
    /// keeps the plain mean, with which it conserves kinetic energy, wherever nothing dissipates that anyway.
    #[inline(always)]
    pub(super) fn shifted(&self, block: &Block, index: usize) -> u8 {
        let scheme = &self.model.scheme;
        match scheme.centred.filter(|_| block.is_skewed) {
            Some(0.0) if scheme.upwind.is_some() && scheme.irregular_dissipation > 0.0 => block.irregular(index),
            Some(0.0) | None => 0,
            Some(_) => u8::MAX,
        }
    }

    /// The first half of setting `around`: its means, with a face in each row.
    ///
    /// In the lanes of `shifted`, the centre moves from half-way between the cells to the face.
    #[inline(always)]
    pub(super) fn average<F: Wide>(&self, batch: &FaceBatch, shifted: u8, row: usize, around: &mut Around<F>) {
        let (beta, half, rows) = (self.model.scheme.centred.unwrap_or(0.0), F::Single::splat(0.5), self.model.rows());
        let (gradients, derived, curving) =
            (self.gradients, &self.derived[..self.gradients.len() / rows], F::Single::splat(0.25 * beta));
        for lane in 0..WIDTH {
            let cells = [batch.cells[0][lane] as usize, batch.cells[1][lane] as usize];
            if row == 0 {
                around.derived[lane] =
                    (F::Single::load(&derived[cells[0]]) + F::Single::load(&derived[cells[1]])) * half;
            }
            let (left, right) =
                (load::<F::Single>(&gradients[cells[0] * rows + row]), load(&gradients[cells[1] * rows + row]));
            let mean = (left + right) * half;
            around.correction[lane] = (left - right).dot(batch.span.splat(lane)) * curving;
            [around.gradients[0][lane], around.gradients[1][lane], around.gradients[2][lane]] = mean.0;
        }
        for lane in 0..if shifted != 0 { WIDTH } else { 0 } {
            if shifted >> lane & 1 == 1 {
                around.correction[lane] += gradient_of(&around.gradients, lane).dot(batch.skew.splat(lane));
            }
        }
    }

    /// The second half: puts a face in each lane.
    #[inline(always)]
    pub(super) fn transpose<F: Wide>(&self, batch: &FaceBatch, row: usize, around: &mut Around<F>) {
        for side in 0..2 {
            around.cells[side] = F::gather(self.primitive, &batch.cells[side], self.model.rows(), row);
        }
        around.correction = Single::transpose(around.correction);
        for axis in 0..3 {
            around.gradients[axis] = Single::transpose(around.gradients[axis]);
        }
        if row == 0 {
            around.derived = Single::transpose(around.derived);
        }
    }

    /// The limited changes from the left and from the right cell to the faces.
    #[inline(always)]
    pub(super) fn muscl<F: Wide>(&self, batch: &FaceBatch, row: usize, shock: F::Single) -> [[F::Single; WIDTH]; 2] {
        // The usual limiter gets a loop without branches.
        match self.model.scheme.limiter {
            Limiter::VanLeer => self.limited::<F>(Limiter::VanLeer, batch, row, shock),
            other => self.limited::<F>(other, batch, row, shock),
        }
    }

    #[inline(always)]
    fn limited<F: Wide>(
        &self,
        limiter: Limiter,
        batch: &FaceBatch,
        row: usize,
        shock: F::Single,
    ) -> [[F::Single; WIDTH]; 2] {
        let (calm, rows, mut changes) =
            (shock.complement().store(), self.model.rows(), [[F::Single::splat(0.0); WIDTH]; 2]);
        for lane in 0..WIDTH {
            let cells = [batch.cells[0][lane], batch.cells[1][lane]];
            let forward = (F::load(&self.primitive[cells[1] as usize * rows + row])
                - F::load(&self.primitive[cells[0] as usize * rows + row]))
            .narrow();
            let mut scale = F::load(&self.primitive[cells[0] as usize * rows + row]).narrow();
            if limiter == Limiter::Smooth {
                // Velocities are measured against the speed of sound, and fractions against a small one.
                let (sound, [speeds, fractions]) =
                    (Derived::from_row(self.derived[cells[0] as usize].0).sound_speed, &SCALES[row.min(1)]);
                scale =
                    F::Single::load(speeds).mul_add(Single::broadcast(sound), scale.abs() + F::Single::load(fractions));
            }
            for side in 0..2 {
                let gradient = load::<F::Single>(&self.gradients[cells[side] as usize * rows + row]);
                let (central, aside) = (gradient.dot(batch.span.splat(lane)), gradient.dot(batch.skew.splat(lane)));
                changes[side][lane] =
                    limiter.fraction(central, forward, aside * F::Single::broadcast(calm.0[lane]), scale)
                        * central.scale_add(0.5 - side as f64, aside);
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
        rays: Option<&RayBatch>,
        row: usize,
    ) -> [[F::Single; WIDTH]; 2] {
        const FIFTH_ORDER: [(usize, f64); 4] = [(0, 2.0 / 60.0), (1, -13.0 / 60.0), (3, 27.0 / 60.0), (4, -3.0 / 60.0)];
        let (rows, mut changes) = (self.model.rows(), [[F::Single::splat(0.0); WIDTH]; 2]);
        for lane in 0..WIDTH {
            let ray = rays.filter(|rays| self.model.scheme.follows_lines && rays.exists[lane] > 0.0);
            for side in 0..2 {
                let (cell, other) =
                    (batch.cells[side][lane] as usize * rows + row, batch.cells[1 - side][lane] as usize * rows + row);
                let (own, change) = (F::load(&self.primitive[cell]), &mut changes[side][lane]);
                if let Some(ray) = ray {
                    for (place, weight) in FIFTH_ORDER {
                        let cell = ray.cells[if side == 0 { place } else { 5 - place }][lane] as usize;
                        *change =
                            (F::load(&self.primitive[cell * rows + row]) - own).narrow().scale_add(weight, *change);
                    }
                } else {
                    let way = batch
                        .span
                        .splat(lane)
                        .mul_add(Lanes::splat((1.0 - 2.0 * side as f64) / 3.0), batch.skew.splat(lane));
                    *change = (F::load(&self.primitive[other]) - own)
                        .narrow()
                        .scale_add(1.0 / 6.0, load(&self.gradients[cell]).dot(way));
                }
            }
        }
        [Single::transpose(changes[0]), Single::transpose(changes[1])]
    }

    /// The difference in density from left to right.
    #[inline(always)]
    pub(super) fn density_jump<N: Single>(&self, batch: &FaceBatch) -> N {
        let mut jumps = SingleRow::default();
        for lane in 0..WIDTH {
            let density = |side: usize| Derived::from_row(self.derived[batch.cells[side][lane] as usize].0).density;
            jumps.0[lane] = density(1) - density(0);
        }
        N::load(&jumps)
    }
}
