//! dU/dt, with a conservative fallback that keeps every cell physical.
//!
//! The residual is first found with the usual fluxes. Any cell that a forward Euler step would empty, freeze or take
//! out of its scalar bounds is then marked, the faces of the marked cells take the first-order flux, and the blocks
//! around them are done again. Nothing is clipped, and the marked cells are counted.

use super::faces::Faces;
use super::workspace::Workspace;
use super::{Flow, copies, row_of};

use crate::gas::Gas;
use crate::grid::BLOCK;
use crate::variables::{COMPOSITION, EDDY, ENERGY, MASS, vector};
use evm_support::Result;
use evm_support::simd::{Kernel, Row, SingleRow, WIDTH, Wide, dispatch};

use rayon::prelude::*;

/// A step may take a cell's density or thermal energy down to this part of what it was.
const LEAST_REMAINDER: f64 = 0.1;

impl<G: Gas> Flow<G> {
    /// Finds the boundary states, gradients and boundary fluxes of the present state.
    pub fn prepare(&mut self, time: f64) -> Result<()> {
        self.model.boundaries.set_time(&self.model.gas, &self.model.grid, time)?;
        self.update_ghosts();
        self.update_gradients();
        self.update_outflows();
        Ok(())
    }

    /// Sets the residual, such that a forward Euler step of `step` (s) is physical if the fallback can make it so.
    pub fn update_residual(&mut self, time: f64, step: f64) -> Result<()> {
        self.prepare(time)?;
        self.balance_bulk_flow();
        self.counts.residuals += 1;
        let mut found = self.sweep(time, step, None);
        found.append(&mut self.suspects);
        found.sort_unstable();
        found.dedup();
        let mut marked = Vec::new();
        while !found.is_empty() {
            found.iter().for_each(|&cell| self.troubled[cell] = true);
            let grid = &self.model.grid;
            let touched = found
                .iter()
                .flat_map(|&cell| grid.stencil.neighbours(cell).chain([cell]))
                .filter(|&cell| cell < grid.cells);
            let blocks = std::collections::BTreeSet::from_iter(touched.map(|cell| cell / BLOCK));
            marked.append(&mut found);
            found = self.sweep(time, step, Some(&blocks));
        }
        marked.iter().for_each(|&cell| self.troubled[cell] = false);
        self.counts.fallbacks += marked.len() as u64;
        Ok(())
    }

    /// Does all blocks, or only these with the fallback. Returns the cells that are newly in trouble.
    fn sweep(&mut self, time: f64, step: f64, only: Option<&std::collections::BTreeSet<usize>>) -> Vec<usize> {
        let (model, troubled) = (&self.model, &self.troubled[..]);
        let faces = &Faces {
            model,
            primitive: &self.primitive,
            derived: &self.derived,
            gradients: &self.gradients,
            troubled: only.map(|_| troubled),
        };
        let (outflows, eddy_terms, size) = (&self.outflows[..], &self.eddy_terms[..], BLOCK * model.conserved_rows());
        let blocks = self.residual.par_chunks_mut(size).zip(self.conserved.par_chunks(size)).enumerate();
        let blocks = blocks.filter(|(block, _)| only.is_none_or(|only| only.contains(block)));
        let found = blocks.flat_map_iter(|(block, (residual, conserved))| {
            dispatch(Sweep {
                faces,
                outflows,
                eddy_terms,
                block,
                conserved,
                residual,
                time,
                step,
                workspace: &mut model.workspaces.own(),
            })
        });
        found.filter(|&cell| !troubled[cell]).collect()
    }
}

struct Sweep<'a, G> {
    faces: &'a Faces<'a, G>,
    outflows: &'a [Row],
    eddy_terms: &'a [[SingleRow; 2]],
    block: usize,
    conserved: &'a [Row],
    residual: &'a mut [Row],
    time: f64,
    step: f64,
    workspace: &'a mut Workspace,
}

impl<G: Gas> Kernel for Sweep<'_, G> {
    /// The cells in trouble.
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<F: Wide>(self) -> Vec<usize> {
        let (model, first) = (self.faces.model, self.block * BLOCK);
        let (grid, rows) = (&model.grid, model.conserved_rows());
        let (lanes, sums, cells) =
            (F::view(&mut self.workspace.lanes), F::view(&mut self.workspace.sums), self.residual.len() / rows);
        sums.fill(F::splat(0.0));
        let block = &grid.blocks[self.block];
        // The cells are fetched somewhat faster than the faces come to need them.
        let mut ahead = block.visits.chunks(block.visits.len() / block.faces.len().max(1) + 3);
        for (index, batch) in block.faces.iter().enumerate() {
            self.faces.prefetch(ahead.next().unwrap_or_default());
            let first_row = self.faces.fluxes(batch, block.lines.get(index), lanes);
            for row in 0..rows {
                let by_face = F::transpose(if row == 0 { first_row } else { *row_of(lanes, row) });
                for lane in 0..WIDTH {
                    sums[(batch.cells[0][lane] as usize).wrapping_sub(first).min(BLOCK) * rows + row] -= by_face[lane];
                    sums[(batch.cells[1][lane] as usize).wrapping_sub(first).min(BLOCK) * rows + row] += by_face[lane];
                }
            }
        }
        for &(cell, ghost) in &block.boundary {
            for row in 0..rows {
                sums[cell as usize * rows + row] -= F::load(&self.outflows[ghost as usize * rows + row]);
            }
        }
        for cell in 0..cells {
            let inverse_volume = grid.metrics[(first + cell) / WIDTH].inverse_volume[cell % WIDTH];
            for index in cell * rows..(cell + 1) * rows {
                self.residual[index] = (sums[index] * inverse_volume).store();
            }
        }
        let real = cells.min(grid.cells - first);
        for cell in 0..if model.turbulence.transport().is_some() { real } else { 0 } {
            self.residual[cell * rows][EDDY] += f64::from(self.eddy_terms[(first + cell) / WIDTH][0].0[cell % WIDTH]);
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
                &model.gas,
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

/// Which of eight cells a forward Euler step would harm.
#[inline(always)]
fn is_in_trouble<F: Wide, G: Gas>(gas: &G, conserved: &[Row], residual: &[Row], step: f64, lanes: &mut [F]) -> F::Mask {
    let (rows, slots) = (crate::variables::rows_for(gas.transported()), COMPOSITION..COMPOSITION + gas.transported());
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
