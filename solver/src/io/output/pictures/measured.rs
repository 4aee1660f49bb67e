//! A user's points, to be drawn over the curves of a run.

use crate::io::output::sheet::Sheet;
use crate::io::output::spreadsheet::read_csv;
use evm_support::{Error, Result};
use std::path::{Path, PathBuf};

/// Each unit that a heading may name in place of one of SI, and its size in that.
const OTHER_UNITS: [(&str, &str, f64); 14] = [
    ("m", "mm", 1e-3),
    ("m", "cm", 1e-2),
    ("m", "in", 0.0254),
    ("s", "ms", 1e-3),
    ("s", "us", 1e-6),
    ("Hz", "kHz", 1e3),
    ("m/s", "km/s", 1e3),
    ("Pa", "kPa", 1e3),
    ("Pa", "MPa", 1e6),
    ("Pa", "bar", 1e5),
    ("Pa", "atm", 101_325.0),
    ("W/m²", "kW/m²", 1e3),
    ("W/m²", "MW/m²", 1e6),
    ("W/m²", "W/cm²", 1e4),
];

pub(crate) struct Measured {
    pub path: PathBuf,
    sheet: Sheet,
}

/// The name in a heading such as `Heat flux (kW/m^2)`, with underscores, and the unit.
fn parts(heading: &str) -> (String, Option<&str>) {
    let split = heading.strip_suffix([')', ']']).and_then(|rest| rest.split_once(['(', '[']));
    let name = split.map_or(heading, |(name, _)| name);
    (Vec::from_iter(name.split_whitespace()).join("_"), split.map(|(_, unit)| unit.trim()))
}

/// Case does not count, but `Z` could be the mixture fraction.
fn is_named(heading: &str, name: &str) -> bool {
    let own = parts(heading).0;
    own == name || (own != "Z" && own.eq_ignore_ascii_case(name))
}

/// As it may be typed on any keyboard.
fn plain(unit: &str) -> String {
    let unit = unit
        .replace(['^', ' ', '*', '·', '-', '–'], "")
        .replace(['µ', 'μ', 'Μ'], "u")
        .replace('²', "2")
        .replace('³', "3");
    if unit == "1" { String::new() } else { unit }
}

/// Case counts only where it tells milli from mega.
fn is_same(unit: &str, given: &str) -> bool {
    let is_milli = given.strip_prefix('m').is_some_and(|rest| rest.starts_with(char::is_uppercase));
    !is_milli && plain(unit).eq_ignore_ascii_case(&plain(given))
}

impl Measured {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self { path: path.to_owned(), sheet: read_csv(path)? })
    }

    /// For the legend.
    pub(super) fn label(&self) -> String {
        self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.sheet.columns.iter().any(|heading| is_named(heading, name))
    }

    /// The headings that are none of these `names`, nor of their errors.
    pub(super) fn others(&self, names: &[String]) -> Vec<&str> {
        let is_used = |heading: &str| {
            names.iter().any(|name| is_named(heading, name) || is_named(heading, &format!("{name}_error")))
        };
        self.sheet.columns.iter().map(String::as_str).filter(|heading| !is_used(heading)).collect()
    }

    /// The first of the `columns` of a run that it has, in its own order, and whose values differ.
    pub(super) fn first_of<'a>(&self, columns: impl Iterator<Item = &'a str> + Clone) -> Option<&'a str> {
        let Sheet { columns: headings, rows } = &self.sheet;
        let varies = |index: &usize| rows.len() == 1 || rows.iter().any(|row| row[*index] != rows[0][*index]);
        (0..headings.len())
            .filter(varies)
            .find_map(|index| columns.clone().find(|name| is_named(&headings[index], name)))
    }

    /// The column with this `name` in this `unit`, if there is one. It is in the `assumed` unit unless it names another.
    fn column(&self, name: &str, unit: &str, assumed: f64) -> Result<Option<(Vec<f64>, f64)>> {
        let mut found = self.sheet.columns.iter().filter(|heading| is_named(heading, name));
        let Some(heading) = found.next() else { return Ok(None) };
        let fault = |message: String| Error::input(message).at(self.path.display());
        if let Some(second) = found.next() {
            return Err(fault(format!("`{heading}` and `{second}` are the same quantity")).help("keep one of them"));
        }
        let units = OTHER_UNITS.iter().filter(|other| other.0 == unit).map(|&(_, other, size)| (other, size));
        let units = Vec::from_iter([(if unit.is_empty() { "-" } else { unit }, 1.0)].into_iter().chain(units));
        let size = parts(heading).1.map_or(Ok(assumed), |given| {
            units.iter().find(|(unit, _)| is_same(unit, given)).map(|(_, size)| *size).ok_or_else(|| {
                let choices = Vec::from_iter(units.iter().map(|(unit, _)| *unit)).join(", ");
                fault(format!("`{name}` cannot be in `{given}`"))
                    .help(format!("convert the column to one of: {choices}"))
            })
        })?;
        Ok(self.sheet.column(heading).map(|values| (values.iter().map(|value| value * size).collect(), size)))
    }

    /// The column with this `name` in this `unit`, and its errors; each is empty if there is none.
    pub(super) fn values(&self, name: &str, unit: &str) -> Result<[Vec<f64>; 2]> {
        let Some((values, size)) = self.column(name, unit, 1.0)? else { return Ok(Default::default()) };
        Ok([values, self.column(&format!("{name}_error"), unit, size)?.unwrap_or_default().0])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_may_be_typed_in_many_ways_but_milli_is_not_mega() {
        let read = |heading: &str| {
            let sheet = Sheet { rows: vec![vec![2.0]], ..Sheet::new([heading]) };
            Measured { path: PathBuf::new(), sheet }.values("heat_flux", "W/m²").ok().map(|[values, _]| values)
        };
        for heading in ["heat_flux (MW/m²)", "Heat flux [MW/m^2]", "HEAT FLUX(MW/M2)"] {
            assert_eq!(read(heading), Some(vec![2e6]), "{heading}");
        }
        assert_eq!([read("heat_flux"), read("heat_flux (mW/m2)")], [Some(vec![2.0]), None]);
    }
}
