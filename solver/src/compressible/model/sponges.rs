//! Regions that draw the flow towards a state, to absorb what would otherwise reflect from a boundary.
//!
//! Each adds σ (U_target − U) to dU/dt, so where they overlap, their rates σ add.

use super::prescribed::{Prescribed, to_conserved};
use crate::compressible::storage::{Layout, Variables};
use crate::domain::grid::Grid;
use crate::domain::parallel::{first_fault, greatest, singly};
use crate::physics::formula::Formula;
use crate::physics::gas::AnyGas;
use evm_support::simd::Row;
use evm_support::{Error, Result};
use rayon::prelude::*;

pub(crate) struct Sponge {
    /// 1/s; zero outside the region.
    pub rate: Formula,
    /// By default, the initial state.
    pub target: Option<Prescribed>,
}

/// The rate in each cell, 1/s, and the conserved variables that it is drawn to.
#[derive(Default)]
struct Relaxation {
    rates: Vec<f64>,
    targets: Variables,
}

#[derive(Default)]
pub(crate) struct Sponges {
    /// All that do not depend on time, as one; empty if there is none.
    constant: Relaxation,
    /// The others, each with its number in the case, and as it is at `time`.
    varying: Vec<(usize, Sponge, Relaxation)>,
    /// s.
    time: f64,
}

impl Sponge {
    pub fn depends_on_time(&self) -> bool {
        self.rate.depends_on_time() || self.target.as_ref().is_some_and(Prescribed::depends_on_time)
    }

    /// Sets the rates at a `time` (s), and the targets if it has its own.
    fn evaluate(&self, gas: &AnyGas, layout: &Layout, grid: &Grid, time: f64, found: &mut Relaxation) -> Result<()> {
        let (mut rates, mut targets) = (&mut found.rates[..], found.targets.whole());
        let blocks = grid.blocks.iter().map(|block| (block, block.take(&mut rates, 1), targets.take(block)));
        let faults = singly(blocks).filter_map(|(block, rates, mut targets)| {
            let (mut rows, mut narrow) = (vec![Row::ZERO; layout.all_rows()], vec![0.0; layout.narrow.len()]);
            let mut set = |own: usize, centre| {
                let rate = self.rate.at(centre, time);
                if !(0.0..1e30).contains(&rate) {
                    return Err(Error::input(format!("the rate is {rate} at {centre}, and must be 0 or more")));
                }
                rates[own] = rate;
                if let Some(values) = self.target.as_ref().filter(|_| rate > 0.0) {
                    values.evaluate(gas, layout, centre, time, (&mut rows, &mut narrow))?;
                    to_conserved(gas, layout, (&rows, &narrow), targets.place(own));
                }
                Ok(())
            };
            let mut cells = (block.cells.start..).take(block.padded()).enumerate();
            cells.find_map(|(own, cell)| Some((grid.original[cell], set(own, grid.centres[cell]).err()?)))
        });
        first_fault(faults.min_by_key(|fault| fault.0))
    }
}

impl Relaxation {
    /// Adds the rates of the `other`, and weights the targets by the rates.
    fn merge(&mut self, other: &Self) {
        for (cell, (total, &rate)) in self.rates.iter_mut().zip(&other.rates).enumerate().filter(|pair| *pair.1.1 > 0.0)
        {
            *total += rate;
            let means = self.targets.of_mut(cell).zip(other.targets.of(cell));
            means.for_each(|(mean, target)| *mean += (target - *mean) * rate / *total);
        }
    }

    fn greatest_rate(&self) -> f64 {
        greatest([self.rates.iter().copied().fold(0.0, f64::max)])[0]
    }
}

impl Sponges {
    /// Adds the sponge with this `number`, as it is at time zero. Returns whether it ever acts, as far as that is known.
    pub fn add(
        &mut self,
        (number, sponge): (usize, Sponge),
        gas: &AnyGas,
        layout: &Layout,
        grid: &Grid,
        initial: &Variables,
    ) -> Result<bool> {
        let zeros = || Relaxation { rates: vec![0.0; grid.padded()], targets: Variables::new(layout, grid.padded()) };
        let mut own = zeros();
        if sponge.target.is_none() {
            own.targets.copy_from(initial);
        }
        sponge.evaluate(gas, layout, grid, 0.0, &mut own)?;
        let acts = sponge.rate.depends_on_time() || own.greatest_rate() > 0.0;
        if sponge.depends_on_time() {
            self.varying.push((number, sponge, own));
        } else {
            if self.constant.rates.is_empty() {
                self.constant = zeros();
            }
            self.constant.merge(&own);
        }
        Ok(acts)
    }

    pub fn is_empty(&self) -> bool {
        self.constant.rates.is_empty() && self.varying.is_empty()
    }

    /// Evaluates the formulas that depend on time.
    pub fn set_time(&mut self, gas: &AnyGas, layout: &Layout, grid: &Grid, time: f64) -> Result<()> {
        if time == self.time {
            return Ok(());
        }
        self.time = f64::NAN;
        for (number, sponge, found) in &mut self.varying {
            let failure =
                |error: Error| Error::failure(format!("`sponge[{number}]` at t = {time:e} s: {}", error.message()));
            sponge.evaluate(gas, layout, grid, time, found).map_err(failure)?;
        }
        self.time = time;
        Ok(())
    }

    fn all(&self) -> impl Iterator<Item = &Relaxation> {
        [&self.constant].into_iter().chain(self.varying.iter().map(|varying| &varying.2))
    }

    /// Their rate in a cell, 1/s.
    pub fn rate(&self, cell: usize) -> f64 {
        self.all().filter_map(|own| own.rates.get(cell)).fold(0.0, |sum, rate| sum + rate)
    }

    /// The greatest rate of those that do not depend on time, on any rank; 1/s.
    pub fn constant_rate(&self) -> f64 {
        self.constant.greatest_rate()
    }

    /// The same for the others, during a `step` from this `time` (s). So a step is short before a sponge sets in.
    pub fn coming_rate(&self, grid: &Grid, time: f64, step: f64) -> f64 {
        let of_one = |(_, Sponge { rate, .. }, _): &(usize, Sponge, Relaxation)| {
            let times = [time, time + 0.5 * step, time + step];
            let times = &times[..if rate.depends_on_time() && step.is_finite() { 3 } else { 1 }];
            let at = |&centre| {
                times.iter().map(|&time| rate.at(centre, time)).filter(|&rate| rate < 1e30).fold(0.0, f64::max)
            };
            greatest([grid.centres[..grid.padded()].par_iter().with_min_len(1024).map(at).reduce(|| 0.0, f64::max)])[0]
        };
        self.varying.iter().map(of_one).sum()
    }

    /// Adds their source in a `cell` to its residual: its rows of eight, and its narrow rows.
    pub fn add_to(&self, cell: usize, conserved: &Variables, (rows, narrow): (&mut [Row], &mut [f64])) {
        for own in self.all() {
            let Some(rate) = own.rates.get(cell).filter(|&&rate| rate > 0.0) else { continue };
            let gaps = own.targets.of(cell).zip(conserved.of(cell)).map(|(target, value)| target - value);
            let sums = Row::flatten_mut(rows).iter_mut().chain(narrow.iter_mut());
            sums.zip(gaps).for_each(|(sum, gap)| *sum += rate * gap);
        }
    }
}
