//! Pictures of the fields: plane slices, or curves if the mesh is one cell thick in two directions.

use super::fields::{Field, Fields};
use crate::mesh::{Axis, Mesh, bounds};
use evm_support::cli::significant;
use evm_support::plot::{ColourMap, LinePlot, Palette, Series, Style, Vertex};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use serde::Deserialize;
use std::path::{Path, PathBuf};

#[derive(Clone, Deserialize)]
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

/// Not a stored field: log₁₀ of the density gradient, over the three decades below its greatest.
const SCHLIEREN: &str = "schlieren";
/// The first four of these that the gas has.
const USUAL_FIELDS: [&str; 6] = ["temperature", "Y_OH", "Y_H2O", "pressure", "velocity", "density"];

impl SliceSettings {
    pub fn new(normal: Axis, at: Option<f64>, fields: Option<Vec<String>>) -> Self {
        Self { normal, at, fields, csv: false }
    }

    /// The plane's coordinate, and the cut.
    fn cut(&self, mesh: &Mesh) -> (f64, Plane) {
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
        let names = || known.iter().map(|field| field.name.as_str()).chain([SCHLIEREN]);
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

/// Writes the slices that ask for it as CSV, named `stem` and a suffix.
pub(super) fn write_planes(mesh: &Mesh, fields: &Fields, slices: &[SliceSettings], stem: &Path) -> Result<()> {
    slices.iter().enumerate().filter(|(_, slice)| slice.csv).try_for_each(|(index, slice)| {
        fields
            .sheet(mesh, slice.cut(mesh).1.cells)
            .save(format!("{}-{}.csv", stem.display(), slice.suffix(index)).as_ref())
    })
}

/// Writes a PNG for each slice, named `stem` and a suffix, and returns their paths.
pub(crate) fn draw(
    mesh: &Mesh,
    fields: &Fields,
    slices: &[SliceSettings],
    time: f64,
    stem: &Path,
) -> Result<Vec<PathBuf>> {
    let ([low, high], [first, last]) = (bounds(mesh.points.iter().copied()), bounds(mesh.centres.iter().copied()));
    let spans: Vec<usize> = (0..3).filter(|&axis| last[axis] - first[axis] > 1e-6 * (high[axis] - low[axis])).collect();
    let usual = Vec::from_iter(
        USUAL_FIELDS
            .iter()
            .filter(|name| fields.list.iter().any(|field| field.name == **name))
            .take(4)
            .map(|name| name.to_string()),
    );
    let (path, when) = (
        |suffix: &str| PathBuf::from(format!("{}-{suffix}.png", stem.display())),
        format!("t = {} s", significant(time, 4)),
    );
    if slices.is_empty() && spans.len() < 2 {
        let panels = curves(mesh, fields, &usual, spans.first().copied().unwrap_or(0), &when);
        return LinePlot::save_grid(&panels, 2, &path("line")).map(|()| vec![path("line")]);
    }
    let normal =
        [Axis::Z, Axis::Y, Axis::X].into_iter().find(|&axis| !spans.contains(&(axis as usize))).unwrap_or(Axis::Z);
    let (default, scale, mut paths) =
        ([SliceSettings::new(normal, None, None)], Length::for_size((high - low).norm()), Vec::new());
    for (index, slice) in if slices.is_empty() { &default[..] } else { slices }.iter().enumerate() {
        let (normal, (at, plane)) = (slice.normal as usize, slice.cut(mesh));
        let title =
            format!("{} = {} {}, {when}", Axis::NAMES[normal], significant(at * scale.per_metre, 4), scale.unit);
        let maps = Vec::from_iter(
            slice
                .fields
                .as_ref()
                .unwrap_or(&usual)
                .iter()
                .filter_map(|name| plane.map(mesh, fields, name, &scale, &title)),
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

fn label(field: &Field) -> String {
    let name = if field.name.starts_with("Y_") { field.name.clone() } else { field.name.replace('_', " ") };
    if field.unit.is_empty() { name } else { format!("{name} ({})", field.unit) }
}

fn curves(mesh: &Mesh, fields: &Fields, names: &[String], axis: usize, title: &str) -> Vec<LinePlot> {
    let curve = |name: &String| {
        let (field, values) = fields.scalar(name)?;
        let mut points = Vec::from_iter(mesh.centres.iter().map(|centre| centre[axis]).zip(values));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let series = vec![Series { label: String::new(), points, style: Style::Line }];
        Some(LinePlot { title: title.to_owned(), labels: [format!("{} (m)", Axis::NAMES[axis]), label(field)], series })
    };
    names.iter().filter_map(curve).collect()
}

struct Length {
    unit: &'static str,
    per_metre: f64,
}

impl Length {
    fn for_size(metres: f64) -> Self {
        if metres < 0.5 { Self { unit: "mm", per_metre: 1e3 } } else { Self { unit: "m", per_metre: 1.0 } }
    }
}

/// Where the plane crosses an edge: its two points, and the weight of the second.
type Crossing = ([usize; 2], f64);

/// The polygons in which a plane cuts the cells, as triangles.
struct Plane {
    /// The picture's horizontal and vertical axis.
    axes: [usize; 2],
    triangles: Vec<[Crossing; 3]>,
    cells: Vec<usize>,
}

impl Plane {
    /// Each face that the plane cuts gives one side of the cell's polygon, which is joined to the polygon's first corner.
    fn cut(mesh: &Mesh, normal: usize, at: f64) -> Self {
        let crossing = |ends: [usize; 2]| {
            let [a, b] = ends.map(|point| mesh.points[point][normal] - at);
            ((a < 0.0) != (b < 0.0)).then_some((ends, a / (a - b)))
        };
        let (mut triangles, mut cells) = (Vec::new(), Vec::new());
        for cell in 0..mesh.cells.len() {
            let mut sides = mesh.cells.polygons(cell).filter_map(|polygon| {
                let mut crossings =
                    (0..4).filter_map(|i| crossing([polygon.0[i] as usize, polygon.0[(i + 1) % 4] as usize]));
                crossings.next().zip(crossings.next())
            });
            if let Some((first, _)) = sides.next() {
                triangles.extend(sides.map(|(a, b)| [first, a, b]));
                cells.push(cell);
            }
        }
        Self { axes: [[2, 1], [0, 2], [0, 1]][normal], triangles, cells }
    }

    fn map(&self, mesh: &Mesh, fields: &Fields, name: &str, scale: &Length, title: &str) -> Option<ColourMap> {
        let (field, values) = fields.scalar(if name == SCHLIEREN { "density_gradient" } else { name })?;
        let values = at_points(mesh, &values);
        let vertex = |([a, b], weight): Crossing| {
            let position: Vec3 = (mesh.points[b] - mesh.points[a]).mul_add(weight, mesh.points[a]) * scale.per_metre;
            Vertex {
                position: self.axes.map(|axis| position[axis]),
                value: values[a] + weight * (values[b] - values[a]),
            }
        };
        let mut triangles: Vec<[Vertex; 3]> = self.triangles.iter().map(|triangle| triangle.map(vertex)).collect();
        let (mut label, mut palette) =
            (label(field), if name == "temperature" || name.starts_with("Y_") { Palette::Heat } else { Palette::Cool });
        if name == SCHLIEREN {
            let least = 1e-3 * triangles.iter().flatten().map(|vertex| vertex.value).fold(1e-30, f64::max);
            triangles.iter_mut().flatten().for_each(|vertex| vertex.value = vertex.value.max(least).log10());
            (label, palette) = ("log₁₀ |∇ρ| (kg/m⁴)".to_owned(), Palette::Grey);
        }
        let [horizontal, vertical] = self.axes.map(|axis| format!("{} ({})", Axis::NAMES[axis], scale.unit));
        Some(ColourMap {
            title: format!("{}: {title}", name.replace("Y_", "")),
            labels: [horizontal, vertical, label],
            triangles,
            palette,
            to_scale: true,
        })
    }
}

/// The mean of the cells around each point, weighted by their inverse distance.
fn at_points(mesh: &Mesh, values: &[f64]) -> Vec<f64> {
    let mut sums = vec![[0.0; 2]; mesh.points.len()];
    for (cell, value) in values.iter().enumerate() {
        for &point in mesh.cells.points_of(cell) {
            let (weight, [sum, weights]) =
                (1.0 / (mesh.points[point as usize] - mesh.centres[cell]).norm(), &mut sums[point as usize]);
            (*sum, *weights) = (*sum + weight * value, *weights + weight);
        }
    }
    sums.into_iter().map(|[sum, weights]| sum / weights).collect()
}
