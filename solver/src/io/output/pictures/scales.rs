//! The ranges and scales that a user gives to the quantities of a picture.

use super::labels::quantity;
use crate::domain::mesh::Axis;
use crate::io::solution::Field;
use evm_support::plot::{Quantity, Scale};
use evm_support::{Error, Result};
use std::collections::BTreeMap;

/// Gives an error the place of a key, or of its flag.
pub(crate) type Locate<'a> = &'a dyn Fn(&str, Error) -> Error;

/// Each by the name of a field, a column or a coordinate.
#[derive(Clone, Copy)]
pub(crate) struct Scales<'a> {
    pub range: &'a BTreeMap<String, [f64; 2]>,
    pub crop: &'a BTreeMap<String, [f64; 2]>,
    pub scale: &'a BTreeMap<String, Scale>,
}

impl Scales<'_> {
    /// Every name must be among those `shown`.
    pub fn check(&self, shown: &[String], locate: Locate) -> Result<()> {
        for (key, ranges) in [("range", self.range), ("crop", self.crop)] {
            for (name, &[low, high]) in ranges {
                let (is_coordinate, size) = (Axis::NAMES.contains(&name.as_str()), low.abs().max(high.abs()));
                let fault = if is_coordinate != (key == "crop") {
                    "`crop` takes x, y and z, and `range` any other quantity".to_owned()
                } else if !(1e-100..1e100).contains(&size) || high - low <= 1e-9 * size {
                    format!("the range of `{name}` must rise, and is {low:e} to {high:e}")
                } else if low <= 0.0 && self.scale.get(name) == Some(&Scale::Log) {
                    format!("the range of `{name}` must be above 0 on a `log` scale; `symlog` takes any")
                } else {
                    continue;
                };
                return Err(locate(key, Error::input(fault)));
            }
        }
        check_shown("range", self.range, shown, locate)?;
        check_shown("crop", self.crop, shown, locate)?;
        check_shown("scale", self.scale, shown, locate)
    }

    pub(super) fn quantity(&self, name: &str, known: &[Field]) -> Quantity {
        let range = self.range.get(name).or(self.crop.get(name)).copied();
        Quantity { range, scale: self.scale.get(name).copied(), ..quantity(name, known) }
    }
}

/// Of the names in the `table` at a `key`.
pub(super) fn check_shown<T>(key: &str, table: &BTreeMap<String, T>, shown: &[String], locate: Locate) -> Result<()> {
    let Some(name) = table.keys().find(|name| !shown.contains(name)) else { return Ok(()) };
    let each_once = shown.iter().enumerate().filter(|(index, name)| !shown[..*index].contains(name)).map(|own| own.1);
    Err(locate(key, Error::input(format!("`{name}` is not drawn")).suggest(name, "these are", each_once)))
}

/// A picture has one panel for each of its `fields`, in so many `columns`.
pub(super) fn check_panels(fields: Option<&[String]>, columns: Option<usize>, locate: Locate) -> Result<()> {
    let counts = [("fields", fields.map(<[_]>::len)), ("columns", columns)];
    match counts.into_iter().find(|(_, count)| count.is_some_and(|count| !(1..=12).contains(&count))) {
        Some((key, _)) => Err(locate(key, Error::input(format!("a picture draws 1 to 12 {key}")))),
        None => Ok(()),
    }
}
