//! The `[gas]` section.

use super::Case;
use crate::compressible::model::Fractions;
use crate::compressible::table::{Extensions, table_of_root};
use crate::domain::parallel::agree;
use crate::physics::gas::{AnyGas, EvmGas, IdealGas, KineticsGas, ManifoldGas, Species, Viscosity};
use evm_support::cli::warn;
use evm_support::{Error, Result};
use evm_tablegen::chemistry::Chemistry;
use evm_tablegen::{Specification, Table};
use serde::Deserialize;
use std::path::{Path, PathBuf};

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct GasSettings {
    pub model: GasModel,
    /// Of an incompressible fluid, kg/m³.
    density: Option<f64>,
    gamma: Option<f64>,
    gas_constant: Option<f64>,
    viscosity: Option<f64>,
    /// The temperature at which `viscosity` holds, if it varies.
    reference_temperature: Option<f64>,
    viscosity_exponent: Option<f64>,
    sutherland_temperature: Option<f64>,
    prandtl: Option<f64>,
    pub lewis: Option<f64>,
    #[serde(default)]
    diffusion: Diffusion,
    /// A specification or a built table.
    chemistry: Option<PathBuf>,
    /// A built table to use for the specification in `chemistry`.
    table: Option<PathBuf>,
    extend_table: Option<bool>,
    /// Whether the streams only mix.
    #[serde(default)]
    frozen: bool,
}

#[derive(Clone, Copy, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum GasModel {
    Ideal,
    Evm,
    Kinetics,
    Incompressible,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Diffusion {
    /// Every species has the Lewis number `lewis`.
    #[default]
    Lewis,
    /// Each has its own coefficient, from kinetic theory.
    MixtureAveraged,
}

const TRANSPORT_KEYS: [&str; 6] =
    ["model", "viscosity", "reference_temperature", "viscosity_exponent", "sutherland_temperature", "prandtl"];

impl GasSettings {
    pub fn is_inviscid(&self) -> bool {
        self.viscosity == Some(0.0)
    }
}

impl Case {
    pub(crate) fn has_mixture(&self) -> bool {
        matches!(self.settings.gas.model, GasModel::Evm | GasModel::Kinetics)
    }

    pub(crate) fn is_incompressible(&self) -> bool {
        self.settings.gas.model == GasModel::Incompressible
    }

    /// The density and the kinematic viscosity of an incompressible fluid.
    pub(super) fn fluid(&self) -> Result<[f64; 2]> {
        let (settings, document) = (&self.settings.gas, &self.document);
        document.allow_only("gas", &["model", "density", "viscosity"], "an incompressible fluid")?;
        let density = settings.density.ok_or_else(|| document.missing("gas.density"))?;
        let viscosity =
            settings.viscosity.ok_or_else(|| document.missing("gas.viscosity").help("0 makes the flow inviscid"))?;
        document.require("gas.density", (1e-30..1e30).contains(&density), "be positive and finite")?;
        document
            .require("gas.viscosity", (0.0..1e30).contains(&viscosity), "be 0 or more")
            .map(|()| [density, viscosity / density])
    }

    pub(super) fn has_table(&self) -> bool {
        self.settings.gas.model == GasModel::Evm
    }

    /// The mechanism and the streams of a mixture.
    pub(super) fn chemistry(&self) -> Result<&Chemistry> {
        let read = || {
            let path = self.chemistry_path()?;
            let chemistry = match Table::is_at(&path) {
                true => Table::open(&path).map(|table| table.chemistry().clone()),
                false => Specification::read(&path, &[]).map(Specification::into_chemistry),
            };
            agree(chemistry).map_err(|error| self.document.locate("gas.chemistry", error))
        };
        self.chemistry.get_or_init(read).as_ref().map_err(Error::clone)
    }

    fn chemistry_path(&self) -> Result<PathBuf> {
        let path = self.settings.gas.chemistry.as_ref().ok_or_else(|| self.document.missing("gas.chemistry"))?;
        Ok(self.document.resolve(path))
    }

    pub(crate) fn extensions(&self) -> Extensions {
        Extensions::new(self.settings.gas.extend_table.unwrap_or(true))
    }

    /// This is the last thing to set up, since it may build a table. It uses so many `variables` of that at most.
    /// Kinetics makes room for all of the case's `mixtures`.
    pub(crate) fn gas(&self, variables: u8, mixtures: &[&Fractions]) -> Result<AnyGas> {
        let (settings, document) = (&self.settings.gas, &self.document);
        let viscosity = self.viscosity()?;
        if settings.model == GasModel::Ideal {
            document.allow_only("gas", &[&TRANSPORT_KEYS[..], &["gamma", "gas_constant"]].concat(), "an ideal gas")?;
            let (gamma, gas_constant) = (settings.gamma.unwrap_or(1.4), settings.gas_constant.unwrap_or(287.0));
            document.require("gas.gamma", gamma > 1.0, "be greater than 1")?;
            document.positive("gas.gas_constant", gas_constant)?;
            let viscosity =
                viscosity.ok_or_else(|| document.missing("gas.viscosity").help("0 makes the flow inviscid"))?;
            return Ok(AnyGas::Ideal(IdealGas { gas_constant, cv: gas_constant / (gamma - 1.0), viscosity }));
        }
        // The keys of a table may stay in the file while kinetics is tried.
        let keys =
            [&TRANSPORT_KEYS[..], &["chemistry", "table", "extend_table", "lewis", "diffusion", "frozen"]].concat();
        document.allow_only("gas", &keys, "a mixture")?;
        let (path, locate) = (self.chemistry_path()?, |error: Error| document.locate("gas.chemistry", error));
        let is_mixture_averaged = settings.diffusion == Diffusion::MixtureAveraged;
        for (key, is_given) in [("gas.lewis", settings.lewis.is_some()), ("gas.viscosity", viscosity.is_some())] {
            document.require(
                key,
                !(is_given && is_mixture_averaged),
                "not be given with mixture-averaged diffusion, which has the mechanism's own transport",
            )?;
        }
        if settings.model == GasModel::Kinetics {
            let chemistry = self.chemistry()?;
            let others = mixtures.iter().filter(|mixture| mixture.is_other_stream(chemistry));
            let of_other_streams =
                others.flat_map(|mixture| &mixture.amounts).map(|amount| amount.0.as_str()).collect();
            let gas = KineticsGas::new(
                chemistry,
                viscosity,
                &Species { of_other_streams, is_mixture_averaged, is_frozen: settings.frozen },
            );
            return Ok(AnyGas::Kinetics(Box::new(agree(gas).map_err(locate)?)));
        }
        if is_mixture_averaged {
            let error = document.error("gas.diffusion", "a table has one diffusivity for all species");
            return Err(error.help("`gas.model = \"kinetics\"` takes mixture-averaged diffusion"));
        }
        let table = table_of_root(|| self.table(&path, variables))?;
        if table.failed_reactors() > 0 {
            warn(format_args!("{} reactors of the table failed, and do not react", table.failed_reactors()));
        }
        let gas = match table.manifold().filter(|_| variables > 1).map(|manifold| manifold.variables.clone()) {
            Some(own) => ManifoldGas::new(table, own, viscosity, settings.frozen).map(Box::new).map(AnyGas::Manifold),
            None => EvmGas::new(table, viscosity, settings.frozen).map(Box::new).map(AnyGas::Evm),
        };
        gas.map_err(locate)
    }

    fn table(&self, path: &Path, variables: u8) -> Result<Table> {
        let (settings, document) = (&self.settings.gas, &self.document);
        let locate = |error: Error| document.locate("gas.chemistry", error);
        if Table::is_at(path) {
            document.require("gas.table", settings.table.is_none(), "not be given if `gas.chemistry` is a table")?;
            return Table::open(path).map_err(locate);
        }
        let specification = Specification::read_with(path, &[], variables).map_err(locate)?;
        let Some(built) = &settings.table else { return specification.cached_table().map_err(locate) };
        let table = Table::open(document.resolve(built))
            .and_then(|table| table.check_built_from(&specification).map(|()| table));
        table.map_err(|error| {
            document.locate("gas.table", error.help("without `gas.table`, the table is built and cached"))
        })
    }

    fn viscosity(&self) -> Result<Option<Viscosity>> {
        let (settings, document) = (&self.settings.gas, &self.document);
        let GasSettings {
            reference_temperature, viscosity_exponent, sutherland_temperature: sutherland, prandtl, ..
        } = *settings;
        let varies = viscosity_exponent.is_some() || sutherland.is_some();
        let Some(reference) = settings.viscosity else {
            return if varies || prandtl.is_some() { Err(document.missing("gas.viscosity")) } else { Ok(None) };
        };
        document.require("gas.viscosity", reference >= 0.0, "be 0 or more")?;
        document.require(
            "gas.viscosity_exponent",
            viscosity_exponent.is_none() || sutherland.is_none(),
            "not be given with Sutherland's law",
        )?;
        for (key, value) in [
            ("reference_temperature", reference_temperature),
            ("sutherland_temperature", sutherland),
            ("prandtl", prandtl),
        ] {
            document.positive(&format!("gas.{key}"), value)?;
        }
        let temperature = reference_temperature
            .or((!varies).then_some(1.0))
            .ok_or_else(|| document.missing("gas.reference_temperature"))?;
        Ok(Some(Viscosity {
            reference,
            temperature,
            sutherland,
            exponent: viscosity_exponent.unwrap_or(0.0),
            prandtl: prandtl.unwrap_or(0.72),
        }))
    }
}
