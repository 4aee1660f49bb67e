//! The cells in line with each face, for stencils that reach beyond the gradients.

use super::stencil::weights;
use crate::domain::mesh::Adjacency;
use evm_support::simd::{Row, WIDTH};
use evm_support::vector::Vec3;

/// The six cells along the mesh line through each of eight faces, from left to right.
pub(crate) struct LineStencils {
    pub cells: [[u32; WIDTH]; 6],
    /// 1 where there is such a line. The cells of any other lane are those beside the face.
    pub exists: Row,
}

impl LineStencils {
    /// `index` gives the place of a cell of the mesh.
    pub(super) fn new(adjacency: &Adjacency, faces: [u32; WIDTH], index: impl Fn(u32) -> u32) -> Self {
        let line_stencils = faces.map(|face| (line_stencil(adjacency, face), adjacency.mesh.faces.cells(face)));
        Self {
            cells: std::array::from_fn(|i| {
                line_stencils.map(|(line_stencil, beside)| {
                    index(line_stencil.map_or(beside[i / 3], |line_stencil| line_stencil[i]))
                })
            }),
            exists: Row(line_stencils.map(|(line_stencil, _)| f64::from(line_stencil.is_some()))),
        }
    }
}

/// A mesh line ends at a boundary, and where the cells change their size or direction abruptly.
pub(super) fn line_stencil(adjacency: &Adjacency, face: u32) -> Option<[u32; 6]> {
    let face = (!adjacency.mesh.faces.is_interface(face)).then(|| adjacency.mesh.face(face))?;
    let ([left, right], span) = (face.cells, face.span());
    let (before, after) = (ahead(adjacency, left, -span)?, ahead(adjacency, right, span)?);
    Some([ahead(adjacency, before, -span)?, before, left, right, after, ahead(adjacency, after, span)?])
}

/// The neighbour that lies about one `span` ahead, if the others lie beside the cell or behind it.
///
/// On an even mesh, the weights of those ahead, beside and behind, times the span, are ½, 0 and −½.
fn ahead(adjacency: &Adjacency, cell: u32, span: Vec3) -> Option<u32> {
    let mut shares =
        weights(adjacency, cell).map(|(side, weights)| (side, weights.dot(span))).filter(|way| way.1 > 0.15);
    match (shares.next(), shares.next()) {
        (Some((side, 0.35..0.7)), None) => adjacency.mesh.peer(&side),
        _ => None,
    }
}
