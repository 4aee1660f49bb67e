//! The surface of a slice, and how its values follow from those of the cells.

use crate::domain::mesh::{Axis, Mesh};
use crate::io::output::fields::Fields;
use crate::io::output::plane::Plane;
use evm_support::cli::significant;
use evm_support::plot::{Quantity, Surface};
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

/// Fields at the points of a section, by name.
pub(crate) struct Frame {
    /// s.
    pub time: f64,
    pub values: BTreeMap<String, Arc<[f32]>>,
}

pub(crate) struct Section {
    /// In the unit of the picture.
    pub(super) surface: Arc<Surface>,
    /// Such as "z = 0 mm"; empty for the plane of a 2-D mesh.
    pub place: String,
    /// The picture's horizontal and vertical axis.
    axes: [usize; 2],
    /// The name of that unit, and how many of it make a metre.
    unit: (&'static str, f64),
    /// The cells around each point of the mesh that it needs, with weights that fall with their distance and sum to 1.
    stencils: Vec<Vec<(usize, f64)>>,
    /// For each point of the surface: the stencils at the ends of its edge, and the weight of the second.
    edges: Vec<([usize; 2], f64)>,
}

impl Section {
    /// Of a `plane` that lies `at` this coordinate, in a picture of something with this `size`; m.
    pub(super) fn new(mesh: &Mesh, plane: &Plane, at: f64, size: f64) -> Self {
        let unit = if size < 0.5 { ("mm", 1e3) } else { ("m", 1.0) };
        let (mut surface, mut edges) = (Surface::default(), Vec::new());
        let (mut of_edge, mut of_point) = (HashMap::new(), HashMap::new());
        for triangle in &plane.triangles {
            let corners = triangle.map(|crossing @ (ends, weight)| {
                *of_edge.entry([ends[0].min(ends[1]), ends[0].max(ends[1])]).or_insert_with(|| {
                    let stencils = ends.map(|point| {
                        let next = of_point.len();
                        *of_point.entry(point).or_insert(next)
                    });
                    edges.push((stencils, weight));
                    surface.points.push(plane.axes.map(|axis| Plane::position(mesh, crossing)[axis] * unit.1));
                    edges.len() - 1
                })
            });
            let [a, b, c] = corners;
            surface.triangles.extend((a != b && b != c && c != a).then_some(corners));
        }
        let (normal, first) = (3 - plane.axes[0] - plane.axes[1], mesh.centre(0));
        let place = match (0..mesh.cells.len()).all(|cell| (mesh.centre(cell) - first)[normal].abs() < 1e-6 * size) {
            true => String::new(),
            false => format!("{} = {} {}", Axis::NAMES[normal], significant(at * unit.1, 4), unit.0),
        };
        Self { surface: Arc::new(surface), place, axes: plane.axes, unit, stencils: stencils(mesh, &of_point), edges }
    }

    pub fn is_empty(&self) -> bool {
        self.surface.triangles.is_empty()
    }

    /// The number of its points.
    pub fn len(&self) -> usize {
        self.edges.len()
    }

    /// Those whose values it needs, some of them more than once.
    pub fn cells(&self) -> impl Iterator<Item = usize> {
        self.stencils.iter().flatten().map(|(cell, _)| *cell)
    }

    pub fn values(&self, of_cell: impl Fn(usize) -> f64) -> Arc<[f32]> {
        let mean =
            |stencil: &Vec<(usize, f64)>| stencil.iter().map(|&(cell, weight)| weight * of_cell(cell)).sum::<f64>();
        let means = Vec::from_iter(self.stencils.iter().map(mean));
        self.edges.iter().map(|&([a, b], weight)| (means[a] + weight * (means[b] - means[a])) as f32).collect()
    }

    /// Of those of the `names` that are among the `fields`.
    pub fn frame(&self, fields: &Fields, names: &[String], time: f64) -> Frame {
        let own = |name: &String| fields.drawn(name).map(|values| (name.clone(), self.values(|cell| values[cell])));
        Frame { time, values: names.iter().filter_map(own).collect() }
    }

    /// With the ranges of a `crop`, which are in metres.
    pub(super) fn axes(&self, crop: &BTreeMap<String, [f64; 2]>) -> [Quantity; 2] {
        self.axes.map(|axis| Axis::NAMES[axis]).map(|name| Quantity {
            range: crop.get(name).map(|ends| ends.map(|end| end * self.unit.1)),
            ..Quantity::new(name, self.unit.0)
        })
    }
}

/// For the points of the mesh that have `numbers`.
fn stencils(mesh: &Mesh, numbers: &HashMap<usize, usize>) -> Vec<Vec<(usize, f64)>> {
    let (mut stencils, mut is_needed) = (vec![Vec::new(); numbers.len()], vec![false; mesh.points.len()]);
    numbers.keys().for_each(|&point| is_needed[point] = true);
    for cell in 0..mesh.cells.len() {
        let centre = std::cell::LazyCell::new(|| mesh.centre(cell));
        for point in mesh.cells.points_of(cell).iter().map(|&point| point as usize).filter(|&point| is_needed[point]) {
            stencils[numbers[&point]].push((cell, 1.0 / (mesh.points[point] - *centre).norm()));
        }
    }
    for stencil in &mut stencils {
        let sum: f64 = stencil.iter().map(|(_, weight)| weight).sum();
        stencil.iter_mut().for_each(|(_, weight)| *weight /= sum);
    }
    stencils
}
