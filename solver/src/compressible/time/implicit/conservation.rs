//! Ends an implicit step with a state that its fluxes account for exactly.
//!
//! The flux through a face is that of the last residual, plus its linear response to the last change of the cells. The
//! sweeps stop short, so each cell then holds a little more or less than those fluxes have brought: its remainder. It
//! gets that itself, and nothing of any other cell's. The flux through a boundary responds by what closes the balance of
//! the cell beside it, if that variable can pass there.

use super::change::Change;
use super::defect::TimeDerivative;
use super::face_jacobians::FaceJacobians;
use super::line_sweep::flux_change;
use super::linearised::{Linearised, dot};
use super::norms::relative_square;
use super::relaxation::Relaxation;
use crate::compressible::fields::Fields;
use crate::compressible::flow::Flow;
use crate::compressible::model::Model;
use crate::compressible::storage::Variables;
use crate::domain::grid::Block;
use crate::domain::parallel::singly;
use crate::physics::boundary::Surface;
use crate::physics::gas::Z;
use crate::physics::state::{ENERGY, MASS, MOMENTUM, SCALARS, SLOTS, set_vector, vector};
use evm_support::simd::{Kernel, Row, Single, SingleRow, WIDTH, Wide, dispatch};
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// Puts the remainders of mass, momentum, energy and fuel in the place of the residual, and completes the boundary fluxes.
/// Returns the root of the mean of their [`relative_square`] over the volume.
pub(super) fn find_remainders(
    model: &Model,
    fields: &mut Fields,
    (relaxation, changes): (&Relaxation, &[Change]),
    derivative: &TimeDerivative,
) -> f64 {
    let (Model { grid, layout, .. }, conserved) = (model, &fields.conserved);
    singly(grid.split(&mut fields.residual.wide, layout.rows)).for_each(|(block, residual)| {
        let (Relaxation { cells, couplings, .. }, jacobians) = (relaxation, &mut *relaxation.jacobians.own());
        dispatch(Remainders { model, block, cells, couplings, jacobians, changes, derivative, conserved, residual });
    });
    for (index, batch) in grid.boundary.iter().enumerate() {
        let rules = model.kind(batch.patch).rules();
        for (lane, cell) in batch.real().map(|lane| (lane, batch.cells[lane] as usize)) {
            let (remainder, normal) = (&mut fields.residual.wide[cell * layout.rows], batch.normal.get(lane));
            let mut passing = if rules.surface == Surface::Open { *remainder } else { Row::ZERO };
            let slips = matches!(rules.surface, Surface::Symmetry | Surface::SlipWall);
            set_vector(
                &mut passing,
                vector(remainder) - if slips { vector(remainder).tangential(normal) } else { Vec3::zero() },
            );
            if rules.holds_temperature {
                passing[ENERGY] = remainder[ENERGY];
            }
            let outflow = &mut fields.outflows.wide[(WIDTH * index + lane) * layout.rows];
            for slot in 0..SLOTS {
                remainder[slot] -= passing[slot];
                outflow[slot] += passing[slot] * grid.volumes[cell] * derivative.inverse_step;
            }
        }
    }
    let [squares, volume] = grid
        .integrals(|cell| [relative_square(layout, &fields.derived_at(cell), fields.residual.first_row(cell)), 1.0]);
    (squares / volume).sqrt()
}

struct Remainders<'a> {
    model: &'a Model,
    block: &'a Block,
    cells: &'a Linearised,
    couplings: &'a [SingleRow],
    jacobians: &'a mut FaceJacobians,
    changes: &'a [Change],
    derivative: &'a TimeDerivative<'a>,
    conserved: &'a Variables,
    /// The block's own.
    residual: &'a mut [Row],
}

impl Kernel for Remainders<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let Self {
            model: Model { grid, layout, forcing, .. },
            block,
            cells,
            couplings,
            jacobians,
            changes,
            derivative,
            conserved,
            residual,
        } = self;
        let is_kept = |slot: usize| slot < SCALARS || (layout.is_mixture() && slot == layout.composition.start + Z);
        let kept = F::load(&Row(std::array::from_fn(|slot| f64::from(is_kept(slot)))));
        jacobians.begin(block, false);
        for number in block.line_numbers(false) {
            let (line, faces) = (block.line(number), jacobians.of_line::<F>(block, &cells.waves, number));
            for own in line.clone() {
                let (cell, mut inflow) = (block.cells.start + own, F::splat(0.0));
                for link in block.links.all(&line, own) {
                    inflow += F::widen(flux_change(faces.inwards(link), &cells.advected, changes));
                    inflow -= F::widen(flux_change(faces.outwards(link), &cells.advected, changes));
                }
                for (joint, sign) in [(own, 1.0), (own + 1, -1.0)] {
                    if (line.start + 1..line.end).contains(&joint) {
                        let to = block.cells.start + joint;
                        let pressure = f64::from(changes[to - 1].pressure) + f64::from(changes[to].pressure);
                        inflow += F::widen(Single::load(&couplings[to])) * (sign * pressure);
                    }
                }
                let (row, change) = (cell * layout.rows, F::widen(Single::load(&SingleRow(changes[cell].conserved))));
                if let Some(radius) = grid.radius(cell) {
                    for (slot, row) in (MOMENTUM + 1..).zip(cells.hoop_jacobian(cell, radius)) {
                        residual[own * layout.rows][slot] += dot(&row, &change.store());
                    }
                }
                let rate = F::load(&residual[own * layout.rows]) + inflow * (1.0 / grid.volumes[cell])
                    - change * forcing.damping(cell);
                let gain = F::load(&derivative.last_change.0[row]).scale_add(derivative.memory, rate)
                    * (1.0 / derivative.inverse_step);
                let held = F::load(&conserved.wide[row]) - F::load(&derivative.level.wide[row]);
                residual[own * layout.rows] = ((gain - held) * kept).store();
            }
        }
    }
}

/// Adds the remainders. Every other scalar keeps its value.
pub(super) fn add_remainders(Flow { model, fields, .. }: &mut Flow) {
    let (Model { gas, grid, layout, .. }, mut rest) = (&*model, fields.conserved.whole());
    let (fuel, residual) = (layout.composition.start + Z, &fields.residual);
    singly(grid.blocks.iter().map(|block| (block, rest.take(block)))).for_each(|(block, mut states)| {
        for (own, cell) in block.cells.clone().enumerate() {
            let ((rows, narrow), remainder) = (states.place(own), residual.first_row(cell));
            let (mut first, compression) = (rows[0], 1.0 + remainder[MASS] / rows[0][MASS]);
            Row::flatten_mut(rows).iter_mut().chain(narrow).for_each(|amount| *amount *= compression);
            for slot in (0..SCALARS).chain(layout.is_mixture().then_some(fuel)) {
                first[slot] += remainder[slot];
                rows[0][slot] = first[slot];
            }
            gas.kinetics().inspect(|gas| gas.follow_mixture_fraction(rows));
        }
    });
}

/// For a closed domain with low-Mach preconditioning, where a cell's remainder would be a large change of its pressure, and
/// sound evens that out at once. So this scales all the gas by one factor, and adds the same heat to each unit of volume.
/// The same heat for each unit of mass would raise the pressure of cold gas above that of hot gas.
pub(super) fn add_remainders_evenly(Flow { model, fields, .. }: &mut Flow) {
    let [volume, mass, energy, lacking @ ..] = model.grid.integrals(|cell| {
        let (state, remainder) = (fields.conserved.first_row(cell), fields.residual.first_row(cell));
        [1.0, state[MASS], state[ENERGY], remainder[MASS], remainder[ENERGY]]
    });
    let Variables { wide, packed, rows, .. } = &mut fields.conserved;
    let (factor, heat) = (1.0 + lacking[0] / mass, (lacking[1] - lacking[0] * energy / mass) / volume);
    packed.par_iter_mut().with_min_len(4096).for_each(|row| row.iter_mut().for_each(|value| *value *= factor));
    wide.par_chunks_mut(*rows).with_min_len(4096).for_each(|state| {
        Row::flatten_mut(state).iter_mut().for_each(|value| *value *= factor);
        state[0][ENERGY] += heat;
    });
}
