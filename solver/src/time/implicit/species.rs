//! The implicit change of the species of a gas with kinetics, apart from that of the flow (after Candler, Subbareddy
//! and Nompelis 2013).
//!
//! The unknowns are ρ ΔY. The fluxes respond as in the flow's own relaxation, and couple a species to its neighbours by
//! one number. Chemistry couples the species of one cell by its whole Jacobian J. So the lines are block tridiagonal, with
//! the diagonal blocks (D + outflow) I − J and scalars beside them.

use super::jacobian::{Linearised, Response};
use super::lines::{Lines, Role};
use super::relaxation::SETTLED;
use crate::boundary::Kind;
use crate::flow::Flow;
use crate::gas::{Gas, KineticsGas};
use crate::variables::{COMPOSITION, MASS};
use evm_support::memory::zeros;
use evm_support::simd::{Kernel, Row, WIDTH, Wide, dispatch};
use rayon::prelude::*;
use std::ops::Range;

/// A pivot below this part of that without chemistry means that radicals grow faster than the step can follow.
const LEAST_PIVOT: f64 = 0.25;

/// All arrays are in the order of the lines. A vector of species takes `rows` rows.
pub(super) struct Species {
    count: usize,
    rows: usize,
    /// For each link, what flows in for a unit change of the cell beyond, m³/s.
    inflows: Vec<f64>,
    /// For each cell, its diagonal without chemistry, and the product of its two couplings with the previous cell.
    diagonals: Vec<[f64; 2]>,
    /// For each cell, by columns.
    inverses: Vec<Row>,
    right_sides: Vec<Row>,
    changes: Vec<Row>,
    earlier_changes: Vec<Row>,
    /// For each cell, somewhat more than the rate at which its radicals multiply, 1/s.
    pub growths: Vec<f64>,
}

/// What the flow's relaxation knows, in the order of its lines.
#[derive(Clone, Copy)]
pub(super) struct Relaxed<'a> {
    pub lines: &'a Lines,
    pub kinds: &'a [Kind],
    pub cells: &'a [Linearised],
    pub changes: &'a [Row],
}

impl Species {
    pub fn new(gas: &KineticsGas, lines: &Lines) -> Self {
        let (count, cells) = (gas.species.len(), lines.cells.len());
        let rows = count.div_ceil(WIDTH);
        Self {
            count,
            rows,
            inflows: zeros(lines.link_range(0..cells).len()),
            inverses: zeros(cells * count * rows),
            right_sides: zeros(cells * rows),
            changes: zeros(cells * rows),
            earlier_changes: zeros(cells * rows),
            growths: zeros(cells),
            diagonals: zeros(cells),
        }
    }

    /// Evaluates J for [`Self::linearise`]. Only with `finds_growth` are the `growths` updated.
    pub fn differentiate<G: Gas>(&mut self, flow: &Flow<G>, lines: &Lines, finds_growth: bool) {
        let chunks = lines
            .split_by(&mut self.inverses, self.count * self.rows)
            .into_par_iter()
            .zip(lines.split(&mut self.growths));
        chunks.zip(&lines.chunks).for_each(|((matrices, growths), chunk)| {
            set_jacobians(flow, lines, chunk.clone(), matrices);
            if finds_growth {
                dispatch(Growth { count: self.count, matrices, growths });
            }
        });
    }

    /// `inertia` gives a cell's D, 1/s.
    pub fn linearise<G: Gas>(&mut self, flow: &Flow<G>, relaxed: Relaxed, inertia: impl Fn(usize) -> f64 + Sync) {
        let (Relaxed { lines, kinds, cells, .. }, count, rows) = (relaxed, self.count, self.rows);
        let (mut inflows, volumes) = (&mut self.inflows[..], &flow.model.grid.volumes);
        let links = |chunk: &Range<usize>| inflows.split_off_mut(..lines.link_range(chunk.clone()).len());
        let inflows = Vec::from_iter(lines.chunks.iter().filter_map(links));
        let chunks = lines.split_by(&mut self.inverses, count * rows).into_par_iter().zip(inflows).zip(&lines.chunks);
        chunks.zip(lines.split(&mut self.diagonals)).for_each(|(((inverses, inflows), chunk), diagonals)| {
            let mut inflows = inflows.iter_mut();
            for position in chunk.clone() {
                let (own, cell) = (&cells[position], lines.cells[position] as usize);
                let (mut diagonal, mut coupling) = (inertia(cell) * volumes[cell], 0.0);
                for (link, inflow) in lines.links(position).iter().zip(&mut inflows) {
                    if link.role == Role::Boundary {
                        diagonal +=
                            Response::boundary(link, kinds[link.other as usize], &own.waves).scalar_outflow(own);
                        continue;
                    }
                    let other = &cells[link.other as usize];
                    let outflow = Response::inner(link, 1.0, &own.waves, &other.waves).scalar_outflow(own);
                    *inflow = Response::inner(link, -1.0, &other.waves, &own.waves).scalar_outflow(other);
                    diagonal += outflow;
                    coupling += if link.role == Role::Previous { outflow * *inflow } else { 0.0 };
                }
                diagonals[position - chunk.start] = [diagonal, coupling];
                let matrix = &mut inverses[(position - chunk.start) * count * rows..][..count * rows];
                Row::flatten_mut(matrix).iter_mut().for_each(|entry| *entry *= volumes[cell]);
            }
            dispatch(Factor { count, diagonals, inverses });
        });
    }

    /// Finds how the species would change in a flow that stayed as it is. `defect` gives a row of the conserved variables'.
    ///
    /// Returns for each cell the defect of ρC that, without chemistry, would have the same effect on C.
    pub fn predict<G: Gas>(
        &mut self,
        flow: &Flow<G>,
        lines: &Lines,
        sweeps: usize,
        defect: &(impl Fn(usize) -> Row + Sync),
    ) -> Vec<f64> {
        let (rows, volumes) = (self.rows, &flow.model.grid.volumes);
        self.right_sides.par_chunks_mut(rows).zip(&lines.cells).for_each(|(sums, &cell)| {
            let (first, volume) = (cell as usize * (rows + 1), volumes[cell as usize]);
            let lacking = defect(first)[MASS];
            for (row, sum) in (first + 1..).zip(sums) {
                let defect = defect(row);
                *sum = Row(std::array::from_fn(|slot| volume * (defect[slot] - lacking * flow.primitive[row][slot])));
            }
        });
        self.changes.fill(Row::ZERO);
        self.relax(lines, sweeps);
        let gas = flow.model.gas.kinetics();
        let product = |change: &[Row]| gas.map_or(0.0, |gas| gas.progress(0.0, Row::flatten(change)));
        let products: Vec<f64> = self.changes.par_chunks(rows).map(product).collect();
        let burning = |(cell, &position): (usize, &u32)| {
            let (position, first) = (position as usize, cell * (rows + 1));
            let links = lines.links(position).iter().zip(&self.inflows[lines.link_range(position..position + 1)]);
            let inner = links.filter(|(link, _)| link.role != Role::Boundary);
            let inflow: f64 = inner.map(|(link, inflow)| inflow * products[link.other as usize]).sum();
            // Products that come with the streams are no progress.
            let mixed = defect(first)[COMPOSITION] - defect(first)[MASS] * flow.primitive[first][COMPOSITION];
            (self.diagonals[position][0] * products[position] - inflow) / volumes[cell]
                + gas.map_or(0.0, |gas| gas.progress(mixed, &[]))
        };
        lines.positions.par_iter().enumerate().map(burning).collect()
    }

    /// Finds the change of the species, now that the flow's is `relaxed`.
    pub fn correct<G: Gas>(
        &mut self,
        flow: &Flow<G>,
        relaxed: Relaxed,
        sweeps: usize,
        defect: &(impl Fn(usize) -> Row + Sync),
    ) {
        let (lines, rows) = (relaxed.lines, self.rows);
        lines.split_by(&mut self.right_sides, rows).into_par_iter().zip(&lines.chunks).for_each(|(sums, chunk)| {
            for (sums, &cell) in sums.chunks_exact_mut(rows).zip(&lines.cells[chunk.clone()]) {
                let (first, volume) = (cell as usize * (rows + 1) + 1, flow.model.grid.volumes[cell as usize]);
                sums.iter_mut().zip(first..).for_each(|(sum, row)| *sum = Row(defect(row).map(|rate| rate * volume)));
            }
            dispatch(Carry {
                relaxed,
                primitive: &flow.primitive,
                diagonals: &self.diagonals,
                rows,
                chunk: chunk.clone(),
                sums,
            });
        });
        self.relax(lines, sweeps);
    }

    /// Takes up to `sweeps`, from the present changes.
    fn relax(&mut self, lines: &Lines, sweeps: usize) {
        let (count, rows) = (self.count, self.rows);
        let mut first_movement = None;
        for sweep in 0..sweeps {
            std::mem::swap(&mut self.changes, &mut self.earlier_changes);
            let (inflows, inverses) = (&self.inflows[..], &self.inverses[..]);
            let (right_sides, earlier) = (&self.right_sides[..], &self.earlier_changes[..]);
            let chunks = lines.split_by(&mut self.changes, rows).into_par_iter().zip(&lines.chunks);
            let movements = chunks.map(|(changes, chunk)| {
                let (chunk, is_backward) = (chunk.clone(), sweep % 2 == 1);
                dispatch(Sweep { lines, count, inflows, inverses, right_sides, earlier, chunk, is_backward, changes })
            });
            let movement: f64 = movements.collect::<Vec<_>>().iter().sum();

            if movement <= SETTLED * SETTLED * *first_movement.get_or_insert(movement) {
                break;
            }
        }
    }

    /// A cell's ρ ΔY.
    pub fn result(&self, position: usize) -> &[Row] {
        &self.changes[position * self.rows..][..self.rows]
    }
}

/// Sets the matrix of each cell to −J.
fn set_jacobians<G: Gas>(flow: &Flow<G>, lines: &Lines, chunk: Range<usize>, matrices: &mut [Row]) {
    matrices.fill(Row::ZERO);
    let Some(gas) = flow.model.gas.kinetics() else { return };
    let Some((reactions, mut mixtures)) = gas.reacting(&flow.conserved, &flow.derived) else { return };
    let (rows, cells) = (gas.species.len().div_ceil(WIDTH), lines.cells[chunk.clone()].iter());
    reactions.rates(&mut mixtures, cells.map(|&cell| cell as usize), true, |cell, rates, jacobian| {
        let start = (lines.positions[cell] as usize - chunk.start) * gas.species.len() * rows;
        for (column, by) in matrices[start..].chunks_exact_mut(rows).zip(&gas.species) {
            for (entry, of) in Row::flatten_mut(column).iter_mut().zip(&gas.species) {
                *entry = -jacobian[by.index * rates.len() + of.index];
            }
        }
    });
}

/// Finds the least σ, to within a factor, for which σI − J has positive pivots: it bounds the real eigenvalues of J.
struct Growth<'a> {
    count: usize,
    matrices: &'a [Row],
    growths: &'a mut [f64],
}

impl Kernel for Growth<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        const FACTOR: f64 = 1.6;
        let (count, rows) = (self.count, self.count.div_ceil(WIDTH));
        let (mut block, mut column) = (vec![Row::ZERO; count * rows], vec![Row::ZERO; rows]);
        for (matrix, growth) in self.matrices.chunks(count * rows).zip(self.growths) {
            *growth = (*growth / FACTOR).max(1.0);
            for _ in 0..60 {
                block.copy_from_slice(matrix);
                add_to_diagonal(&mut block, count, *growth);
                if invert::<F>(&mut block, &mut column, f64::MIN_POSITIVE) {
                    break;
                }
                *growth *= FACTOR;
            }
        }
    }
}

#[inline(always)]
fn add_to_diagonal(matrix: &mut [Row], count: usize, value: f64) {
    (0..count).for_each(|s| matrix[s * count.div_ceil(WIDTH) + s / WIDTH][s % WIDTH] += value);
}

/// Turns each −J, times its volume, into the inverse of its eliminated block.
struct Factor<'a> {
    count: usize,
    diagonals: &'a [[f64; 2]],
    inverses: &'a mut [Row],
}

impl Kernel for Factor<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (count, rows) = (self.count, self.count.div_ceil(WIDTH));
        let (mut block, mut column) = (vec![Row::ZERO; count * rows], vec![Row::ZERO; rows]);
        let mut inert_pivot = 1.0;
        for (index, &[diagonal, coupling]) in self.diagonals.iter().enumerate() {
            inert_pivot = diagonal - coupling / inert_pivot;
            let (before, rest) = self.inverses.split_at_mut(index * count * rows);
            let matrix = &mut rest[..count * rows];
            for (entry, previous) in matrix.iter_mut().zip(&before[before.len().saturating_sub(count * rows)..]) {
                *entry = F::load(previous).scale_add(-coupling, F::load(entry)).store();
            }
            block.copy_from_slice(matrix);
            // A stronger diagonal is a shorter step for this cell. It slows the iteration and leaves its limit alone.
            for doublings in 0..30 {
                add_to_diagonal(matrix, count, diagonal + inert_pivot * f64::from((1_u32 << doublings) - 1));
                if invert::<F>(matrix, &mut column, LEAST_PIVOT * inert_pivot) {
                    break;
                }
                matrix.copy_from_slice(&block);
            }
        }
    }
}

/// Gauss-Jordan elimination on columns, without pivoting. Gives up at a pivot below `least`.
#[inline(always)]
fn invert<F: Wide>(matrix: &mut [Row], scaled: &mut [Row], least: f64) -> bool {
    let rows = scaled.len();
    for pivot in 0..matrix.len() / rows {
        let (row, slot) = (pivot / WIDTH, pivot % WIDTH);
        let value = std::mem::replace(&mut matrix[pivot * rows + row][slot], 1.0);
        if value.is_nan() || value < least {
            return false;
        }
        for (scaled, entry) in scaled.iter_mut().zip(&matrix[pivot * rows..]) {
            *scaled = (F::load(entry) * (1.0 / value)).store();
        }
        let keep = super::jacobian::unit::<F>(slot).complement();
        for column in matrix.chunks_exact_mut(rows) {
            let factor = -column[row][slot];
            for index in 0..rows {
                let kept = if index == row { F::load(&column[index]) * keep } else { F::load(&column[index]) };
                column[index] = F::load(&scaled[index]).scale_add(factor, kept).store();
            }
        }
        matrix[pivot * rows..][..rows].copy_from_slice(scaled);
    }
    true
}

/// Adds to `sums` the species that the change of the flow carries with it.
struct Carry<'a> {
    relaxed: Relaxed<'a>,
    primitive: &'a [Row],
    diagonals: &'a [[f64; 2]],
    rows: usize,
    chunk: Range<usize>,
    sums: &'a mut [Row],
}

impl Kernel for Carry<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (Relaxed { lines, kinds, cells, changes }, rows) = (self.relaxed, self.rows);
        let fractions = |position: usize| &self.primitive[lines.cells[position] as usize * (rows + 1) + 1..][..rows];
        for (position, sums) in self.chunk.zip(self.sums.chunks_exact_mut(rows)) {
            let (own, mut total) = (&cells[position], Response::default());
            for link in lines.links(position) {
                let other = link.other as usize;
                if link.role == Role::Boundary {
                    total.add(&Response::boundary(link, kinds[other], &own.waves));
                    continue;
                }
                total.add(&Response::inner(link, 1.0, &own.waves, &cells[other].waves));
                let inwards = Response::inner(link, -1.0, &cells[other].waves, &own.waves);
                add_scaled::<F>(sums, fractions(other), inwards.mass_outflow::<F>(&cells[other], &changes[other]));
            }
            let stored = (self.diagonals[position][0] - total.scalar_outflow(own)) * changes[position][MASS];
            add_scaled::<F>(sums, fractions(position), -stored - total.mass_outflow::<F>(own, &changes[position]));
        }
    }
}

#[inline(always)]
fn add_scaled<F: Wide>(sums: &mut [Row], terms: &[Row], factor: f64) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum = F::load(term).scale_add(factor, F::load(sum)).store();
    }
}

struct Sweep<'a> {
    lines: &'a Lines,
    count: usize,
    inflows: &'a [f64],
    inverses: &'a [Row],
    right_sides: &'a [Row],
    earlier: &'a [Row],
    chunk: Range<usize>,
    is_backward: bool,
    changes: &'a mut [Row],
}

impl Kernel for Sweep<'_> {
    /// The sum of the squared differences between the new changes and the earlier.
    type Output = f64;

    #[inline(always)]
    fn run<F: Wide>(mut self) -> f64 {
        let (lines, rows, first) = (self.lines, self.count.div_ceil(WIDTH), self.chunk.start);
        let (mut sums, mut waiting) = (vec![Row::ZERO; rows], self.chunk.clone());
        while let Some(line) = lines.next_line(&waiting, self.is_backward) {
            for position in line.clone() {
                sums.copy_from_slice(&self.right_sides[position * rows..][..rows]);
                for (link, &inflow) in lines.links(position).iter().zip(self.inflows_of(position)) {
                    let other = link.other as usize;
                    let is_new =
                        link.role == Role::Previous || self.chunk.contains(&other) && !waiting.contains(&other);
                    match link.role {
                        Role::Next | Role::Boundary => {}
                        _ if is_new => add_scaled::<F>(&mut sums, &self.changes[(other - first) * rows..], inflow),
                        _ => add_scaled::<F>(&mut sums, &self.earlier[other * rows..], inflow),
                    }
                }
                self.changes[(position - first) * rows..][..rows].fill(Row::ZERO);
                self.add_solution::<F>(position, &sums, 1.0);
            }
            for position in line.clone().rev() {
                if let Some(link) = lines.links(position).iter().position(|link| link.role == Role::Next) {
                    sums.copy_from_slice(&self.changes[(position + 1 - first) * rows..][..rows]);
                    self.add_solution::<F>(position, &sums, self.inflows_of(position)[link]);
                }
            }
            waiting = if self.is_backward { waiting.start..line.start } else { line.end..waiting.end };
        }
        let mut squares = F::splat(0.0);
        for (new, earlier) in self.changes.iter().zip(&self.earlier[first * rows..]) {
            let gap = F::load(new) - F::load(earlier);
            squares = gap.mul_add(gap, squares);
        }
        squares.store().iter().sum()
    }
}

impl<'a> Sweep<'a> {
    #[inline(always)]
    fn inflows_of(&self, position: usize) -> &'a [f64] {
        &self.inflows[self.lines.link_range(position..position + 1)]
    }

    /// Adds to a cell's change its inverse block times `vector` times `factor`.
    #[inline(always)]
    fn add_solution<F: Wide>(&mut self, position: usize, vector: &[Row], factor: f64) {
        let (rows, size) = (vector.len(), self.count * vector.len());
        for (row, change) in self.changes[(position - self.chunk.start) * rows..][..rows].iter_mut().enumerate() {
            let mut sum = F::splat(0.0);
            for (column, &value) in
                self.inverses[position * size..][..size].chunks_exact(rows).zip(Row::flatten(vector))
            {
                sum = F::load(&column[row]).scale_add(value, sum);
            }
            *change = sum.scale_add(factor, F::load(change)).store();
        }
    }
}
