//! dU/dt, with a conservative fallback that keeps every cell physical.
//!
//! The residual is first found with the usual fluxes. Any cell that a forward Euler step would empty, freeze or take
//! out of its scalar bounds is then marked, the faces of the marked cells take the first-order flux, and the blocks
//! around them are done again. Nothing is clipped, and the marked cells are counted.

use super::faces::{Faces, Staged};
use super::{Flow, Model, copies, row_of};
use crate::flux::ScalarLimiter;
use crate::gas::Gas;
use crate::grid::{Block, FaceBatch, Lookahead};
use crate::parallel::{self, Halo, Region, Shared, overlap, singly};
use crate::profile::Phase;
use crate::variables::{COMPOSITION, EDDY, ENERGY, MASS, vector};
use evm_support::Result;
use evm_support::memory::prefetch;
use evm_support::simd::{Kernel, Row, SingleRow, WIDTH, Wide, dispatch};
use rayon::prelude::*;

/// A step may take a cell's density or thermal energy down to this part of what it was.
const LEAST_REMAINDER: f64 = 0.1;

/// The batches of faces that go through each stage together. Short loops keep their values in registers, and let the
/// CPU overlap one batch with the next.
const TILE: usize = 4;

/// The marks of cells in trouble: from an earlier round, and from the last.
const TROUBLED: [u8; 2] = [1, 2];

impl<G: Gas> Flow<G> {
    /// Finds the boundary states, gradients and boundary fluxes of the present state.
    pub fn prepare(&mut self, time: f64) -> Result<()> {
        let _phase = Phase::Boundaries.enter();
        self.model.boundaries.set_time(&self.model.gas, &self.model.grid, time)?;
        self.update_ghosts();
        self.update_slip();
        overlap(self, Self::shared_values, Self::update_gradients);
        self.update_outflows();
        Ok(())
    }

    fn shared_values(&mut self) -> (&Halo, Vec<Shared<'_>>) {
        (&self.model.grid.halo, vec![Shared::new(&mut self.primitive, self.model.rows())])
    }

    pub(super) fn shared_gradients(&mut self) -> (&Halo, Vec<Shared<'_>>) {
        let mut arrays = vec![Shared::new(&mut self.gradients, self.model.rows()), Shared::new(&mut self.derived, 1)];
        arrays.extend(G::HAS_EXCESS.then(|| Shared::new(&mut self.excess, 1)));
        arrays.extend((!self.subgrid.is_empty()).then(|| Shared::new(&mut self.subgrid, 1)));
        (&self.model.grid.halo, arrays)
    }

    /// Sets the residual, such that a forward Euler step of `step` (s) is physical if the fallback can make it so.
    pub fn update_residual(&mut self, time: f64, step: f64) -> Result<()> {
        self.prepare(time)?;
        self.balance_bulk_flow();
        self.adapt(time);
        self.counts.residuals += 1;
        let (mut found, before) = (std::mem::take(&mut self.suspects), self.counts.fallbacks);
        overlap(self, Self::shared_gradients, |flow, region| found.extend(flow.sweep(time, step, Some(region))));
        found.sort_unstable();
        found.dedup();
        while let count @ 1.. = parallel::count(found.len()) {
            self.counts.fallbacks += count as u64;
            found.iter().for_each(|&cell| self.troubled[cell] = TROUBLED[1]);
            self.model.grid.halo.refresh(vec![Shared::new(&mut self.troubled, 1)]);
            let next = self.sweep(time, step, None);
            std::mem::replace(&mut found, next).into_iter().for_each(|cell| self.troubled[cell] = TROUBLED[0]);
        }
        if self.counts.fallbacks > before {
            self.troubled.fill(0);
        }
        Ok(())
    }

    /// Does the blocks of a region or, with the fallback, those around the last round's troubled cells. Returns the
    /// cells that are newly in trouble.
    fn sweep(&mut self, time: f64, step: f64, region: Option<Region>) -> Vec<usize> {
        let (_phase, model, troubled) = (Phase::Faces.enter(), &self.model, &self.troubled[..]);
        let faces = &Faces {
            model,
            primitive: &self.primitive,
            derived: &self.derived,
            gradients: &self.gradients,
            excess: &self.excess,
            subgrid: &self.subgrid,
            troubled: region.is_none().then_some(troubled),
        };
        let (mut residual, mut wiggles, rows) = (&mut self.residual[..], &self.adaptive.faces[..], model.rows());
        let blocks = model.grid.blocks.iter().map(|block| Sweep {
            faces,
            outflows: &self.outflows[WIDTH * block.boundary.start * rows..],
            eddy_terms: &self.eddy_terms[block.cells.start / WIDTH..],
            wiggles: wiggles.split_off(..block.faces.len()).unwrap_or_default(),
            block,
            conserved: &self.conserved[block.cells.start * rows..],
            residual: block.take(&mut residual, rows),
            time,
            step,
        });
        let is_wanted = |task: &Sweep<G>| match region {
            Some(region) => task.block.region == region,
            None => {
                troubled[task.block.cells.clone()].contains(&TROUBLED[1])
                    || task.block.rim.iter().any(|&cell| troubled[cell as usize] == TROUBLED[1])
            }
        };
        let found = singly(blocks.filter(is_wanted)).flat_map_iter(dispatch);
        found.filter(|&cell| troubled[cell] == 0).collect()
    }
}

/// The slices start with the block's own values.
struct Sweep<'a, G> {
    faces: &'a Faces<'a, G>,
    outflows: &'a [Row],
    eddy_terms: &'a [[SingleRow; 2]],
    wiggles: &'a [SingleRow],
    block: &'a Block,
    conserved: &'a [Row],
    residual: &'a mut [Row],
    time: f64,
    step: f64,
}

impl<G: Gas> Kernel for Sweep<'_, G> {
    /// The cells in trouble.
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<F: Wide>(self) -> Vec<usize> {
        let (model, block, first) = (self.faces.model, self.block, self.block.cells.start);
        let (grid, rows, workspace) = (&model.grid, model.rows(), &mut *model.workspaces.own());
        let (cells, real) = (block.padded(), block.cells.len());
        let (lanes, sums) = (F::view(&mut workspace.lanes), &mut F::view(&mut workspace.sums)[..(cells + 1) * rows]);
        sums.fill(F::splat(0.0));
        let (faces, mut tile) = (self.faces, [Staged::<F>::zero(); TILE]);
        let mut ahead = Lookahead::after(grid, block, block.faces.len().div_ceil(TILE));
        for (start, batches) in (0..).step_by(TILE).zip(block.faces.chunks(TILE)) {
            for ((index, batch), staged) in (start..).zip(batches).zip(&mut tile) {
                faces.average(batch, faces.shifted(block, index), 0, &mut staged.around);
            }
            for ((index, batch), staged) in (start..).zip(batches).zip(&mut tile) {
                prefetch(&block.faces, index + 2 * TILE, 1);
                faces.transpose(batch, 0, &mut staged.around);
            }
            ahead.fetch(faces.gradients, rows);
            for (index, staged) in (start..start + batches.len()).zip(&mut tile) {
                faces.sense(block, index, self.wiggles, staged);
            }
            for ((index, batch), staged) in (start..).zip(batches).zip(&mut tile) {
                faces.fluxes(block, index, staged, lanes);
                for row in 1..rows {
                    scatter(batch, first, row_of(lanes, row), &mut sums[row..], rows);
                }
            }
            for (batch, staged) in batches.iter().zip(&tile) {
                scatter(batch, first, &staged.flux, sums, rows);
            }
            ahead.fetch(faces.primitive, rows);
            ahead.fetch(faces.derived, 1);
            prefetch(self.conserved, start * 3 * rows, 3 * TILE * rows);
            ahead.step();
        }
        for (batch, outflows) in grid.boundary[block.boundary.clone()].iter().zip(self.outflows.chunks(WIDTH * rows)) {
            for lane in 0..WIDTH {
                for row in 0..rows {
                    sums[(batch.cells[lane] as usize - first) * rows + row] -= F::load(&outflows[lane * rows + row]);
                }
            }
        }
        let own = self.residual.chunks_exact_mut(rows).zip(sums.chunks_exact(rows));
        for ((rates, sums), volume) in own.zip(&grid.volumes[block.cells.clone()]) {
            for row in 0..rows {
                rates[row] = (sums[row] * (1.0 / volume)).store();
            }
        }
        for cell in 0..if model.turbulence.transport().is_some() { real } else { 0 } {
            self.residual[cell * rows][EDDY] += f64::from(self.eddy_terms[cell / WIDTH][0].0[cell % WIDTH]);
        }
        model.forcing.add(
            first,
            &grid.centres[first..][..real],
            self.time,
            &self.conserved[..real * rows],
            self.residual,
        );
        let mut troubled = Vec::new();
        for cell in (0..cells).step_by(WIDTH) {
            let bits = F::bits(is_in_trouble(
                model,
                &self.conserved[cell * rows..],
                &self.residual[cell * rows..],
                self.step,
                lanes,
            ));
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

/// Adds a row of `fluxes` to the `sums` of a block's cells, which start at number `first` and lie `stride` apart. The last
/// sum takes those of all other cells.
#[inline(always)]
fn scatter<F: Wide>(batch: &FaceBatch, first: usize, fluxes: &[F; WIDTH], sums: &mut [F], stride: usize) {
    let (by_face, last) = (F::transpose(*fluxes), (sums.len() - 1) / stride);
    for lane in 0..WIDTH {
        sums[(batch.cells[0][lane] as usize).wrapping_sub(first).min(last) * stride] -= by_face[lane];
        sums[(batch.cells[1][lane] as usize).wrapping_sub(first).min(last) * stride] += by_face[lane];
    }
}

/// Which of eight cells a forward Euler step would harm.
#[inline(always)]
fn is_in_trouble<F: Wide, G: Gas>(
    model: &Model<G>,
    conserved: &[Row],
    residual: &[Row],
    step: f64,
    lanes: &mut [F],
) -> F::Mask {
    let gas = &model.gas;
    let (rows, slots) = (model.rows(), COMPOSITION..COMPOSITION + gas.transported());
    let ([before, after], _) = copies(lanes, rows);
    for row in 0..rows {
        let (state, rates) = (F::columns(&conserved[row..], rows), F::columns(&residual[row..], rows));
        for slot in 0..WIDTH {
            (before[WIDTH * row + slot], after[WIDTH * row + slot]) =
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
fn thermal_energy<F: Wide>(gas: &impl Gas, conserved: &mut [F]) -> F {
    let volume = conserved[MASS].inverse();
    let energy = (conserved[ENERGY] - vector(row_of(conserved, 0)).norm_squared() * volume * 0.5) * volume;
    let composition = &mut conserved[COMPOSITION..][..gas.transported()];
    for scalar in composition.iter_mut() {
        *scalar *= volume;
    }
    energy - gas.ground_energy(composition)
}
