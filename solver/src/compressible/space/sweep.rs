//! The pass over the faces of each block, which gives its residual and finds its troubled cells.

use super::faces::{Faces, Passage};
use crate::compressible::fields::Fields;
use crate::compressible::model::Model;
use crate::compressible::storage::{Part, Placed, Slot, Workspace, copies, row_of};
use crate::domain::grid::Block;
use crate::domain::parallel::singly;
use crate::domain::profile::Phase;
use crate::physics::axisymmetry::hoop_forces;
use crate::physics::flux::ScalarLimiter;
use crate::physics::gas::{Gas, Thermodynamics, rows_of, with_gas};
use crate::physics::state::{Derived, ENERGY, MASS, MOMENTUM, PRESSURE, SLOTS, vector};
use evm_support::memory::prefetch;
use evm_support::simd::{Kernel, Lanes, Row, WIDTH, Wide, dispatch};
use rayon::prelude::*;

/// A step may take a cell's density or thermal energy down to this part of what it was.
const LEAST_REMAINDER: f64 = 0.1;
/// The round-off that a passive scalar of size 1 may be out of bounds by.
const ROUND_OFF: f64 = 1e-14;

/// Sets the residual of the wanted blocks at a `time` (s). Faces beside a cell with any of the `marks` take the fallback.
///
/// Returns the places of the marks that a forward Euler `step` (s) calls for.
pub(super) fn sweep(
    model: &Model,
    fields: &mut Fields,
    [time, step]: [f64; 2],
    marks: Option<&[u8]>,
    is_wanted: &dyn Fn(&Block) -> bool,
) -> Vec<usize> {
    let (_phase, mut residual) = (Phase::Faces.enter(), std::mem::take(&mut fields.residual));
    let (mut rest, mut wiggles) = (residual.whole(), &fields.adaptive.faces[..]);
    let mut line_places = model.lines.as_ref().map_or(&[][..], |lines| &lines.places);
    let blocks = model.grid.blocks.iter().map(|block| Sweep {
        faces: Faces {
            model,
            fields,
            block,
            marks,
            wiggles: wiggles.split_off(..block.faces.len()).unwrap_or_default(),
            line_places: line_places.split_off(..block.faces.len()).unwrap_or_default(),
            is_viscous: model.is_viscous(),
        },
        residual: rest.take(block),
        time,
        step,
    });
    let blocks = singly(blocks.filter(|task| is_wanted(task.faces.block)));
    let found = blocks.flat_map_iter(|task| with_gas!(&model.gas, gas => dispatch(WithGas(gas, task)))).collect();
    fields.residual = residual;
    found
}

/// Of one block.
struct Sweep<'a> {
    faces: Faces<'a>,
    residual: Part<'a>,
    time: f64,
    step: f64,
}

struct WithGas<'a, G>(&'a G, Sweep<'a>);

impl<G: Gas> Kernel for WithGas<'_, G> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<F: Wide>(self) -> Vec<usize> {
        let Self(gas, mut task) = self;
        let Faces { model, fields, block, .. } = task.faces;
        let (grid, rows, first) = (&model.grid, rows_of(gas), block.cells.start);
        let Workspace { lanes, sums, narrow_sums, window } = &mut *model.workspaces.own();
        let (cells, real, conserved) = (block.padded(), block.cells.len(), &fields.conserved.wide[first * rows..]);
        let (lanes, sums) = (F::view(lanes), &mut F::view(sums)[..(cells + 1) * rows]);
        sums.fill(F::splat(0.0));
        let narrow_sums = &mut narrow_sums[..(cells + 1) * model.layout.pairs()];
        narrow_sums.fill(Default::default());
        let mut passage =
            Passage::new((model, fields), block, window, (sums, narrow_sums), [conserved, task.residual.wide]);
        { task.faces }.add_fluxes(gas, &mut passage, lanes);
        passage.finish();
        let outflows = fields.outflows.wide[WIDTH * block.boundary.start * rows..].chunks(WIDTH * rows);
        for (batch, outflows) in grid.boundary[block.boundary.clone()].iter().zip(outflows) {
            for lane in 0..WIDTH {
                for row in 0..rows {
                    sums[(batch.cells[lane] as usize - first) * rows + row] -= F::load(&outflows[lane * rows + row]);
                }
            }
        }
        let own = task.residual.wide.chunks_exact_mut(WIDTH * rows).zip(sums.chunks_exact(WIDTH * rows));
        for ((rates, sums), volumes) in own.zip(grid.volumes[first..].as_chunks().0) {
            prefetch(rates, 8 * WIDTH * rows, WIDTH * rows);
            prefetch(volumes, 16 * WIDTH, 1);
            let volumes = F::load(&Row(*volumes));
            let inverses = F::select(volumes.above(0.0), volumes.inverse(), volumes).store();
            for lane in 0..WIDTH {
                for row in lane * rows..(lane + 1) * rows {
                    rates[row] = (sums[row] * inverses[lane]).store();
                }
            }
        }
        let mut troubled = task.add_sources(narrow_sums.as_flattened_mut());
        for cell in (0..cells).step_by(WIDTH) {
            prefetch(conserved, (cell + 8 * WIDTH) * rows, WIDTH * rows);
            let (state, rates) = (&conserved[cell * rows..], &task.residual.wide[cell * rows..]);
            let bits = F::bits(is_in_trouble(gas, model, state, rates, task.step, lanes));
            if bits != 0 {
                troubled.extend(
                    (0..WIDTH)
                        .filter(|lane| bits >> lane & 1 == 1 && cell + lane < real)
                        .map(|lane| first + cell + lane),
                );
            }
        }
        troubled
    }
}

impl Sweep<'_> {
    /// Completes the residual, given the `sums` over the inner faces of the narrow rows. Returns the places of the marks
    /// that passive scalars call for.
    #[inline(never)]
    fn add_sources(&mut self, sums: &mut [f64]) -> Vec<usize> {
        let (Faces { model, fields, block, .. }, width) = (self.faces, self.residual.width);
        let (grid, first) = (&model.grid, block.cells.start);
        if width > 0 {
            let outflows = fields.outflows.narrow()[WIDTH * block.boundary.start * width..].chunks_exact(width);
            for (&cell, outflows) in
                grid.boundary[block.boundary.clone()].iter().flat_map(|batch| &batch.cells).zip(outflows)
            {
                sums[(cell as usize - first) * width..]
                    .iter_mut()
                    .zip(outflows)
                    .for_each(|(sum, outflow)| *sum -= outflow);
            }
            let own = self.residual.narrow().chunks_exact_mut(width).zip(sums.chunks_exact(width));
            for ((rates, sums), volume) in own.zip(&grid.volumes[block.cells.clone()]) {
                rates.iter_mut().zip(sums).for_each(|(rate, sum)| *rate = sum * (1.0 / volume));
            }
        }
        for scalar in model.layout.auxiliary() {
            let Some(term) = scalar.source else { continue };
            let (rates, stride) = self.residual.column(scalar.slot);
            for (rates, sources) in rates.chunks_mut(WIDTH * stride).zip(fields.sources.batches(first, term)) {
                (0..WIDTH).for_each(|lane| rates[lane * stride] += f64::from(sources.0[lane]));
            }
        }
        for (own, cell) in block.cells.clone().enumerate().take_while(|_| grid.is_axisymmetric) {
            let (state, gradient) = (fields.primitive.first_row(cell), fields.velocity_gradient_at(cell));
            let gas = Derived { density: fields.conserved.first_row(cell)[MASS], ..fields.derived_at(cell) };
            let forces = hoop_forces(&gas, state[PRESSURE], vector(state), gradient, grid.centres[cell][1]);
            (0..2).for_each(|i| self.residual.place(own).0[0][MOMENTUM + 1 + i] += forces[i]);
        }
        model.forcing.add(grid, block, self.time, &fields.conserved, &mut self.residual);
        model.forcing.igniters.heat(block, self.time, (&fields.conserved, &fields.derived), &mut self.residual);
        let (mut marks, is_guarded) = (Vec::new(), self.step > 0.0);
        for (index, scalar) in model.layout.passive().iter().enumerate().filter(|_| is_guarded) {
            self.mark_unbounded(scalar, (1 + index) * grid.with_halo(), &mut marks);
        }
        marks
    }

    /// Adds to the `marks` the cells that the step would take out of a scalar's bounds, or further out, counted from `offset`.
    fn mark_unbounded(&self, scalar: &Placed, offset: usize, marks: &mut Vec<usize>) {
        let (Faces { fields, block, .. }, Part { wide, packed, rows, .. }, bounds) =
            (self.faces, &self.residual, scalar.bounds);
        let (amounts, stride) = fields.conserved.column(scalar.slot);
        let rates = match scalar.slot {
            Slot::Wide(slot) => &Row::flatten(wide)[slot..],
            Slot::Narrow(slot) => &Row::flatten(packed)[slot..],
        };
        let margin =
            |amount: f64, density: f64| Lanes::min(amount - bounds.least * density, bounds.greatest * density - amount);
        for (own, cell) in block.cells.clone().enumerate() {
            let (density, amount) = (fields.conserved.first_row(cell)[MASS], amounts[cell * stride]);
            let new_density = density + self.step * wide[own * rows][MASS];
            let after =
                margin(amount + self.step * rates[own * stride], new_density) + ROUND_OFF * (density + amount.abs());
            if after < 0.0 && after * density < margin(amount, density) * new_density {
                marks.push(offset + cell);
            }
        }
    }
}

/// Which of eight cells a forward Euler step would harm.
#[inline(always)]
fn is_in_trouble<F: Wide, G: Gas>(
    gas: &G,
    model: &Model,
    conserved: &[Row],
    residual: &[Row],
    step: f64,
    lanes: &mut [F],
) -> F::Mask {
    let (rows, slots) = (rows_of(gas), G::COMPOSITION..G::COMPOSITION + gas.transported());
    let ([before, after], _) = copies(lanes, rows);
    for row in 0..rows {
        let (state, rates) = (F::columns(&conserved[row..], rows), F::columns(&residual[row..], rows));
        for slot in 0..SLOTS {
            (before[SLOTS * row + slot], after[SLOTS * row + slot]) =
                (state[slot], rates[slot].scale_add(step, state[slot]));
        }
    }
    let (old, new) = (thermal_energy(gas, before), thermal_energy(gas, after));
    let is_fine = (before[MASS] * LEAST_REMAINDER).below(after[MASS]) & (old * LEAST_REMAINDER).below(new);
    if model.scheme.scalar_limiter == ScalarLimiter::None {
        return !is_fine;
    }
    !is_fine | gas.leaves_bounds(&before[slots.clone()], &after[slots])
}

/// The energy per unit mass above that at 0 K. This also divides the scalars by the density.
#[inline(always)]
fn thermal_energy<F: Wide, G: Gas>(gas: &G, conserved: &mut [F]) -> F {
    let volume = conserved[MASS].inverse();
    let energy = (conserved[ENERGY] - vector(row_of(conserved, 0)).norm_squared() * volume * 0.5) * volume;
    let composition = &mut conserved[G::COMPOSITION..][..gas.transported()];
    for scalar in composition.iter_mut() {
        *scalar *= volume;
    }
    energy - gas.thermodynamics().ground_energy(composition)
}
