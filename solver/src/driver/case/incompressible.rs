//! The `[incompressible]` section, and what the other sections mean for such a fluid.

use super::Case;
use crate::compressible::model::{PatchCondition, Prescribed};
use crate::domain::grid::Grid;
use crate::incompressible::{
    Choice, Condition, Fluid, Forcing, Given, Initial, Method, PressureSolver, Problem, Region, Stencil,
};
use crate::physics::boundary::Kind;
use crate::physics::formula::Formula;
use crate::physics::given::checked;
use evm_support::Result;
use evm_support::cli::warn;
use evm_support::vector::Vec3;
use serde::Deserialize;

#[derive(Deserialize, schemars::JsonSchema, Default)]
#[serde(deny_unknown_fields)]
pub(super) struct IncompressibleSettings {
    #[serde(default)]
    scheme: SchemeName,
    /// How often the staggered scheme filters on each side of convection.
    filters: Option<usize>,
    /// In place of those, the wide stencil of the staggered scheme in a periodic box.
    stencil: Option<Stencil>,
    /// Turns on C4, with a filter that leaves this part of the shortest wave.
    regularisation: Option<f64>,
    /// The part of a chequerboard in the pressure that each stage of the collocated scheme forgets.
    pressure_smoothing: Option<f64>,
    /// By default it follows from the mesh.
    pressure_solver: Option<PressureSolver>,
    /// The net outflow that multigrid may leave in the cells, over the flow through them.
    tolerance: Option<f64>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum SchemeName {
    #[default]
    Collocated,
    Staggered,
}

/// What such a fluid has use for.
fn given(values: Prescribed) -> Given {
    let Prescribed {
        thermodynamic: [_, pressure, _],
        velocity,
        viscosity_ratio,
        turbulence_intensity,
        scalars,
        mass_flow,
        turbulence,
        ..
    } = values;
    let pressure = pressure.unwrap_or(Formula::Number(0.0));
    Given { velocity, pressure, viscosity_ratio, turbulence_intensity, scalars, mass_flow, turbulence }
}

impl Case {
    /// Fails if the case has what only the other solver takes.
    pub(super) fn check_solver(&self) -> Result<()> {
        let (document, method) = (&self.document, self.settings.time.projection_method());
        if !self.is_incompressible() {
            let rule = "only be given with `gas.model = \"incompressible\"`";
            document.require("incompressible", !document.has("incompressible"), rule)?;
            return document.require(
                "time.scheme",
                method != Some(Method::AdamsBashforth),
                "be another for a compressible gas",
            );
        }
        document.require(
            "time.scheme",
            method.is_some(),
            "be `rk3` or `adams-bashforth` for an incompressible fluid",
        )?;
        for key in ["sponge", "igniter"] {
            document.require(key, !document.has(&format!("{key}[0]")), "not be given for an incompressible fluid")?;
        }
        document.allow_only("source", &["acceleration", "momentum", "bulk_velocity"], "an incompressible fluid")
    }

    /// The scheme, and the pressure solver if the case chooses one.
    pub(crate) fn projection_scheme(&self) -> Result<(Choice, Option<PressureSolver>)> {
        let (settings, document) = (&self.settings.incompressible, &self.document);
        let only = |own: &[&str], user: &str| {
            let keys = [own, &["scheme", "pressure_solver", "tolerance"]].concat();
            document.allow_only("incompressible", &keys, user)
        };
        let choice = match (settings.scheme, settings.stencil) {
            (SchemeName::Collocated, _) => {
                only(&["regularisation", "pressure_smoothing"], "the collocated scheme")?;
                let is_part = settings.regularisation.is_none_or(|part| (0.0..=1.0).contains(&part));
                document.require("incompressible.regularisation", is_part, "be from 0 to 1")?;
                let smoothing = settings.pressure_smoothing.unwrap_or(1.0);
                document.require(
                    "incompressible.pressure_smoothing",
                    (0.0..=1.0).contains(&smoothing),
                    "be from 0 to 1",
                )?;
                Choice::Collocated { regularisation: settings.regularisation, smoothing }
            }
            (SchemeName::Staggered, None) => {
                only(&["filters", "stencil"], "the staggered scheme")?;
                document.require(
                    "incompressible.filters",
                    settings.filters.is_none_or(|count| count <= 8),
                    "be from 0 to 8",
                )?;
                Choice::Staggered(settings.filters.unwrap_or(0))
            }
            (SchemeName::Staggered, Some(stencil)) => {
                document.allow_only("incompressible", &["scheme", "stencil"], "a staggered scheme with a stencil")?;
                Choice::Wide(stencil)
            }
        };
        Ok((choice, settings.pressure_solver))
    }

    /// With the mean pressure of a closed domain, Pa.
    pub(crate) fn problem(&self, conditions: Vec<PatchCondition>) -> Result<(Problem, f64)> {
        let (document, source, [density, viscosity]) = (&self.document, &self.settings.source, self.fluid()?);
        let (turbulence, start) = (self.turbulence()?, self.initial_values()?);
        let needs_viscosity = turbulence.has_wall_model() || turbulence.needs.lengths;
        document.require(
            "gas.viscosity",
            viscosity > 0.0 || !needs_viscosity,
            "be greater than 0 for this turbulence or wall model",
        )?;
        let uniform = |place: usize, name: &str, least: f64, usual: f64| {
            let key = format!("initial.{name}");
            let Some(formula) = start.thermodynamic[place].as_ref().filter(|_| document.has(&key)) else {
                return Ok(usual);
            };
            document.require(
                &key,
                (0..3).all(|axis| !formula.depends_on(axis)),
                "be uniform in an incompressible fluid",
            )?;
            checked(name, formula, &[0.0; 4], least..=1e30, "finite and physical")
                .map_err(|error| document.locate(&key, error))
        };
        let forces = [("acceleration", 1.0, &source.acceleration), ("momentum", 1.0 / density, &source.momentum)];
        let forces = forces.into_iter().filter_map(|(name, factor, values)| {
            Some(self.formulas(&format!("source.{name}"), values.as_ref()?).map(|formulas| (name, factor, formulas)))
        });
        let bulk_velocity = source.bulk_velocity.map(Vec3);
        document.require(
            "source.bulk_velocity",
            bulk_velocity.is_none_or(|own| (1e-30..1e30).contains(&own.norm())),
            "not be zero",
        )?;
        let tolerance = self.settings.incompressible.tolerance.unwrap_or(1e-8);
        document.require("incompressible.tolerance", (1e-13..=1e-3).contains(&tolerance), "be from 1e-13 to 1e-3")?;
        let problem = Problem {
            fluid: Fluid { density, viscosity, temperature: uniform(2, "temperature", 1e-30, 300.0)? },
            passive: self.passive_groups()?,
            scalar_limiter: self.settings.numerics.scalar_limiter,
            conditions: conditions.into_iter().map(|own| self.incompressible_condition(own)).collect::<Result<_>>()?,
            forcing: Forcing { forces: forces.collect::<Result<_>>()?, bulk_velocity },
            turbulence,
            tolerance,
        };
        Ok((problem, uniform(1, "pressure", -1e30, 0.0)?))
    }

    fn incompressible_condition(&self, PatchCondition { name, kind, values, .. }: PatchCondition) -> Result<Condition> {
        let (document, key) = (&self.document, format!("boundary.{name}"));
        if matches!(kind, Kind::SupersonicInflow | Kind::SupersonicOutflow | Kind::StagnationInflow) {
            let error = document
                .error(&format!("{key}.type"), format!("`{key}.type` does not apply to an incompressible fluid"));
            return Err(
                error.help("use `subsonic-inflow` to give the velocity, and `subsonic-outflow` to give the pressure")
            );
        }
        if kind == Kind::FarField
            && !document.has(&format!("{key}.pressure"))
            && !document.has(&format!("{key}.profile"))
        {
            return Err(document.missing(&format!("{key}.pressure")));
        }
        Ok(Condition { name, kind, values: given(values) })
    }

    /// On this `grid`.
    pub(crate) fn incompressible_start(&self, grid: &Grid) -> Result<Initial> {
        let (start, axes) = (self.initial()?, grid.thick_axes());
        let regions = start.regions.into_iter().enumerate().map(|(index, region)| {
            let (cells, key) = (
                Vec::from_iter(grid.centres.iter().map(|&centre| region.holds(centre, &axes))),
                format!("initial.region[{index}]"),
            );
            if grid.sums(|cell| [f64::from(cells[cell])]) == [0.0] {
                warn(format_args!("`{key}` has no effect: it holds the centre of no cell"));
            }
            let has_velocity = self.document.has(&format!("{key}.velocity"));
            Region { cells, has_velocity, has_turbulence: !region.keeps_turbulence, values: given(region.values) }
        });
        Ok(Initial {
            regions: regions.collect(),
            values: given(start.values),
            spectrum: start.spectrum,
            field: start.field,
            mirror: start.mirror,
        })
    }

    /// The keys of a gas that such a fluid has no use for. It has this `solver`, and `is_open` if a boundary holds its pressure.
    pub(crate) fn warn_of_gas_keys(&self, solver: PressureSolver, is_open: bool) {
        let all = self.document.deserialize::<serde_json::Value>().unwrap_or_default();
        let numerics = all["numerics"].as_object().into_iter().flatten().filter(|(key, _)| *key != "scalar_limiter");
        let mut keys = Vec::from_iter(numerics.map(|(key, _)| format!("numerics.{key}")));
        keys.extend(
            ["time.step_rule", "turbulence.prandtl", "turbulence.compressibility_correction"].map(str::to_owned),
        );
        for name in self.settings.boundary.keys() {
            keys.extend(
                ["temperature", "total_temperature", "heat_flux", "relaxation_time"]
                    .map(|key| format!("boundary.{name}.{key}")),
            );
        }
        for index in 0..self.settings.initial.region.len() {
            keys.extend(["pressure", "temperature"].map(|key| format!("initial.region[{index}].{key}")));
        }
        keys.iter().for_each(|key| self.warn_if_given(key, "in an incompressible fluid"));
        if solver != PressureSolver::Multigrid {
            self.warn_if_given("incompressible.tolerance", "with a direct pressure solver");
        }
        if is_open {
            self.warn_if_given("initial.pressure", "where a boundary holds the pressure of an incompressible fluid");
        }
    }
}
