//! Data-parallel line relaxation (Wright, Candler and Bose 1998), for (D + ∂fluxes/∂U) ΔU = b.
//!
//! Each line is solved exactly, by block elimination, with the changes of its neighbours held. Within a block of lines
//! those are the newest, in sweeps that alternate in direction; between blocks they are those of the sweep before.
//! The only matrix kept is the inverse of each cell's eliminated diagonal block.

use super::couplings::{Coupling, Couplings, Link};
use super::factor::{Factor, Matrix};
use super::linearised::{Linearised, conduction};
use super::response::Edges;
use super::sweeps::Sweeps;
use crate::boundary::Kind;
use crate::flow::{Flow, Gradient, PerThread};
use crate::gas::Gas;
use crate::grid::{Block, Grid};
use crate::parallel::singly;
use crate::profile::Phase;
use crate::variables::MASS;
use evm_support::memory::{prefetch, zeros};
use evm_support::simd::{Kernel, Row, Single, SingleRow, WIDTH, Wide, dispatch};
use rayon::prelude::*;
use std::ops::Range;

/// A smaller change is none. Endless tails would reach the subnormal numbers, which are slow.
const NOTHING: f64 = 1e-24;
/// A sweep fetches the cells that lie this far ahead.
const AHEAD: usize = 12;

/// A cell's ΔU, with the two sums over it that fluxes need.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Change {
    pub conserved: [f32; WIDTH],
    pub pressure: f32,
    /// The energy that diffuses, over μ + μ_t.
    energy: f32,
}

pub(super) struct Relaxation {
    /// Of the patches.
    pub kinds: Vec<Kind>,
    pub cells: Linearised,
    pub couplings: PerThread<Couplings>,
    inverses: Vec<Matrix>,
    right_sides: Vec<SingleRow>,
}

impl Relaxation {
    pub fn new<G: Gas>(flow: &Flow<G>, is_steady: bool) -> Self {
        let grid = &flow.model.grid;
        Self {
            kinds: flow.model.boundaries.conditions.iter().map(|condition| condition.kind).collect(),
            cells: Linearised::new(flow, is_steady),
            couplings: PerThread::new(Couplings::default),
            inverses: zeros(grid.padded()),
            right_sides: zeros(grid.padded()),
        }
    }

    /// Linearises about the present state. `diagonal` gives a cell's D, in 1/s: its diagonal, and the rest of its last row.
    pub fn linearise<G: Gas>(&mut self, flow: &Flow<G>, diagonal: &(dyn Fn(usize) -> [Row; 2] + Sync)) {
        let (_phase, grid) = (Phase::Relaxation.enter(), &flow.model.grid);
        self.cells.update(flow);
        singly(grid.split(&mut self.inverses, 1)).for_each(|(block, inverses)| {
            dispatch(Factor {
                block,
                cells: &self.cells,
                edges: Edges::of(grid, block, &self.kinds, &self.cells.waves),
                volumes: &grid.volumes,
                diagonal,
                conduction: &|cell| conduction(flow, cell),
                couplings: &self.couplings,
                inverses,
            });
        });
    }

    /// Takes up to `sweeps`, and fewer if the changes settle. `right_side` gives a cell's b per unit volume.
    /// The changes are kept in the `memory` of the gradients. Those of the halo are old.
    pub fn solve<'m>(
        &mut self,
        grid: &Grid,
        memory: &'m mut [Gradient],
        sweeps: usize,
        right_side: impl Fn(usize) -> Row + Sync,
    ) -> &'m mut [Change] {
        grid.split(&mut self.right_sides, 1).into_par_iter().for_each(|(block, sums)| {
            for (cell, sum) in block.cells.clone().zip(sums) {
                *sum = SingleRow::narrowed(right_side(cell).map(|rate| rate * grid.volumes[cell]));
            }
        });
        let _phase = Phase::Relaxation.enter();
        let numbers: &mut [f32] = bytemuck::cast_slice_mut(memory);
        let mut changes = Sweeps::new(grid, 1, bytemuck::cast_slice_mut(numbers.as_chunks_mut::<{ WIDTH + 2 }>().0));
        changes.clear();
        changes.relax(grid, sweeps, &|index, is_backward, earlier, changes| {
            dispatch(Sweep {
                block: &grid.blocks[index],
                cells: &self.cells,
                couplings: &mut self.couplings.own(),
                inverses: &self.inverses[grid.blocks[index].cells.clone()],
                right_sides: &self.right_sides[grid.blocks[index].cells.clone()],
                earlier,
                is_backward,
                changes,
            })
        });
        changes.new
    }
}

/// What flows into a cell, in parts that are put together once.
#[derive(Clone, Copy)]
struct Inflow<N> {
    carried: N,
    /// Only the slots of momentum and energy count.
    forced: N,
    energy: f32,
}

impl<N: Single> Inflow<N> {
    #[inline(always)]
    fn new(carried: N) -> Self {
        Self { carried, forced: N::splat(0.0), energy: 0.0 }
    }

    /// From a `change` of the cell beyond the `link`.
    #[inline(always)]
    fn add(&mut self, link: &Link, cargoes: &[[SingleRow; 2]], change: &Change) {
        let Coupling { mass_by_pressure, direction: [x, y, z, speed], advection, cross, diffusion } =
            Coupling::from_row(link.inwards);
        let ([carrier, diffusivities], [density, u, v, w, ..]) = (&cargoes[link.other as usize], change.conserved);
        let impulse = (x * u + y * v) + (z * w - speed * density);
        let mass = mass_by_pressure * change.pressure + cross * impulse;
        let force = cross * change.pressure + mass_by_pressure * link.stiffness * impulse;
        let (conserved, carrier) = (N::load(&SingleRow(change.conserved)), N::load(carrier));
        let diffusing = carrier.mul_add(-N::broadcast(density), conserved) * N::load(diffusivities);
        let local = diffusing.mul_add(N::broadcast(diffusion), conserved * N::broadcast(advection));
        self.carried = carrier.mul_add(N::broadcast(mass), local + self.carried);
        self.forced = N::load(&SingleRow(link.inwards)).mul_add(N::broadcast(force), self.forced);
        self.energy += diffusion * change.energy;
    }

    /// The change that it makes in a cell with this `inverse`.
    #[inline(always)]
    fn solved(self, inverse: &Matrix) -> N {
        const FORCED: SingleRow = SingleRow([0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0]);
        const EDDY: SingleRow = SingleRow([0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0]);
        const ENERGY: SingleRow = SingleRow([0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]);
        let sum =
            N::load(&ENERGY).mul_add(N::broadcast(self.energy), self.forced.mul_add(N::load(&FORCED), self.carried));
        let (values, mut parts) = (sum.store().0, [N::splat(0.0); 4]);
        parts[3] = sum * N::load(&EDDY) * N::broadcast(inverse.eddy);
        for (index, slot) in Matrix::SLOTS.into_iter().enumerate() {
            parts[index % 4] =
                N::load(&SingleRow(inverse.columns[index])).mul_add(N::broadcast(values[slot]), parts[index % 4]);
        }
        (parts[0] + parts[1]) + (parts[2] + parts[3])
    }
}

#[inline(always)]
fn add_up<N: Single>(row: N) -> f32 {
    let p = row.store().0;
    ((p[0] + p[4]) + (p[2] + p[6])) + ((p[1] + p[5]) + (p[3] + p[7]))
}

impl Change {
    #[inline(always)]
    fn new<N: Single>(conserved: N, [pressure, energy]: &[SingleRow; 2]) -> Self {
        let conserved = N::select(conserved.abs().below(N::splat(NOTHING)), N::splat(0.0), conserved);
        Self {
            conserved: conserved.store().0,
            pressure: add_up(conserved * N::load(pressure)),
            energy: add_up(conserved * N::load(energy)),
        }
    }

    /// In terms of the pressure of the sound waves that the difference would make in a cell with these `waves`, Pa².
    #[inline(always)]
    fn squared_distance(&self, other: &Self, waves: &SingleRow) -> f64 {
        let (gap, mut square) = (self.conserved[MASS] - other.conserved[MASS], 0.0);
        for slot in 1..4 {
            square += f64::from(self.conserved[slot] - other.conserved[slot] - waves.0[slot] * gap).powi(2);
        }
        square * f64::from(waves.0[0]).powi(2) + f64::from(self.pressure - other.pressure).powi(2)
    }
}

/// `inverses`, `right_sides` and `changes` are the block's own.
struct Sweep<'a> {
    block: &'a Block,
    cells: &'a Linearised,
    couplings: &'a mut Couplings,
    inverses: &'a [Matrix],
    right_sides: &'a [SingleRow],
    earlier: &'a [Change],
    is_backward: bool,
    changes: &'a mut [Change],
}

impl Kernel for Sweep<'_> {
    /// The sum of the squared differences between the new changes and the earlier.
    type Output = f64;

    #[inline(always)]
    fn run<F: Wide>(mut self) -> f64 {
        self.couplings.find::<F>(self.block, &self.cells.waves, false);
        let mut movement = 0.0;
        for number in 0..self.block.lines.len() - 1 {
            movement += self.solve_line::<F::Single>(self.block.line(number, self.is_backward));
        }
        movement
    }
}

impl Sweep<'_> {
    #[inline(always)]
    fn solve_line<N: Single>(&mut self, line: Range<usize>) -> f64 {
        let (first, couplings, Linearised { waves, cargoes, slopes, .. }) =
            (self.block.cells.start, &*self.couplings, self.cells);
        let done = if self.is_backward { line.end..self.changes.len() } else { 0..line.start };
        let (mut last, mut movement) = (Change::default(), 0.0);
        for own in line.clone() {
            let ahead = if self.is_backward { (2 * line.start).saturating_sub(own + AHEAD) } else { own + AHEAD };
            prefetch(self.inverses, ahead, 1);
            prefetch(self.right_sides, ahead, 1);
            prefetch(self.changes, ahead, 1);
            prefetch(slopes, first + ahead, 1);
            let (mut inflow, new) = (Inflow::new(N::load(&self.right_sides[own])), &self.changes[done.clone()]);
            for link in &couplings.links[couplings.across(self.block, own)] {
                let other = link.other as usize;
                inflow.add(
                    link,
                    cargoes,
                    new.get(other.wrapping_sub(first + done.start)).unwrap_or(&self.earlier[other]),
                );
            }
            if own > line.start {
                inflow.add(&couplings.links[couplings.previous(own)], cargoes, &last);
            }
            last = Change::new(inflow.solved(&self.inverses[own]), &slopes[first + own]);
            self.changes[own] = last;
        }
        for own in line.clone().rev() {
            if own + 1 < line.end {
                let mut inflow = Inflow::new(N::splat(0.0));
                inflow.add(&couplings.links[couplings.next(own)], cargoes, &last);
                let change = N::load(&SingleRow(self.changes[own].conserved)) + inflow.solved(&self.inverses[own]);
                last = Change::new(change, &slopes[first + own]);
                self.changes[own] = last;
            }
            movement += last.squared_distance(&self.earlier[first + own], &waves[first + own]);
        }
        movement
    }
}
