//! What gives a checkpoint's numbers their meaning, beside the cells and the names of the variables.

use crate::compressible::Flow;
use crate::compressible::model::Model;
use crate::domain::grid::Grid;
use crate::domain::parallel::{greatest, sums};
use crate::io::checkpoint::Archive;
use crate::physics::gas::{AnyGas, IdealGas};
use crate::physics::state::{ENERGY, MASS, MOLES, PRESSURE, vector};
use evm_mechanisms::Mechanism;
use evm_mechanisms::thermo::Temperature;
use evm_support::Result;
use evm_support::cli::{significant, warn};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

/// The name of its text in a checkpoint, which older ones lack.
const NAME: &str = "identity";
/// Species' data and reactions are known by their values at these temperatures, K.
const TEMPERATURES: [f64; 3] = [700.0, 1500.0, 3000.0];
/// Relative differences below this are round-off, as between two machines.
const ROUND_OFF: f64 = 1e-9;

/// The keys of the maps are the words of the messages. One that only one run has is not compared.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Identity {
    /// With another of these, the stored field would be of another gas.
    gas: Map<String, Value>,
    /// These only change what happens next.
    rates: Map<String, Value>,
    /// The name of each patch, and sums over its faces. The name may change.
    patches: Vec<(String, Value)>,
}

impl Identity {
    pub fn of(model: &Model, is_frozen: bool) -> Self {
        let mut identity =
            Self::of_patches(&model.grid, model.boundaries.conditions.iter().map(|own| own.name.clone()));
        if let AnyGas::Ideal(IdealGas { gas_constant, cv, .. }) = model.gas {
            identity.gas = ideal_gas(1.0 + gas_constant / cv, gas_constant);
        }
        let Some(chemistry) = model.gas.mixture().map(|mixture| mixture.chemistry()) else { return identity };
        let species = chemistry.mechanism.species_names();
        let [oxidizer, fuel] = chemistry.streams.each_ref().map(|stream| {
            Value::from_iter(species.iter().copied().zip(stream.iter().copied()).filter(|part| part.1 > 0.0))
        });
        identity.gas = keys([
            ("mass fractions of `streams.oxidizer`", oxidizer),
            ("mass fractions of `streams.fuel`", fuel),
            ("`manifold.products`", chemistry.products.iter().map(|&product| species[product]).collect()),
            ("thermodynamic data", thermodynamics(&chemistry.mechanism)),
        ]);
        identity.rates = keys([("`gas.frozen`", is_frozen.into()), ("the mechanism", rates(&chemistry.mechanism))]);
        if let (Some(_), Value::Object(settings)) = (model.gas.table(), chemistry.rate_settings()) {
            identity.rates.extend(settings.into_iter().map(|(key, value)| (format!("`manifold.{key}`"), value)));
        }
        identity
    }

    /// Of a `grid` whose patches have these `names`, and nothing else.
    pub fn of_patches(grid: &Grid, names: impl Iterator<Item = String>) -> Self {
        Self { patches: patches(grid, names), ..Self::default() }
    }

    /// Saves it, or compares it with that of a checkpoint. Any compressible `flow` has just been loaded from that.
    pub fn exchange(&self, archive: &mut Archive, flow: Option<&Flow>) -> Result<()> {
        let stored = match archive.has(NAME) {
            true => serde_json::from_str(&archive.text(NAME, &json!(self).to_string())?).unwrap_or_default(),
            false => flow.map(Self::inferred).unwrap_or_default(),
        };
        if let Some((key, old, new)) = differences(&stored.gas, &self.gas).next() {
            return Err(archive.mismatch(&match in_words(old).zip(in_words(new)) {
                Some((old, new)) => format!("{key} = {old}, and this case has {new}"),
                None => format!("other {key}"),
            }));
        }
        let moved = self.patches.iter().zip(&stored.patches).find(|(own, stored)| !is_alike(&own.1, &stored.1));
        if let Some(((name, _), _)) = moved {
            return Err(archive.mismatch(&format!("other faces in the boundary `{name}`")));
        }
        for (key, ..) in differences(&stored.rates, &self.rates) {
            warn(format_args!("{key} has changed since the checkpoint, so the gas reacts at other rates from here on"));
        }
        Ok(())
    }

    /// That of a checkpoint without one. An ideal gas shows in the field: p = (γ − 1) ρe, and p/T = ρR.
    fn inferred(flow: &Flow) -> Self {
        if flow.model.gas.mixture().is_some() {
            warn(
                "this checkpoint is too old to tell its streams, products and rates, so they are taken to be the same",
            );
            return Self::default();
        }
        let own = flow.model.grid.find(0).map(|cell| {
            let (state, primitive) = (flow.fields.conserved.first_row(cell), flow.fields.primitive.first_row(cell));
            let energy = state[ENERGY] - 0.5 * vector(state).norm_squared() / state[MASS];
            [1.0 + primitive[PRESSURE] / energy, primitive[MOLES] / state[MASS]]
        });
        let [gamma, gas_constant] = greatest(own.unwrap_or_default());
        Self { gas: ideal_gas(gamma, gas_constant), ..Self::default() }
    }
}

fn keys<const N: usize>(entries: [(&str, Value); N]) -> Map<String, Value> {
    entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

fn ideal_gas(gamma: f64, gas_constant: f64) -> Map<String, Value> {
    keys([("`gas.gamma`", gamma.into()), ("`gas.gas_constant`", gas_constant.into())])
}

/// The molar mass and the energies of each species.
fn thermodynamics(mechanism: &Mechanism) -> Value {
    let all = mechanism.species().iter().map(|species| {
        json!([species.molar_mass, TEMPERATURES.map(|kelvin| species.fit.at(&Temperature::new(kelvin)).energy)])
    });
    all.collect()
}

/// The production rates in an even mixture of all species, where every reaction runs.
fn rates(mechanism: &Mechanism) -> Value {
    let even = vec![1.0 / mechanism.species().len() as f64; mechanism.species().len()];
    json!(TEMPERATURES.map(|kelvin| mechanism.state(kelvin, 1e5, &even).ok().map(|state| state.production_rates)))
}

/// The area of each, and its first two moments over the numbers of the cells beside it.
fn patches(grid: &Grid, names: impl Iterator<Item = String>) -> Vec<(String, Value)> {
    let faces =
        grid.boundary.iter().flat_map(|batch| batch.area.0.into_iter().zip(batch.cells).map(move |face| (batch, face)));
    let terms = faces.flat_map(|(batch, (area, cell))| {
        let number = f64::from(grid.original[cell as usize]);
        (3 * batch.patch..).zip([area, area * number, area * number * number])
    });
    let all = sums(3 * grid.patches.len(), terms);
    names.zip(all.chunks(3)).map(|(name, sums)| (name, sums.into())).collect()
}

/// Each key whose values differ, with the old one and the new.
fn differences<'a>(
    old: &'a Map<String, Value>,
    new: &'a Map<String, Value>,
) -> impl Iterator<Item = (&'a String, &'a Value, &'a Value)> {
    new.iter().filter_map(|(key, new)| Some((key, old.get(key).filter(|old| !is_alike(old, new))?, new)))
}

fn is_alike(first: &Value, second: &Value) -> bool {
    match (first, second) {
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_alike(a, b)),
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| is_alike(a, b)))
        }
        _ => first.as_f64().zip(second.as_f64()).map_or(first == second, |(a, b)| (a - b).abs() <= ROUND_OFF * a.abs()),
    }
}

/// Of a number, a list of names or a composition.
fn in_words(value: &Value) -> Option<String> {
    let parts: Option<Vec<String>> = match value {
        Value::Array(names) => names.iter().map(|name| name.as_str().map(str::to_owned)).collect(),
        Value::Object(parts) => parts.iter().map(|(name, part)| Some(format!("{name}:{}", in_words(part)?))).collect(),
        _ => return value.as_f64().map(|number| significant(number, 10)),
    };
    Some(format!("[{}]", parts?.join(", ")))
}
