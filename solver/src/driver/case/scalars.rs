//! The `[[scalar]]` sections.

use super::{Case, Value};
use crate::compressible::checkpoint::{CONSERVED, PRIMITIVE};
use crate::physics::formula::Formula;
use crate::physics::passive::{PassiveGroup, coupled_groups};
use crate::physics::scalar::{Bounds, Diffusivity, Group, Input, Report, Role, Scalar};
use evm_support::Result;
use serde::Deserialize;

/// A passive scalar: the flow carries it, and does not depend on it.
#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ScalarSettings {
    /// Also the name of its field.
    pub name: String,
    #[serde(default)]
    unit: String,
    /// Kinematic viscosity over its diffusivity.
    schmidt: Option<f64>,
    turbulent_schmidt: Option<f64>,
    /// By default from 0 to 1; with a source, none.
    bounds: Option<BoundsSettings>,
    /// Its rate of change, as a formula in x, y, z, t and the scalars.
    source: Option<Value>,
}

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
struct BoundsSettings {
    min: Option<f64>,
    max: Option<f64>,
}

impl Case {
    pub(crate) fn passive_groups(&self) -> Result<Vec<PassiveGroup>> {
        let all = Vec::from_iter(0..self.settings.scalar.len());
        let scalars = all.iter().map(|&index| self.scalar(index)).collect::<Result<Vec<_>>>()?;
        let sources = all.iter().map(|&index| self.scalar_source(index, &all)).collect::<Result<Vec<_>>>()?;
        let group = |members: Vec<usize>| {
            let rule = format!("couple {} scalars at most, with those that their sources use", Group::LARGEST);
            let with_source = members.iter().find(|&&index| self.settings.scalar[index].source.is_some());
            let key = format!("scalar[{}].source", with_source.unwrap_or(&0));
            self.document.require(&key, members.len() <= Group::LARGEST, &rule)?;
            let sources =
                members.iter().filter(|_| with_source.is_some()).map(|&index| self.scalar_source(index, &members));
            Ok(PassiveGroup {
                scalars: members.iter().map(|&index| scalars[index].clone()).collect(),
                sources: sources.collect::<Result<_>>()?,
            })
        };
        let depends = |scalar: usize, on: usize| sources[scalar].depends_on(Formula::VARIABLES.len() + on);
        coupled_groups(all.len(), depends).into_iter().map(group).collect()
    }

    /// Fails if a scalar is the cause of a `repeated` name in the output.
    pub(crate) fn check_scalar_names(&self, repeated: Option<String>) -> Result<()> {
        let Some(repeated) = repeated else { return Ok(()) };
        let causes = self.settings.scalar.iter().enumerate().filter(|(_, scalar)| repeated.contains(&scalar.name));
        causes.max_by_key(|(_, scalar)| scalar.name.len()).map_or(Ok(()), |(index, _)| {
            let rule = format!("be another, since the output has a `{repeated}` already");
            self.document.require(&format!("scalar[{index}].name"), false, &rule)
        })
    }

    fn scalar(&self, index: usize) -> Result<Scalar> {
        let (settings, document, key) =
            (&self.settings.scalar[index], &self.document, |name| format!("scalar[{index}].{name}"));
        let ScalarSettings { name, unit, schmidt, turbulent_schmidt, bounds, source } = settings;
        let is_word = name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.len() <= 100
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        document.require(&key("name"), is_word, "start with a letter, and have only letters, digits and `_`")?;
        let mut reserved =
            Formula::VARIABLES.iter().chain(&CONSERVED).chain(&PRIMITIVE).chain(&["pi", "nu_tilde", "subgrid_energy"]);
        let is_free = reserved.all(|word| word != name) && !self.constants.contains_key(name);
        document.require(&key("name"), is_free, &format!("be another, since `{name}` has a meaning already"))?;
        let is_new = self.settings.scalar[..index].iter().all(|other| other.name != *name);
        document.require(&key("name"), is_new, "differ from the others")?;
        document
            .positive(&key("schmidt"), *schmidt)
            .and(document.positive(&key("turbulent_schmidt"), *turbulent_schmidt))?;
        let limits = |min: Option<f64>, max: Option<f64>| Bounds {
            least: min.map_or(-Bounds::FAR, |min| min.max(-Bounds::FAR)),
            greatest: max.map_or(Bounds::FAR, |max| max.min(Bounds::FAR)),
        };
        let bounds = match (bounds, source) {
            (Some(BoundsSettings { min, max }), _) => limits(*min, *max),
            (None, Some(_)) => limits(None, None),
            (None, None) => Bounds::FRACTION,
        };
        document.require(&key("bounds"), bounds.least < bounds.greatest, "have a `min` below its `max`")?;
        let turbulent = turbulent_schmidt.unwrap_or(self.numbers()?.turbulent_schmidt);
        Ok(Scalar {
            name: name.clone(),
            unit: unit.clone(),
            role: Role::Passive,
            bounds,
            diffusivity: Diffusivity::Schmidt { molecular: schmidt.unwrap_or(1.0), turbulent },
            wall_value: None,
            input: Input::Named(0_f64.clamp(bounds.least, bounds.greatest)),
            report: Some(Report {
                field: name.clone(),
                symbol: name.clone(),
                substance: name.clone(),
                has_budget: true,
            }),
        })
    }

    /// As a formula in x, y, z, t and these `members`.
    fn scalar_source(&self, index: usize, members: &[usize]) -> Result<Formula> {
        let (all, key) = (&self.settings.scalar, format!("scalar[{index}].source"));
        let variables =
            Vec::from_iter(Formula::VARIABLES.into_iter().chain(members.iter().map(|&member| &*all[member].name)));
        all[index].source.as_ref().unwrap_or(&Value::Number(0.0)).formula_in(
            &variables,
            &self.document,
            &self.constants,
            &key,
        )
    }
}
