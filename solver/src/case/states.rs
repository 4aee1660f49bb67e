//! The `[initial]`, `[boundary]` and `[source]` sections.

use super::gas::GasModel;
use super::{Case, Value};
use crate::boundary::{Condition, Kind};
use crate::flow::Forcing;
use crate::formula::Formula;
use crate::mesh::Mesh;
use crate::prescribed::Prescribed;
use crate::variables::{COMPOSITION, ENERGY, MASS, MOMENTUM};
use evm_support::{Error, Result};
use serde::Deserialize;

/// The keys of `[initial]` and of every kind of boundary; each takes only some.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StateSettings {
    #[serde(rename = "type")]
    kind: Option<Kind>,
    density: Option<Value>,
    pressure: Option<Value>,
    temperature: Option<Value>,
    total_pressure: Option<Value>,
    total_temperature: Option<Value>,
    velocity: Option<[Value; 3]>,
    mixture_fraction: Option<Value>,
    evolution: Option<Value>,
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields)]
pub(super) struct SourceSettings {
    mass: Option<Value>,
    momentum: Option<[Value; 3]>,
    energy: Option<Value>,
    fuel: Option<Value>,
    acceleration: Option<[Value; 3]>,
}

/// The keys that a state needs, and those that it may have as well.
struct Keys {
    required: &'static [&'static str],
    optional: &'static [&'static str],
    /// Whether it takes any two of density, pressure and temperature.
    is_whole: bool,
    /// Whether gas of its own composition enters.
    has_composition: bool,
}

fn keys(kind: Kind) -> Keys {
    let (required, optional, is_whole, has_composition): (&[&str], &[&str], _, _) = match kind {
        Kind::SupersonicInflow | Kind::FarField => (&["velocity"], &[], true, true),
        Kind::SubsonicInflow => (&["velocity", "temperature"], &[], false, true),
        Kind::StagnationInflow => (&["total_pressure", "total_temperature"], &[], false, true),
        Kind::SubsonicOutflow => (&["pressure"], &[], false, false),
        Kind::SupersonicOutflow | Kind::SlipWall | Kind::Symmetry => (&[], &[], false, false),
        Kind::IsothermalWall => (&["temperature"], &["velocity"], false, false),
        Kind::AdiabaticWall => (&[], &["velocity"], false, false),
    };
    Keys { required, optional, is_whole, has_composition }
}

impl Case {
    pub(crate) fn initial(&self) -> Result<Prescribed> {
        let keys = Keys { required: &[], optional: &["velocity"], is_whole: true, has_composition: true };
        self.prescribed("initial", &self.settings.initial, &keys, "the initial state of this gas")
    }

    /// One for each patch of the mesh.
    pub(crate) fn conditions(&self, mesh: &Mesh) -> Result<Vec<Condition>> {
        let (document, given) = (&self.document, &self.settings.boundary);
        let stray = given.keys().filter_map(|name| {
            let is_periodic =
                self.settings.mesh.periodic.iter().any(|direction| direction.sides().contains(&name.as_str()));
            let error = mesh.patch_index(name).err()?;
            let error =
                if is_periodic { Error::input(format!("`{name}` is periodic, and takes no condition")) } else { error };
            Some(document.locate(&format!("boundary.{name}"), error))
        });
        Error::all(stray.collect())?;
        let condition = |name: &String| {
            let key = format!("boundary.{name}");
            let missing = || {
                document
                    .error(&key, format!("boundary `{name}` has no condition"))
                    .help(format!("add `{name} = {{ type = \"…\" }}` to `[boundary]`"))
            };
            let settings = given.get(name).ok_or_else(missing)?;
            let kind = settings.kind.ok_or_else(|| document.missing(&format!("{key}.type")))?;
            let values = self.prescribed(&key, settings, &keys(kind), "this type of boundary and gas")?;
            Ok(Condition { name: name.clone(), kind, values })
        };
        let conditions: Vec<Result<Condition>> = mesh.patches.iter().map(|patch| condition(&patch.name)).collect();
        Error::all(conditions.iter().filter_map(|condition| condition.as_ref().err().cloned()).collect())?;
        conditions.into_iter().collect()
    }

    fn prescribed(&self, key: &str, settings: &StateSettings, keys: &Keys, user: &str) -> Result<Prescribed> {
        let is_mixture = self.settings.gas.model != GasModel::Ideal;
        let mut allowed = [keys.required, keys.optional].concat();
        allowed.extend(["density", "pressure", "temperature"].iter().filter(|_| keys.is_whole));
        allowed.extend(["mixture_fraction", "evolution"].iter().filter(|_| keys.has_composition && is_mixture));
        allowed.extend(["type"].iter().filter(|_| key != "initial"));
        self.document.allow_only(key, &allowed, user)?;
        if let Some(missing) =
            keys.required.iter().map(|name| format!("{key}.{name}")).find(|key| !self.document.has(key))
        {
            return Err(self.document.missing(&missing));
        }
        let formula = |name: &str, value: &Option<Value>| {
            value.as_ref().map(|value| self.formula(&format!("{key}.{name}"), value)).transpose()
        };
        let mut thermodynamic = [
            formula("density", &settings.density)?,
            formula("pressure", &settings.pressure)?.or(formula("total_pressure", &settings.total_pressure)?),
            formula("temperature", &settings.temperature)?
                .or(formula("total_temperature", &settings.total_temperature)?),
        ];
        if !keys.is_whole {
            thermodynamic[1].get_or_insert(Formula::Number(1e5));
            thermodynamic[2].get_or_insert(Formula::Number(300.0));
        }
        self.document.require(
            key,
            thermodynamic.iter().flatten().count() == 2,
            "give exactly two of `density`, `pressure` and `temperature`",
        )?;
        let zero = || Formula::Number(0.0);
        let velocity = settings
            .velocity
            .as_ref()
            .map(|velocity| self.formulas(&format!("{key}.velocity"), velocity))
            .transpose()?;
        Ok(Prescribed {
            thermodynamic,
            velocity: velocity.unwrap_or_else(|| [zero(), zero(), zero()]),
            mixture_fraction: formula("mixture_fraction", &settings.mixture_fraction)?.unwrap_or_else(zero),
            evolution: formula("evolution", &settings.evolution)?.unwrap_or_else(zero),
            eddy: zero(),
        })
    }

    pub(crate) fn forcing(&self) -> Result<Forcing> {
        let SourceSettings { mass, momentum, energy, fuel, acceleration } = &self.settings.source;
        self.document.require(
            "source.fuel",
            fuel.is_none() || self.settings.gas.model != GasModel::Ideal,
            "not be given for an ideal gas",
        )?;
        let mut sources = Vec::new();
        for (slot, key, value) in
            [(MASS, "source.mass", mass), (ENERGY, "source.energy", energy), (COMPOSITION, "source.fuel", fuel)]
        {
            sources.extend(
                value.as_ref().map(|value| self.formula(key, value)).transpose()?.map(|formula| (slot, formula)),
            );
        }
        if let Some(momentum) = momentum {
            sources.extend((MOMENTUM..).zip(self.formulas("source.momentum", momentum)?));
        }
        Ok(Forcing {
            sources,
            acceleration: acceleration
                .as_ref()
                .map(|values| self.formulas("source.acceleration", values))
                .transpose()?,
        })
    }
}
