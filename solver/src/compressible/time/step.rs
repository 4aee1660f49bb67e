//! What one step did.

use crate::compressible::storage::Variables;

#[derive(Clone)]
pub(crate) struct Step {
    /// s; zero in a steady run.
    pub duration: f64,
    /// The relative residual of a steady run.
    pub residual: Option<f64>,
    /// The inverse of the next step at CFL 1, 1/s.
    pub greatest_rate: f64,
    /// What left through each patch in unit time, averaged over the step.
    pub outflows: Variables,
}
