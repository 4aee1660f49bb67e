//! Steady runs: backward Euler with a local time step, whose CFL number rises for as long as that goes well.

use super::apply::{LastChange, relative_square};
use super::{Newton, REACTING};
use crate::checkpoint::Archive;
use crate::flow::{Decoded, Flow, Update};
use crate::gas::Gas;
use crate::grid::Grid;
use crate::parallel;
use crate::time::{Step, copy};
use crate::variables::{COMPOSITION, Derived, EDDY, ENERGY, MASS};
use evm_support::simd::Row;
use evm_support::{Error, Result};
use rayon::prelude::*;

const FIRST_CFL: f64 = 2.0;
/// The run gives up if an iteration fails at this CFL number.
const LEAST_CFL: f64 = 0.01;
/// The factors on the CFL number after a good iteration, after one with many shortened changes or a jump in the
/// residual, and after a failed one.
const CFL_FACTORS: [f64; 3] = [1.15, 0.8, 0.1];
/// The residual is relative to its greatest value in this many first iterations.
const REFERENCE_ITERATIONS: usize = 10;
/// A later residual counts too, up to this size, since a flow may be at rest until it ignites.
const LATE_REFERENCE: f64 = 1e-3;
/// No flow that is settling has an absolute residual like this.
const DIVERGED: f64 = 1e4;

/// One cell in this many is few enough to be dealt with by itself.
const FEW: usize = 200;
const LEAST_LOCAL_CFL: f64 = 0.5;
/// A cell that even a small CFL number cannot hold is being drained by the second-order flux, and would stay so for good.
/// It takes the fallback flux for this many iterations, at no more than this CFL number.
const GUARDED_ITERATIONS: u8 = 10;
const GUARDED_CFL: f64 = 1.5;
/// A swing counts if its square is this many times the mean over the cells.
const NOTABLE: f64 = 4.0;

/// How carefully one cell moves. A few difficult cells so do not hold back the rest.
#[derive(Clone, Copy)]
struct Caution {
    /// Its own limit on the CFL number. That falls whenever a change is shortened, or turns round without dying away.
    greatest_cfl: f64,
    /// The last change, relative to the scale of each variable.
    last: [f32; 5],
    has_swung: bool,
    /// The iterations for which it still takes the fallback flux.
    guarded: u8,
}

impl Caution {
    const NONE: Self = Self { greatest_cfl: f64::MAX, last: [0.0; 5], has_swung: false, guarded: 0 };

    fn along_last(&self, change: [f32; 5]) -> f64 {
        self.last.iter().zip(change).map(|(&a, b)| f64::from(a) * f64::from(b)).sum()
    }
}

pub(crate) struct Steady {
    newton: Newton,
    cautions: Vec<Caution>,
    before: Vec<Row>,
    cfl: f64,
    greatest_cfl: f64,
    iterations: usize,
    reference: f64,
    residual: f64,
}

impl Steady {
    pub fn new<G: Gas>(flow: &Flow<G>, sweeps: usize, greatest_cfl: f64) -> Self {
        Self {
            newton: Newton::new(flow, sweeps, true),
            cautions: vec![Caution::NONE; flow.model.grid.padded()],
            before: Vec::new(),
            cfl: FIRST_CFL.min(greatest_cfl),
            greatest_cfl,
            iterations: 0,
            reference: f64::MIN_POSITIVE,
            residual: f64::INFINITY,
        }
    }

    pub fn step<G: Gas>(&mut self, flow: &mut Flow<G>) -> Result<Step> {
        flow.suspects.extend(flow.model.grid.own().filter(|&cell| self.cautions[cell].guarded > 0));
        self.newton.update_residual(flow, 0.0, 0.0)?;
        let residual = residual_norm(flow);
        if residual > DIVERGED {
            return Err(Error::failure("the steady iteration has diverged"));
        }
        let is_rising = residual > 1.3 * std::mem::replace(&mut self.residual, residual);
        self.iterations += 1;
        let is_early = self.iterations <= REFERENCE_ITERATIONS;
        self.reference = self.reference.max(if is_early { residual } else { residual.min(LATE_REFERENCE) });
        copy(&flow.conserved, &mut self.before);
        loop {
            self.newton
                .linearise(flow, true, |cell| flow.rate_at(cell) / self.cfl.min(self.cautions[cell].greatest_cfl));
            let shortened = self.newton.iterate(flow, |flow, row| flow.residual[row], keep_scalars_inside).shortened;
            self.take_care(flow);
            match flow.advance_cells(Update::default()).or_else(|error| self.hold_back(flow, error)) {
                Ok(decoded) => {
                    self.cfl = (self.cfl
                        * CFL_FACTORS[usize::from(FEW * shortened > flow.model.grid.cells || is_rising)])
                    .max(1.0)
                    .min(self.greatest_cfl);
                    let (outflows, residual) = (flow.patch_outflows(), Some(residual / self.reference));
                    return Ok(Step { duration: 0.0, greatest_rate: decoded.greatest_rate, outflows, residual });
                }
                Err(error) if self.cfl <= LEAST_CFL => return Err(error),
                Err(error) => flow.retry_from(&self.before, &error)?,
            }
            self.cfl *= CFL_FACTORS[2];
        }
    }

    pub fn exchange(&mut self, archive: &mut Archive, grid: &Grid) -> Result<()> {
        let mut iterations = self.iterations as f64;
        archive.numbers("steady", [&mut iterations, &mut self.cfl, &mut self.reference, &mut self.residual])?;
        (self.iterations, self.cfl) = (iterations as usize, self.cfl.min(self.greatest_cfl));
        let flat = |caution: &Caution| {
            [caution.greatest_cfl, caution.guarded.into()].into_iter().chain(caution.last.map(f64::from))
        };
        let mut values = Vec::from_iter(self.cautions.iter().flat_map(flat));
        archive.spread("steady.cautions", &grid.cell_spread(), 7, &mut values)?;
        for (caution, &[greatest_cfl, guarded, last @ ..]) in self.cautions.iter_mut().zip(values.as_chunks::<7>().0) {
            *caution =
                Caution { greatest_cfl, guarded: guarded as u8, last: last.map(|change| change as f32), ..*caution };
        }
        Ok(())
    }

    /// Takes back the change of the cells that it has made unphysical, if they are few.
    fn hold_back<G: Gas>(&mut self, flow: &mut Flow<G>, error: Error) -> Result<Decoded> {
        let is_physical = |gas: Derived<f64>| gas.density > 0.0 && gas.temperature > 0.0;
        let failed = Vec::from_iter(flow.model.grid.own().filter(|&cell| !is_physical(flow.derived_at(cell))));
        if !(1..=flow.model.grid.cells / FEW).contains(&parallel::count(failed.len())) {
            return Err(error);
        }
        let rows = flow.model.rows();
        for cell in failed {
            flow.conserved[cell * rows..][..rows].copy_from_slice(&self.before[cell * rows..][..rows]);
            (self.cautions[cell].greatest_cfl, self.cautions[cell].guarded) = (LEAST_LOCAL_CFL, GUARDED_ITERATIONS);
        }
        flow.counts.retries += 1;
        flow.advance_cells(Update::default())
    }

    /// Updates each cell's caution from its last change.
    fn take_care<G: Gas>(&mut self, flow: &Flow<G>) {
        let rows = flow.model.rows();
        let states = flow.conserved.par_chunks(rows).zip(self.before.par_chunks(rows)).zip(&flow.derived);
        states.zip(&mut self.cautions).with_min_len(1024).for_each(|(((new, old), derived), caution)| {
            let (gas, density) = (Derived::from_row(derived.widened()), old[0][MASS]);
            let scales = [
                (MASS, density),
                (ENERGY, density * gas.cp * gas.temperature),
                (EDDY, gas.viscosity + old[0][EDDY].abs() + f64::MIN_POSITIVE),
                (COMPOSITION, density),
                (REACTING, density),
            ];
            let change = scales.map(|(slot, scale)| ((new[0][slot] - old[0][slot]) / scale) as f32);
            caution.has_swung = caution.along_last(change) < -0.7 * caution.along_last(caution.last);
            caution.last = change;
        });
        let square = |caution: &Caution| caution.along_last(caution.last);
        let notable =
            NOTABLE * flow.model.grid.sums(|cell| [square(&self.cautions[cell])])[0] / flow.model.grid.cells as f64;
        self.cautions.par_iter_mut().zip(&self.newton.last_changes).with_min_len(4096).for_each(
            |(caution, &LastChange { is_shortened, .. })| {
                let is_difficult = is_shortened || (caution.has_swung && square(caution) > notable);
                let factor = if is_difficult { 0.3 } else { 1.2 };
                let is_drained = is_shortened && caution.greatest_cfl <= GUARDED_CFL;
                caution.guarded = if is_drained { GUARDED_ITERATIONS } else { caution.guarded.saturating_sub(1) };
                let most = if caution.guarded > 0 { GUARDED_CFL } else { f64::MAX };
                caution.greatest_cfl =
                    (caution.greatest_cfl.min(2.0 * self.cfl) * factor).max(LEAST_LOCAL_CFL).min(most);
            },
        );
    }
}

/// A scalar goes at most nine tenths of the way to a bound. This damps the path, and does not move a converged state.
fn keep_scalars_inside(gas: &impl Gas, old_rows: &[Row], new_rows: &mut [Row]) {
    let (old, new) = (&old_rows[0], &mut new_rows[0]);
    for slot in [EDDY, COMPOSITION, REACTING] {
        new[slot] = new[slot].max(0.1 * old[slot].max(0.0));
    }
    new[COMPOSITION] = new[COMPOSITION].min(new[MASS] - 0.1 * (old[MASS] - old[COMPOSITION]).max(0.0));
    gas.keep_inside(old_rows, new_rows);
}

/// The root mean square, over the cells, of the relative change of every variable in one local step at CFL 1.
fn residual_norm<G: Gas>(flow: &Flow<G>) -> f64 {
    let square = |cell: usize| {
        let row = cell * flow.model.rows();
        let (rates, gas) = (&flow.residual[row], flow.derived_at(cell));
        let eddy = rates[EDDY] / (gas.viscosity + flow.conserved[row][EDDY].abs() + f64::MIN_POSITIVE);
        [(relative_square(&gas, rates) + eddy * eddy) / flow.rate_at(cell).powi(2)]
    };
    (flow.model.grid.sums(square)[0] / flow.model.grid.cells as f64).sqrt()
}
