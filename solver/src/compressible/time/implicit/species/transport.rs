//! How the species of one block's cells pass to their neighbours. Cells count from the block's first.

use crate::compressible::time::implicit::change::Change;
use crate::compressible::time::implicit::flux_jacobian::{BoundaryJacobians, FluxJacobian};
use crate::compressible::time::implicit::relaxation::Relaxation;
use crate::domain::grid::{Block, Grid};
use crate::physics::state::MASS;
use evm_support::simd::{Kernel, Row, SingleRow, WIDTH, Wide};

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
fn response(coupling: [f32; WIDTH]) -> FluxJacobian {
    let mut response = FluxJacobian::default();
    response.add((coupling, 0.0));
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
        jacobians.find::<F>(block, &cells.waves, true);
        let Inflows { along, starts, across, diagonals } = self.inflows;
        along.clear();
        across.clear();
        diagonals.clear();
        starts.splice(.., [0]);
        let inflow = |link: usize| {
            let link = &jacobians.links[link];
            (link.other, response(link.inwards).scalar_outflow(&cells.advected[link.other as usize]) as f32)
        };
        for line in (0..block.lines.len() - 1).map(|number| block.line(number, false)) {
            for (own, cell) in line.clone().map(|own| (own, block.cells.start + own)) {
                let outflow = |link: usize| response(jacobians.outwards[link].0).scalar_outflow(&cells.advected[cell]);
                let previous = if own > line.start { inflow(jacobians.previous(own)).1 } else { 0.0 };
                along.push([previous, if own + 1 < line.end { inflow(jacobians.next(own)).1 } else { 0.0 }]);
                across.extend(jacobians.across(block, own).map(inflow));
                starts.push(across.len() as u32);
                let own_part = (self.inverse_step)(cell) * self.grid.volumes[cell]
                    + boundaries.take(cell).scalar_outflow(&cells.advected[cell]);
                let coupling =
                    if own > line.start { f64::from(previous) * outflow(jacobians.previous(own)) } else { 0.0 };
                diagonals.push([own_part + jacobians.all(block, &line, own).map(outflow).sum::<f64>(), coupling]);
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
        jacobians.find::<F>(block, &cells.waves, true);
        let (changes, fractions) = (self.changes, |cell: usize| &self.primitive[cell * (rows + 1) + 1..][..rows]);
        let mass = |response: &FluxJacobian, cell: usize| {
            let change = SingleRow(changes[cell].conserved).widened();
            response.mass_outflow(&cells.advected[cell], &change, changes[cell].pressure.into())
        };
        for line in (0..block.lines.len() - 1).map(|number| block.line(number, false)) {
            for (own, cell) in line.clone().map(|own| (own, block.cells.start + own)) {
                let (sums, mut total) = (&mut self.sums[own * rows..][..rows], boundaries.take(cell));
                for link in jacobians.all(block, &line, own) {
                    total.add(jacobians.outwards[link]);
                    let (link, other) = (&jacobians.links[link], jacobians.links[link].other as usize);
                    add_scaled::<F>(sums, fractions(other), mass(&response(link.inwards), other));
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
        let (block, rows, first) = (self.block, self.count.div_ceil(WIDTH), self.block.cells.start);
        let mut sums = vec![Row::ZERO; rows];
        for number in 0..block.lines.len() - 1 {
            let line = block.line(number, self.is_backward);
            let done = if self.is_backward { first + line.end..block.cells.end } else { first..first + line.start };
            for own in line.clone() {
                sums.copy_from_slice(&self.right_sides[own * rows..][..rows]);
                for &(other, inflow) in self.inflows.across(own) {
                    let other = other as usize;
                    let change = if done.contains(&other) {
                        &self.changes[(other - first) * rows..]
                    } else {
                        &self.earlier[other * rows..]
                    };
                    add_scaled::<F>(&mut sums, change, inflow.into());
                }
                if own > line.start {
                    add_scaled::<F>(&mut sums, &self.changes[(own - 1) * rows..], self.inflows.along[own][0].into());
                }
                self.changes[own * rows..][..rows].fill(Row::ZERO);
                self.add_solution::<F>(own, &sums, 1.0);
            }
            for own in line.rev().skip(1) {
                sums.copy_from_slice(&self.changes[(own + 1) * rows..][..rows]);
                self.add_solution::<F>(own, &sums, self.inflows.along[own][1].into());
            }
        }
        let mut squares = F::splat(0.0);
        for (new, earlier) in self.changes.iter().zip(&self.earlier[first * rows..]) {
            let gap = F::load(new) - F::load(earlier);
            squares = gap.mul_add(gap, squares);
        }
        squares.store().iter().sum()
    }
}

impl Sweep<'_> {
    /// Adds to a cell's change its inverse block times `vector` times `factor`.
    #[inline(always)]
    fn add_solution<F: Wide>(&mut self, own: usize, vector: &[Row], factor: f64) {
        let (rows, size) = (vector.len(), self.count * vector.len());
        for (row, change) in self.changes[own * rows..][..rows].iter_mut().enumerate() {
            let mut sum = F::splat(0.0);
            for (column, &value) in self.inverses[own * size..][..size].chunks_exact(rows).zip(Row::flatten(vector)) {
                sum = F::load(&column[row]).scale_add(value, sum);
            }
            *change = sum.scale_add(factor, F::load(change)).store();
        }
    }
}
