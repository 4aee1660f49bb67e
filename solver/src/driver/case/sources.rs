//! The `[source]`, `[[sponge]]` and `[[igniter]]` sections.

use super::gas::GasModel;
use super::states::StateSettings;
use super::{Case, Value};
use crate::compressible::model::{BulkFlow, Forcing, Heat, Igniter, Sponge};
use crate::physics::boundary::Keys;
use crate::physics::gas::Z;
use crate::physics::state::{ENERGY, MASS, MOMENTUM};
use evm_support::Result;
use evm_support::vector::Vec3;
use serde::Deserialize;

/// What an igniter heats the gas to, K, and for how many steps of a steady run, unless it is told otherwise.
const USUAL_TEMPERATURE: f64 = 2500.0;
const USUAL_STEPS: usize = 100;

#[derive(Deserialize, schemars::JsonSchema, Default)]
#[serde(deny_unknown_fields)]
pub(super) struct SourceSettings {
    mass: Option<Value>,
    pub momentum: Option<[Value; 3]>,
    energy: Option<Value>,
    fuel: Option<Value>,
    pub acceleration: Option<[Value; 3]>,
    pub bulk_velocity: Option<[f64; 3]>,
    /// Whether that flow carries off the heat of the walls, as in a long duct whose temperature rises evenly.
    #[serde(default)]
    step_periodic_temperature: bool,
}

/// A sphere in which the gas is heated for a while.
#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct IgniterSettings {
    #[serde(alias = "center")]
    centre: [f64; 3],
    radius: f64,
    /// What it heats the gas to, K.
    temperature: Option<f64>,
    /// In place of that, the heat that it adds, J.
    energy: Option<f64>,
    /// s.
    start: Option<f64>,
    duration: Option<f64>,
    /// In place of those, in a steady run.
    steps: Option<usize>,
}

impl Case {
    pub(crate) fn sponges(&self) -> Result<Vec<Sponge>> {
        let sponge = |(index, settings): (usize, &StateSettings)| {
            let (key, has_target) =
                (format!("sponge[{index}]"), settings.pressure.is_some() || settings.density.is_some());
            let keys = Keys {
                required: &["rate"],
                optional: if has_target { &["velocity"] } else { &[] },
                is_whole: has_target,
                has_scalars: has_target,
            };
            let target = self.require_whole(&key, self.prescribed(&key, settings, (&keys, "this sponge"), None)?)?;
            let rate = self.formula(&format!("{key}.rate"), settings.rate.as_ref().unwrap_or(&Value::Number(0.0)))?;
            Ok(Sponge { rate, target: has_target.then_some(target) })
        };
        self.settings.sponge.iter().enumerate().map(sponge).collect()
    }

    pub(crate) fn igniters(&self) -> Result<Vec<Igniter>> {
        let (document, is_steady) = (&self.document, self.settings.time.is_steady());
        let igniter = |(index, settings): (usize, &IgniterSettings)| {
            let (&IgniterSettings { centre, radius, temperature, energy, start, duration, steps }, key) =
                (settings, format!("igniter[{index}]"));
            let (timing, user): (&[&str], _) = match is_steady {
                true => (&["steps"], "an igniter in a steady run"),
                false => (&["energy", "start", "duration"], "an igniter in a time-accurate run"),
            };
            document.allow_only(&key, &[&["centre", "center", "radius", "temperature"], timing].concat(), user)?;
            for (name, value) in
                [("radius", Some(radius)), ("temperature", temperature), ("energy", energy), ("duration", duration)]
            {
                document.positive(&format!("{key}.{name}"), value)?;
            }
            document.require(
                &format!("{key}.start"),
                start.is_none_or(|start| (0.0..1e30).contains(&start)),
                "be 0 or more",
            )?;
            document.require(&format!("{key}.steps"), steps != Some(0), "be at least 1")?;
            document.require(
                &key,
                energy.is_none() || temperature.is_none(),
                "have only one of `energy` and `temperature`",
            )?;
            Ok(Igniter {
                centre: Vec3(centre),
                radius,
                heat: energy.map_or(Heat::Temperature(temperature.unwrap_or(USUAL_TEMPERATURE)), Heat::Energy),
                start: start.unwrap_or(0.0),
                duration: duration
                    .or(is_steady.then_some(0.0))
                    .ok_or_else(|| document.missing(&format!("{key}.duration")))?,
                steps: is_steady.then_some(steps.unwrap_or(USUAL_STEPS)),
            })
        };
        self.settings.igniter.iter().enumerate().map(igniter).collect()
    }

    /// The gas's variables start at the slot `composition`.
    pub(crate) fn forcing(&self, composition: usize) -> Result<Forcing> {
        let SourceSettings { mass, momentum, energy, fuel, acceleration, bulk_velocity, step_periodic_temperature } =
            &self.settings.source;
        self.document.require(
            "source.fuel",
            fuel.is_none() || self.settings.gas.model == GasModel::Evm,
            "only be given for an EVM gas",
        )?;
        let mut sources = Vec::new();
        for (slot, key, value) in
            [(MASS, "source.mass", mass), (ENERGY, "source.energy", energy), (composition + Z, "source.fuel", fuel)]
        {
            sources.extend(
                value.as_ref().map(|value| self.formula(key, value)).transpose()?.map(|formula| (slot, formula)),
            );
        }
        if let Some(momentum) = momentum {
            sources.extend((MOMENTUM..).zip(self.formulas("source.momentum", momentum)?));
        }
        let bulk_velocity = bulk_velocity.map(Vec3);
        let can_hold = bulk_velocity.is_none_or(|velocity| velocity.norm() > 0.0 && !self.settings.time.is_steady());
        self.document.require("source.bulk_velocity", can_hold, "not be zero, nor be given for a steady run")?;
        self.document.require(
            "source.step_periodic_temperature",
            !step_periodic_temperature || bulk_velocity.is_some(),
            "only be given with `source.bulk_velocity`",
        )?;
        let bulk_flow = bulk_velocity.map(|velocity| BulkFlow::new(velocity, *step_periodic_temperature));
        let acceleration =
            acceleration.as_ref().map(|values| self.formulas("source.acceleration", values)).transpose()?;
        Ok(Forcing { sources, acceleration, bulk_flow, ..Forcing::default() })
    }
}
