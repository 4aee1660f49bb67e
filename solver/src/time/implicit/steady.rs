//! Steady runs: backward Euler with a local time step, whose CFL number rises for as long as that goes well.

use super::{Newton, Options, REACTING, relative_square};
use crate::flow::{Flow, Update};
use crate::gas::Gas;
use crate::mesh::Mesh;
use crate::time::{Step, copy};
use crate::variables::{COMPOSITION, EDDY, MASS};
use evm_support::Result;
use evm_support::simd::Row;

const FIRST_CFL: f64 = 2.0;
/// The run gives up if an iteration fails at this CFL number.
const LEAST_CFL: f64 = 0.01;
/// The factors on the CFL number after a good iteration, after one with shortened changes or a jump in the residual,
/// and after a failed one.
const CFL_FACTORS: [f64; 3] = [1.15, 0.8, 0.1];
/// The residual is relative to its greatest value in this many first iterations.
const REFERENCE_ITERATIONS: usize = 10;

pub(crate) struct Steady {
    newton: Newton,
    before: Vec<Row>,
    cfl: f64,
    greatest_cfl: f64,
    iterations: usize,
    reference: f64,
    residual: f64,
}

impl Steady {
    pub fn new<G: Gas>(mesh: &Mesh, flow: &Flow<G>, options: Options, greatest_cfl: f64) -> Self {
        let newton = Newton::new(mesh, flow, options);
        Self {
            newton,
            before: Vec::new(),
            cfl: FIRST_CFL.min(greatest_cfl),
            greatest_cfl,
            iterations: 0,
            reference: f64::MIN_POSITIVE,
            residual: f64::INFINITY,
        }
    }

    pub fn step<G: Gas>(&mut self, flow: &mut Flow<G>) -> Result<Step> {
        self.newton.update_residual(flow, 0.0, 0.0)?;
        let residual = residual_norm(flow);
        let is_rising = residual > 1.1 * std::mem::replace(&mut self.residual, residual);
        self.iterations += 1;
        if self.iterations <= REFERENCE_ITERATIONS {
            self.reference = self.reference.max(residual);
        }
        copy(&flow.conserved, &mut self.before);
        loop {
            self.newton.linearise(flow, |cell| flow.rate_at(cell) / self.cfl);
            self.newton.solve(flow, |row| flow.residual[row]);
            let shortened = self.newton.apply(flow, keep_scalars_inside);
            match flow.advance_cells(Update::default()) {
                Ok(decoded) => {
                    self.cfl = (self.cfl * CFL_FACTORS[usize::from(shortened > 0 || is_rising)])
                        .max(1.0)
                        .min(self.greatest_cfl);
                    let (outflows, residual) = (flow.patch_outflows().collect(), Some(residual / self.reference));
                    return Ok(Step { duration: 0.0, greatest_rate: decoded.greatest_rate, outflows, residual });
                }
                Err(error) if self.cfl <= LEAST_CFL => return Err(error),
                Err(error) => flow.retry_from(&self.before, &error)?,
            }
            self.cfl *= CFL_FACTORS[2];
        }
    }
}

/// A scalar goes at most nine tenths of the way to a bound. This damps the path, and does not move a converged state.
fn keep_scalars_inside(gas: &impl Gas, old_rows: &[Row], new_rows: &mut [Row]) {
    let (old, new) = (&old_rows[0], &mut new_rows[0]);
    for slot in [EDDY, COMPOSITION, REACTING] {
        new[slot] = new[slot].max(0.1 * old[slot].max(0.0));
    }
    new[COMPOSITION] = new[COMPOSITION].min(new[MASS] - 0.1 * (old[MASS] - old[COMPOSITION]).max(0.0));
    if let Some(gas) = gas.kinetics() {
        gas.keep_species_inside(old_rows, new_rows);
    }
}

/// The root mean square, over the cells, of the relative change of every variable in one local step at CFL 1.
fn residual_norm<G: Gas>(flow: &Flow<G>) -> f64 {
    let square = |cell: usize| {
        let row = cell * flow.model.conserved_rows();
        let (rates, gas) = (&flow.residual[row], flow.derived_at(cell));
        let eddy = rates[EDDY] / (gas.viscosity + flow.conserved[row][EDDY].abs() + f64::MIN_POSITIVE);
        (relative_square(flow, cell, rates) + eddy * eddy) / flow.rate_at(cell).powi(2)
    };
    (flow.model.grid.sum(square) / flow.model.grid.cells as f64).sqrt()
}
