//! The format and the size that a user asks of a picture.

use crate::cli::warn;
use crate::{Error, Result};
use serde::Deserialize;
use std::path::Path;

/// The most pixels along a side.
pub(super) const LARGEST: f64 = 8000.0;
const SMALLEST: f64 = 100.0;
/// The least width of a panel with its labels, in ems.
const PANEL: f64 = 22.0;

#[derive(Clone, Copy, Default, PartialEq, Deserialize, clap::ValueEnum, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Png,
    Svg,
}

impl Format {
    pub fn extension(self) -> &'static str {
        ["png", "svg"][self as usize]
    }
}

/// A number of pixels, or a length on paper such as "85mm" or "3.5in".
#[derive(Clone, Deserialize, schemars::JsonSchema)]
#[serde(untagged, expecting = "expected a number of pixels, or a length such as \"85mm\"")]
pub enum Extent {
    Pixels(f64),
    Length(String),
}

impl From<String> for Extent {
    fn from(text: String) -> Self {
        text.trim_end_matches("px").parse().map_or(Self::Length(text), Self::Pixels)
    }
}

impl Extent {
    fn pixels(&self, dpi: f64) -> Option<f64> {
        let in_inches = |text: &str, (unit, per_inch): (&str, f64)| {
            Some(text.trim().strip_suffix(unit)?.trim().parse::<f64>().ok()? / per_inch)
        };
        let pixels = match self {
            Self::Pixels(pixels) => *pixels,
            Self::Length(text) => {
                dpi * [("mm", 25.4), ("cm", 2.54), ("in", 1.0)].into_iter().find_map(|unit| in_inches(text, unit))?
            }
        };
        Some(pixels.round())
    }
}

// A doc comment here would become the help of each command that takes these flags.
#[derive(Clone, Default, Deserialize, clap::Args, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Page {
    /// PNG by default
    #[arg(skip)]
    pub format: Option<Format>,
    /// The width of the picture: pixels, or a length such as 85mm or 3.5in
    #[arg(long, value_name = "SIZE")]
    pub width: Option<Extent>,
    /// Its height; by default what its panels need
    #[arg(long, value_name = "SIZE")]
    pub height: Option<Extent>,
    /// Pixels per inch; by default 96, or 300 if the size is a length
    #[arg(long)]
    pub dpi: Option<f64>,
    /// The size of the text in points; by default 12, or 8 if the size is a length
    #[arg(long, value_name = "POINTS")]
    pub font_size: Option<f64>,
}

impl Page {
    /// With the `other`'s settings where this has none.
    pub fn or(&self, other: &Self) -> Self {
        Self {
            format: self.format.or(other.format),
            width: self.width.clone().or_else(|| other.width.clone()),
            height: self.height.clone().or_else(|| other.height.clone()),
            dpi: self.dpi.or(other.dpi),
            font_size: self.font_size.or(other.font_size),
        }
    }

    /// `locate` gives an error the place of its key.
    pub fn check(&self, locate: &dyn Fn(&str, Error) -> Error) -> Result<()> {
        for (key, value, [low, high]) in [("dpi", self.dpi, [30.0, 1200.0]), ("font_size", self.font_size, [4.0, 72.0])]
        {
            if let Some(value) = value.filter(|value| !(low..=high).contains(value)) {
                return Err(locate(key, Error::input(format!("this must be from {low} to {high}, and is {value}"))));
            }
        }
        for (key, extent) in [("width", &self.width), ("height", &self.height)] {
            let message = match extent.as_ref().map(|extent| extent.pixels(self.dpi())) {
                Some(None) => format!("the {key} must be a number of pixels, or a length in mm, cm or in"),
                Some(Some(pixels)) if !(SMALLEST..=LARGEST).contains(&pixels) => {
                    format!("the {key} must be from {SMALLEST} to {LARGEST} pixels, and is {pixels}")
                }
                _ => continue,
            };
            return Err(locate(key, Error::input(message).help("write, for example, 1200 or \"85mm\"")));
        }
        Ok(())
    }

    /// The same for flags.
    pub fn check_flags(&self) -> Result<()> {
        self.check(&|key, error| error.at(format!("--{}", key.replace('_', "-"))))
    }

    /// The `wanted` number of panels side by side, or as many as its width holds at the size of its text.
    pub fn columns(&self, wanted: usize) -> usize {
        self.pixels()[0].map_or(wanted, |width| ((width / (PANEL * self.em())) as usize).clamp(1, wanted))
    }

    pub fn extension(&self) -> &'static str {
        self.format.unwrap_or_default().extension()
    }

    /// In the format that the extension of `path` names.
    pub(super) fn for_file(&self, path: &Path) -> Self {
        let has = |name: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(name));
        if path.extension().is_some() && !has("svg") && !has("png") {
            warn(format_args!("`{}` is written as a PNG; the other format is .svg", path.display()));
        }
        Self { format: Some(if has("svg") { Format::Svg } else { Format::Png }), ..self.clone() }
    }

    fn is_for_paper(&self) -> bool {
        [&self.width, &self.height].iter().any(|extent| matches!(extent, Some(Extent::Length(_))))
    }

    pub(super) fn dpi(&self) -> f64 {
        self.dpi.unwrap_or(if self.is_for_paper() { 300.0 } else { 96.0 })
    }

    /// The size of the text, in pixels.
    pub(super) fn em(&self) -> f64 {
        self.font_size.unwrap_or(if self.is_for_paper() { 8.0 } else { 12.0 }) * self.dpi() / 72.0
    }

    pub(super) fn pixels(&self) -> [Option<f64>; 2] {
        [&self.width, &self.height].map(|extent| extent.as_ref()?.pixels(self.dpi()))
    }
}
