//! The `[constants]` section: their values, and which formulas use a name.

use super::Case;
use crate::physics::formula::Formula;
use evm_support::settings::Document;
use evm_support::{Error, Result};
use serde_json::Value;
use std::collections::BTreeMap;

const MOST_CONSTANTS: usize = 1000;

/// The value of a formula of the `constants` alone.
pub(super) fn evaluate(text: &str, constants: &BTreeMap<String, f64>) -> Result<f64> {
    if let Some(name) = Formula::words(text).find(|word| Formula::VARIABLES.contains(word)) {
        return Err(Error::input(format!("this is one number, so it cannot depend on `{name}`")));
    }
    let value = Formula::parse(&[], text, constants)?.of(&[]);
    if value.is_finite() { Ok(value) } else { Err(Error::input(format!("the formula gives {value}"))) }
}

/// The value of each constant, and the formulas among them. They may stand in any order.
pub(super) fn evaluate_all(document: &Document) -> Result<(BTreeMap<String, f64>, Vec<String>)> {
    #[derive(serde::Deserialize)]
    struct Section {
        #[serde(default)]
        constants: BTreeMap<String, super::Value>,
    }
    let (mut values, mut open) = (BTreeMap::new(), BTreeMap::new());
    for (name, value) in document.deserialize::<Section>()?.constants {
        match value {
            super::Value::Number(number) => drop(values.insert(name, number)),
            super::Value::Text(text) => drop(open.insert(name, text)),
        }
    }
    let are_few = open.is_empty() || open.len() + values.len() <= MOST_CONSTANTS;
    document.require("constants", are_few, &format!("be {MOST_CONSTANTS} at most, if any is a formula"))?;
    let texts = open.values().cloned().collect();
    while let Some(mut name) = open.keys().next() {
        // Follows what each waits for, to one that waits for nothing.
        let mut way = vec![name.as_str()];
        while let Some((needed, _)) = Formula::words(&open[name]).find_map(|word| open.get_key_value(word)) {
            if let Some(start) = way.iter().position(|earlier| earlier == needed) {
                let circle = format!("{} → {needed}", way[start..].join(" → "));
                return Err(document.error(
                    &format!("constants.{needed}"),
                    format!("`constants.{needed}` depends on itself: {circle}"),
                ));
            }
            name = needed;
            way.push(name);
        }
        let (name, key) = (name.clone(), format!("constants.{name}"));
        // Those still open are named too, for a slip of the pen.
        let known = values.clone().into_iter().chain(open.keys().map(|name| (name.clone(), f64::NAN))).collect();
        let value = evaluate(&open[&name], &known).map_err(|error| document.locate(&key, error.about(&key)))?;
        open.remove(&name);
        values.insert(name, value);
    }
    Ok((values, texts))
}

impl Case {
    /// The keys of the formulas that have this `name`.
    pub(super) fn users_of(&self, name: &str) -> Vec<String> {
        let (settings, mut users): (Value, _) = (self.document.deserialize().unwrap_or_default(), Vec::new());
        let mut search = |key: &str, value: &Value| find_users(key.to_owned(), value, name, &mut users);
        search("mesh.warp", &settings["mesh"]["warp"]);
        search("mesh.refine", &settings["mesh"]["refine"]);
        ["initial", "boundary", "source", "sponge"].into_iter().for_each(|key| search(key, &settings[key]));
        for (index, scalar) in settings["scalar"].as_array().into_iter().flatten().enumerate() {
            search(&format!("scalar[{index}].source"), &scalar["source"]);
        }
        users
    }

    /// A constant with the name of a coordinate or of time is never seen.
    pub(super) fn unused_constants(&self) -> impl Iterator<Item = &String> {
        let is_in_number = |name: &str| self.evaluated.iter().any(|text| Formula::words(text).any(|word| word == name));
        let is_unused = move |name: &&String| {
            Formula::VARIABLES.contains(&name.as_str()) || (!is_in_number(name) && self.users_of(name).is_empty())
        };
        self.settings.constants.keys().filter(is_unused)
    }

    /// Fails if `--set` makes a constant that the file neither declares nor uses, which can only be a slip.
    pub(super) fn check_constants(&self) -> Result<()> {
        let is_declared = |name: &&String| self.document.is_in_file(&format!("constants.{name}"));
        let slip = |name: &String| {
            let error = Error::input(format!("the case has no constant `{name}`, and no formula uses one"));
            let known = Vec::from_iter(self.settings.constants.keys().filter(is_declared));
            let error = if known.is_empty() { error } else { error.suggest(name, "its constants are", known) };
            self.document.locate(&format!("constants.{name}"), error)
        };
        Error::all(self.unused_constants().filter(|name| !is_declared(name)).map(slip).collect())
    }
}

fn find_users(key: String, value: &Value, name: &str, users: &mut Vec<String>) {
    match value {
        Value::String(_) if key.ends_with("_fractions") => {}
        Value::String(text) if Formula::words(text).any(|word| word == name) => users.push(key),
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(index, item)| find_users(format!("{key}[{index}]"), item, name, users))
        }
        Value::Object(entries) => {
            // The other texts of a state are formulas, and the user names scalars and boundaries.
            let is_named = key == "boundary" || key.ends_with(".scalars") || key.ends_with("_fractions");
            for (field, item) in
                entries.iter().filter(|entry| is_named || !["type", "from", "mirror", "profile"].contains(&&**entry.0))
            {
                find_users(format!("{key}.{field}"), item, name, users);
            }
        }
        _ => {}
    }
}
