//! The way from a cell to each neighbour, as its gradient and its face values take it.
//!
//! Where a layer of thin cells bends with a wall, the straight line to the next cell leaves the layer: it ends many
//! thicknesses above or below, where a boundary layer is nothing like linear. The flow follows the layer. So the way is
//! unfolded, as if the layer went straight on. This is the approximate mapping of Diskin and Thomas (2008), taken from the
//! cells alone and not from a wall distance.

use super::{Adjacency, Beyond, Shape, Side};
use evm_support::vector::Vec3;

/// A way is unfolded if the bend moves its end by more than this many cells. Any other stays exact for linear fields.
const BENT: f64 = 0.5;

/// How many times a `vector` crosses a cell with these `sides` and this `volume`.
pub(super) fn crossings(sides: impl Iterator<Item = Side>, volume: f64, vector: Vec3) -> f64 {
    0.5 * sides.map(|side| side.area.dot(vector).abs()).sum::<f64>() / volume
}

impl Adjacency<'_> {
    /// Whether its shape is one that meshes stack in layers.
    pub fn is_layered(&self, cell: u32) -> bool {
        matches!(self.mesh.cells.shapes[cell as usize], Shape::Hexahedron | Shape::Prism)
    }

    /// The way across a `side` of a cell, if it is not the side's span.
    ///
    /// On a closed boundary it ends half-way to the cell's mirror image.
    pub fn unfolded(&self, cell: u32, side: &Side) -> Option<Vec3> {
        let is_closed = matches!(side.beyond, Beyond::Boundary { patch, .. } if self.mesh.closed.contains(&patch));
        let (span, ways) = match is_closed {
            true => (side.area * (side.span.dot(side.area) / side.area.norm_squared()), 2.0),
            false => (side.span, 1.0),
        };
        let centred = self.mesh.centred(&Side { span, ..*side });
        let mut bend = centred.span - centred.offset * (centred.span.dot(side.area) / centred.offset.dot(side.area));
        let is_notable = |bend: Vec3| bend.norm_squared() > 1e-18 * span.norm_squared();
        if !is_notable(bend) {
            return None;
        }
        // A prism's layer is that of its triangles. Within it, the cells lie anyhow.
        if matches!(self.mesh.cells.shapes[cell as usize], Shape::Prism) {
            let (base, _) = self.mesh.cells.polygons(cell as usize).next()?.geometry(&self.mesh.points);
            bend = base * (bend.dot(base) / base.norm_squared());
        }
        let is_bent =
            self.is_layered(cell) && ways * crossings(self.sides(cell), self.mesh.volumes[cell as usize], bend) > BENT;
        if is_bent { Some(span - bend) } else { is_closed.then_some(span) }
    }

    /// The rows of a map that gives a cell about the same size in every direction: Lᵀ, where LLᵀ = Σ AAᵀ/V².
    pub fn proportions(&self, cell: u32) -> [Vec3; 3] {
        let areas =
            self.sides(cell).map(|side| side.area * (side.share.sqrt().recip() / self.mesh.volumes[cell as usize]));
        let [a, b, c] = [0, 1, 2].map(|i| areas.clone().fold(Vec3::zero(), |sum, area| area.mul_add(area[i], sum)));
        let first = a / a[0].sqrt();
        let second = first.mul_add(-first[1], b);
        let second = Vec3([0.0, second[1], second[2]]) / second[1].max(1e-16 * b[1]).sqrt();
        [first, second, Vec3([0.0, 0.0, (c[2] - first[2].powi(2) - second[2].powi(2)).max(1e-16 * c[2]).sqrt()])]
    }
}
