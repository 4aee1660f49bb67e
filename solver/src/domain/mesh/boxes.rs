//! A box of hexahedra, with the sides `xmin` to `zmax`.

use super::grading::Grading;
use super::{Cells, Mesh, Polygon, Shape, bytes_per_cell};
use evm_support::Result;
use evm_support::memory::check_memory;
use evm_support::settings::Document;
use evm_support::vector::Vec3;

#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct BoxSettings {
    min: [f64; 3],
    max: [f64; 3],
    pub cells: [usize; 3],
    #[serde(default)]
    grading: Gradings,
}

#[derive(serde::Deserialize, schemars::JsonSchema, Default)]
#[serde(deny_unknown_fields)]
struct Gradings {
    x: Option<Grading>,
    y: Option<Grading>,
    z: Option<Grading>,
}

impl BoxSettings {
    /// `warp` moves each point.
    pub fn build(&self, document: &Document, warp: impl Fn(Vec3) -> Vec3) -> Result<Mesh> {
        let [nx, ny, nz] = self.cells;
        document.require("mesh.box.cells", !self.cells.contains(&0), "be at least 1 in each direction")?;
        let is_sized = |axis: usize| (1e-12..1e12).contains(&(self.max[axis] - self.min[axis]));
        document.require("mesh.box.max", (0..3).all(is_sized), "exceed `min` in each direction, by 1e-12 to 1e12 m")?;
        let count = nx as f64 * ny as f64 * nz as f64;
        check_memory(&format!("a mesh of {count} cells"), count * bytes_per_cell())
            .map_err(|error| document.locate("mesh.box.cells", error))?;
        document.require("mesh.box.cells", count <= 4e8, "make at most 400 million cells")?;
        let [xs, ys, zs] = [0, 1, 2].map(|axis| self.nodes(document, axis));
        let (xs, ys, zs) = (&xs?, &ys?, &zs?);
        let points = zs
            .iter()
            .flat_map(|&z| ys.iter().flat_map(move |&y| xs.iter().map(move |&x| Vec3([x, y, z]))))
            .map(warp)
            .collect();
        let names = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];
        let (mut cells, mut sides) = (Cells::default(), names.map(|name| (name.to_owned(), Vec::<Polygon>::new())));
        for index in (0..nz).flat_map(|k| (0..ny).flat_map(move |j| (0..nx).map(move |i| [i, j, k]))) {
            let corner =
                |[i, j, k]: [usize; 3]| (index[0] + i + (nx + 1) * (index[1] + j + (ny + 1) * (index[2] + k))) as u32;
            let corners =
                [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]].map(corner);
            cells.push(Shape::Hexahedron, &corners);
            for (side, polygon) in cells.polygons(cells.len() - 1).enumerate() {
                if index[side / 2] == (side % 2) * (self.cells[side / 2] - 1) {
                    sides[side].1.push(polygon);
                }
            }
        }
        Mesh::from_cells(points, cells, sides.into()).map_err(|error| document.locate("mesh.warp", error))
    }

    fn nodes(&self, document: &Document, axis: usize) -> Result<Vec<f64>> {
        let (low, high, cells) = (self.min[axis], self.max[axis], self.cells[axis]);
        match [("x", &self.grading.x), ("y", &self.grading.y), ("z", &self.grading.z)][axis] {
            (name, Some(grading)) => grading
                .nodes([low, high], cells)
                .map_err(|error| document.locate(&format!("mesh.box.grading.{name}"), error)),
            _ => Ok((0..=cells).map(|i| low + (high - low) * (i as f64 / cells as f64)).collect()),
        }
    }
}
