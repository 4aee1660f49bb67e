//! One sweep over the lines of a block, for the first row of variables.

use super::change::Change;
use super::face_jacobians::{Coupling, Couplings, FaceJacobians, SplitJacobian};
use super::factor::Matrix;
use super::linearised::{Linearised, RowPair};
use super::narrow_sweep::NarrowSweep;
use super::sweeps::Lookahead;
use crate::compressible::storage::PAIR;
use crate::domain::grid::Block;
use crate::domain::mesh::MOST_FACES;
use crate::physics::state::SCALARS;
use evm_support::memory::prefetch;
use evm_support::simd::{Kernel, Lanes, Single, SingleRow, Wide};
use std::hint::select_unpredictable;
use std::ops::Range;

/// Stands for more narrow rows than one.
const MANY: usize = 2;

/// What flows into a cell, in parts that are put together once.
#[derive(Clone, Copy)]
struct Inflow<N> {
    carried: N,
    /// Only the slots of momentum and energy count.
    forced: N,
    /// In every lane.
    energy: N,
}

impl<N: Single> Inflow<N> {
    #[inline(always)]
    fn new(carried: N) -> Self {
        Self { carried, forced: N::splat(0.0), energy: N::splat(0.0) }
    }

    /// From a `change` of the cell that a `coupling` comes from. Returns the change of the mass flux, kg/s.
    #[inline(always)]
    fn add(&mut self, coupling: Coupling, [per_unit_mass, diffusivities]: &[SingleRow; 2], change: &Change) -> f32 {
        let SplitJacobian { mass_by_pressure, direction: [x, y, z, speed], advection, cross, diffusion } =
            coupling.jacobian();
        let [density, u, v, w, ..] = change.conserved;
        let (density, pressure) = (N::broadcast(density), N::broadcast(change.pressure));
        let impulse = N::broadcast(x).mul_add(N::broadcast(u), N::broadcast(y) * N::broadcast(v))
            + N::broadcast(z).mul_add(N::broadcast(w), -(N::broadcast(speed) * density));
        let mass = N::broadcast(cross).mul_add(impulse, N::broadcast(mass_by_pressure) * pressure);
        let force = (N::broadcast(mass_by_pressure) * N::broadcast(coupling.sound_squared))
            .mul_add(impulse, N::broadcast(cross) * pressure);
        let (conserved, per_unit_mass) = (N::load(&SingleRow(change.conserved)), N::load(per_unit_mass));
        let diffusing = per_unit_mass.mul_add(-density, conserved) * N::load(diffusivities);
        let local =
            diffusing.mul_add(N::broadcast(diffusion), conserved.mul_add(N::broadcast(advection), self.carried));
        self.carried = per_unit_mass.mul_add(mass, local);
        self.forced = N::load(coupling.row).mul_add(force, self.forced);
        self.energy = N::broadcast(diffusion).mul_add(N::broadcast(change.energy), self.energy);
        N::broadcast(advection).mul_add(density, mass).store().0[0]
    }

    #[inline(always)]
    fn sum(self) -> N {
        const FORCED: SingleRow = SingleRow([0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0]);
        const ENERGY: SingleRow = SingleRow([0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]);
        N::load(&ENERGY).mul_add(self.energy, self.forced.mul_add(N::load(&FORCED), self.carried))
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

/// What the `changes` of the cells add to the flux of a `coupling`.
#[inline(always)]
pub(super) fn flux_change<N: Single>(coupling: Coupling, advected: &[RowPair], changes: &[Change]) -> N {
    let mut inflow = Inflow::new(N::splat(0.0));
    inflow.add(coupling, &advected[coupling.from], &changes[coupling.from]);
    inflow.sum()
}

/// `inverses`, `columns`, `couplings`, `right_sides` and `changes` are the block's own.
pub(super) struct Sweep<'a> {
    pub block: &'a Block,
    pub cells: &'a Linearised,
    pub inverses: &'a [Matrix],
    pub columns: &'a [SingleRow],
    pub couplings: &'a [SingleRow],
    pub right_sides: &'a [SingleRow],
    pub earlier: &'a [Change],
    pub is_backward: bool,
    pub narrow: NarrowSweep<'a>,
    pub changes: &'a mut [Change],
}

/// With the scratch for its couplings.
pub(super) struct WithJacobians<'a>(pub Sweep<'a>, pub &'a mut FaceJacobians);

impl Kernel for WithJacobians<'_> {
    /// The sums of the squared differences between the new changes and the earlier: of the flow, and of the narrow rows.
    type Output = [f64; 2];

    #[inline(always)]
    fn run<F: Wide>(self) -> [f64; 2] {
        let Self(mut sweep, jacobians) = self;
        let (block, pairs, mut movements) = (sweep.block, sweep.narrow.width / PAIR, [0.0; 2]);
        let lookahead = &mut Lookahead::new(block, sweep.is_backward);
        jacobians.begin(block, sweep.is_backward);
        for number in block.line_numbers(sweep.is_backward) {
            let (line, faces) = (block.line(number), jacobians.of_line::<F>(block, &sweep.cells.waves, number));
            let later = if sweep.is_backward { number.saturating_sub(32) } else { number + 32 };
            prefetch(&block.lines, later, 1);
            prefetch(&block.links.batches, later, 1);
            if pairs > 0 && sweep.narrow.masses.len() < line.len() {
                sweep.narrow.masses.resize(line.len(), [0.0; 2]);
            }
            movements[0] += match pairs {
                0 => sweep.solve_line::<F, 0>(line.clone(), faces, lookahead),
                1 => sweep.solve_line::<F, 1>(line.clone(), faces, lookahead),
                _ => sweep.solve_line::<F, MANY>(line.clone(), faces, lookahead),
            };
            if pairs > 0 {
                movements[1] += sweep.narrow.solve_line(block, line, faces);
            }
        }
        movements
    }
}

impl Sweep<'_> {
    /// Fetches what the [`Lookahead`] has named.
    #[inline(always)]
    fn prefetch(&self, (cell, neighbours): (usize, &[u32]), width: usize) {
        prefetch(self.inverses, cell, 1);
        prefetch(self.columns, cell, 1);
        prefetch(self.couplings, cell, 1);
        prefetch(self.right_sides, cell, 1);
        prefetch(self.changes, cell, 1);
        prefetch(&self.block.links.cells, cell, 1);
        prefetch(&self.cells.slopes, self.block.cells.start + cell, 1);
        self.narrow.prefetch_own(cell, width);
        for &cell in neighbours {
            prefetch(&self.cells.advected, cell as usize, 1);
            prefetch(self.earlier, cell as usize, 1);
            prefetch(self.earlier, cell as usize + 1, 1);
            self.narrow.prefetch_neighbour(cell as usize, width);
        }
    }

    /// Where a cell has `PAIRS` of scalars, this also sums what flows into them from other lines, and sets the changes of the
    /// masses that flow along this one.
    #[inline(always)]
    fn solve_line<F: Wide, const PAIRS: usize>(
        &mut self,
        line: Range<usize>,
        faces: Couplings,
        lookahead: &mut Lookahead,
    ) -> f64 {
        let Self {
            block,
            cells: Linearised { waves, advected, slopes, .. },
            inverses,
            columns,
            couplings,
            earlier,
            ..
        } = *self;
        let (first, advected, links) = (block.cells.start, &advected[..earlier.len()], &block.links.cells[..]);
        let done = if self.is_backward { line.end..self.changes.len() } else { 0..line.start };
        let (width, mut last) = (if PAIRS == MANY { self.narrow.width } else { PAIRS * PAIR }, Change::default());
        let mut masses = [0.0; MOST_FACES];
        for own in line.clone() {
            self.prefetch(lookahead.next(&line, own), width);
            let (mut inflow, new) = (Inflow::new(F::Single::load(&self.right_sides[own])), &*self.changes);
            let mut carried = None;
            if PAIRS > 0 {
                carried = Some(self.narrow.start(first, own, [0, width]));
            }
            for (&link, mass) in block.links.across(own).iter().zip(&mut masses) {
                let (coupling, local) = (faces.inwards(link), faces.inwards(link).from.wrapping_sub(first));
                let is_done = local.wrapping_sub(done.start) < done.len();
                let (changes, place) = select_unpredictable(is_done, (new, local), (earlier, coupling.from));
                let entering = inflow.add(coupling, &advected[coupling.from], &changes[place]);
                if PAIRS == MANY {
                    *mass = entering;
                }
                if let Some(carried) = &mut carried {
                    self.narrow.add(carried, coupling, entering, (is_done, place), [0, width]);
                }
            }
            if let Some(carried) = carried {
                self.narrow.store(carried, own, [0, width]);
            }
            for slot in (PAIR..width).step_by(PAIR) {
                let mut carried = self.narrow.start(first, own, [slot, width]);
                for (&link, &mass) in block.links.across(own).iter().zip(&masses) {
                    let (coupling, local) = (faces.inwards(link), faces.inwards(link).from.wrapping_sub(first));
                    let place = if done.contains(&local) { (true, local) } else { (false, coupling.from) };
                    self.narrow.add(&mut carried, coupling, mass, place, [slot, width]);
                }
                self.narrow.store(carried, own, [slot, width]);
            }
            if own > line.start {
                inflow.carried =
                    F::Single::load(&couplings[own]).mul_add(Single::broadcast(last.pressure), inflow.carried);
                inflow.add(faces.inwards(links[own].previous), &advected[first + own - 1], &last);
            }
            last = Change::new(inflow.solved(&inverses[own], columns.get(own)), &slopes[first + own]);
            self.changes[own] = last;
        }
        let mut movement = 0.0;
        for own in line.clone().rev() {
            if own + 1 < line.end {
                let link = links[own].next;
                let mut inflow =
                    Inflow::new(F::Single::load(&couplings[own + 1]) * F::Single::broadcast(-last.pressure));
                let mass = inflow.add(faces.inwards(link), &advected[first + own + 1], &last);
                let change = F::Single::load(&SingleRow(self.changes[own].conserved))
                    + inflow.solved(&inverses[own], columns.get(own));
                last = Change::new(change, &slopes[first + own]);
                self.changes[own] = last;
                if PAIRS > 0 {
                    let onwards = inflow.add(faces.outwards(link), &advected[first + own], &last);
                    self.narrow.masses[own - line.start] = [onwards, mass];
                }
            }
            movement += last.squared_distance(&earlier[first + own], &waves[first + own]);
        }
        movement
    }
}
