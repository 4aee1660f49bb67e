//! The faces of each cell, in double precision. Each face is listed by both of its cells, with exactly opposite areas.

use super::lanes::{Field, Pooled, Slots, bearing};
use crate::domain::grid::{Grid, OBLIQUE};
use crate::domain::mesh::{Adjacency, Beyond, Side};
use crate::domain::parallel::greatest;
use evm_support::simd::{SingleRow, WIDTH, Wide};
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// Geometry keeps this many bits, so that cells which differ only by round-off can share theirs.
const BITS: i32 = 42;

/// Which coefficient g the pressure has at a face, where it drives the flux g Δp.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Coupling {
    /// The face's conductance.
    Staggered,
    /// ¼ Σ |A·A_k|/V, over the faces k of both cells. On even boxes that is the conductance too. On any mesh it makes the
    /// compact Laplacian at least as strong as that of the cells' gradients, by Gershgorin's theorem. With less, the
    /// pressure of the last stage would be overcorrected, and diverge where faces are oblique by over 19°.
    Collocated,
}

/// A face, from one of its cells.
#[derive(Clone, Copy)]
pub(crate) struct Face {
    /// The index of the cell or the ghost beyond it.
    pub beyond: usize,
    /// The outward normal times the area.
    pub area: Vec3,
    /// To the centre of what is beyond, and to that of the face; m.
    pub span: Vec3,
    pub offset: Vec3,
    /// To that of the face, from the centre of the cell beyond.
    pub far_offset: Vec3,
    /// The area over the distance along the normal, m.
    pub conductance: f64,
    /// See [`Coupling`].
    pub coupling: f64,
}

/// The faces of each cell of a `grid`, which is made of these `cells` of a mesh. Padding has none.
pub(crate) fn faces_of(grid: &Grid, adjacency: &Adjacency, cells: &[u32], coupling: Coupling) -> Vec<Vec<Face>> {
    let mesh = adjacency.mesh;
    let sides = |cell: u32| adjacency.sides(cell).filter(|side| !matches!(side.beyond, Beyond::Itself));
    let area = |side: &Side| {
        let centre = match side.beyond {
            Beyond::Cell { face, .. } if mesh.is_axisymmetric() => {
                let face = mesh.face(face);
                mesh.centres[face.cells[0] as usize] + face.offsets[0]
            }
            Beyond::Boundary { patch, face } => mesh.patches[patch].faces[face as usize].centre,
            _ => Vec3::zero(),
        };
        rounded(side.area * mesh.sweep(centre))
    };
    let areas = Vec::from_par_iter(
        (0..mesh.cells.len() as u32).into_par_iter().map(|cell| Vec::from_iter(sides(cell).map(|side| area(&side)))),
    );
    let bound = |cell: u32, area: Vec3| {
        0.25 * areas[cell as usize].iter().map(|other| other.dot(area).abs()).sum::<f64>()
            / mesh.true_volume(cell as usize)
    };
    let of_cell = |index: usize| {
        let (block, cell) = (grid.block_of(index), cells[index]);
        let others = block.stencil.neighbours(index - block.cells.start);
        let mut faces =
            Vec::from_iter(sides(cell).zip(&areas[cell as usize]).zip(others).map(|((side, &area), beyond)| {
                let conductance = area.norm_squared() / area.dot(side.span).abs();
                let coupling = match (coupling, side.cell()) {
                    (Coupling::Staggered, _) => conductance,
                    (Coupling::Collocated, Some(other)) => bound(cell, area) + bound(other, area),
                    (Coupling::Collocated, None) => 4.0 * bound(cell, area),
                };
                let [conductance, coupling] = [conductance, coupling].map(|value| round(value, value));
                let far_offset = match side.beyond {
                    Beyond::Cell { face, .. } => {
                        mesh.face(face).offsets[usize::from(mesh.faces.cells(face)[0] == cell)]
                    }
                    _ => Vec3::zero(),
                };
                let [span, offset, far_offset] = [side.span, side.offset, far_offset].map(rounded);
                Face { beyond, area, span, offset, far_offset, conductance, coupling }
            }));
        faces.sort_by_key(|face| bearing(face.area));
        faces.shrink_to_fit();
        faces
    };
    (0..grid.padded()).into_par_iter().map(of_cell).collect()
}

/// To [`BITS`] of a `size`.
fn round(value: f64, size: f64) -> f64 {
    let unit = f64::from_bits(size.to_bits() & f64::INFINITY.to_bits()) * 0.5_f64.powi(BITS);
    if unit.is_normal() { (value / unit).round() * unit + 0.0 } else { value }
}

fn rounded(vector: Vec3) -> Vec3 {
    Vec3(vector.0.map(|part| round(part, vector.norm())))
}

/// A boundary face.
#[derive(Clone, Copy)]
pub(super) struct Ghost {
    /// Its number among the ghosts of the grid.
    pub number: usize,
    pub patch: usize,
    pub cell: usize,
    pub face: Face,
}

pub(super) struct Geometry {
    /// A boundary face has a lane without area, in which the cell is its own neighbour.
    pub slots: Slots,
    /// The area, the conductance and the coupling; and the volume between the centres, which is area² over coupling.
    pub faces: Pooled<6>,
    /// The part of the area that the span does not cover; empty on an orthogonal mesh.
    pub asides: Pooled<3>,
    /// For a staggered scheme, the ways to the face from this cell and from the other.
    pub offsets: Pooled<6>,
    /// Of the least-squares gradient, which has the ghosts too.
    pub stencil: Slots,
    /// Its three weights, and any [`crate::domain::grid::Weighting`].
    pub weights: Pooled<4>,
    /// 1/m³; zero for padding.
    pub inverse_volumes: Field,
    /// For each batch, the width of its cells that a closure takes; m.
    pub widths: Vec<SingleRow>,
    /// Without padding.
    pub ghosts: Vec<Ghost>,
    /// The greatest angle between a face's normal and its span, in radians.
    pub obliquity: f64,
}

impl Geometry {
    pub fn new(grid: &Grid, all: &[Vec<Face>], coupling: Coupling) -> Self {
        let parts = grid.blocks.iter().map(|block| block.cells.start / WIDTH..block.cells.end.div_ceil(WIDTH));
        let (parts, first_ghost) = (Vec::from_iter(parts), grid.with_halo());
        let tangent = |face: &Face| face.area.cross(face.span).norm() / face.area.dot(face.span).abs();
        let inner = all.iter().flatten().filter(|face| face.beyond < first_ghost);
        let [steepest] = greatest([inner.map(tangent).fold(0.0, f64::max)]);
        let (mut faces, mut asides, mut offsets, mut weights) =
            (Pooled::new(), Pooled::new(), Pooled::new(), Pooled::new());
        let row = |cell: usize| {
            let lane = |face: &Face| if face.beyond < first_ghost { (face.beyond, Some(*face)) } else { (cell, None) };
            all[cell].iter().map(lane).collect()
        };
        let slots = Slots::new(parts.clone(), row, |lanes| {
            let lanes: [Option<Face>; WIDTH] = lanes.map(Option::flatten);
            faces.push(lanes.map(|lane| {
                lane.map(|Face { area, conductance, coupling, .. }| {
                    [area[0], area[1], area[2], conductance, coupling, area.norm_squared() / (coupling + 1e-200)]
                })
            }));
            if steepest * steepest > OBLIQUE {
                asides.push(lanes.map(|lane| lane.map(|face| (face.area - face.span * face.conductance).0)));
            }
            if coupling == Coupling::Staggered {
                let both = |face: Face| bytemuck::cast([face.offset.0, face.far_offset.0]);
                offsets.push(lanes.map(|lane| lane.map(both)));
            }
        });
        let terms = |cell: usize| {
            let block = grid.block_of(cell);
            let (stencil, own) = (&block.stencil, cell - block.cells.start);
            let shares = stencil.weighted(own).map(|share| share.1).chain(std::iter::repeat(0.0));
            let terms = stencil
                .terms(own)
                .zip(shares)
                .map(|((other, &[x, y, z]), share)| (other, [x, y, z, share].map(f64::from)));
            let mut terms = Vec::from_iter(terms);
            terms.sort_by_key(|term| bearing(Vec3::from_slice(&term.1)));
            terms
        };
        let stencil = Slots::new(parts, terms, |lanes| weights.push(lanes));
        let mut inverse_volumes = Field::new(grid.padded());
        grid.own().for_each(|cell| inverse_volumes[cell] = round(1.0 / grid.volumes[cell], 1.0 / grid.volumes[cell]));
        let ghosts = all.iter().enumerate().flat_map(|(cell, faces)| {
            faces.iter().filter_map(move |&face| {
                let number = face.beyond.checked_sub(first_ghost)?;
                Some(Ghost { number, patch: grid.boundary[number / WIDTH].patch, cell, face })
            })
        });
        Self {
            slots,
            faces,
            asides,
            offsets,
            stencil,
            weights,
            inverse_volumes,
            widths: grid.blocks.iter().flat_map(|block| &block.metrics).map(|own| own.width).collect(),
            ghosts: ghosts.collect(),
            obliquity: steepest.atan(),
        }
    }

    #[inline(always)]
    pub fn area<F: Wide>(&self, slot: usize) -> Vec3<F> {
        self.faces.vector(slot, 0)
    }

    #[inline(always)]
    pub fn conductance<F: Wide>(&self, slot: usize) -> F {
        F::load(&self.faces.at(slot)[3])
    }

    #[inline(always)]
    pub fn coupling<F: Wide>(&self, slot: usize) -> F {
        F::load(&self.faces.at(slot)[4])
    }

    #[cfg(test)]
    pub fn conductance_at(&self, place: usize) -> f64 {
        self.faces.at(place / WIDTH)[3][place % WIDTH]
    }

    /// The area at a place in a field of slots.
    pub fn area_at(&self, place: usize) -> Vec3 {
        Vec3([0, 1, 2].map(|axis| self.faces.at(place / WIDTH)[axis][place % WIDTH]))
    }
}
