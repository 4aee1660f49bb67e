//! How far a steady run has come, and whether it is still getting anywhere.

use super::norms::Norms;
use crate::compressible::balance::Balance;
use crate::compressible::flow::Flow;
use crate::io::checkpoint::Archive;
use evm_support::Result;

/// Gradients are in single precision, so a residual may stop falling anywhere below this.
const ROUND_OFF: f64 = 1e-6;
/// The residual has stalled if it has not halved in this many iterations.
pub(super) const PATIENCE: f64 = 40.0;
/// What may be missing of the mass, the fuel and the energy is ten times the tolerance, within this range.
const MISSING: [f64; 2] = [1e-4, 1e-3];

/// As of the start of the last iteration.
#[derive(Clone, Copy)]
pub(crate) struct Convergence {
    /// See [`Norms::relative`].
    pub residual: f64,
    /// The greatest of the [`Balance`].
    pub imbalance: f64,
    /// The [`Self::distance`] when it last halved, and the iterations since.
    mark: f64,
    pub idle: f64,
    /// The mesh's index of the cell with the greatest residual.
    pub worst: u32,
}

impl Convergence {
    pub(super) const START: Self = Self { residual: 1.0, imbalance: 1.0, mark: f64::MAX, idle: 0.0, worst: 0 };

    /// The residual is not expected to fall while the CFL number `is_rising` for the first time.
    pub(super) fn update(&mut self, flow: &Flow, norms: &Norms, is_rising: bool) {
        (self.residual, self.imbalance, self.worst) = (norms.relative, Balance::of(flow).greatest(), norms.worst);
        // A flow may be calm until it ignites, and then has all the way to go again.
        let is_new = self.distance() < 0.5 * self.mark || self.distance() > 1e3 * self.mark.max(ROUND_OFF);
        (self.mark, self.idle) =
            if is_new { (self.distance(), 0.0) } else { (self.mark, self.idle + f64::from(!is_rising)) };
    }

    /// From a steady state. The residual can stand still while a front moves, and the imbalance then shows the progress.
    pub(super) fn distance(&self) -> f64 {
        self.residual + 0.01 * self.imbalance
    }

    pub fn has_stalled(&self) -> bool {
        self.idle >= PATIENCE
    }

    pub(super) fn is_round_off(&self) -> bool {
        self.distance() <= ROUND_OFF
    }

    pub fn has_fallen(&self, tolerance: f64) -> bool {
        self.residual <= tolerance || (self.is_round_off() && self.has_stalled())
    }

    pub fn has_converged(&self, tolerance: f64) -> bool {
        self.has_fallen(tolerance) && self.imbalance <= (10.0 * tolerance).clamp(MISSING[0], MISSING[1])
    }

    pub(super) fn exchange(&mut self, archive: &mut Archive) -> Result<()> {
        let (mut worst, Self { residual, imbalance, mark, idle, .. }) = (f64::from(self.worst), &mut *self);
        archive.numbers("steady.convergence", [residual, imbalance, mark, idle, &mut worst])?;
        self.worst = worst as u32;
        Ok(())
    }
}
