//! Where the velocity is stored, and how it is advanced.

mod collocated;
mod difference;
mod filter;
mod regularisation;
mod staggered;
mod stencil;
mod wide;

pub(crate) use stencil::Stencil;

use super::closure::differentiate_velocity;
use super::fields::Fields;
use super::geometry::Coupling;
use super::lanes::Field;
use super::model::Model;
use super::poisson::Graph;
use super::projection::Projection;
use super::stage::Stage;
use evm_support::Result;
use evm_support::vector::Vec3;

#[derive(Clone, Copy)]
pub(crate) enum Choice {
    /// Any `regularisation` is the transfer function of its filter for the shortest wave. Each stage forgets so much of
    /// that wave in the pressure as its `smoothing` says.
    Collocated {
        regularisation: Option<f64>,
        smoothing: f64,
    },
    /// With so many filters on each side of convection.
    Staggered(usize),
    Wide(Stencil),
}

impl Choice {
    pub fn coupling(self) -> Coupling {
        if matches!(self, Self::Collocated { .. }) { Coupling::Collocated } else { Coupling::Staggered }
    }

    /// That of its unknowns.
    pub fn name(self) -> String {
        match self {
            Self::Collocated { .. } => "collocated".to_owned(),
            Self::Staggered(_) => "staggered".to_owned(),
            Self::Wide(stencil) => format!("{stencil:?}"),
        }
    }

    /// For a mesh with this `graph` and these `periods`.
    pub(super) fn scheme(self, model: &Model, graph: &Graph, periods: &[Vec3]) -> Result<Box<dyn Scheme>> {
        Ok(match self {
            Self::Collocated { regularisation, smoothing } => {
                Box::new(collocated::Collocated::new(model, regularisation, smoothing))
            }
            Self::Staggered(filters) => Box::new(staggered::Staggered::new(model, filters)),
            Self::Wide(stencil) => Box::new(wide::Wide::new(model, graph, periods, stencil)?),
        })
    }
}

/// Where a scheme keeps an array that a restart needs.
#[derive(Clone, Copy)]
pub(super) enum Home {
    Cells,
    Slots,
    Ghosts,
    /// In an order of its own, on one rank.
    Own,
}

/// Its stages leave the velocity of the cells, solenoidal fluxes and the pressure in the fields.
pub(super) trait Scheme: Send + Sync {
    /// From the velocity of the cells, which need not be solenoidal.
    fn start(&mut self, model: &Model, fields: &mut Fields, projection: &mut Projection) -> Result<()>;

    /// The part of a stage that takes the old state, with all that follows from it.
    fn predict(&mut self, model: &Model, fields: &mut Fields, stage: &Stage);

    /// The rest, once the boundaries are those of its end. The pressure acts for this `duration` (s).
    fn project(&mut self, model: &Model, fields: &mut Fields, projection: &mut Projection, duration: f64)
    -> Result<()>;

    /// Its own unknowns, if it has any beside the fields.
    fn unknowns(&mut self) -> Vec<(Home, &mut Field)> {
        Vec::new()
    }

    /// What its time scheme remembers.
    fn memory(&mut self) -> Vec<(Home, &mut Field)>;

    /// Sets the gradients of the velocity.
    fn differentiate(&mut self, model: &Model, fields: &mut Fields) {
        differentiate_velocity(model, fields);
    }

    /// Its fastest rate of change, over that of compact differences.
    fn stiffness(&self) -> f64 {
        1.0
    }

    /// The modified wavenumber by which it finds the divergence of a wave in the cells, for this kΔ.
    fn symbol(&self, angle: f64) -> f64 {
        angle.sin()
    }
}
