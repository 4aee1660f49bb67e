//! The cells that carry the flux through a plane across x.
//!
//! The cells that a plane cuts stay the same from one of their faces to the next, so their flux alone would rise in steps.
//! It belongs at their centres, and is interpolated from there to those of the next layer.

use crate::domain::mesh::{Mesh, bounds};
use crate::io::output::Plane;

pub(super) struct Layers<'a> {
    mesh: &'a Mesh,
    /// The least and the greatest x of each cell, m.
    extents: Vec<[f64; 2]>,
}

impl<'a> Layers<'a> {
    pub fn of(mesh: &'a Mesh) -> Self {
        let corners = |cell: usize| mesh.cells.points_of(cell).iter().map(|&point| mesh.points[point as usize]);
        Self {
            mesh,
            extents: (0..mesh.cells.len()).map(|cell| bounds(corners(cell)).map(|corner| corner[0])).collect(),
        }
    }

    /// Each cell that is cut at `x`, with the area of that.
    fn cut(&self, x: f64) -> Vec<(usize, f64)> {
        let reaches = |&cell: &usize| (self.extents[cell][0]..=self.extents[cell][1]).contains(&x);
        let Plane { cells, areas, .. } = Plane::cut_among(self.mesh, 0, x, (0..self.extents.len()).filter(reaches));
        cells.into_iter().zip(areas).collect()
    }

    /// The means, over the cut at `x`, of the x of the cells' middles and of their lengths.
    fn layer(&self, x: f64) -> Option<[f64; 2]> {
        let add = |[middles, lengths, whole]: [f64; 3], (cell, area): (usize, f64)| {
            let [low, high] = self.extents[cell];
            [middles + area * 0.5 * (low + high), lengths + area * (high - low), whole + area]
        };
        let [middles, lengths, whole] = self.cut(x).into_iter().fold([0.0; 3], add);
        (whole > 0.0).then(|| [middles / whole, lengths / whole])
    }

    /// Cells, each with the area by which its flux counts at `x`; m².
    pub fn areas_at(&self, x: f64) -> Vec<(usize, f64)> {
        let Some([near, length]) = self.layer(x) else { return Vec::new() };
        let beyond =
            self.layer(near + (0.5001 * length).copysign(x - near)).map(|[far, _]| (far, (x - near) / (far - near)));
        // Past the last centres, the cells at the boundary are those whose gas leaves.
        let Some((far, weight)) = beyond.filter(|(_, weight)| (0.0..=1.0).contains(weight)) else { return self.cut(x) };
        let weighted =
            |(at, weight): (f64, f64)| self.cut(at).into_iter().map(move |(cell, area)| (cell, weight * area));
        [(near, 1.0 - weight), (far, weight)].into_iter().filter(|own| own.1 > 0.0).flat_map(weighted).collect()
    }
}
