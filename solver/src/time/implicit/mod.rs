//! Implicit time stepping and steady runs: Candler et al. (2017), Sec. V.C.
//!
//! Both take approximate Newton iterations on the full residual, with a first-order Jacobian that is relaxed and not
//! inverted. The Jacobian thus sets how fast they converge, and not what they converge to.

mod bdf2;
mod jacobian;
mod lines;
mod relaxation;
mod steady;

pub(crate) use bdf2::Bdf2;
pub(crate) use steady::Steady;

use crate::flow::Flow;
use crate::gas::{Gas, Misses};
use crate::mesh::Mesh;
use crate::variables::{COMPOSITION, EDDY, ENERGY, MASS, PRESSURE, vector};
use evm_support::Result;
use evm_support::simd::{Row, WIDTH};
use rayon::prelude::*;
use relaxation::Relaxation;

/// One iteration changes density, pressure and temperature by this part at most.
const GREATEST_CHANGE: f64 = 0.4;
/// The slot of the one variable that reacts.
const REACTING: usize = WIDTH - 1;

#[derive(Clone, Copy)]
pub(crate) struct Options {
    pub has_lines: bool,
    /// Of relaxation, in each iteration.
    pub sweeps: usize,
}

/// What the two schemes share.
struct Newton {
    relaxation: Relaxation,
    sweeps: usize,
    /// −∂(dC/dt)/∂C of each cell, as far as it damps, 1/s.
    stiffness: Vec<f64>,
}

impl Newton {
    fn new<G: Gas>(mesh: &Mesh, flow: &Flow<G>, options: Options) -> Self {
        Self {
            relaxation: Relaxation::new(mesh, flow, options.has_lines),
            sweeps: options.sweeps,
            stiffness: vec![0.0; flow.model.grid.cells],
        }
    }

    /// Sets the flow's residual, chemistry included. The fallback flux guards a forward Euler step of `guarded` (s).
    fn update_residual<G: Gas>(&mut self, flow: &mut Flow<G>, time: f64, guarded: f64) -> Result<()> {
        flow.update_residual(time, guarded)?;
        if !G::IS_MIXTURE {
            return Ok(());
        }
        let cells =
            flow.residual.par_iter_mut().zip(&flow.conserved).zip(&mut self.stiffness).enumerate().with_min_len(1024);
        let gas = &flow.model.gas;
        let misses = cells.fold(Misses::default, |mut misses, (cell, ((residual, state), stiffness))| {
            let density = state[MASS];
            let energy = (state[ENERGY] - 0.5 * vector(state).norm_squared() / density) / density;
            let [rate, damping] = gas.reaction_rate(
                density,
                energy,
                [state[COMPOSITION] / density, state[REACTING] / density],
                cell,
                &mut misses,
            );
            (residual[REACTING], *stiffness) = (residual[REACTING] + density * rate, damping);
            misses
        });
        let misses = misses.reduce(Misses::default, Misses::merge);
        flow.note_misses(misses)
    }

    /// `inertia` gives the coefficient of a cell's ΔU in its time derivative, 1/s.
    fn linearise<G: Gas>(&mut self, flow: &Flow<G>, inertia: impl Fn(usize) -> f64 + Sync) {
        self.relaxation.linearise(flow, |cell| {
            let mut diagonal = Row([inertia(cell) + flow.model.forcing.damping(cell); WIDTH]);
            diagonal[EDDY] += flow.eddy_stiffness(cell);
            diagonal[REACTING] += self.stiffness[cell];
            diagonal
        });
    }

    /// Adds the last solution to the conserved variables, shortened in any cell that it would change too much.
    /// `adjust` may then alter a cell's new state, given its old. Returns the number of cells shortened.
    fn apply<G: Gas>(&self, flow: &mut Flow<G>, adjust: impl Fn(&Row, &mut Row) + Sync) -> usize {
        let (primitive, rows, count) = (&flow.primitive, flow.model.rows(), flow.model.grid.cells);
        let shortened = flow.conserved[..count].par_iter_mut().enumerate().with_min_len(1024).map(|(cell, state)| {
            let ((change, linearised), primitive) = (self.relaxation.result(cell), &primitive[cell * rows]);
            let along = |row: &Row| row.iter().zip(change.0).map(|(a, b)| a * b).sum::<f64>();
            // The kinetic energy of the change is what a linearisation leaves out, and it can only cool.
            let stirring = 0.5 * (vector(change) - vector(primitive) * change[MASS]).norm_squared() / state[MASS]
                * linearised.pressure[ENERGY];
            let parts = [
                change[MASS] / state[MASS],
                along(&linearised.pressure) / primitive[PRESSURE],
                along(&linearised.temperature) * primitive[MASS] / primitive[PRESSURE],
                (GREATEST_CHANGE * stirring / primitive[PRESSURE]).sqrt(),
            ];
            let fraction = GREATEST_CHANGE / parts.into_iter().map(f64::abs).fold(GREATEST_CHANGE, f64::max);
            let old = *state;
            state.iter_mut().zip(change.0).for_each(|(value, change)| *value += fraction * change);
            adjust(&old, state);
            usize::from(fraction < 1.0)
        });
        shortened.sum()
    }
}
