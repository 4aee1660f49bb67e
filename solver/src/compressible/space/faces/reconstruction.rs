//! The values on the two sides of eight faces, for upwind fluxes. All gases and scalars share this code.

use super::stencil::Stencil;
use crate::compressible::storage::Slot;
use crate::domain::grid::LineStencils;
use crate::physics::flux::{FIFTH_ORDER, Limiter, flattening, third_order_change};
use crate::physics::state::{PRESSURE, SLOTS, VELOCITY};
use evm_support::simd::{Lanes, Row, Twice, WIDTH, Wide};
use evm_support::vector::Vec3;

/// The parts of a flux that take each side's own scalars: between unlimited states, between limited ones, and the fallback.
pub(super) const BIASED: usize = 0;
pub(super) const LIMITED: usize = 1;
pub(super) const FIRST_ORDER: usize = 2;

impl Stencil<'_> {
    /// Sets the left and the right values of the variables from number `first`, for the `part` [`LIMITED`] or [`BIASED`].
    #[inline(never)]
    pub fn reconstruct<F: Wide>(&self, part: usize, first: usize, sides: &mut [Twice<F>]) {
        F::with_features(
            #[inline(always)]
            // The usual limiter gets a loop without branches.
            || match self.faces.model.scheme.limiter {
                _ if part == BIASED => self.biased(first, sides),
                Limiter::VanLeer => self.limited(Limiter::VanLeer, first, sides),
                other => self.limited(other, first, sides),
            },
        );
    }

    /// By MUSCL.
    #[inline(always)]
    fn limited<F: Wide>(self, limiter: Limiter, first: usize, sides: &mut [Twice<F>]) {
        let ([left, right], smoothness) = (self.ways(), self.shock::<F::Single>().complement());
        let (span, skew) =
            (Vec3::zip(left.span.load(), right.span.load()), Vec3::zip(left.skew.load(), right.skew.load()));
        let (is_smooth, mut kept, way) =
            (limiter == Limiter::Smooth, None, Twice([Lanes::splat(0.5), Lanes::splat(-0.5)]));
        if is_smooth {
            let ([left, right], central) =
                (self.values::<F>(PRESSURE), self.gradient_sum::<F::Single>(PRESSURE).dot(self.span()) * 0.5);
            kept = Some(Twice([flattening([left.narrow(), right.narrow()], central); 2]));
        }
        for (variable, sides) in (first..).zip(sides) {
            let ([left, right], forward) = (self.values::<F>(variable), Twice([self.difference::<F>(variable); 2]));
            let mut scale = forward;
            if is_smooth {
                // Velocities are measured against the speed of sound, and fractions against a small one.
                scale =
                    Twice([left.narrow(), right.narrow()]).abs() + self.faces.model.layout.small_differences[variable];
                if (VELOCITY..VELOCITY + 3).contains(&variable) {
                    scale += Twice([self.gas(0).sound_speed, self.gas(1).sound_speed]);
                }
            }
            let gradient = Vec3::zip(self.gradient(variable, 0), self.gradient(variable, 1));
            let mut change =
                limiter.change(way, [gradient.dot(span), gradient.dot(skew)], forward, Twice([smoothness; 2]), scale);
            if let Some(kept) = kept {
                change *= kept;
            }
            *sides = Twice([left + F::widen(change.0[0]), right + F::widen(change.0[1])]);
        }
    }

    /// Without a limiter: of fifth order along a mesh line (Rai and Moin 1991), if the scheme follows those, and else of third.
    #[inline(always)]
    fn biased<F: Wide>(self, first: usize, sides: &mut [Twice<F>]) {
        let line_stencils = self.line_stencils().filter(|_| self.faces.model.scheme.follows_lines);
        let (ways, mut rows) = (self.ways(), [[F::splat(0.0); SLOTS]; 6]);
        for (variable, Twice(sides)) in (first..).zip(sides) {
            let cells = self.values::<F>(variable);
            for side in 0..2 {
                let (gradient, difference) = (self.gradient(variable, side), (cells[1 - side] - cells[side]).narrow());
                let change =
                    third_order_change(side, gradient, difference, ways[side].span.load(), ways[side].skew.load());
                sides[side] = cells[side] + F::widen(change);
            }
            let Some(line_stencils) = line_stencils else { continue };
            let (slot, mut line) = (self.faces.model.layout.slot(variable), [F::splat(0.0); 6]);
            if let Slot::Narrow(_) = slot {
                line = self.in_line(line_stencils, slot);
            } else {
                if variable == first || variable % SLOTS == 0 {
                    rows = self.rows_in_line(line_stencils, variable / SLOTS);
                }
                for place in 0..6 {
                    line[place] = rows[place][variable % SLOTS];
                }
            }
            for side in 0..2 {
                let mut change = F::Single::splat(0.0);
                for (place, weight) in FIFTH_ORDER {
                    change = (line[if side == 0 { place } else { 5 - place }] - cells[side])
                        .narrow()
                        .scale_add(weight, change);
                }
                let exists = F::load(&line_stencils.exists).above(0.0);
                sides[side] = F::select(exists, cells[side] + F::widen(change), sides[side]);
            }
        }
    }

    /// One variable in the six cells in line with each face.
    #[inline(always)]
    pub fn in_line<F: Wide>(&self, line_stencils: &LineStencils, slot: Slot) -> [F; 6] {
        let ((values, stride), mut line) = (self.faces.fields.primitive.column(slot), [F::splat(0.0); 6]);
        for (found, cells) in line.iter_mut().zip(&line_stencils.cells) {
            let mut row = Row::ZERO;
            for lane in 0..WIDTH {
                row[lane] = values[cells[lane] as usize * stride];
            }
            *found = F::load(&row);
        }
        line
    }

    /// The same for a whole `row` of variables.
    #[inline(always)]
    pub fn rows_in_line<F: Wide>(&self, line_stencils: &LineStencils, row: usize) -> [[F; SLOTS]; 6] {
        let (primitive, mut rows) = (&self.faces.fields.primitive, [[F::splat(0.0); SLOTS]; 6]);
        for (found, cells) in rows.iter_mut().zip(&line_stencils.cells) {
            *found = F::gather(&primitive.wide, cells, primitive.rows, row);
        }
        rows
    }
}
