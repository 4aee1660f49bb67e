//! How the species of one block's cells pass to their neighbours. Cells count from the block's first.

use crate::compressible::time::implicit::change::Change;
use crate::compressible::time::implicit::face_jacobians::Coupling;
use crate::compressible::time::implicit::flux_jacobian::{BoundaryJacobians, FluxJacobian};
use crate::compressible::time::implicit::relaxation::Relaxation;
use crate::compressible::time::implicit::sweeps::Lookahead;
use crate::domain::grid::{Block, Grid};
use crate::physics::state::MASS;
use evm_support::memory::prefetch;
use evm_support::simd::{Kernel, Row, SingleRow, WIDTH, Wide};
use std::hint::select_unpredictable;

/// An inflow is that for a unit change of the cell beyond, m³/s.
#[derive(Clone, Default)]
pub(super) struct Inflows {
    /// For each cell, from the previous and from the next cell of its line.
    along: Vec<[f32; 2]>,
    /// Where each cell's inflows from other lines start, and the last's end.
    starts: Vec<u32>,
    /// With the cell beyond.
    across: Vec<(u32, f32)>,
    /// For each cell, its diagonal without chemistry, and the product of its two couplings with the previous cell.
    pub diagonals: Vec<[f64; 2]>,
}

impl Inflows {
    #[inline(always)]
    fn across(&self, own: usize) -> &[(u32, f32)] {
        &self.across[self.starts[own] as usize..self.starts[own + 1] as usize]
    }

    /// What flows into a cell of the block, where each cell of the grid has this change.
    pub fn of_cell(&self, block: &Block, own: usize, changes: &[f64]) -> f64 {
        let (cell, [previous, next]) = ((block.cells.start + own) as u32, self.along[own]);
        let along = [(cell.wrapping_sub(1), previous), (cell + 1, next)].into_iter().filter(|link| link.1 != 0.0);
        along
            .chain(self.across(own).iter().copied())
            .map(|(other, inflow)| f64::from(inflow) * changes[other as usize])
            .sum()
    }
}

#[inline(always)]
fn response(coupling: Coupling) -> FluxJacobian {
    let mut response = FluxJacobian::default();
    response.add(coupling);
    response
}

/// Finds the [`Inflows`].
pub(super) struct Couple<'a> {
    pub grid: &'a Grid,
    pub block: &'a Block,
    pub relaxation: &'a Relaxation,
    /// Gives a cell's D, 1/s.
    pub inverse_step: &'a (dyn Fn(usize) -> f64 + Sync),
    pub inflows: &'a mut Inflows,
}

impl Kernel for Couple<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (block, Relaxation { kinds, cells, .. }) = (self.block, self.relaxation);
        let (jacobians, mut boundaries) =
            (&mut *self.relaxation.jacobians.own(), BoundaryJacobians::of(self.grid, block, kinds, &cells.waves));
        let Inflows { along, starts, across, diagonals } = self.inflows;
        along.clear();
        across.clear();
        diagonals.clear();
        starts.splice(.., [0]);
        let flow = |coupling: Coupling| response(coupling).scalar_outflow(&cells.advected[coupling.from]);
        jacobians.begin(block, false);
        for number in block.line_numbers(false) {
            let (line, faces) = (block.line(number), jacobians.of_line::<F>(block, &cells.waves, number));
            let (inflow, outflow) = (|link| flow(faces.inwards(link)) as f32, |link| flow(faces.outwards(link)));
            for (own, cell) in line.clone().map(|own| (own, block.cells.start + own)) {
                let links = &block.links.cells[own];
                let previous = if own > line.start { inflow(links.previous) } else { 0.0 };
                along.push([previous, if own + 1 < line.end { inflow(links.next) } else { 0.0 }]);
                across.extend(
                    block.links.across(own).iter().map(|&link| (faces.inwards(link).from as u32, inflow(link))),
                );
                starts.push(across.len() as u32);
                let own_part = (self.inverse_step)(cell) * self.grid.volumes[cell]
                    + boundaries.take(cell).scalar_outflow(&cells.advected[cell]);
                let coupling = if own > line.start { f64::from(previous) * outflow(links.previous) } else { 0.0 };
                diagonals.push([own_part + block.links.all(&line, own).map(outflow).sum::<f64>(), coupling]);
            }
        }
    }
}

/// Adds to `sums` the species that the change of the flow carries with it.
pub(super) struct Carry<'a> {
    pub grid: &'a Grid,
    pub block: &'a Block,
    pub relaxation: &'a Relaxation,
    pub changes: &'a [Change],
    pub primitive: &'a [Row],
    pub inflows: &'a Inflows,
    pub rows: usize,
    pub sums: &'a mut [Row],
}

impl Kernel for Carry<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (block, Relaxation { kinds, cells, .. }, rows) = (self.block, self.relaxation, self.rows);
        let (jacobians, mut boundaries) =
            (&mut *self.relaxation.jacobians.own(), BoundaryJacobians::of(self.grid, block, kinds, &cells.waves));
        let (changes, fractions) = (self.changes, |cell: usize| &self.primitive[cell * (rows + 1) + 1..][..rows]);
        let mass = |response: &FluxJacobian, cell: usize| {
            let change = SingleRow(changes[cell].conserved).widened();
            response.mass_outflow(&cells.advected[cell], &change, changes[cell].pressure.into())
        };
        jacobians.begin(block, false);
        for number in block.line_numbers(false) {
            let (line, faces) = (block.line(number), jacobians.of_line::<F>(block, &cells.waves, number));
            for (own, cell) in line.clone().map(|own| (own, block.cells.start + own)) {
                let (sums, mut total) = (&mut self.sums[own * rows..][..rows], boundaries.take(cell));
                for link in block.links.all(&line, own) {
                    let inwards = faces.inwards(link);
                    total.add(faces.outwards(link));
                    add_scaled::<F>(sums, fractions(inwards.from), mass(&response(inwards), inwards.from));
                }
                let inverse_step = self.inflows.diagonals[own][0] - total.scalar_outflow(&cells.advected[cell]);
                total.mass_by_pressure += inverse_step * cells.preconditioning(cell);
                let stored = inverse_step * f64::from(changes[cell].conserved[MASS]);
                add_scaled::<F>(sums, fractions(cell), -stored - mass(&total, cell));
            }
        }
    }
}

#[inline(always)]
fn add_scaled<F: Wide>(sums: &mut [Row], terms: &[Row], factor: f64) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum = F::load(term).scale_add(factor, F::load(sum)).store();
    }
}

/// All but `earlier` are the block's own.
pub(super) struct Sweep<'a> {
    pub block: &'a Block,
    pub count: usize,
    pub inflows: &'a Inflows,
    pub inverses: &'a [Row],
    pub right_sides: &'a [Row],
    pub earlier: &'a [Row],
    pub is_backward: bool,
    pub changes: &'a mut [Row],
}

impl Kernel for Sweep<'_> {
    /// The sum of the squared differences between the new changes and the earlier.
    type Output = f64;

    #[inline(always)]
    fn run<F: Wide>(mut self) -> f64 {
        // Hydrogen gets code that keeps its one row in a register.
        match self.count {
            WIDTH => self.solve_lines::<F>(WIDTH, &mut [Row::ZERO]),
            count => self.solve_lines::<F>(count, &mut vec![Row::ZERO; count.div_ceil(WIDTH)]),
        }
        let (first, mut squares) = (self.block.cells.start * self.count.div_ceil(WIDTH), F::splat(0.0));
        for (new, earlier) in self.changes.iter().zip(&self.earlier[first..]) {
            let gap = F::load(new) - F::load(earlier);
            squares = gap.mul_add(gap, squares);
        }
        squares.store().iter().sum()
    }
}

impl Sweep<'_> {
    /// For `count` species. `sums` are for scratch.
    #[inline(always)]
    fn solve_lines<F: Wide>(&mut self, count: usize, sums: &mut [Row]) {
        let Self { block, inflows, inverses, right_sides, earlier, is_backward, .. } = *self;
        let (changes, rows, first) = (&mut *self.changes, sums.len(), block.cells.start);
        let inverse = |own: usize| &inverses[own * count * rows..][..count * rows];
        let mut lookahead = Lookahead::new(block, is_backward);
        for line in block.line_numbers(is_backward).map(|number| block.line(number)) {
            let done = if is_backward { line.end..block.cells.len() } else { 0..line.start };
            for own in line.clone() {
                let (ahead, neighbours) = lookahead.next(&line, own);
                prefetch(inverses, ahead * count * rows, WIDTH);
                prefetch(right_sides, ahead * rows, 1);
                prefetch(changes, ahead * rows, 1);
                prefetch(&inflows.along, ahead, 1);
                prefetch(&inflows.starts, ahead, 1);
                prefetch(&inflows.across, (inflows.starts[own] as usize + 5 * ahead).saturating_sub(5 * own), 1);
                for &cell in neighbours {
                    prefetch(earlier, cell as usize * rows, rows);
                }
                sums.copy_from_slice(&right_sides[own * rows..][..rows]);
                for &(other, inflow) in inflows.across(own) {
                    let (other, local) = (other as usize, (other as usize).wrapping_sub(first));
                    let is_done = local.wrapping_sub(done.start) < done.len();
                    let (values, cell) = select_unpredictable(is_done, (&*changes, local), (earlier, other));
                    add_scaled::<F>(sums, &values[cell * rows..][..rows], inflow.into());
                }
                if own > line.start {
                    add_scaled::<F>(sums, &changes[(own - 1) * rows..][..rows], inflows.along[own][0].into());
                }
                for row in 0..rows {
                    changes[own * rows + row] = product::<F>(inverse(own), sums, row).store();
                }
            }
            for own in line.rev().skip(1) {
                sums.copy_from_slice(&changes[(own + 1) * rows..][..rows]);
                for row in 0..rows {
                    let (change, inflow) = (&mut changes[own * rows + row], inflows.along[own][1].into());
                    *change = product::<F>(inverse(own), sums, row).scale_add(inflow, F::load(change)).store();
                }
            }
        }
    }
}

/// One `row` of the product of a `matrix` and a `vector`.
#[inline(always)]
fn product<F: Wide>(matrix: &[Row], vector: &[Row], row: usize) -> F {
    let (rows, values, mut sums) = (vector.len(), Row::flatten(vector), [F::splat(0.0); 2]);
    for (column, &value) in matrix.chunks_exact(rows).zip(values) {
        sums = [sums[1], F::load(&column[row]).scale_add(value, sums[0])];
    }
    sums[0] + sums[1]
}
