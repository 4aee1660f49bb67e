//! Formulas in the places of numbers.
//!
//! The settings' own types tell where a number belongs: a text there fails to deserialise, and is then replaced by its value.

use super::{Document, parts};
use crate::{Error, Result};
use serde::de::DeserializeOwned;
use toml::Value;

/// Each takes one more pass over the settings.
const MOST_FORMULAS: usize = 300;

impl Document {
    /// Replaces each text that stands where `T` has a number by what `evaluate` makes of it. Returns those texts.
    ///
    /// Any other fault is left for [`Self::deserialize`] to find.
    pub fn evaluate_formulas<T: DeserializeOwned>(
        &mut self,
        evaluate: &dyn Fn(&str) -> Result<f64>,
    ) -> Result<Vec<String>> {
        let mut texts = Vec::new();
        while let Err(fault) = serde_path_to_error::deserialize::<_, T>(Value::Table(self.table.clone())) {
            let (key, message) = (fault.path().to_string(), fault.inner().message());
            let expected =
                message.strip_prefix("invalid type: string").and_then(|rest| rest.rsplit_once(", expected "));
            let is_whole =
                expected.is_some_and(|(_, kind)| ["usize", "u8", "u16", "u32", "u64", "i32", "i64"].contains(&kind));
            let number = match self.get(&key) {
                Some(Value::String(text)) if is_whole || expected.is_some_and(|(_, kind)| kind == "f64") => {
                    texts.push(text.clone());
                    let context = format!("`{key}`: expected a number, or a formula of constants");
                    let value = evaluate(text).and_then(|value| if is_whole { whole(value) } else { Ok(value.into()) });
                    value.map_err(|error| self.locate(&key, error.preceded_by(context)))?
                }
                // A key that has several forms tells only that its value has none of them.
                Some(list @ Value::Array(_)) if !message.starts_with("invalid") => {
                    let Some(numbers) = evaluated(list, evaluate, &mut texts).filter(|numbers| numbers != list) else {
                        break;
                    };
                    numbers
                }
                _ => break,
            };
            if texts.len() > MOST_FORMULAS {
                return Err(
                    self.error(&key, format!("a file may have {MOST_FORMULAS} formulas in place of numbers at most"))
                );
            }
            self.written.get_or_insert_with(|| self.table.clone());
            if let Some(place) = self.get_mut(&key) {
                *place = number;
            }
        }
        Ok(texts)
    }

    fn get_mut(&mut self, key: &str) -> Option<&mut Value> {
        let mut parts = parts(key);
        let first = self.table.get_mut(parts.next()?)?;
        parts.try_fold(first, |value, part| match value {
            Value::Array(items) => items.get_mut(part.parse::<usize>().ok()?),
            table => table.get_mut(part),
        })
    }
}

fn whole(value: f64) -> Result<Value> {
    match (value - value.round()).abs() <= 1e-9 * value.abs() && value.abs() < 1e15 {
        true => Ok(Value::Integer(value.round() as i64)),
        false => {
            Err(Error::input(format!("{value} is not a whole number")).help("`round`, `floor` and `ceil` make one"))
        }
    }
}

/// A list with numbers for all its texts, which are added to `texts`; `None` if one is no formula.
fn evaluated(value: &Value, evaluate: &dyn Fn(&str) -> Result<f64>, texts: &mut Vec<String>) -> Option<Value> {
    match value {
        Value::Array(items) => {
            items.iter().map(|item| evaluated(item, evaluate, texts)).collect::<Option<_>>().map(Value::Array)
        }
        Value::String(text) => evaluate(text).ok().inspect(|_| texts.push(text.clone())).map(Value::Float),
        // A NaN would never equal itself.
        other => (other == &other.clone()).then(|| other.clone()),
    }
}
