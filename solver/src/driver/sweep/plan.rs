//! The runs of a sweep: their values, their names and their order.

use evm_support::cli::significant;
use evm_support::{Error, Result};
use std::collections::BTreeSet;

const MOST_RUNS: usize = 10_000;
/// Of a value, in the name of a folder.
const LONGEST_NAME: usize = 32;

/// A key and its values, as they were typed.
struct Variation {
    key: String,
    values: Vec<String>,
}

/// A run is known by its number, in which the last key varies fastest.
pub(crate) struct Plan {
    variations: Vec<Variation>,
    /// Those of all runs.
    overrides: Vec<String>,
}

impl Variation {
    fn parse(argument: &str) -> Result<Self> {
        let example = "for example: --vary constants.mach=2,2.5,3";
        let parts = argument.split_once('=').filter(|(key, _)| !key.trim().is_empty());
        let (key, list) = parts.ok_or_else(|| Error::input("a variation has the form KEY=A,B,C").help(example))?;
        let values = split(list).ok_or_else(|| Error::input("a bracket or a quote is not closed"))?;
        if values.iter().any(String::is_empty) {
            return Err(Error::input("a value is empty").help(example));
        }
        let mut seen = BTreeSet::new();
        match values.iter().find(|value| !seen.insert(file_name(value))) {
            Some(value) => Err(Error::input(format!("the value {value} is given twice"))),
            None => Ok(Self { key: key.trim().to_owned(), values }),
        }
    }
}

/// At the commas that no bracket or quote encloses.
fn split(list: &str) -> Option<Vec<String>> {
    let (mut depth, mut quote) = (0, None);
    let is_between = |c: char| {
        match (quote, c) {
            (Some(open), _) => quote = (c != open).then_some(open),
            (None, '"' | '\'') => quote = Some(c),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    };
    let values = list.split(is_between).map(|value| value.trim().to_owned()).collect();
    (depth == 0 && quote.is_none()).then_some(values)
}

/// A text that any file system takes. One that had to be changed ends in its checksum, so that it stays distinct. A number
/// has one name, however it is written.
fn file_name(text: &str) -> String {
    if let Some(number) = text.parse().ok().filter(|number: &f64| number.is_finite()) {
        return significant(number, 15);
    }
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "._+-".contains(c);
    if text.len() <= LONGEST_NAME && text.chars().all(is_plain) && !text.ends_with('.') {
        return text.to_owned();
    }
    let words = Vec::from_iter(text.split(|c| !is_plain(c)).filter(|word| !word.is_empty())).join("_");
    format!("{}~{:08x}", &words[..words.len().min(LONGEST_NAME)], crc32fast::hash(text.as_bytes()))
}

impl Plan {
    /// From the arguments of `--vary` and of `--set`.
    pub fn new(arguments: &[String], overrides: &[String]) -> Result<Self> {
        let mut plan = Self { variations: Vec::new(), overrides: overrides.to_vec() };
        for argument in arguments {
            let place = |error: Error| error.at(format!("--vary {argument}"));
            let own = Variation::parse(argument).map_err(place)?;
            let set = overrides.iter().filter_map(|text| Some(text.split_once('=')?.0.trim()));
            if set.chain(plan.keys()).any(|key| key == own.key) {
                return Err(place(Error::input(format!("`{}` is given twice", own.key))));
            }
            plan.variations.push(own);
            if plan.len() > MOST_RUNS {
                return Err(place(Error::input(format!("a sweep may have {MOST_RUNS} runs at most"))));
            }
        }
        Ok(plan)
    }

    pub(super) fn len(&self) -> usize {
        self.variations.iter().map(|own| own.values.len()).product()
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
        self.variations.iter().map(|own| own.key.as_str())
    }

    /// The place of each key's value in its list.
    fn places(&self, run: usize) -> Vec<usize> {
        let mut stride = self.len();
        Vec::from_iter(self.variations.iter().map(|own| {
            stride /= own.values.len();
            run / stride % own.values.len()
        }))
    }

    pub(super) fn values(&self, run: usize) -> impl Iterator<Item = &str> {
        self.variations.iter().zip(self.places(run)).map(|(own, place)| own.values[place].as_str())
    }

    pub(super) fn overrides(&self, run: usize) -> Vec<String> {
        let own = self.keys().zip(self.values(run)).map(|(key, value)| format!("{key}={value}"));
        self.overrides.iter().cloned().chain(own).collect()
    }

    /// An `error` of a run, with `--vary` where it names one of these overrides.
    pub(super) fn as_typed(&self, run: usize, error: Error) -> Error {
        let own = self.overrides(run).split_off(self.overrides.len());
        own.iter().fold(error, |error, text| error.rename_place(&format!("--set {text}"), &format!("--vary {text}")))
    }

    /// Of its folder, such as `mach=2.5_flux=roe`. A key goes by its last word, if that tells it from the others.
    pub(super) fn name(&self, run: usize) -> String {
        let last = |key: &str| key.rsplit('.').next().unwrap_or_default().to_owned();
        let short = |key: &str| {
            let is_clear = self.keys().filter(|other| last(other) == last(key)).count() == 1;
            if is_clear && last(key).starts_with(char::is_alphabetic) { last(key) } else { key.to_owned() }
        };
        let short = |key: &str| file_name(&short(key).replace('[', ".").replace(']', ""));
        Vec::from_iter(
            self.keys().zip(self.values(run)).map(|(key, value)| format!("{}={}", short(key), file_name(value))),
        )
        .join("_")
    }

    /// How many steps along the lists lead from one run to another. Runs that differ in `[initial]` are meant to start
    /// differently, and are no neighbours.
    pub(super) fn distance(&self, runs: [usize; 2]) -> Option<usize> {
        let [first, second] = runs.map(|run| self.places(run));
        let steps = self.keys().zip(first.into_iter().zip(second));
        steps.map(|(key, (a, b))| (a == b || !key.starts_with("initial")).then_some(a.abs_diff(b))).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plan(arguments: &[&str]) -> Result<Plan> {
        Plan::new(&Vec::from_iter(arguments.iter().map(|text| text.to_string())), &["time.cfl=2".to_owned()])
    }

    #[test]
    fn commas_inside_a_value_do_not_split_it() {
        let plan = plan(&["mesh.box.cells=[8,4,1], [16,8,1]", "a.b=max(1,2),\"x,y\",{p=1,q=2}"]).unwrap();
        assert_eq!(plan.len(), 6);
        assert_eq!(plan.overrides(4), ["time.cfl=2", "mesh.box.cells=[16,8,1]", "a.b=\"x,y\""]);
    }

    #[test]
    fn names_are_distinct_and_stay_in_the_folder() {
        let plan = plan(&["a.p=1,../x,.._x,a/b,a*b", "b.p=2e5", "constants.mach=2.5"]).unwrap();
        let names = BTreeSet::from_iter((0..plan.len()).map(|run| plan.name(run)));
        assert!(
            names.len() == 5
                && names.contains("a.p=1_b.p=200000_mach=2.5")
                && !names.iter().any(|name| name.contains('/'))
        );
    }

    #[test]
    fn faults_are_named() {
        let faults: [(&[&str], &str); 6] = [
            (&["mach"], "KEY=A,B,C"),
            (&["a=1,,2"], "empty"),
            (&["a=1,2,1.0"], "twice"),
            (&["a=[1,2"], "not closed"),
            (&["a=1", "a=2"], "`a` is given twice"),
            (&["time.cfl=1,3"], "`time.cfl` is given twice"),
        ];
        for (arguments, expected) in faults {
            assert!(plan(arguments).is_err_and(|error| error.message().contains(expected)), "{arguments:?}");
        }
    }
}
