//! A round pipe along x, in hexahedra: rings of cells around a rounded square at the axis (an O-grid).

use super::grading::bisect;
use super::{Cells, Mesh, Shape, bytes_per_cell};
use evm_support::Result;
use evm_support::memory::check_memory;
use evm_support::settings::Document;
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;
use std::f64::consts::{FRAC_PI_4, TAU};

#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct PipeSettings {
    /// m.
    diameter: f64,
    length: f64,
    /// The cells along the pipe, the rings between its wall and its core, and the cells around each ring.
    cells: [usize; 3],
    /// The height of the cells on the wall, m.
    wall_spacing: Option<f64>,
}

/// How far the core is from a square towards a disc. Three cells then meet at each of its corners, at about 120°.
const ROUNDING: f64 = 1.0 / 3.0;
/// The least and the greatest half-width of the core, in radii. The corners of a wider one would squeeze the rings.
const CORE: [f64; 2] = [0.05, 0.55];

impl PipeSettings {
    fn check(&self, document: &Document) -> Result<()> {
        for (key, size) in [("diameter", self.diameter), ("length", self.length)] {
            document.require(&format!("mesh.pipe.{key}"), (1e-9..1e9).contains(&size), "be from 1e-9 to 1e9 m")?;
        }
        let [along, rings, around] = self.cells;
        document.require(
            "mesh.pipe.cells",
            along >= 1 && rings >= 2 && around >= 8 && around.is_multiple_of(4),
            "have at least 1 cell along the pipe, 2 rings, and 8 cells around it, in a multiple of 4",
        )?;
        let count = along as f64 * around as f64 * (rings as f64 + around as f64 / 16.0);
        check_memory(&format!("a mesh of {count} cells"), count * bytes_per_cell())
            .map_err(|error| document.locate("mesh.pipe.cells", error))?;
        document.require("mesh.pipe.cells", count <= 4e8, "make at most 400 million cells")?;
        let most = 0.5 * self.diameter / (rings + around / 8) as f64;
        let least = (0.5 * self.diameter / (2f64.powf(rings as f64) - 1.0)).clamp(1e-7 * self.diameter, most);
        document.require(
            "mesh.pipe.wall_spacing",
            self.wall_spacing.is_none_or(|spacing| (least..=most).contains(&spacing)),
            &format!("be from {least:.3e} to {most:.3e} m with these `cells`"),
        )
    }

    /// The distances of the rings' edges from the wall, in radii. They grow by one ratio, if they can to the size of the
    /// core's cells.
    fn depths(&self) -> Vec<f64> {
        let (rings, side) = (self.cells[1], self.cells[2] as f64 / 4.0);
        let even = (1.0 - (side / (side + 2.0 * rings as f64)).clamp(CORE[0], CORE[1])) / rings as f64;
        let first = self.wall_spacing.map_or(even, |spacing| 2.0 * spacing / self.diameter);
        let depth = |ratio: f64, ring: usize| (0..ring).fold(0.0, |sum, _| first + ratio * sum);
        let core = |ratio: f64| (0.5 * side * first * ratio.powi(rings as i32)).clamp(CORE[0], CORE[1]);
        let ratio = bisect([0.0, 8.0], |ratio| depth(ratio, rings) + core(ratio) < 1.0);
        (0..=rings).map(|ring| depth(ratio, ring)).collect()
    }

    /// The points of the cross-section in radii, and its quadrilaterals, anticlockwise.
    fn section(&self) -> (Vec<[f64; 2]>, Vec<[usize; 4]>) {
        let ([_, rings, around], depths) = (self.cells, self.depths());
        let (side, core) = (around / 4, 1.0 - depths[rings]);
        let in_core = |[i, j]: [usize; 2]| i + (side + 1) * j;
        let mut points = Vec::from_iter((0..=side).flat_map(|j| (0..=side).map(move |i| [i, j])).map(|index| {
            let [u, v] = index.map(|i| 2.0 * i as f64 / side as f64 - 1.0);
            [(u, v), (v, u)].map(|(own, other)| core * own * 1.0.towards((1.0 - 0.5 * other * other).sqrt(), ROUNDING))
        }));
        let on_outline = |place: usize| {
            let step = place % side;
            in_core([[side, step], [side - step, side], [0, side - step], [step, 0]][place / side])
        };
        let (angle, first) = (TAU / around as f64, points.len());
        for (depth, place) in depths[..rings].iter().flat_map(|&depth| (0..around).map(move |place| (depth, place))) {
            let ((sine, cosine), inner) = ((angle * place as f64 - FRAC_PI_4).sin_cos(), points[on_outline(place)]);
            let (circle, blend) = ([cosine, sine], (depth / depths[rings]).powi(2));
            points.push([0, 1].map(|axis| (1.0 - depth) * circle[axis] + blend * (inner[axis] - core * circle[axis])));
        }
        let on_ring = |ring: usize, place: usize| match ring < rings {
            true => first + ring * around + place % around,
            false => on_outline(place % around),
        };
        let of_core = (0..side)
            .flat_map(|j| (0..side).map(move |i| [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(in_core)));
        let of_rings = (0..rings).flat_map(|ring| {
            (0..around).map(move |place| [(1, 0), (0, 0), (0, 1), (1, 1)].map(|(i, j)| on_ring(ring + i, place + j)))
        });
        (points, of_core.chain(of_rings).collect())
    }

    /// Its boundaries are `xmin`, `xmax` and `wall`.
    pub fn build(&self, document: &Document) -> Result<Mesh> {
        self.check(document)?;
        let ((section, quadrilaterals), along) = (self.section(), self.cells[0]);
        // The wall's corners lie just outside the circle, so that the pipe has the circle's area.
        let angle = TAU / self.cells[2] as f64;
        let radius = 0.5 * self.diameter * (angle / angle.sin()).sqrt();
        let points = (0..=along).flat_map(|layer| {
            let x = self.length * (layer as f64 / along as f64);
            section.iter().map(move |&[y, z]| Vec3([x, radius * y, radius * z]))
        });
        let mut cells = Cells::default();
        for (layer, corners) in (0..along).flat_map(|layer| quadrilaterals.iter().map(move |own| (layer, own))) {
            let corners: [u32; 8] = std::array::from_fn(|i| (corners[i % 4] + (layer + i / 4) * section.len()) as u32);
            cells.push(Shape::Hexahedron, &corners);
        }
        Mesh::with_sorted_boundary(points.collect(), cells, &["xmin", "xmax", "wall"], |_, normal| {
            if normal[0].abs() > 0.5 { usize::from(normal[0] > 0.0) } else { 2 }
        })
    }
}
