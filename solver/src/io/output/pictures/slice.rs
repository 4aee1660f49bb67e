//! Colour maps of fields on a plane.

use super::labels::moment;
use super::scales::{Locate, Scales, check_panels, check_shown};
use super::section::{Frame, Section};
use crate::domain::mesh::{Axis, Mesh, bounds};
use crate::io::output::fields::select;
use crate::io::output::plane::Plane;
use crate::io::solution::Field;
use evm_support::files::write_bytes;
use evm_support::plot::{ColourMap, Colouring, Contours, Page, Palette, Scale, animate, range_of};
use evm_support::{Error, Result};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;

#[derive(Clone, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SliceSettings {
    pub normal: Axis,
    /// The coordinate of the plane, m; by default half-way through the mesh.
    pub at: Option<f64>,
    pub fields: Option<Vec<String>>,
    /// Whether the cells that the plane cuts are also written as CSV.
    #[serde(default)]
    pub csv: bool,
    /// The ends of the colour bar, by field.
    #[serde(default)]
    pub range: BTreeMap<String, [f64; 2]>,
    /// By field.
    #[serde(default)]
    pub scale: BTreeMap<String, Scale>,
    /// By field.
    #[serde(default)]
    pub palette: BTreeMap<String, Palette>,
    /// The part of the plane that is drawn, by coordinate; m.
    #[serde(default)]
    pub crop: BTreeMap<String, [f64; 2]>,
    /// The levels of the lines that are drawn over every panel, by field. An empty list gives round ones.
    #[serde(default)]
    pub contours: BTreeMap<String, Vec<f64>>,
    /// Whether the plane fills its panel, and so loses its true proportions.
    #[serde(default)]
    pub stretch: bool,
    /// How many panels stand side by side.
    pub columns: Option<usize>,
    /// In place of `output.figure`, key by key.
    #[serde(default)]
    pub figure: Page,
    /// Also writes the slice in time, as a GIF.
    pub animation: Option<AnimationSettings>,
}

#[derive(Clone, Copy, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct AnimationSettings {
    /// The time of the flow between frames, s.
    pub interval: f64,
    /// As it plays; 10 by default.
    pub frames_per_second: Option<f64>,
}

/// What the pictures of a slice share.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    /// The fields of the run.
    pub known: &'a [Field],
    /// Those of a slice that names none.
    pub usual: &'a [String],
    pub page: &'a Page,
}

/// The frames per second of an animation, if these are `given`. Browsers slow a GIF down that asks for over 50.
pub(crate) fn frame_rate(given: Option<f64>) -> Result<f64> {
    let rate = Some(given.unwrap_or(10.0)).filter(|rate| (0.1..=50.0).contains(rate));
    rate.ok_or_else(|| Error::input("an animation has 0.1 to 50 frames per second"))
}

/// The first four of these that the gas has.
const USUAL_FIELDS: [&str; 6] = ["temperature", "Y_OH", "Y_H2O", "pressure", "velocity", "density"];
/// How the names start of the fields that are orders of magnitude greater in a few cells than in the rest.
const PEAKED: [&str; 9] = [
    "vorticity",
    "heat_release",
    "product_rate",
    "q_criterion",
    "density_gradient",
    "zeta",
    "omega",
    "karlovitz",
    "premixed_karlovitz",
];
const MOST_LEVELS: usize = 100;

/// What a picture shows unless it is told otherwise: four of `all`, and the first four `passive` scalars.
pub(crate) fn usual_fields(all: &[Field], passive: &[String]) -> Vec<String> {
    let known = USUAL_FIELDS.iter().filter(|name| all.iter().any(|field| field.name == **name));
    known.take(4).map(|name| name.to_string()).chain(passive.iter().take(4).cloned()).collect()
}

/// The axes along which the mesh has more than one cell.
fn spans(mesh: &Mesh) -> Vec<usize> {
    let ([low, high], [first, last]) = (bounds(mesh.points.iter().copied()), bounds(mesh.centres.iter().copied()));
    (0..3).filter(|&axis| last[axis] - first[axis] > 1e-6 * (high[axis] - low[axis])).collect()
}

/// The axis of a mesh that is one row of cells.
pub(crate) fn line_axis(mesh: &Mesh) -> Option<usize> {
    Some(spans(mesh)).filter(|spans| spans.len() < 2).map(|spans| spans.first().copied().unwrap_or(0))
}

impl SliceSettings {
    pub fn new(normal: Axis, at: Option<f64>) -> Self {
        let (fields, csv, range, scale, palette, crop, contours, stretch, columns, figure, animation) =
            Default::default();
        Self { normal, at, fields, csv, range, scale, palette, crop, contours, stretch, columns, figure, animation }
    }

    /// The plane of a flat mesh, or else the middle across z.
    pub fn usual(mesh: &Mesh) -> Self {
        let spans = spans(mesh);
        let flat = [Axis::Z, Axis::Y, Axis::X].into_iter().find(|&axis| !spans.contains(&(axis as usize)));
        Self::new(flat.unwrap_or(Axis::Z), None)
    }

    /// The plane's coordinate, and the cut.
    pub fn cut(&self, mesh: &Mesh) -> (f64, Plane) {
        let [low, high] = bounds(mesh.points.iter().copied()).map(|corner| corner[self.normal as usize]);
        let at = self.at.unwrap_or(0.5 * (low + high));
        // A plane through points of the mesh would cut no edge cleanly.
        (at, Plane::cut(mesh, self.normal as usize, at + 1e-10 * (high - low) * if at < high { 1.0 } else { -1.0 }))
    }

    /// Of each of the `meshes`, all in one unit of length.
    pub fn sections(&self, meshes: &[&Mesh]) -> Vec<Section> {
        let [low, high] = bounds(meshes.iter().flat_map(|mesh| mesh.points.iter().copied()));
        let section = |mesh: &&Mesh| {
            let (at, plane) = self.cut(mesh);
            let [width, height] = plane.axes.map(|axis| high[axis] - low[axis]);
            Section::new(mesh, &plane, at, width.hypot(height))
        };
        meshes.iter().map(section).collect()
    }

    /// What the names of its files end in, if it has this `index` among the slices.
    pub fn suffix(&self, index: usize) -> String {
        format!("{}{}", Axis::NAMES[self.normal as usize], index + 1)
    }

    pub fn scales(&self) -> Scales<'_> {
        Scales { range: &self.range, crop: &self.crop, scale: &self.scale }
    }

    /// The fields that have a panel.
    fn panels<'a>(&'a self, usual: &'a [String]) -> &'a [String] {
        self.fields.as_deref().unwrap_or(usual)
    }

    /// Those, and the fields with contours.
    pub fn needed(&self, usual: &[String]) -> Vec<String> {
        let panels = self.panels(usual);
        panels.iter().chain(self.contours.keys().filter(|name| !panels.contains(name))).cloned().collect()
    }

    /// The fields that have a panel, and the coordinates in the plane.
    pub fn shown(&self, usual: &[String]) -> Vec<String> {
        let axes = Axis::NAMES.into_iter().filter(|name| *name != Axis::NAMES[self.normal as usize]);
        self.panels(usual).iter().cloned().chain(axes.map(str::to_owned)).collect()
    }

    pub fn check(&self, mesh: &Mesh) -> Result<()> {
        let corners = bounds(mesh.points.iter().copied());
        for (axis, name) in Axis::NAMES.into_iter().enumerate() {
            let [low, high] = corners.map(|corner| corner[axis]);
            let what = match (self.at.filter(|_| axis == self.normal as usize), self.crop.get(name)) {
                (Some(at), _) if !(low..=high).contains(&at) => "this slice",
                (_, Some(&[start, end])) if start < end && (end <= low || start >= high) => "this crop",
                _ => continue,
            };
            return Err(Error::input(format!("{what} is outside the mesh, which spans {low} to {high} m in {name}")));
        }
        Ok(())
    }

    /// Of all that it asks of the `known` fields, but for its [`Self::scales`].
    pub fn check_fields(&self, known: &[Field], usual: &[String], locate: Locate) -> Result<()> {
        let named = self.fields.iter().flatten().map(|name| ("fields", name));
        let mut named = named.chain(self.contours.keys().map(|name| ("contours", name)));
        if let Some((key, name)) = named.find(|(_, name)| select(known, name).is_none()) {
            let error = Error::input(format!("there is no field `{name}`"));
            return Err(locate(key, error.suggest(name, "the fields are", known.iter().map(|field| &field.name))));
        }
        if self.contours.len() > 4 || self.contours.values().any(|levels| levels.len() > MOST_LEVELS) {
            let message = format!("a slice has contours of 4 fields at most, with up to {MOST_LEVELS} levels each");
            return Err(locate("contours", Error::input(message)));
        }
        if self.scale.iter().any(|(name, scale)| Axis::NAMES.contains(&name.as_str()) && *scale != Scale::Linear) {
            return Err(locate(
                "scale",
                Error::input("the coordinates of a slice are linear; those of a chart need not be"),
            ));
        }
        check_shown("palette", &self.palette, self.panels(usual), locate)?;
        check_panels(self.fields.as_deref(), self.columns, locate)
    }

    /// A map of each field that has a panel and is in the `frame`.
    pub fn maps(&self, section: &Section, frame: &Frame, subject: Subject, title: &str) -> Vec<ColourMap> {
        let Subject { known, usual, .. } = subject;
        let contours = Vec::from_iter(self.contours.iter().filter_map(|(name, levels)| {
            let (quantity, values) = (self.scales().quantity(name, known), frame.values.get(name)?.clone());
            Some(Contours { quantity, values, levels: levels.clone() })
        }));
        let map = |(group, name): (usize, &String)| {
            let usual = match name.as_str() {
                "schlieren" => Palette::Grey,
                "temperature" | "heat_release" | "oh_plif" => Palette::Inferno,
                _ if name.starts_with("Y_") || name.starts_with("X_") => Palette::Inferno,
                _ => Palette::Viridis,
            };
            Some(ColourMap {
                title: title.to_owned(),
                axes: section.axes(&self.crop),
                surface: section.surface.clone(),
                values: frame.values.get(name)?.clone(),
                colouring: Colouring {
                    quantity: self.scales().quantity(name, known),
                    palette: self.palette.get(name).copied(),
                    usual,
                    is_peaked: PEAKED.iter().any(|start| name.starts_with(start)),
                },
                group,
                contours: contours.clone(),
                to_scale: !self.stretch,
            })
        };
        self.panels(usual).iter().enumerate().filter_map(map).collect()
    }

    /// One, if the panels are wide.
    fn columns_of(&self, map: &ColourMap, page: &Page) -> usize {
        self.columns.unwrap_or(if aspect(map) < 0.6 { 1 } else { page.columns(2) })
    }

    /// Draws runs side by side, or wide ones below each other, each with its name.
    /// Returns whether there was anything to draw: a run that ends early
    /// may lack every field of a slice of statistics.
    pub fn draw(&self, runs: &[(&str, &Section, Frame)], subject: Subject, path: &Path) -> Result<bool> {
        let of_run = |(name, section, frame): &(&str, &Section, Frame)| {
            self.maps(section, frame, subject, &title([name, &section.place, &moment(frame.time, frame.time)]))
        };
        let mut maps = Vec::from_iter(runs.iter().flat_map(of_run));
        maps.sort_by_key(|map| map.group);
        let Some(first) = maps.first() else { return Ok(false) };
        let is_grid = runs.len() > 1 && maps.len() > runs.len() && aspect(first) > 0.15 * runs.len() as f64;
        let columns = if is_grid { self.columns.unwrap_or(runs.len()) } else { self.columns_of(first, subject.page) };
        ColourMap::save_grid(&maps, columns, subject.page, path).map(|()| true)
    }

    /// At this `rate` of frames per second. There must be a frame at least, and each must have every field.
    pub fn animate(&self, section: &Section, frames: &[Frame], subject: Subject, rate: f64, path: &Path) -> Result<()> {
        let latest = frames[frames.len() - 1].time;
        let of_frame = |frame: &Frame| {
            self.maps(section, frame, subject, &title(["", &section.place, &moment(frame.time, latest)]))
        };
        let maps = Vec::from_iter(frames.iter().map(of_frame));
        write_bytes(path, &animate(&maps, self.columns_of(&maps[0][0], subject.page), subject.page, rate)?)
    }
}

/// The height of what a `map` shows, over its width.
fn aspect(map: &ColourMap) -> f64 {
    let [width, height] = [0, 1].map(|axis| {
        let [low, high] = range_of(map.surface.points.iter().map(|point| point[axis]));
        map.axes[axis].range.map_or(high - low, |[start, end]| end.min(high) - start.max(low))
    });
    height / width
}

fn title(parts: [&str; 3]) -> String {
    Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(", ")
}
