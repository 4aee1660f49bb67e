//! The models that the `[turbulence]` section chooses.

use super::Case;
use super::gas::GasModel;

use crate::physics::flux::viscous::TransportNumbers;
use crate::physics::turbulence::{
    AnyClosure, ChemistryName, Closure, Constants, ModelName, Stress, Turbulence, WallModel,
};
use evm_support::Result;

impl Case {
    pub(crate) fn numbers(&self) -> Result<TransportNumbers> {
        let positive = |key: &str, value: Option<f64>, default: f64| {
            self.document.positive(key, value).map(|()| value.unwrap_or(default))
        };
        let lewis = positive("gas.lewis", self.settings.gas.lewis, 1.0)?;
        Ok(TransportNumbers {
            lewis,
            least_lewis: lewis,
            turbulent_prandtl: positive("turbulence.prandtl", self.settings.turbulence.prandtl, 0.9)?,
            turbulent_schmidt: positive("turbulence.schmidt", self.settings.turbulence.schmidt, 0.7)?,
        })
    }

    /// The eddies of an LES are not resolved in the first two cells above a wall (Kawai and Larsson 2012).
    pub(crate) fn matching_cell(&self) -> Result<usize> {
        let settings = &self.settings.turbulence;
        let is_in_range = settings.matching_cell.is_none_or(|cell| (1..=8).contains(&cell));
        self.document.require("turbulence.matching_cell", is_in_range, "be from 1 to 8")?;
        let is_les = !matches!(settings.model, ModelName::None)
            && !self.turbulence()?.needs.is_rans
            && !self.settings.time.is_steady();
        let usual = if is_les { 4 } else { 1 };
        Ok(if settings.wall_model == WallModel::None { 1 } else { settings.matching_cell.unwrap_or(usual) })
    }

    pub(crate) fn turbulence(&self) -> Result<Turbulence> {
        let (settings, document) = (&self.settings.turbulence, &self.document);
        let constants = Constants { settings, document, is_axisymmetric: self.settings.mesh.axisymmetric };
        let closure = AnyClosure::new(&constants)?;
        let is_stirred = settings.chemistry == ChemistryName::PartiallyStirred;
        document.require(
            "turbulence.chemistry",
            !is_stirred || self.settings.gas.model == GasModel::Kinetics,
            "be \"laminar\" unless `gas.model` is \"kinetics\"",
        )?;
        let constant = constants.positive("mixing", settings.mixing_constant, 1.0)?;
        let mixing_constant = (is_stirred && closure.needs().stress != Stress::None).then_some(constant);
        let turbulence = Turbulence {
            needs: closure.needs(),
            closure,
            wall_model: settings.wall_model,
            mixing_constant,
            lengths: Vec::new(),
            widths: Vec::new(),
        };
        let fits = turbulence.wall_model != WallModel::VirtualWall || turbulence.has_vortices();
        document.require(
            "turbulence.wall_model",
            fits,
            "be another unless `turbulence.model` is `stretched-vortex`",
        )?;
        Ok(turbulence)
    }
}
