//! Turbulence closures and wall models.

mod algebraic;
mod cell;
mod closure;
pub(crate) mod dynamic;
pub(crate) mod dynamic_procedure;
pub(crate) mod iddes;
mod lengths;
mod log_law;
mod models;
mod one_equation;
mod settings;
mod spalart_allmaras;
mod sst;
pub(crate) mod stretched_vortex;
mod tensor;
mod test_filter;
pub(crate) mod virtual_wall;
pub(crate) mod wall_model;
mod widths;

pub(crate) use cell::{Cell, MOST_SCALARS, Subgrid, Terms};
pub(crate) use closure::{Closure, FirstCell, Memory, Needs, Relaxation, Stress};
pub(crate) use lengths::Lengths;
pub(crate) use settings::{ChemistryName, Constants, TurbulenceSettings};
pub(crate) use tensor::{curl, strain_squared};
pub(crate) use test_filter::TestFilter;
pub(crate) use wall_model::WallModel;
pub(crate) use widths::widths;

use crate::physics::scalar::Scalar;
use evm_support::Result;
use evm_support::simd::Lanes;

pub(crate) type Turbulence = models::Turbulence<AnyClosure>;

/// Makes the choices of `turbulence.model`, and the closure that is any of them.
macro_rules! closures {
    ($($(#[$attribute:meta])* $name:ident: $model:ty,)*) => {
        #[derive(Clone, Copy, Default, serde::Deserialize, schemars::JsonSchema)]
        #[serde(rename_all = "kebab-case")]
        pub(crate) enum ModelName {
            $($(#[$attribute])* $name,)*
        }

        pub(crate) enum AnyClosure {
            $($name($model),)*
        }

        impl Closure for AnyClosure {
            fn new(given: &Constants) -> Result<Self> {
                match given.settings.model {
                    $(ModelName::$name => <$model>::new(given).map(Self::$name),)*
                }
            }

            #[inline(always)]
            fn terms<F: Lanes>(&self, cell: &Cell<F>) -> Terms<F> {
                match self {
                    $(Self::$name(model) => model.terms(cell),)*
                }
            }

            fn scalars(&self) -> Vec<Scalar> {
                match self {
                    $(Self::$name(model) => model.scalars(),)*
                }
            }

            fn equilibrium(&self, width: f64, strain_squared: f64) -> Option<[f64; MOST_SCALARS]> {
                match self {
                    $(Self::$name(model) => model.equilibrium(width, strain_squared),)*
                }
            }

            fn least_start(&self, viscosity: f64, wall_distance: f64) -> [f64; MOST_SCALARS] {
                match self {
                    $(Self::$name(model) => model.least_start(viscosity, wall_distance),)*
                }
            }

            fn over_modelled_wall(&self, cell: &FirstCell) -> Option<Relaxation> {
                match self {
                    $(Self::$name(model) => model.over_modelled_wall(cell),)*
                }
            }

            fn turnover_rate(&self, scalars: [f64; MOST_SCALARS]) -> Option<f64> {
                match self {
                    $(Self::$name(model) => model.turnover_rate(scalars),)*
                }
            }

            fn needs(&self) -> Needs {
                match self {
                    $(Self::$name(model) => model.needs(),)*
                }
            }
        }
    };
}

closures! {
    #[default]
    None: closure::Laminar,
    Smagorinsky: algebraic::Smagorinsky,
    Rng: algebraic::Rng,
    OneEquation: one_equation::OneEquation,
    DynamicSmagorinsky: dynamic::Dynamic,
    Qr: algebraic::Qr,
    StretchedVortex: stretched_vortex::StretchedVortex,
    Wale: algebraic::Wale,
    Vreman: algebraic::Vreman,
    #[serde(alias = "sa")]
    SpalartAllmaras: spalart_allmaras::SpalartAllmaras,
    Iddes: iddes::Iddes,
    Sst: sst::Sst<false>,
    #[serde(alias = "sst-ddes")]
    SstDes: sst::Sst<true>,
}
