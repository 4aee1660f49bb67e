//! The flux through eight faces between cells.
//!
//! A cell's variables are contiguous in memory. So reconstruction, which treats all alike, takes one face at a time
//! with a variable in each lane; the results are then transposed, and the fluxes take a face in each lane.

use super::{Model, copies, row_of};
use crate::flux::sensor::roughness;
use crate::flux::viscous::{Across, gradient_of, velocity_gradient};
use crate::flux::{Upwind, kec, rusanov};
use crate::gas::{Gas, State};
use crate::grid::FaceBatch;
use crate::variables::{COMPOSITION, Derived, EDDY, ENERGY, MOLES, MOMENTUM, PRESSURE, vector};
use evm_support::simd::{Row, WIDTH, Wide};
use evm_support::vector::Vec3;
use std::ops::Range;

pub(super) struct Faces<'a, G> {
    pub model: &'a Model<G>,
    pub primitive: &'a [Row],
    pub derived: &'a [Row],
    pub gradients: &'a [Row],
    /// Set if any cell takes the fallback flux.
    pub troubled: Option<&'a [bool]>,
}

/// One row of variables around eight faces.
struct Around<F> {
    /// The values in the left and in the right cell.
    cells: [[F; WIDTH]; 2],
    /// The mean of the two values of Candler et al. (2017), Eq. 26.
    centre: [F; WIDTH],
    /// The mean of the cells' derivatives along x, y and z.
    gradients: [[F; WIDTH]; 3],
}

/// The composition variables around eight faces, each slice indexed by slot.
struct Compositions<'a, F> {
    /// The slots that can be other than zero.
    slots: Range<usize>,
    cells: [&'a mut [F]; 2],
    centre: &'a mut [F],
    /// The derivatives along the normal.
    slopes: &'a mut [F],
    /// The reconstructed values on the left and on the right.
    sides: [&'a mut [F]; 2],
    fluxes: &'a mut [F],
}

impl<G: Gas> Faces<'_, G> {
    /// The flux times the area, by slot, at the start of `lanes`.
    #[inline(always)]
    pub fn fluxes<'a, F: Wide>(&self, batch: &FaceBatch, lanes: &'a mut [F]) -> &'a mut [F] {
        let (model, zero) = (self.model, F::splat(0.0));
        let ([fluxes, left, right, centre, slopes, left_side, right_side], _) = copies(lanes, model.rows());
        let mut mixture =
            Compositions { slots: 0..0, cells: [left, right], centre, slopes, sides: [left_side, right_side], fluxes };
        let (across, around) = (Across::new(batch.normal.load(), batch.span.load()), self.around::<F>(batch, 0));
        let gas = [
            Derived::from_row(F::gather(self.derived, &batch.cells[0], 1, 0)),
            Derived::from_row(F::gather(self.derived, &batch.cells[1], 1, 0)),
        ];
        // The fallback has weight 1 at the faces of a troubled cell, and the usual fluxes have weight 1 at the others.
        let mut fallback = Row::ZERO;
        if let Some(troubled) = self.troubled {
            for lane in 0..WIDTH {
                fallback[lane] =
                    f64::from(troubled[batch.cells[0][lane] as usize] || troubled[batch.cells[1][lane] as usize]);
            }
        }
        let (fallback, usual) = (F::load(&fallback), F::load(&fallback).complement());
        if G::IS_MIXTURE {
            self.gather_compositions(batch, &around, &across, usual, &mut mixture);
        }
        let (mut flux, shock) = ([zero; WIDTH], gas[0].shock.max(gas[1].shock));
        let upwinding = self.upwinding(&around, across.span, shock);
        if let Some(beta) = model.scheme.centred {
            self.add_centred(beta, &around, &across, usual * upwinding.complement(), &mut mixture, &mut flux);
        }
        if let Some(upwind) = model.scheme.upwind.filter(|_| F::any(upwinding.above(0.0))) {
            self.add_upwind(upwind, batch, &around, shock, usual * upwinding, &mut mixture, &mut flux);
        }
        if F::any(fallback.above(0.0)) {
            let [left, right] = [&mixture.cells[0][mixture.slots.clone()], &mixture.cells[1][mixture.slots.clone()]];
            let low = rusanov(
                &State::new(&model.gas, &around.cells[0], left),
                &State::new(&model.gas, &around.cells[1], right),
                across.normal,
            );
            low.add_to(&mut flux, fallback, [around.cells[0][EDDY], around.cells[1][EDDY]]);
            low.add_scalars_to(&mut mixture.fluxes[COMPOSITION..][..model.gas.transported()], fallback, left, right);
        }
        if model.is_viscous() {
            self.add_viscous(&around, &across, &gas, usual, &mut mixture, &mut flux);
        }
        let (area, end) = (F::load(&batch.area), COMPOSITION + model.gas.transported());
        for slot in 0..WIDTH * model.conserved_rows() {
            mixture.fluxes[slot] = if slot < COMPOSITION {
                flux[slot] * area
            } else if slot < end {
                mixture.fluxes[slot] * area
            } else {
                zero
            };
        }
        mixture.fluxes
    }

    /// The values and the gradient of one row in a cell.
    #[inline(always)]
    fn cell<F: Wide>(&self, cell: u32, row: usize) -> (F, Vec3<F>) {
        let index = cell as usize * self.model.rows() + row;
        let gradient = &self.gradients[3 * index..][..3];
        (F::load(&self.primitive[index]), Vec3([F::load(&gradient[0]), F::load(&gradient[1]), F::load(&gradient[2])]))
    }

    /// The fourth-order centre also moves from half-way between the cells to the face, so it is exact for linear fields.
    #[inline(always)]
    fn around<F: Wide>(&self, batch: &FaceBatch, row: usize) -> Around<F> {
        let (beta, zeros) = (self.model.scheme.centred.unwrap_or(0.0), [F::splat(0.0); WIDTH]);
        let (mut cells, mut centre, mut gradients) = ([zeros; 2], zeros, [zeros; 3]);
        for lane in 0..WIDTH {
            let ((left, left_gradient), (right, right_gradient)) =
                (self.cell::<F>(batch.cells[0][lane], row), self.cell::<F>(batch.cells[1][lane], row));
            let mean = (left_gradient + right_gradient) * F::splat(0.5);
            (cells[0][lane], cells[1][lane], centre[lane]) = (left, right, (left + right) * 0.5);
            if beta > 0.0 {
                centre[lane] += (left_gradient - right_gradient)
                    .dot(batch.span.splat(lane))
                    .scale_add(0.25 * beta, mean.dot(batch.skew.splat(lane)));
            }
            [gradients[0][lane], gradients[1][lane], gradients[2][lane]] = mean.0;
        }
        Around {
            cells: [F::transpose(cells[0]), F::transpose(cells[1])],
            centre: F::transpose(centre),
            gradients: [F::transpose(gradients[0]), F::transpose(gradients[1]), F::transpose(gradients[2])],
        }
    }

    /// The limited values on the left and on the right of the faces.
    #[inline(always)]
    fn muscl<F: Wide>(&self, batch: &FaceBatch, row: usize) -> [[F; WIDTH]; 2] {
        let (limiter, mut sides) = (self.model.scheme.limiter, [[F::splat(0.0); WIDTH]; 2]);
        for lane in 0..WIDTH {
            let cells = [self.cell::<F>(batch.cells[0][lane], row), self.cell::<F>(batch.cells[1][lane], row)];
            let (span, skew) = (batch.span.splat(lane), batch.skew.splat(lane));
            for side in 0..2 {
                let (value, gradient) = cells[side];
                let central = gradient.dot(span);
                let change = central.scale_add(0.5 - side as f64, gradient.dot(skew));
                sides[side][lane] = limiter.fraction(central, cells[1].0 - cells[0].0).mul_add(change, value);
            }
        }
        [F::transpose(sides[0]), F::transpose(sides[1])]
    }

    #[inline(always)]
    fn gather_compositions<F: Wide>(
        &self,
        batch: &FaceBatch,
        first: &Around<F>,
        across: &Across<F>,
        usual: F,
        mixture: &mut Compositions<F>,
    ) {
        let gas = &self.model.gas;
        let has_more = gas.has_more_rows(&first.cells[0]) | gas.has_more_rows(&first.cells[1]);
        let rows = if F::any(has_more) { self.model.rows() } else { 1 };
        mixture.slots = COMPOSITION..(COMPOSITION + gas.variables()).min(WIDTH * rows);
        mixture.fluxes[COMPOSITION..][..gas.transported()].fill(F::splat(0.0));
        mixture.store(first, 0, across, usual);
        for row in 1..rows {
            mixture.store(&self.around::<F>(batch, row), row, across, F::select(has_more, usual, F::splat(0.0)));
        }
    }

    /// The weight of the upwind flux: α of Candler et al. (2017), Eq. 22.
    #[inline(always)]
    fn upwinding<F: Wide>(&self, around: &Around<F>, span: Vec3<F>, shock: F) -> F {
        let scheme = &self.model.scheme;
        if scheme.centred.is_none() || scheme.upwind.is_none() {
            return F::splat(f64::from(scheme.centred.is_none()));
        }
        let ([left, right], mut weight) = (&around.cells, shock.at_least(scheme.least_dissipation));
        for slot in [MOLES, PRESSURE] {
            let mismatch = right[slot] - left[slot] - gradient_of(&around.gradients, slot).dot(span);
            weight = weight.max(roughness(mismatch, left[slot] + right[slot]));
        }
        weight
    }

    /// Scalars are bounded before the density is found from them, so that an interface moves without pressure waves.
    #[inline(always)]
    fn add_centred<F: Wide>(
        &self,
        beta: f64,
        around: &Around<F>,
        across: &Across<F>,
        weight: F,
        mixture: &mut Compositions<F>,
        sums: &mut [F; WIDTH],
    ) {
        let (gas, [left, right], slots) = (&self.model.gas, &around.cells, mixture.slots.clone());
        let mut centre = kept_positive(around.centre, around);
        let leaves_left = vector(&centre).dot(across.normal).above(0.0);
        centre[EDDY] = within_twice(F::select(leaves_left, left[EDDY], right[EDDY]), centre[EDDY]);
        if G::IS_MIXTURE {
            for slot in slots.clone() {
                mixture.sides[0][slot] = F::select(leaves_left, mixture.cells[0][slot], mixture.cells[1][slot]);
            }
            gas.bound(&mixture.sides[0][slots.clone()], &mut mixture.centre[slots.clone()]);
        }
        let [du, dv, dw] = velocity_gradient(&around.gradients);
        let jump = Vec3([du.dot(across.span), dv.dot(across.span), dw.dot(across.span)])
            .mul_add(F::splat(-beta), vector(right) - vector(left));
        let composition = &mixture.centre[slots];
        let flux = kec(&State::new(gas, &centre, composition), jump, across.normal);
        flux.add_to(sums, weight, [centre[EDDY]; 2]);
        flux.add_scalars_to(&mut mixture.fluxes[COMPOSITION..][..gas.transported()], weight, composition, composition);
    }

    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "a struct of these would be used here alone")]
    fn add_upwind<F: Wide>(
        &self,
        upwind: Upwind,
        batch: &FaceBatch,
        around: &Around<F>,
        shock: F,
        weight: F,
        mixture: &mut Compositions<F>,
        sums: &mut [F; WIDTH],
    ) {
        let (gas, slots, mut sides) = (&self.model.gas, mixture.slots.clone(), self.muscl::<F>(batch, 0));
        for side in 0..2 {
            sides[side] = kept_positive(sides[side], around);
            sides[side][EDDY] = within_twice(around.cells[side][EDDY], sides[side][EDDY]);
        }
        if G::IS_MIXTURE {
            for row in 0..slots.end.div_ceil(WIDTH) {
                [*row_of(mixture.sides[0], row), *row_of(mixture.sides[1], row)] =
                    if row == 0 { sides } else { self.muscl::<F>(batch, row) };
            }
            for side in 0..2 {
                gas.bound(&mixture.cells[side][slots.clone()], &mut mixture.sides[side][slots.clone()]);
            }
        }
        let compositions = [&mixture.sides[0][slots.clone()], &mixture.sides[1][slots]];
        let (left, right) = (State::new(gas, &sides[0], compositions[0]), State::new(gas, &sides[1], compositions[1]));
        let flux =
            upwind.flux(&left, &right, batch.normal.load(), shock).with_upwind_scalars(&left, &right, G::IS_MIXTURE);
        flux.add_to(sums, weight, [left.eddy, right.eddy]);
        flux.add_scalars_to(
            &mut mixture.fluxes[COMPOSITION..][..gas.transported()],
            weight,
            compositions[0],
            compositions[1],
        );
    }

    #[inline(always)]
    fn add_viscous<F: Wide>(
        &self,
        around: &Around<F>,
        across: &Across<F>,
        gas: &[Derived<F>; 2],
        usual: F,
        mixture: &mut Compositions<F>,
        sums: &mut [F; WIDTH],
    ) {
        let (numbers, [left, right]) = (&self.model.numbers, &around.cells);
        let viscosity = (gas[0].viscosity + gas[0].eddy_viscosity + gas[1].viscosity + gas[1].eddy_viscosity) * 0.5;
        let traction = across.strain(velocity_gradient(&around.gradients), vector(right) - vector(left)) * viscosity;
        let temperature = (gas[0].temperature + gas[1].temperature) * 0.5;
        // T = p/(ρR) gives the gradient of temperature.
        let gradient =
            gradient_of(&around.gradients, MOLES).mul_add(-temperature, gradient_of(&around.gradients, PRESSURE));
        let slope = across.normal_derivative(
            gradient * (usual * 2.0 / (left[MOLES] + right[MOLES])),
            gas[1].temperature - gas[0].temperature,
        );
        for axis in 0..3 {
            sums[MOMENTUM + axis] -= traction[axis];
        }
        sums[ENERGY] -= (traction.dot(vector(left) + vector(right))
            + slope * (numbers.conductivity(&gas[0]) + numbers.conductivity(&gas[1])))
            * 0.5;
        if G::IS_MIXTURE {
            let diffusivity = (numbers.diffusivity(&gas[0]) + numbers.diffusivity(&gas[1])) * 0.5;
            sums[ENERGY] -=
                diffusivity * self.model.gas.enthalpy_flux(temperature, &mixture.slopes[mixture.slots.clone()]);
            for slot in COMPOSITION..COMPOSITION + self.model.gas.transported() {
                mixture.fluxes[slot] -= diffusivity * mixture.slopes[slot];
            }
        }
    }
}

impl<F: Wide> Compositions<'_, F> {
    /// Takes in one row. Where `weight` is 0, slopes come from the two cells alone, so diffusion makes no new extremum.
    #[inline(always)]
    fn store(&mut self, around: &Around<F>, row: usize, across: &Across<F>, weight: F) {
        for i in if row == 0 { COMPOSITION } else { 0 }..WIDTH {
            let (slot, [left, right]) = (WIDTH * row + i, [around.cells[0][i], around.cells[1][i]]);
            (self.cells[0][slot], self.cells[1][slot], self.centre[slot]) = (left, right, around.centre[i]);
            self.slopes[slot] = across.normal_derivative(gradient_of(&around.gradients, i) * weight, right - left);
        }
    }
}

/// A reconstructed state whose ρR and pressure are at least half the lesser of the cells'.
#[inline(always)]
fn kept_positive<F: Wide>(mut state: [F; WIDTH], around: &Around<F>) -> [F; WIDTH] {
    for slot in [MOLES, PRESSURE] {
        state[slot] = state[slot].max(around.cells[0][slot].min(around.cells[1][slot]) * 0.5);
    }
    state
}

/// `face`, limited to between zero and twice the value in the `cell` that the gas leaves.
#[inline(always)]
fn within_twice<F: Wide>(cell: F, face: F) -> F {
    face.min(cell + cell.abs()).max(cell - cell.abs())
}
