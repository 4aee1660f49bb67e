//! The keys of `[numerics]` that belong to compact differences, and the cases that those can serve.

use super::Case;
use super::gas::GasModel;
use crate::compressible::model::{Indices, Metrics};
use crate::domain::mesh::{Axis, Mesh};
use crate::domain::parallel::ranks;
use crate::physics::flux::compact::{Compact, Filter};
use evm_support::Result;
use serde::Deserialize;

const FLUX: &str = "numerics.flux";

/// The low-pass filter of a compact flux.
#[derive(Deserialize, schemars::JsonSchema, Default)]
#[serde(deny_unknown_fields)]
pub(super) struct FilterSettings {
    /// 2, 4, 6, 8 or 10.
    order: Option<usize>,
    /// From 0, the strongest, to 0.5, which turns it off.
    alpha: Option<f64>,
    /// The steps between two filterings.
    every: Option<usize>,
}

impl Case {
    /// The skew-symmetric form has the filter of Meinke et al. (2002), and the other that of Rizzetta et al. (2003).
    pub(super) fn compact(&self, is_skew: bool, settings: &FilterSettings) -> Result<Compact> {
        let (document, indices) = (&self.document, self.indices()?);
        let obstacles = [
            (self.settings.gas.model != GasModel::Ideal, "need `gas.model = \"ideal\"`"),
            (self.settings.time.is_steady(), "need a time-accurate `time.scheme`"),
            (self.settings.mesh.axisymmetric, "cannot serve an axisymmetric mesh"),
            (self.settings.mesh.is_refined(), "cannot serve `mesh.refine`"),
            (
                (0..3).any(|i| indices.is_periodic[i] && indices.cells[i] == 2),
                "need 1 cell or at least 3 along a periodic direction",
            ),
            (ranks() > 1, "run on threads, but not on several MPI ranks"),
        ];
        if let Some((_, why)) = obstacles.into_iter().find(|obstacle| obstacle.0) {
            return Err(self.refusal(why));
        }
        let (order, alpha, every) = if is_skew { (4, 0.495, 5) } else { (10, 0.49, 1) };
        let filter = Filter {
            order: settings.order.unwrap_or(order),
            alpha: settings.alpha.unwrap_or(alpha),
            every: settings.every.unwrap_or(every),
        };
        document.require("numerics.filter.order", [2, 4, 6, 8, 10].contains(&filter.order), "be 2, 4, 6, 8 or 10")?;
        document.require("numerics.filter.alpha", (0.0..=0.5).contains(&filter.alpha), "be from 0 to 0.5")?;
        document.require("numerics.filter.every", filter.every > 0, "be at least 1")?;
        if filter.alpha == 0.5 {
            document.allow_only("numerics.filter", &["alpha"], "a filter that is turned off")?;
        }
        Ok(Compact { is_skew, filter: (filter.alpha < 0.5).then_some(filter) })
    }

    fn refusal(&self, why: &str) -> evm_support::Error {
        self.document.error(FLUX, format!("compact differences {why}")).help("`kec6` is of sixth order too")
    }

    fn indices(&self) -> Result<Indices> {
        let cells = self.settings.mesh.box_cells().ok_or_else(|| self.refusal("need a `mesh.box`"))?;
        Ok(Indices { cells, is_periodic: [Axis::X, Axis::Y, Axis::Z].map(|axis| self.is_periodic(axis.sides()[0])) })
    }

    /// Those of a compact flux, which the `mesh` takes on.
    pub(crate) fn impose_metrics(&self, mesh: &mut Mesh) -> Result<Option<Metrics>> {
        let Some(_) = self.scheme()?.compact else { return Ok(None) };
        Metrics::impose(mesh, self.indices()?).map(Some).map_err(|error| self.document.locate(FLUX, error))
    }
}
