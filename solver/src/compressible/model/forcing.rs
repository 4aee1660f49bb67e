//! Sources that the case prescribes.

use super::igniters::Igniters;
use super::sponges::Sponges;
use crate::compressible::storage::{Part, Variables};
use crate::domain::grid::{Block, Grid};
use crate::physics::formula::{Formula, vector_at};
use crate::physics::state::{ENERGY, MASS, MOMENTUM, vector};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};

#[derive(Default)]
pub(crate) struct Forcing {
    /// A conserved variable's slot, and what is added to it per unit volume and time.
    pub sources: Vec<(usize, Formula)>,
    /// A force per unit mass, whose work goes into the energy; m/s².
    pub acceleration: Option<[Formula; 3]>,
    pub bulk_flow: Option<BulkFlow>,
    pub sponges: Sponges,
    pub igniters: Igniters,
}

/// A uniform force per unit mass that holds the mean velocity, and with it the mass flow, of a periodic domain.
pub(crate) struct BulkFlow {
    pub velocity: Vec3,
    /// The time in which a deviation decays, s.
    pub response_time: f64,
    pub acceleration: Vec3,
    /// With a step-periodic temperature (Xu et al. 2005, Eqs. 42 and 43), the mean gradient G of the total enthalpy along
    /// the flow, J/(kg m). The field holds only the periodic part, whose energy then has the source −ρu·G.
    pub enthalpy_gradient: Option<Vec3>,
}

impl BulkFlow {
    pub fn new(velocity: Vec3, is_step_periodic: bool) -> Self {
        let enthalpy_gradient = is_step_periodic.then(Vec3::zero);
        Self { velocity, response_time: f64::INFINITY, acceleration: Vec3::zero(), enthalpy_gradient }
    }
}

impl Forcing {
    /// The sponges' rate in a cell, 1/s.
    pub fn damping(&self, cell: usize) -> f64 {
        self.sponges.rate(cell)
    }

    /// m/s².
    #[inline]
    pub fn acceleration_at(&self, point: Vec3, time: f64) -> Vec3 {
        let uniform = self.bulk_flow.as_ref().map_or(Vec3::zero(), |flow| flow.acceleration);
        self.acceleration.as_ref().map_or(uniform, |formulas| uniform + vector_at(formulas, point, time))
    }

    /// Adds the sources to the `residual` of a block.
    pub fn add(&self, grid: &Grid, block: &Block, time: f64, conserved: &Variables, residual: &mut Part) {
        if self.sources.is_empty() && self.acceleration.is_none() && self.bulk_flow.is_none() && self.sponges.is_empty()
        {
            return;
        }
        let enthalpy_gradient = self.bulk_flow.as_ref().and_then(|flow| flow.enthalpy_gradient).unwrap_or(Vec3::zero());
        for (own, cell) in block.cells.clone().enumerate() {
            let (centre, state, (rates, narrow)) = (grid.centres[cell], conserved.first_row(cell), residual.place(own));
            self.sources.iter().for_each(|(slot, source)| rates[0][*slot] += source.at(centre, time));
            let acceleration = self.acceleration_at(centre, time);
            (0..3).for_each(|axis| rates[0][MOMENTUM + axis] += state[MASS] * acceleration[axis]);
            rates[0][ENERGY] += vector(state).dot(acceleration - enthalpy_gradient);
            self.sponges.add_to(cell, conserved, (rates, narrow));
        }
    }

    /// Fails if a source is not finite at the start. It may do so on some ranks only.
    pub fn check(&self, grid: &Grid) -> Result<()> {
        let name = |slot: usize| match slot {
            MASS => "mass",
            ENERGY => "energy",
            _ if slot < ENERGY => "momentum",
            _ => "fuel",
        };
        let sources = self.sources.iter().map(|(slot, formula)| (name(*slot), formula));
        for (name, formula) in sources.chain(self.acceleration.iter().flatten().map(|part| ("acceleration", part))) {
            if let Some(&centre) = grid.centres.iter().find(|&&centre| !formula.at(centre, 0.0).is_finite()) {
                let value = formula.at(centre, 0.0);
                return Err(Error::input(format!("`source.{name}` is {value} at {centre}, and must be finite")));
            }
        }
        Ok(())
    }
}
