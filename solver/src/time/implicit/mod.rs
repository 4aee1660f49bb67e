//! Implicit time stepping and steady runs: Candler et al. (2017), Sec. V.C.
//!
//! Both take approximate Newton iterations on the full residual, with a first-order Jacobian that is relaxed and not
//! inverted. The Jacobian thus sets how fast they converge, and not what they converge to.

mod apply;
mod bdf2;
mod couplings;
mod factor;
mod linearised;
mod relaxation;
mod response;
mod species;
mod steady;
mod stiffness;
mod sweeps;

pub(crate) use bdf2::{Bdf2, Iterations};
pub(crate) use steady::Steady;

use crate::flow::Flow;
use crate::gas::{Gas, KineticsGas, Misses};
use crate::grid::Grid;
use crate::parallel::{Shared, singly};
use crate::profile::Phase;
use crate::variables::{EDDY, MASS, rows_for};
use apply::{Applied, LastChange, apply, hold_pressure};
use evm_support::Result;
use evm_support::memory::zeros;
use evm_support::simd::{Row, SingleRow, WIDTH, dispatch};
use rayon::prelude::*;
use relaxation::Relaxation;
use species::Species;
use stiffness::{React, Stiffness};
use sweeps::Sweeps;

/// The slot of the one variable that reacts.
const REACTING: usize = WIDTH - 1;

/// What the two schemes share.
struct Newton {
    relaxation: Relaxation,
    /// The most of relaxation, in each iteration.
    sweeps: usize,
    /// Of each cell, at the last residual; empty without a table.
    stiffness: Vec<Stiffness>,
    /// Only for a gas with kinetics.
    species: Option<Species>,
    /// For the [`Sweeps`] of those species.
    species_changes: Vec<Row>,
    last_changes: Vec<LastChange>,
}

impl Newton {
    fn new<G: Gas>(flow: &Flow<G>, sweeps: usize, is_steady: bool) -> Self {
        let (grid, kinetics) = (&flow.model.grid, flow.model.gas.kinetics());
        Self {
            species: kinetics.map(|gas| Species::new(gas, grid)),
            species_changes: zeros(2 * grid.with_halo() * (flow.model.rows() - 1)),
            relaxation: Relaxation::new(flow, is_steady),
            last_changes: zeros(grid.padded()),
            sweeps,
            stiffness: zeros(if G::IS_MIXTURE && kinetics.is_none() { grid.padded() } else { 0 }),
        }
    }

    /// Sets the flow's residual, chemistry included. The fallback flux guards a forward Euler step of `guarded` (s).
    fn update_residual<G: Gas>(&mut self, flow: &mut Flow<G>, time: f64, guarded: f64) -> Result<()> {
        flow.update_residual(time, guarded)?;
        if !G::IS_MIXTURE {
            return Ok(());
        }
        let (_phase, gas, grid) = (Phase::Chemistry.enter(), &flow.model.gas, &flow.model.grid);
        if let Some(gas) = gas.kinetics() {
            add_production(gas, grid, &flow.conserved, &flow.derived, &mut flow.residual);
            return Ok(());
        }
        let blocks = singly(grid.split(&mut flow.residual, 1)).zip(grid.split(&mut self.stiffness, 1));
        let misses = blocks.map(|((block, residual), (_, stiffness))| {
            let (cells, conserved) = (&grid.original[block.cells.clone()], &flow.conserved[block.cells.start..]);
            dispatch(React { gas, cells, conserved, residual, stiffness })
        });
        let misses = misses.reduce(Misses::default, Misses::merge);
        flow.note_misses(misses)
    }

    /// `inertia` gives the coefficient of a cell's ΔU in its time derivative, 1/s.
    ///
    /// In a steady run, no cell's step is longer than its radicals take to multiply. A longer one would let their change
    /// grow without bound along the flow.
    fn linearise<G: Gas>(&mut self, flow: &Flow<G>, is_steady: bool, inertia: impl Fn(usize) -> f64 + Sync) {
        self.last_changes.fill(LastChange::default());
        let growths = self.species.as_mut().map(|species| {
            species.differentiate(flow, is_steady);
            species.growths.clone()
        });
        let growth = |cell: usize| growths.as_ref().map_or(0.0, |growths| 2.0 * growths[cell]);
        let inertia = |cell: usize| inertia(cell).max(growth(cell)) + flow.model.forcing.damping(cell);
        let cells = self.stiffness.par_iter_mut().enumerate().with_min_len(4096);
        cells.for_each(|(cell, stiffness)| stiffness.factored = stiffness.diagonal(inertia(cell)) as f32);
        self.relaxation.linearise(flow, &|cell| {
            let (inertia, stiffness) = (inertia(cell), self.stiffness.get(cell).copied().unwrap_or_default());
            let mut diagonal = Row([inertia; WIDTH]);
            diagonal[EDDY] += flow.eddy_stiffness(cell);
            diagonal[REACTING] = stiffness.diagonal(inertia);
            [diagonal, stiffness.coupling(inertia, &flow.conserved[cell * flow.model.rows()])]
        });
        if let Some(species) = &mut self.species {
            species.linearise(&flow.model.grid, &self.relaxation, &inertia);
        }
    }

    /// Relaxes towards the change that would remove the `defect`, which gives a row of the conserved variables', and
    /// applies it. `adjust` may then alter a cell's new state, given its old.
    ///
    /// Where a table's chemistry has grown stiffer since the linearisation, the defect of C is scaled to match. With
    /// kinetics, the species go first: the flow then learns through C how much will burn, and the species follow it.
    fn iterate<G: Gas>(
        &mut self,
        flow: &mut Flow<G>,
        defect: impl Fn(&Flow<G>, usize) -> Row + Sync,
        adjust: impl Fn(&G, &[Row], &mut [Row]) + Sync,
    ) -> Applied {
        let (mut memory, rows, grid) = (std::mem::take(&mut flow.gradients), flow.model.rows(), &flow.model.grid);
        let (mut of_species, defect) =
            (Sweeps::new(grid, rows - 1, &mut self.species_changes), |row| defect(flow, row));
        let burning = self.species.as_mut().map(|species| species.predict(flow, &mut of_species, self.sweeps, &defect));
        let changes = self.relaxation.solve(grid, &mut memory, self.sweeps, |cell| {
            let (mut defect, state) = (defect(cell * rows), &flow.conserved[cell * rows]);
            if G::IS_MIXTURE {
                let carried = defect[MASS] * state[REACTING] / state[MASS];
                let scaled = |stiffness: &Stiffness| {
                    let factored = f64::from(stiffness.factored);
                    (defect[REACTING] - carried) * factored / stiffness.diagonal(0.0).max(factored)
                };
                defect[REACTING] =
                    carried + burning.as_ref().map_or_else(|| scaled(&self.stiffness[cell]), |all| all[cell]);
            }
            defect
        });
        if let Some(species) = &mut self.species {
            grid.halo.refresh(vec![Shared::new(changes, 1)]);
            species.correct(flow, (&self.relaxation, changes), &mut of_species, self.sweeps, &defect);
        }
        let applied = apply(flow, changes, of_species.new, &mut self.last_changes, adjust);
        if G::IS_MIXTURE && flow.model.scheme.low_mach.0.is_some() {
            hold_pressure(flow, changes, &self.last_changes);
        }
        flow.gradients = memory;
        applied
    }
}

/// Adds to the `residual` the rates at which the species form.
fn add_production(gas: &KineticsGas, grid: &Grid, conserved: &[Row], derived: &[SingleRow], residual: &mut [Row]) {
    let rows = rows_for(gas.variables());
    singly(grid.split(residual, rows)).for_each(|(block, residual)| {
        let Some((reactions, mut cells)) = gas.reacting(conserved, derived) else { return };
        reactions.rates(&mut cells, block.cells.clone(), false, |cell, rates, _| {
            gas.add_species(&mut residual[(cell - block.cells.start) * rows..], rates)
        });
    });
}
