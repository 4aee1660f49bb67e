//! One sweep over the lines of a block, for the first row of variables.

use super::change::Change;
use super::face_jacobians::{FaceJacobians, Link, SplitJacobian};
use super::factor::Matrix;
use super::linearised::Linearised;
use super::narrow_sweep::{Line, NarrowSweep};
use crate::compressible::storage::PAIR;
use crate::domain::grid::Block;
use crate::physics::state::SCALARS;
use evm_support::memory::prefetch;
use evm_support::simd::{Kernel, Single, SingleRow, Wide};
use std::ops::Range;

/// A sweep fetches the cells that lie this far ahead.
const AHEAD: usize = 12;

/// Stands for more narrow rows than one.
const MANY: usize = 2;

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

    /// From a `change` of the cell beyond the `link`. Returns the change of the mass flux, kg/s.
    #[inline(always)]
    fn add(&mut self, link: &Link, advected: &[[SingleRow; 2]], change: &Change) -> f32 {
        let SplitJacobian { mass_by_pressure, direction: [x, y, z, speed], advection, cross, diffusion } =
            SplitJacobian::from_row(link.inwards);
        let ([per_unit_mass, diffusivities], [density, u, v, w, ..]) =
            (&advected[link.other as usize], change.conserved);
        let impulse = (x * u + y * v) + (z * w - speed * density);
        let mass = mass_by_pressure * change.pressure + cross * impulse;
        let force = cross * change.pressure + mass_by_pressure * link.sound_squared * impulse;
        let (conserved, per_unit_mass) = (N::load(&SingleRow(change.conserved)), N::load(per_unit_mass));
        let diffusing = per_unit_mass.mul_add(-N::broadcast(density), conserved) * N::load(diffusivities);
        let local = diffusing.mul_add(N::broadcast(diffusion), conserved * N::broadcast(advection));
        self.carried = per_unit_mass.mul_add(N::broadcast(mass), local + self.carried);
        self.forced = N::load(&SingleRow(link.inwards)).mul_add(N::broadcast(force), self.forced);
        self.energy += diffusion * change.energy;
        mass + advection * density
    }

    #[inline(always)]
    fn sum(self) -> N {
        const FORCED: SingleRow = SingleRow([0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0]);
        const ENERGY: SingleRow = SingleRow([0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]);
        N::load(&ENERGY).mul_add(N::broadcast(self.energy), self.forced.mul_add(N::load(&FORCED), self.carried))
    }

    /// The change that it makes in a cell with this `inverse`, and any `column` that it keeps apart.
    #[inline(always)]
    fn solved(self, inverse: &Matrix, column: Option<&SingleRow>) -> N {
        const APART: SingleRow = SingleRow([0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0]);
        let sum = self.sum();
        let (values, mut parts) = (sum.store().0, [N::splat(0.0); 4]);
        parts[3] = match column {
            Some(column) => N::load(column) * N::broadcast(values[SCALARS]),
            None => sum * N::load(&APART) * N::broadcast(inverse.apart),
        };
        for (index, slot) in Matrix::SLOTS.into_iter().enumerate() {
            parts[index % 4] =
                N::load(&SingleRow(inverse.columns[index])).mul_add(N::broadcast(values[slot]), parts[index % 4]);
        }
        (parts[0] + parts[1]) + (parts[2] + parts[3])
    }
}

/// What the `changes` of the cells add to the flux from the cell beyond a `link`.
#[inline(always)]
pub(super) fn flux_change<N: Single>(link: &Link, advected: &[[SingleRow; 2]], changes: &[Change]) -> N {
    let mut inflow = Inflow::new(N::splat(0.0));
    inflow.add(link, advected, &changes[link.other as usize]);
    inflow.sum()
}

/// `inverses`, `columns`, `couplings`, `right_sides` and `changes` are the block's own.
pub(super) struct Sweep<'a> {
    pub block: &'a Block,
    pub cells: &'a Linearised,
    pub jacobians: &'a mut FaceJacobians,
    pub inverses: &'a [Matrix],
    pub columns: &'a [SingleRow],
    pub couplings: &'a [SingleRow],
    pub right_sides: &'a [SingleRow],
    pub earlier: &'a [Change],
    pub is_backward: bool,
    pub narrow: NarrowSweep<'a>,
    pub changes: &'a mut [Change],
}

impl Kernel for Sweep<'_> {
    /// The sums of the squared differences between the new changes and the earlier: of the flow, and of the narrow rows.
    type Output = [f64; 2];

    #[inline(always)]
    fn run<F: Wide>(mut self) -> [f64; 2] {
        let (pairs, mut movements) = (self.narrow.width / PAIR, [0.0; 2]);
        let has_narrow_rows = pairs > 0;
        self.jacobians.find::<F>(self.block, &self.cells.waves, false);
        let mut masses = std::mem::take(&mut self.jacobians.mass_fluxes);
        masses.resize(if has_narrow_rows { self.jacobians.links.len() } else { 0 }, 0.0);
        for number in 0..self.block.lines.len() - 1 {
            let line = self.block.line(number, self.is_backward);
            movements[0] += match pairs {
                0 => self.solve_line::<F::Single, 0>(line.clone(), &mut masses),
                1 => self.solve_line::<F::Single, 1>(line.clone(), &mut masses),
                _ => self.solve_line::<F::Single, MANY>(line.clone(), &mut masses),
            };
            if has_narrow_rows {
                movements[1] += self.narrow.solve_line(Line {
                    block: self.block,
                    jacobians: self.jacobians,
                    masses: &masses,
                    cells: line,
                });
            }
        }
        self.jacobians.mass_fluxes = masses;
        movements
    }
}

impl Sweep<'_> {
    /// Where a cell has `PAIRS` of scalars, this also sums what flows into them from other lines, and sets the changes of the
    /// `masses` that flow along this one.
    #[inline(always)]
    fn solve_line<N: Single, const PAIRS: usize>(&mut self, line: Range<usize>, masses: &mut [f32]) -> f64 {
        let (first, jacobians, Linearised { waves, advected, slopes, .. }) =
            (self.block.cells.start, &*self.jacobians, self.cells);
        let done = if self.is_backward { line.end..self.changes.len() } else { 0..line.start };
        let (mut last, mut movement) = (Change::default(), 0.0);
        for own in line.clone() {
            let ahead = if self.is_backward { (2 * line.start).saturating_sub(own + AHEAD) } else { own + AHEAD };
            prefetch(self.inverses, ahead, 1);
            prefetch(self.right_sides, ahead, 1);
            prefetch(self.changes, ahead, 1);
            prefetch(slopes, first + ahead, 1);
            let width = if PAIRS == MANY { self.narrow.width } else { PAIR };
            if PAIRS > 0 && ahead < self.changes.len() {
                self.narrow.prefetch(ahead, &jacobians.links[jacobians.across(self.block, ahead)], width);
            }
            let (mut inflow, new) = (Inflow::new(N::load(&self.right_sides[own])), &self.changes[done.clone()]);
            let links = &jacobians.links[jacobians.across(self.block, own)];
            let mut carried = if PAIRS > 0 { self.narrow.start(first, own, [0, width]) } else { Default::default() };
            for (index, link) in links.iter().enumerate() {
                let other = link.other as usize;
                let mass = inflow.add(
                    link,
                    advected,
                    new.get(other.wrapping_sub(first + done.start)).unwrap_or(&self.earlier[other]),
                );
                if PAIRS > 0 {
                    self.narrow.add(&mut carried, link, mass, (first, &done), [0, width]);
                }
                if PAIRS == MANY {
                    masses[jacobians.across(self.block, own).start + index] = mass;
                }
            }
            if PAIRS > 0 {
                self.narrow.store(carried, own, [0, width]);
            }
            for slot in (PAIR..width).step_by(PAIR) {
                let mut carried = self.narrow.start(first, own, [slot, width]);
                for (link, &mass) in links.iter().zip(&masses[jacobians.across(self.block, own)]) {
                    self.narrow.add(&mut carried, link, mass, (first, &done), [slot, width]);
                }
                self.narrow.store(carried, own, [slot, width]);
            }
            if own > line.start {
                inflow.add(&jacobians.links[jacobians.previous(own)], advected, &last);
                inflow.carried = N::load(&self.couplings[own]).mul_add(N::broadcast(last.pressure), inflow.carried);
            }
            last = Change::new(inflow.solved(&self.inverses[own], self.columns.get(own)), &slopes[first + own]);
            self.changes[own] = last;
        }
        for own in line.clone().rev() {
            if own + 1 < line.end {
                let mut inflow = Inflow::new(N::splat(0.0));
                let mass = inflow.add(&jacobians.links[jacobians.next(own)], advected, &last);
                inflow.carried =
                    N::load(&self.couplings[own + 1]).mul_add(N::broadcast(-last.pressure), inflow.carried);
                let change = N::load(&SingleRow(self.changes[own].conserved))
                    + inflow.solved(&self.inverses[own], self.columns.get(own));
                last = Change::new(change, &slopes[first + own]);
                self.changes[own] = last;
                if PAIRS > 0 {
                    let (link, mut unused) = (jacobians.previous(own + 1), inflow);
                    (masses[jacobians.next(own)], masses[link]) =
                        (mass, unused.add(&jacobians.links[link], advected, &last));
                }
            }
            movement += last.squared_distance(&self.earlier[first + own], &waves[first + own]);
        }
        movement
    }
}
