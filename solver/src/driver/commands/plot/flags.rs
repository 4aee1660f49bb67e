//! The flags of `evm-solver plot` that say how a picture looks.

use crate::domain::mesh::Axis;
use crate::io::output::{ChartSettings, SliceSettings};
use clap::ValueEnum;
use evm_support::cli::{number, range};
use evm_support::plot::{Palette, Scale};
use evm_support::{Error, Result};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// A value, with the name that stood before it and an equals sign, if one did.
type Named<T> = (Option<String>, T);

#[derive(clap::Args)]
pub(super) struct Looks {
    /// The fields of the slice, or the columns of the chart; each has a panel
    #[arg(long, value_delimiter = ',')]
    field: Option<Vec<String>>,
    /// The ends of a colour bar or an axis; without a name, those of every --field
    #[arg(long, value_name = "[NAME=]LOW,HIGH", value_parser = |text: &str| named(text, range))]
    range: Vec<Named<[f64; 2]>>,
    /// linear, log, or symlog for values of both signs
    #[arg(long, value_name = "[NAME=]SCALE", value_parser = |text: &str| named(text, choice::<Scale>))]
    scale: Vec<Named<Scale>>,
    /// Draw only this part of x, y or z, m
    #[arg(long, value_name = "AXIS=LOW,HIGH", value_parser = crop)]
    crop: Vec<Named<[f64; 2]>>,
    /// How many panels stand side by side
    #[arg(long, value_name = "N")]
    columns: Option<usize>,
    #[command(flatten, next_help_heading = "Slices")]
    pub of_slice: OfSlice,
    #[command(flatten, next_help_heading = "Charts")]
    pub of_chart: OfChart,
}

#[derive(clap::Args)]
#[group(conflicts_with = "OfChart")]
pub(super) struct OfSlice {
    /// Slice the field across this axis
    #[arg(long, value_enum)]
    pub normal: Option<Axis>,
    /// The coordinate of the slice, m [default: the middle]
    #[arg(long, value_parser = number, requires = "normal")]
    at: Option<f64>,
    /// Lines of a field over every panel, at these levels or at round ones
    #[arg(long, value_name = "FIELD[=A,B,…]", value_parser = contours)]
    contours: Vec<Named<Vec<f64>>>,
    /// inferno, viridis, grey or blue-red
    #[arg(long, value_name = "[FIELD=]PALETTE", value_parser = |text: &str| named(text, choice::<Palette>))]
    palette: Vec<Named<Palette>>,
    /// Fill each panel, and give up true proportions
    #[arg(long)]
    stretch: bool,
    /// Draw the slice of each snapshot, as a GIF
    #[arg(long, conflicts_with_all = ["format", "label"])]
    pub animate: bool,
    /// As that plays [default: 10]
    #[arg(long, value_name = "RATE", value_parser = number, requires = "animate")]
    frames_per_second: Option<f64>,
}

#[derive(clap::Args)]
pub(super) struct OfChart {
    /// Draw only this CSV file of the run, such as history or wall-ymin
    #[arg(long, value_name = "NAME")]
    pub chart: Option<String>,
    /// The column along the horizontal axis
    #[arg(long, value_name = "COLUMN")]
    pub against: Option<String>,
    /// Draw these points over the curves; the headings are those of the run's columns
    #[arg(long, value_name = "FILE.csv")]
    pub measured: Vec<PathBuf>,
}

type Parsed<T> = std::result::Result<T, String>;

fn named<T>(text: &str, parse: impl Fn(&str) -> Parsed<T>) -> Parsed<Named<T>> {
    let (name, value) =
        text.split_once('=').map_or((None, text), |(name, value)| (Some(name.trim().to_owned()), value));
    Ok((name, parse(value)?))
}

fn choice<T: ValueEnum>(text: &str) -> Parsed<T> {
    let names = T::value_variants().iter().filter_map(T::to_possible_value).map(|own| own.get_name().to_owned());
    T::from_str(text, true).map_err(|_| format!("the choices are: {}", Vec::from_iter(names).join(", ")))
}

fn crop(text: &str) -> Parsed<Named<[f64; 2]>> {
    Some(named(text, range)?)
        .filter(|(name, _)| name.is_some())
        .ok_or_else(|| "name the axis, as in x=0,0.1".to_owned())
}

fn contours(text: &str) -> Parsed<Named<Vec<f64>>> {
    let levels = |list: &str| list.split(',').map(number).collect();
    if text.contains('=') { named(text, levels) } else { Ok((Some(text.to_owned()), Vec::new())) }
}

/// Gives an error the place of the flag for a key.
pub(super) fn locate(key: &str, error: Error) -> Error {
    error.at(format!("--{}", if key == "fields" { "field" } else { key }.replace('_', "-")))
}

impl OfSlice {
    /// Whether any of its flags is given.
    pub fn is_wanted(&self) -> bool {
        self.normal.is_some() || self.stretch || self.animate || !self.contours.is_empty() || !self.palette.is_empty()
    }
}

impl Looks {
    /// The values of the flag for a `key`. One without a name is for each field that has none of its own.
    fn table<T: Clone>(&self, key: &str, given: &[Named<T>]) -> Result<BTreeMap<String, T>> {
        let mut table = BTreeMap::new();
        for (index, (name, value)) in given.iter().enumerate() {
            let fault = match (name, &self.field) {
                _ if given[..index].iter().any(|other| other.0 == *name) => "this is given twice for one quantity",
                (None, None) => "write NAME= before the value, or give --field",
                (Some(name), _) => {
                    table.insert(name.clone(), value.clone());
                    continue;
                }
                (None, Some(fields)) => {
                    fields.iter().for_each(|field| _ = table.entry(field.clone()).or_insert_with(|| value.clone()));
                    continue;
                }
            };
            return Err(locate(key, Error::input(fault)));
        }
        Ok(table)
    }

    /// Of the CSV file with this name.
    pub fn chart(&self, of: &str) -> Result<ChartSettings> {
        Ok(ChartSettings {
            fields: self.field.clone(),
            against: self.of_chart.against.clone(),
            range: self.table("range", &self.range)?,
            crop: self.table("crop", &self.crop)?,
            scale: self.table("scale", &self.scale)?,
            columns: self.columns,
            ..ChartSettings::of(of)
        })
    }

    /// Unless the flags give a plane, it has that of the `usual` slice.
    pub fn slice(&self, usual: SliceSettings) -> Result<SliceSettings> {
        let (ChartSettings { fields, range, crop, scale, columns, .. }, own) = (self.chart("")?, &self.of_slice);
        let (palette, contours) = (self.table("palette", &own.palette)?, self.table("contours", &own.contours)?);
        let (normal, at, stretch) = (own.normal.unwrap_or(usual.normal), own.at, own.stretch);
        Ok(SliceSettings { normal, at, fields, range, scale, palette, crop, contours, stretch, columns, ..usual })
    }

    pub fn frames_per_second(&self) -> Result<f64> {
        crate::io::output::frame_rate(self.of_slice.frames_per_second)
            .map_err(|error| locate("frames_per_second", error))
    }
}
