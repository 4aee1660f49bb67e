//! Time integration.

mod eigenvalues;
mod implicit;
mod runge_kutta;
mod step;
mod step_limits;

pub(crate) use eigenvalues::eigenvalue_rate;
pub(crate) use implicit::{Bdf2, Convergence, Iterations, Steady};
pub(crate) use runge_kutta::{Method, RungeKutta};
pub(crate) use step::Step;
pub(crate) use step_limits::{inflow_rate, source_rate};

use super::checkpoint::Stored;
use super::flow::Flow;
use super::model::Model;
use super::storage::Variables;
use crate::io::checkpoint::Archive;
use evm_support::Result;

pub(crate) enum Stepper {
    Explicit(RungeKutta),
    Implicit(Box<Bdf2>),
    Steady(Box<Steady>),
}

impl Stepper {
    /// Takes a step of `wanted` (s) at most. `rate` is the inverse of the step at CFL 1.
    pub fn step(&mut self, flow: &mut Flow, time: f64, wanted: f64, rate: f64) -> Result<Step> {
        match self {
            Self::Explicit(scheme) => scheme.step(flow, time, wanted),
            Self::Implicit(scheme) => scheme.step(flow, time, wanted, rate),
            Self::Steady(scheme) => scheme.step(flow),
        }
    }

    /// The last state that a step has started from, if any has.
    pub fn last_start(&self) -> Option<&Variables> {
        let state = match self {
            Self::Explicit(scheme) => scheme.has_been_a_stage.then_some(&scheme.start)?,
            Self::Implicit(scheme) => &scheme.level,
            Self::Steady(scheme) => &scheme.before,
        };
        (state.rows > 0).then_some(state)
    }

    /// Of a steady run.
    pub fn convergence(&self) -> Option<Convergence> {
        if let Self::Steady(scheme) = self { Some(scheme.convergence) } else { None }
    }

    /// After a checkpoint of another scheme, this one starts afresh.
    pub fn exchange(&mut self, archive: &mut Archive, stored: &Stored, model: &Model) -> Result<()> {
        match self {
            Self::Implicit(scheme) if archive.has("implicit") => scheme.exchange(archive, stored, model),
            Self::Steady(scheme) if archive.has("steady") => scheme.exchange(archive, &model.grid),
            _ => Ok(()),
        }
    }
}
