//! The models that the `[turbulence]` section chooses.

use super::Case;
use crate::compressible::model::Turbulence;
use crate::physics::flux::viscous::TransportNumbers;
use crate::physics::turbulence::{AnyClosure, Closure, Constants, WallModel};
use evm_support::Result;

impl Case {
    pub(crate) fn numbers(&self) -> Result<TransportNumbers> {
        let positive = |key: &str, value: Option<f64>, default: f64| {
            self.document.positive(key, value).map(|()| value.unwrap_or(default))
        };
        Ok(TransportNumbers {
            lewis: positive("gas.lewis", self.settings.gas.lewis, 1.0)?,
            turbulent_prandtl: positive("turbulence.prandtl", self.settings.turbulence.prandtl, 0.9)?,
            turbulent_schmidt: positive("turbulence.schmidt", self.settings.turbulence.schmidt, 0.7)?,
        })
    }

    pub(crate) fn turbulence(&self) -> Result<Turbulence> {
        let (settings, document) = (&self.settings.turbulence, &self.document);
        let closure = AnyClosure::new(&Constants { settings, document })?;
        let turbulence =
            Turbulence { needs: closure.needs(), closure, wall_model: settings.wall_model, lengths: Vec::new() };
        let fits = turbulence.wall_model != WallModel::VirtualWall || turbulence.has_vortices();
        document.require(
            "turbulence.wall_model",
            fits,
            "be another unless `turbulence.model` is `stretched-vortex`",
        )?;
        Ok(turbulence)
    }
}
