//! TOML input files: `--set` overrides, and errors that name file, line and key.

mod formulas;

use crate::{Error, Result, files};
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

/// A parsed input file with its overrides applied. Keys are dotted paths, such as `mesh.patch[0].name`.
#[derive(Clone)]
pub struct Document {
    path: PathBuf,
    text: String,
    table: Table,
    /// The `table` as it was before its formulas gave way to numbers, if it had any.
    written: Option<Table>,
    /// Where each key stands in `text`, in bytes.
    offsets: BTreeMap<String, usize>,
    /// Each overridden key with the argument that set it.
    overrides: Vec<(String, String)>,
}

impl Document {
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        Self::parse(path, files::read_text(path)?, overrides)
    }

    pub fn parse(path: &Path, text: String, overrides: &[String]) -> Result<Self> {
        let (table, offsets) = (Table::new(), BTreeMap::new());
        let mut document = Self { path: path.to_owned(), text, table, written: None, offsets, overrides: Vec::new() };
        document.table = document.text.parse().map_err(|error: toml::de::Error| {
            let fault = Error::input(format!("this is not valid TOML: {}", error.message()));
            document.at_offset(fault, error.span().map_or(0, |span| span.start))
        })?;
        if let Ok(root) = DeTable::parse(&document.text) {
            record_offsets(&DeValue::Table(root.into_inner()), "", &mut document.offsets);
        }
        for argument in overrides {
            document.apply(argument).map_err(|error| error.at(format!("--set {argument}")))?;
        }
        Ok(document)
    }

    /// For text that the user has not written: errors then name only the file.
    pub fn without_places(self) -> Self {
        Self { offsets: BTreeMap::new(), ..self }
    }

    fn apply(&mut self, argument: &str) -> Result<()> {
        let malformed = || Error::input("an override has the form KEY=VALUE").help("for example: --set time.end=1e-4");
        let (key, text) = argument.split_once('=').ok_or_else(malformed)?;
        let (key, text) = (key.trim(), text.trim());
        let value = match text.parse::<Value>() {
            Ok(value) => value,
            Err(error) if text.starts_with(['[', '{', '"']) => {
                return Err(Error::input(format!("the value of `{key}` is not valid TOML: {}", error.message())));
            }
            Err(_) => Value::String(text.to_owned()),
        };
        let mut root = Value::Table(std::mem::take(&mut self.table));
        let mut slot = &mut root;
        for part in parts(key) {
            slot = match slot {
                Value::Table(table) => table.entry(part).or_insert_with(|| Value::Table(Table::new())),
                Value::Array(items) => {
                    let item = part.parse().ok().and_then(|index: usize| items.get_mut(index));
                    item.ok_or_else(|| Error::input(format!("the list in `{key}` has no item `{part}`")))?
                }
                _ => return Err(Error::input(format!("cannot set `{key}`: what holds `{part}` is not a table"))),
            };
        }
        *slot = value;
        let Value::Table(table) = root else { return Err(malformed()) };
        self.table = table;
        self.overrides.push((key.to_owned(), argument.to_owned()));
        Ok(())
    }

    /// The settings as `T`, whose structs should deny unknown fields.
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T> {
        if let Some(key) = self.table.iter().find_map(|(key, value)| first_non_finite(key.clone(), value)) {
            return Err(self.error(&key, format!("`{key}` must be a finite number")));
        }
        serde_path_to_error::deserialize(Value::Table(self.table.clone()))
            .map_err(|error| self.explain(error.path().to_string().trim_start_matches('.'), error.inner().message()))
    }

    /// Rewords one of serde's messages.
    fn explain(&self, key: &str, message: &str) -> Error {
        let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
        match quoted.split_first() {
            Some((given, known)) if message.starts_with("unknown field") => {
                self.error(key, format!("unknown key `{key}`")).suggest(given, "the keys here are", known)
            }
            Some((given, known)) if message.starts_with("unknown variant") => {
                self.error(key, format!("`{key}` cannot be `{given}`")).suggest(given, "the choices are", known)
            }
            Some((field, _)) if message.starts_with("missing field") => self.missing(&join(key, field)),
            _ => {
                let words = [("f64", "a number"), ("usize", "a whole number, 0 or more"), ("a sequence", "a list")];
                let message = words.iter().fold(message.to_owned(), |text, (rust, plain)| text.replace(rust, plain));
                let message = message
                    .split_once("expected struct")
                    .map_or(message.clone(), |(start, _)| format!("{start}expected a table of keys"));
                self.error(key, format!("`{key}`: {message}"))
            }
        }
    }

    /// A fault at `key`.
    pub fn error(&self, key: &str, message: impl Into<String>) -> Error {
        self.locate(key, Error::input(message))
    }

    pub fn missing(&self, key: &str) -> Error {
        let help = match key.rsplit_once('.') {
            Some((table, field)) => format!("add `{field} = …` to `{table}`"),
            None => format!("add a `[{key}]` section"),
        };
        self.error(key, format!("`{key}` is missing")).help(help)
    }

    /// Places `error` at `key`, or at the nearest table around it that the file has.
    pub fn locate(&self, key: &str, error: Error) -> Error {
        let overridden = |(set, _): &&(String, String)| {
            parts(set).zip(parts(key)).all(|(a, b)| a == b)
                && (set.len() <= key.len() || !self.offsets.contains_key(key))
        };
        if let Some((_, argument)) = self.overrides.iter().rev().find(overridden) {
            return error.at(format!("--set {argument}"));
        }
        let mut around = std::iter::successors(Some(key), |key| key.rfind(['.', '[']).map(|end| &key[..end]));
        match around.find_map(|key| self.offsets.get(key)) {
            Some(&offset) => self.at_offset(error, offset),
            None => error.at(self.path.display()),
        }
    }

    fn at_offset(&self, error: Error, offset: usize) -> Error {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        let line = before.matches('\n').count();
        let place = format!("{}:{}:{column}", self.path.display(), line + 1);
        error.at_line(place, self.text.lines().nth(line).unwrap_or_default())
    }

    /// Fails unless `holds`; `rule` completes "`key` must …".
    pub fn require(&self, key: &str, holds: bool, rule: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.error(key, format!("`{key}` must {rule}"))) }
    }

    /// Fails if `value` is given and not above zero.
    pub fn positive(&self, key: &str, value: impl Into<Option<f64>>) -> Result<()> {
        self.require(key, value.into().is_none_or(|value| value > 0.0), "be greater than 0")
    }

    /// Fails if the table at `key` has a key that `user`, such as "a slip-wall boundary", has no use for.
    pub fn allow_only(&self, key: &str, allowed: &[&str], user: &str) -> Result<()> {
        let table = self.get(key).and_then(Value::as_table);
        match table.and_then(|table| table.keys().find(|name| !allowed.contains(&name.as_str()))) {
            Some(name) => Err(self
                .error(&join(key, name), format!("`{key}.{name}` does not apply to {user}"))
                .help(format!("its keys are: {}", allowed.join(", ")))),
            None => Ok(()),
        }
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    /// Whether the file itself has the key, whatever the overrides add.
    pub fn is_in_file(&self, key: &str) -> bool {
        self.offsets.contains_key(key)
    }

    fn get(&self, key: &str) -> Option<&Value> {
        let mut parts = parts(key);
        let first = self.table.get(parts.next()?)?;
        parts.try_fold(first, |value, part| value.get(part).or_else(|| value.get(part.parse::<usize>().ok()?)))
    }

    /// A path written in the file, which is relative to that file.
    pub fn resolve(&self, path: impl AsRef<Path>) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(path)
    }

    /// The settings in force, overrides included, as TOML.
    pub fn effective_text(&self) -> String {
        if self.overrides.is_empty() {
            self.text.clone()
        } else {
            self.written.as_ref().unwrap_or(&self.table).to_string()
        }
    }
}

fn parts(key: &str) -> impl Iterator<Item = &str> {
    key.split(['.', '[', ']']).filter(|part| !part.is_empty())
}

fn join(table: &str, key: &str) -> String {
    if table.is_empty() { key.to_owned() } else { format!("{table}.{key}") }
}

fn record_offsets(value: &DeValue, key: &str, offsets: &mut BTreeMap<String, usize>) {
    let children: Vec<_> = match value {
        DeValue::Table(table) => {
            table.iter().map(|(name, item)| (join(key, name.get_ref()), name.span(), item)).collect()
        }
        DeValue::Array(items) => {
            items.iter().enumerate().map(|(i, item)| (format!("{key}[{i}]"), item.span(), item)).collect()
        }
        _ => Vec::new(),
    };
    for (key, span, item) in children {
        record_offsets(item.get_ref(), &key, offsets);
        offsets.insert(key, span.start);
    }
}

/// TOML allows `nan` and `inf`; no setting does.
fn first_non_finite(key: String, value: &Value) -> Option<String> {
    match value {
        Value::Float(number) if !number.is_finite() => Some(key),
        Value::Table(table) => table.iter().find_map(|(name, item)| first_non_finite(join(&key, name), item)),
        Value::Array(items) => {
            items.iter().enumerate().find_map(|(i, item)| first_non_finite(format!("{key}[{i}]"), item))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(serde::Deserialize, Debug)]
    #[serde(deny_unknown_fields)]
    struct File {
        time: Time,
    }

    #[derive(serde::Deserialize, Debug)]
    #[serde(deny_unknown_fields)]
    struct Time {
        end: f64,
        scheme: Option<String>,
    }

    fn load(text: &str, overrides: &[&str]) -> Result<File> {
        let overrides: Vec<String> = overrides.iter().map(|text| text.to_string()).collect();
        Document::parse(Path::new("case.toml"), text.to_owned(), &overrides)?.deserialize()
    }

    #[test]
    fn overrides_are_toml_values_or_bare_words() {
        let file = load("[time]\nend = 1.5\n", &["time.end=2", "time.scheme=rk3"]).unwrap();
        assert_eq!((file.time.end, file.time.scheme.as_deref()), (2.0, Some("rk3")));
    }

    #[test]
    fn faults_name_place_key_and_way_out() {
        let faults: [(&str, &[&str], &[&str]); 6] = [
            ("[time]\nend = 1\nshceme = 'a'", &[], &["case.toml:3:1", "`time.shceme`", "Did you mean `scheme`?"]),
            ("[time]\n", &[], &["case.toml:1:", "`time.end` is missing"]),
            ("[time]\nend = 'soon'", &[], &["case.toml:2:1", "`time.end`", "expected a number"]),
            ("[time]\nend = nan", &[], &["case.toml:2:1", "finite"]),
            ("[time]\nend = = 1", &[], &["case.toml:2:", "not valid TOML"]),
            ("[time]\nend = 1", &["time.ned=1"], &["--set time.ned=1", "unknown key `time.ned`"]),
        ];
        for (text, overrides, expected) in faults {
            let message = load(text, overrides).unwrap_err().to_string();
            assert!(expected.iter().all(|part| message.contains(part)), "{message}");
        }
    }
}
