//! Sources that the case prescribes.

use super::prescribed::{Prescribed, to_conserved};
use crate::compressible::storage::{Layout, Part, Variables};
use crate::domain::grid::{Block, Grid};
use crate::physics::formula::{Formula, vector_at};
use crate::physics::gas::AnyGas;
use crate::physics::state::{ENERGY, MASS, MOMENTUM, vector};
use evm_support::simd::Row;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};

#[derive(Default)]
pub(crate) struct Forcing {
    /// A conserved variable's slot, and what is added to it per unit volume and time.
    pub sources: Vec<(usize, Formula)>,
    /// A force per unit mass, whose work goes into the energy; m/s².
    pub acceleration: Option<[Formula; 3]>,
    pub bulk_flow: Option<BulkFlow>,
    /// For each cell, the rate (1/s) at which sponges draw it towards `sponge_targets`; empty without sponges.
    pub sponge_rates: Vec<f64>,
    pub sponge_targets: Variables,
}

/// A uniform force per unit mass that holds the mean velocity, and with it the mass flow, of a periodic domain.
pub(crate) struct BulkFlow {
    pub velocity: Vec3,
    /// The time in which a deviation decays, s.
    pub response_time: f64,
    pub acceleration: Vec3,
}

impl BulkFlow {
    pub fn new(velocity: Vec3) -> Self {
        Self { velocity, response_time: f64::INFINITY, acceleration: Vec3::zero() }
    }
}

impl Forcing {
    /// The sponges' rate in a cell, 1/s.
    pub fn damping(&self, cell: usize) -> f64 {
        self.sponge_rates.get(cell).copied().unwrap_or(0.0)
    }

    /// m/s².
    #[inline]
    pub fn acceleration_at(&self, point: Vec3, time: f64) -> Vec3 {
        let uniform = self.bulk_flow.as_ref().map_or(Vec3::zero(), |flow| flow.acceleration);
        self.acceleration.as_ref().map_or(uniform, |formulas| uniform + vector_at(formulas, point, time))
    }

    /// Adds the sources to the `residual` of a block.
    pub fn add(&self, grid: &Grid, block: &Block, time: f64, conserved: &Variables, residual: &mut Part) {
        if self.sources.is_empty()
            && self.acceleration.is_none()
            && self.bulk_flow.is_none()
            && self.sponge_rates.is_empty()
        {
            return;
        }
        for (own, cell) in block.cells.clone().enumerate() {
            let (centre, state, (rates, narrow)) = (grid.centres[cell], conserved.first_row(cell), residual.place(own));
            self.sources.iter().for_each(|(slot, source)| rates[0][*slot] += source.at(centre, time));
            let acceleration = self.acceleration_at(centre, time);
            (0..3).for_each(|axis| rates[0][MOMENTUM + axis] += state[MASS] * acceleration[axis]);
            rates[0][ENERGY] += vector(state).dot(acceleration);
            if self.damping(cell) > 0.0 {
                let gaps = self.sponge_targets.of(cell).zip(conserved.of(cell)).map(|(target, value)| target - value);
                let rates = Row::flatten_mut(rates).iter_mut().chain(narrow);
                rates.zip(gaps).for_each(|(rate, gap)| *rate += self.damping(cell) * gap);
            }
        }
    }

    /// Where sponges overlap, their rates add and their targets are weighted by them. It may fail on some ranks only.
    pub fn add_sponge(
        &mut self,
        sponge: &Sponge,
        gas: &AnyGas,
        layout: &Layout,
        grid: &Grid,
        initial: &Variables,
    ) -> Result<()> {
        if self.sponge_rates.is_empty() {
            (self.sponge_rates, self.sponge_targets) =
                (vec![0.0; grid.padded()], Variables::new(layout, grid.padded()));
        }
        let (mut rows, mut narrow) = (vec![Row::ZERO; layout.all_rows()], vec![0.0; layout.narrow.len()]);
        let mut target = Variables::new(layout, 1);
        for (cell, total) in self.sponge_rates.iter_mut().enumerate() {
            let (centre, rate) = (grid.centres[cell], sponge.rate.at(grid.centres[cell], 0.0));
            if !(0.0..1e30).contains(&rate) {
                return Err(Error::input(format!("the rate is {rate} at {centre}, and must be 0 or more")));
            }
            if rate > 0.0 {
                target.of_mut(0).zip(initial.of(cell)).for_each(|(target, value)| *target = value);
                if let Some(values) = &sponge.target {
                    values.evaluate(gas, layout, centre, 0.0, (&mut rows, &mut narrow))?;
                    to_conserved(gas, layout, (&rows, &narrow), target.whole().place(0));
                }
                *total += rate;
                let means = self.sponge_targets.of_mut(cell).zip(target.of(0));
                means.for_each(|(mean, target)| *mean += (target - *mean) * rate / *total);
            }
        }
        Ok(())
    }
}

/// A region that draws the flow towards a state, to absorb what would otherwise reflect from a boundary.
pub(crate) struct Sponge {
    /// 1/s; zero outside the region.
    pub rate: Formula,
    /// By default, the initial state.
    pub target: Option<Prescribed>,
}
