//! The fluxes of the closure's and the case's scalars, which the mass fluxes carry.
//!
//! One kernel serves every gas and every list of scalars. It takes a scalar's values around a face from the first row,
//! which the flow has reconstructed, or else from its narrow row.

use super::staged::{BIASED, FIRST_ORDER, LIMITED, Staged, Vortices, flattened, shock};
use crate::compressible::fields::{Fields, half_of};
use crate::compressible::model::Model;
use crate::compressible::storage::{PAIR, Placed, Slot};
use crate::domain::grid::{Block, FaceBatch, Ways};
use crate::physics::flux::viscous::{FaceGeometry, gradient_of};
use crate::physics::flux::{FIFTH_ORDER, Limiter, third_order_change};
use crate::physics::scalar::{Role, within_room};
use crate::physics::state::{Derived, SCALARS, SLOTS};
use evm_support::memory::prefetch;
use evm_support::simd::{Lanes, Row, Single, SingleRow, WIDTH, Wide};
use evm_support::vector::Vec3;

/// What the kernel reads.
#[derive(Clone, Copy)]
pub(crate) struct Scalars<'a> {
    pub model: &'a Model,
    pub fields: &'a Fields,
    pub block: &'a Block,
    /// Those of the fallback, if any cell takes it.
    pub marks: Option<&'a [u8]>,
    pub is_viscous: bool,
}

/// One scalar around eight faces.
struct Reconstruction<'a, F: Wide> {
    /// In the left and in the right cell.
    cells: [F; 2],
    /// What the gradients add to the mean of those.
    correction: F::Single,
    /// The changes from each cell to the face, for the biased and for the limited flux.
    changes: &'a [[F::Single; 2]; 2],
    /// The mean of the cells' gradients.
    gradient: Vec3<F::Single>,
}

/// What all scalars share of eight faces.
struct FaceState<'a, F: Wide> {
    staged: &'a Staged<F>,
    batch: &'a FaceBatch,
    geometry: FaceGeometry<F::Single>,
    /// The mean of the two cells.
    gas: Derived<F::Single>,
}

impl<'a, F: Wide> FaceState<'a, F> {
    #[inline(always)]
    fn new(staged: &'a Staged<F>, batch: &'a FaceBatch) -> Self {
        let geometry = FaceGeometry {
            normal: staged.normal.narrow(),
            span: batch.ways.span.load(),
            inverse_distance: staged.inverse_distance,
        };
        Self { staged, batch, geometry, gas: Derived::from_row(staged.stencil.derived) }
    }
}

impl Scalars<'_> {
    /// Starts to fetch the narrow rows of the cells beside a batch.
    #[inline(always)]
    pub fn prefetch(&self, batch: &FaceBatch, pairs: usize) {
        let (values, gradients) = (self.fields.primitive.pairs(), &self.fields.narrow_gradients[..]);
        for pair in (0..pairs).step_by(2) {
            for &cell in batch.cells.as_flattened() {
                prefetch(values, cell as usize * pairs + pair, 1);
                prefetch(gradients, cell as usize * pairs + pair, 1);
            }
        }
    }

    /// For the batches of a `tile`, from the block's number `start`: sets the fluxes of the scalars in the first row, and
    /// adds those of the narrow rows to the `sums` of the block's cells. A last sum takes those of all other cells.
    #[inline(never)]
    pub fn add_fluxes<F: Wide>(&self, start: usize, tile: &mut [Staged<F>], sums: &mut [[f64; PAIR]]) {
        F::with_features(
            #[inline(always)]
            || {
                let layout = &self.model.layout;
                for scalar in layout.auxiliary() {
                    if let Slot::Wide(slot @ SCALARS..SLOTS) = scalar.slot {
                        self.set_in_row(scalar, slot, &self.block.faces[start..], tile);
                    }
                }
                // The usual case gets code that knows the strides.
                match layout.pairs() {
                    1 => self.add_pair([0, 1], start, tile, sums),
                    pairs => {
                        for pair in 0..pairs {
                            self.add_pair([pair, pairs], start, tile, sums);
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn set_in_row<F: Wide>(&self, scalar: &Placed, slot: usize, batches: &[FaceBatch], tile: &mut [Staged<F>]) {
        for (batch, staged) in batches.iter().zip(tile) {
            let values = Reconstruction {
                cells: [staged.stencil.cells[0][slot], staged.stencil.cells[1][slot]],
                correction: staged.stencil.correction[slot],
                changes: &staged.changes[slot - SCALARS],
                gradient: gradient_of(&staged.stencil.gradients, slot),
            };
            staged.flux[slot] = self.flux(&FaceState::new(staged, batch), scalar, &values);
        }
    }

    /// For one `pair` of the `pairs` in a cell.
    #[inline(always)]
    fn add_pair<F: Wide>(&self, [pair, pairs]: [usize; 2], start: usize, tile: &[Staged<F>], sums: &mut [[f64; PAIR]]) {
        let (layout, first, last) = (&self.model.layout, self.block.cells.start, self.block.padded());
        let (Some(one), other) = (layout.in_narrow(PAIR * pair), layout.in_narrow(PAIR * pair + 1)) else {
            return;
        };
        let (gradients, sums) = (&self.fields.narrow_gradients[..], &mut sums[..(last + 1) * pairs]);
        let values = &self.fields.primitive.pairs()[..gradients.len()];
        for ((index, batch), staged) in (start..).zip(&self.block.faces[start..]).zip(tile) {
            let (face, [left, right]) = (&FaceState::new(staged, batch), &batch.cells);
            let cells = [F::gather_pairs(values, left, pairs, pair), F::gather_pairs(values, right, pairs, pair)];
            let slopes =
                [F::Single::gather(gradients, left, pairs, pair), F::Single::gather(gradients, right, pairs, pair)];
            let of_one = self.narrow_flux(
                face,
                index,
                one,
                [cells[0][0], cells[1][0]],
                [half_of(&slopes[0], 0), half_of(&slopes[1], 0)],
            );
            let of_other = match other {
                Some(other) => self.narrow_flux(
                    face,
                    index,
                    other,
                    [cells[0][1], cells[1][1]],
                    [half_of(&slopes[0], 1), half_of(&slopes[1], 1)],
                ),
                None => F::splat(0.0),
            };
            let by_face = F::zip([of_one, of_other]);
            for lane in 0..WIDTH {
                let sum = &mut sums[(left[lane] as usize).wrapping_sub(first).min(last) * pairs + pair];
                *sum = [sum[0] - by_face[lane][0], sum[1] - by_face[lane][1]];
                let sum = &mut sums[(right[lane] as usize).wrapping_sub(first).min(last) * pairs + pair];
                *sum = [sum[0] + by_face[lane][0], sum[1] + by_face[lane][1]];
            }
        }
    }

    /// First does for a scalar of a narrow row what [`super::reconstruction`] does for a row of eight.
    #[inline(always)]
    fn narrow_flux<F: Wide>(
        &self,
        face: &FaceState<F>,
        index: usize,
        scalar: &Placed,
        [left, right]: [F; 2],
        [left_gradient, right_gradient]: [Vec3<F::Single>; 2],
    ) -> F {
        let (scheme, staged, span, zero) = (&self.model.scheme, face.staged, face.geometry.span, F::Single::splat(0.0));
        let (gradients, gradient) =
            ([left_gradient, right_gradient], (left_gradient + right_gradient) * F::Single::splat(0.5));
        let (curving, ways) = (0.25 * scheme.centred.unwrap_or(0.0), self.block.ways(index));
        let mut correction = match self.block.unfolded(index) {
            Some(_) => left_gradient.dot(ways[0].span.load()) - right_gradient.dot(ways[1].span.load()),
            None => (left_gradient - right_gradient).dot(span),
        } * curving;
        if staged.shifted != 0 {
            let halves = SingleRow(std::array::from_fn(|lane| 0.5 * f32::from(staged.shifted >> lane & 1)));
            let aside = left_gradient.dot(ways[0].skew.load()) + right_gradient.dot(ways[1].skew.load());
            correction += aside * F::Single::load(&halves);
        }
        let (forward, mut changes) = ((right - left).narrow(), [[zero; 2]; 2]);
        if staged.mass.has_upwind[LIMITED] {
            let smoothness = shock(&staged.stencil).complement();
            let kept =
                if scheme.limiter == Limiter::Smooth { flattened(&staged.stencil, span) } else { Lanes::splat(1.0) };
            for side in 0..2 {
                let scale = [left, right][side].narrow().abs() + scalar.bounds.small_difference();
                let (along, aside) =
                    (gradients[side].dot(ways[side].span.load()), gradients[side].dot(ways[side].skew.load()));
                changes[LIMITED][side] = scheme.limiter.change(side, [along, aside], forward, smoothness, scale) * kept;
            }
        }
        if staged.mass.has_upwind[BIASED] {
            changes[BIASED] = self.biased(index, scalar.slot, [left, right], gradients);
        }
        self.flux(face, scalar, &Reconstruction { cells: [left, right], correction, changes: &changes, gradient })
    }

    /// The unlimited changes of a scalar in a narrow row. Few schemes need them, so they are kept out of line.
    #[inline(never)]
    fn biased<F: Wide>(
        &self,
        index: usize,
        slot: Slot,
        cells: [F; 2],
        gradients: [Vec3<F::Single>; 2],
    ) -> [F::Single; 2] {
        F::with_features(
            #[inline(always)]
            || {
                let ((values, stride), mut changes) = (self.fields.primitive.column(slot), [F::Single::splat(0.0); 2]);
                for side in 0..2 {
                    let difference = (cells[1 - side] - cells[side]).narrow();
                    let Ways { span, skew } = self.block.ways(index)[side];
                    changes[side] = third_order_change(side, gradients[side], difference, span.load(), skew.load());
                    let Some(line_stencils) =
                        self.block.line_stencils.get(index).filter(|_| self.model.scheme.follows_lines)
                    else {
                        continue;
                    };
                    let mut change = F::Single::splat(0.0);
                    for (place, weight) in FIFTH_ORDER {
                        let others = line_stencils.cells[if side == 0 { place } else { 5 - place }]
                            .map(|cell| values[cell as usize * stride]);
                        change = (F::load(&Row(others)) - cells[side]).narrow().scale_add(weight, change);
                    }
                    changes[side] =
                        F::Single::select(F::load(&line_stencils.exists).narrow().above(0.0), change, changes[side]);
                }
                changes
            },
        )
    }

    /// Convection and diffusion, times the area.
    #[inline(always)]
    fn flux<F: Wide>(&self, face: &FaceState<F>, scalar: &Placed, values: &Reconstruction<F>) -> F {
        F::outlined(
            #[inline(always)]
            || {
                let (mass, [left, right]) = (&face.staged.mass, values.cells);
                let (mut rooms, mut gradient) =
                    ([scalar.bounds.room(left), scalar.bounds.room(right)], values.gradient);
                if let (Some(marks), Role::Passive) = (self.marks, scalar.role) {
                    let high_order = F::load(&self.high_order(marks, face.batch, scalar));
                    (rooms, gradient) =
                        ([rooms[0] * high_order, rooms[1] * high_order], gradient * high_order.narrow());
                }
                let (leaves_left, centre) =
                    (mass.centred.above(0.0), (left + right).scale_add(0.5, F::widen(values.correction)));
                let room = F::select(leaves_left, rooms[0], rooms[1]);
                let mut flux = mass.centred * within_room(F::select(leaves_left, left, right), centre, room);
                for part in [BIASED, LIMITED] {
                    if mass.has_upwind[part] {
                        let from_left = within_room(left, left + F::widen(values.changes[part][0]), rooms[0]);
                        let from_right = within_room(right, right + F::widen(values.changes[part][1]), rooms[1]);
                        flux += mass.upwind[part][0].mul_add(from_left, mass.upwind[part][1] * from_right);
                    }
                }
                if mass.has_upwind[FIRST_ORDER] {
                    flux += mass.upwind[FIRST_ORDER][0].mul_add(left, mass.upwind[FIRST_ORDER][1] * right);
                }
                if self.is_viscous {
                    flux -= F::widen(self.diffusion(face, scalar, values.cells, gradient, rooms[0].min(rooms[1])));
                }
                flux * face.staged.area
            },
        )
    }

    /// Γ ∂φ/∂n. The cells have so much `room` to a bound.
    #[inline(always)]
    fn diffusion<F: Wide>(
        &self,
        face: &FaceState<F>,
        scalar: &Placed,
        [left, right]: [F; 2],
        gradient: Vec3<F::Single>,
        room: F,
    ) -> F::Single {
        let (mean, slope) =
            (((left + right) * 0.5).narrow(), face.geometry.normal_derivative(gradient, (right - left).narrow()));
        if self.model.turbulence.has_vortices() {
            let (vortices, molecular) =
                (&face.staged.vortices, Derived { eddy_viscosity: Lanes::splat(0.0), ..face.gas });
            let aside = Vortices::faded(vortices.aside, gradient, room.narrow() * vortices.conductance);
            return (scalar.diffusivity.at(&molecular, mean) + vortices.along).mul_add(slope, aside.dot(gradient));
        }
        let diffusion = scalar.diffusivity.at(&face.gas, mean) * slope;
        let Some(factor) = scalar.diffusivity.density_correction() else { return diffusion };
        let (mut jumps, derived) = (SingleRow::default(), &self.fields.derived[..]);
        for lane in 0..WIDTH {
            let density = |side: usize| Derived::from_row(derived[face.batch.cells[side][lane] as usize].0).density;
            jumps.0[lane] = density(1) - density(0);
        }
        (mean * mean * (F::Single::load(&jumps) * face.geometry.inverse_distance)).scale_add(factor, diffusion)
    }

    /// 0 at the faces of a cell in which the flow or this passive scalar is in trouble, and 1 at the others.
    fn high_order(&self, marks: &[u8], batch: &FaceBatch, scalar: &Placed) -> Row {
        let own = &marks[(1 + scalar.number - self.model.layout.passive()[0].number) * self.model.grid.with_halo()..];
        let is_high_order = |cell: u32| marks[cell as usize] | own[cell as usize] == 0;
        Row(std::array::from_fn(|lane| {
            f64::from(is_high_order(batch.cells[0][lane]) && is_high_order(batch.cells[1][lane]))
        }))
    }
}
