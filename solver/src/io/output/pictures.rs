//! Pictures of the fields: plane slices, or curves if the mesh is one cell thick in two directions.

use super::fields::Fields;
use super::plane::{Length, Plane};
use crate::domain::mesh::{Axis, Mesh, bounds};
use crate::io::solution::Field;
use evm_support::cli::significant;
use evm_support::plot::{ColourMap, LinePlot, Series, Style};
use evm_support::{Error, Result};
use serde::Deserialize;
use std::path::{Path, PathBuf};

#[derive(Clone, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SliceSettings {
    normal: Axis,
    /// The coordinate of the plane, m; by default half-way through the mesh.
    at: Option<f64>,
    fields: Option<Vec<String>>,
    /// Whether the cells that the plane cuts are also written as CSV.
    #[serde(default)]
    csv: bool,
}

/// The first four of these that the gas has.
const USUAL_FIELDS: [&str; 6] = ["temperature", "Y_OH", "Y_H2O", "pressure", "velocity", "density"];

impl SliceSettings {
    pub fn new(normal: Axis, at: Option<f64>, fields: Option<Vec<String>>) -> Self {
        Self { normal, at, fields, csv: false }
    }

    /// The plane's coordinate, and the cut.
    pub fn cut(&self, mesh: &Mesh) -> (f64, Plane) {
        let [low, high] = bounds(mesh.points.iter().copied()).map(|corner| corner[self.normal as usize]);
        let at = self.at.unwrap_or(0.5 * (low + high));
        // A plane through points of the mesh would cut no edge cleanly.
        (at, Plane::cut(mesh, self.normal as usize, at + 1e-10 * (high - low) * if at < high { 1.0 } else { -1.0 }))
    }

    fn suffix(&self, index: usize) -> String {
        format!("{}{}", Axis::NAMES[self.normal as usize], index + 1)
    }

    pub fn check(&self, mesh: &Mesh) -> Result<()> {
        let [low, high] = bounds(mesh.points.iter().copied()).map(|corner| corner[self.normal as usize]);
        match self.at {
            Some(at) if !(low..=high).contains(&at) => {
                Err(Error::input(format!("this slice is outside the mesh, which spans {low} to {high} m")))
            }
            _ => Ok(()),
        }
    }

    pub fn check_fields(&self, known: &[Field]) -> Result<()> {
        let names = || known.iter().map(|field| field.name.as_str());
        match self.fields.iter().flatten().find(|name| !names().any(|known| known == *name)) {
            Some(name) => {
                Err(Error::input(format!("there is no field `{name}`")).suggest(name, "the fields are", names()))
            }
            None if self.fields.as_ref().is_some_and(|fields| !(1..=12).contains(&fields.len())) => {
                Err(Error::input("a slice draws 1 to 12 fields"))
            }
            None => Ok(()),
        }
    }
}

/// The suffix and the cells of each slice that asks for a CSV file.
pub(super) fn planes(mesh: &Mesh, slices: &[SliceSettings]) -> Vec<(String, Vec<usize>)> {
    let wanted = slices.iter().enumerate().filter(|(_, slice)| slice.csv);
    wanted.map(|(index, slice)| (slice.suffix(index), slice.cut(mesh).1.cells)).collect()
}

/// The names of the fields that [`draw`] needs.
pub(super) fn drawn_fields(usual: &[String], slices: &[SliceSettings]) -> Vec<String> {
    let named = slices.iter().flat_map(|slice| slice.fields.iter().flatten().cloned());
    let has_usual = slices.is_empty() || slices.iter().any(|slice| slice.fields.is_none());
    usual.iter().filter(|_| has_usual).cloned().chain(named).collect()
}

/// What a picture shows unless it is told otherwise: four of `all`, and the first four `passive` scalars.
pub(crate) fn usual_fields(all: &[Field], passive: &[String]) -> Vec<String> {
    let known = USUAL_FIELDS.iter().filter(|name| all.iter().any(|field| field.name == **name));
    known.take(4).map(|name| name.to_string()).chain(passive.iter().take(4).cloned()).collect()
}

/// Writes a PNG for each slice, named `stem` and a suffix, and returns their paths.
pub(crate) fn draw(
    mesh: &Mesh,
    fields: &Fields,
    usual: &[String],
    slices: &[SliceSettings],
    time: f64,
    stem: &Path,
) -> Result<Vec<PathBuf>> {
    let ([low, high], [first, last]) = (bounds(mesh.points.iter().copied()), bounds(mesh.centres.iter().copied()));
    let spans: Vec<usize> = (0..3).filter(|&axis| last[axis] - first[axis] > 1e-6 * (high[axis] - low[axis])).collect();
    let (path, when) = (
        |suffix: &str| PathBuf::from(format!("{}-{suffix}.png", stem.display())),
        // A steady run has no time.
        (time != 0.0).then(|| format!("t = {} s", significant(time, 4))),
    );
    if slices.is_empty() && spans.len() < 2 {
        let panels = curves(mesh, fields, usual, spans.first().copied().unwrap_or(0), &when.unwrap_or_default());
        return LinePlot::save_grid(&panels, 2, &path("line")).map(|()| vec![path("line")]);
    }
    let normal =
        [Axis::Z, Axis::Y, Axis::X].into_iter().find(|&axis| !spans.contains(&(axis as usize))).unwrap_or(Axis::Z);
    let (default, scale, mut paths) =
        ([SliceSettings::new(normal, None, None)], Length::for_size((high - low).norm()), Vec::new());
    for (index, slice) in if slices.is_empty() { &default[..] } else { slices }.iter().enumerate() {
        let (normal, (at, plane)) = (slice.normal as usize, slice.cut(mesh));
        let place = format!("{} = {} {}", Axis::NAMES[normal], significant(at * scale.per_metre, 4), scale.unit);
        let title = when.iter().fold(place, |place, when| format!("{place}, {when}"));
        let maps = Vec::from_iter(
            slice
                .fields
                .as_deref()
                .unwrap_or(usual)
                .iter()
                .filter_map(|name| fields.scalar(name))
                .map(|(field, values)| plane.map(mesh, field, &values, &scale, &title)),
        );
        let [width, height] = plane.axes.map(|axis| high[axis] - low[axis]);
        let columns = if height < 0.6 * width { 1 } else { maps.len().min(2) };
        // A run that ends early may lack every field of a slice of statistics.
        if !maps.is_empty() {
            paths.push(path(&slice.suffix(index)));
            ColourMap::save_grid(&maps, columns, &paths[paths.len() - 1])?;
        }
    }
    Ok(paths)
}

fn curves(mesh: &Mesh, fields: &Fields, names: &[String], axis: usize, title: &str) -> Vec<LinePlot> {
    let curve = |name: &String| {
        let (field, values) = fields.scalar(name)?;
        let mut points = Vec::from_iter(mesh.centres.iter().map(|centre| centre[axis]).zip(values));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let series = vec![Series { label: String::new(), points, style: Style::Line }];
        Some(LinePlot {
            title: title.to_owned(),
            labels: [format!("{} (m)", Axis::NAMES[axis]), field.label()],
            series,
        })
    };
    names.iter().filter_map(curve).collect()
}
