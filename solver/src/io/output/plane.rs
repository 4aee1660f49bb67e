//! Where a plane cuts the mesh.

use crate::domain::mesh::Mesh;
use evm_support::vector::Vec3;

/// Where the plane crosses an edge: its two points, and the weight of the second.
type Crossing = ([usize; 2], f64);

/// The polygons in which a plane cuts the cells, as triangles.
pub(crate) struct Plane {
    /// The picture's horizontal and vertical axis.
    pub axes: [usize; 2],
    pub(super) triangles: Vec<[Crossing; 3]>,
    pub cells: Vec<usize>,
    /// Of the polygon in each of `cells`, or of the ring that it describes; m².
    pub areas: Vec<f64>,
}

impl Plane {
    /// Each face that the plane cuts gives one side of the cell's polygon, which is joined to the polygon's first corner.
    pub fn cut(mesh: &Mesh, normal: usize, at: f64) -> Self {
        Self::cut_among(mesh, normal, at, 0..mesh.cells.len())
    }

    /// The same, where only these `candidates` can be cut.
    pub fn cut_among(mesh: &Mesh, normal: usize, at: f64, candidates: impl Iterator<Item = usize>) -> Self {
        let crossing = |ends: [usize; 2]| {
            let [a, b] = ends.map(|point| mesh.points[point][normal] - at);
            ((a < 0.0) != (b < 0.0)).then_some((ends, a / (a - b)))
        };
        let (mut triangles, mut cells, mut areas) = (Vec::new(), Vec::new(), Vec::new());
        let area = |triangle: &[Crossing; 3]| {
            let [a, b, c] = triangle.map(|crossing| Self::position(mesh, crossing));
            0.5 * (b - a).cross(c - a).norm() * if normal == 2 { 1.0 } else { mesh.sweep((a + b + c) / 3.0) }
        };
        for cell in candidates {
            let mut sides = mesh.cells.polygons(cell).filter_map(|polygon| {
                let mut crossings =
                    (0..4).filter_map(|i| crossing([polygon.0[i] as usize, polygon.0[(i + 1) % 4] as usize]));
                crossings.next().zip(crossings.next())
            });
            if let Some((first, _)) = sides.next() {
                let start = triangles.len();
                triangles.extend(sides.map(|(a, b)| [first, a, b]));
                areas.push(triangles[start..].iter().map(area).sum());
                cells.push(cell);
            }
        }
        Self { axes: [[2, 1], [0, 2], [0, 1]][normal], triangles, cells, areas }
    }

    pub(super) fn position(mesh: &Mesh, ([a, b], weight): Crossing) -> Vec3 {
        (mesh.points[b] - mesh.points[a]).mul_add(weight, mesh.points[a])
    }
}
