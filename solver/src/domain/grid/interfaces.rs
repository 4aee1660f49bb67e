//! Ghost cells on both sides of the faces between two levels of refinement (Quéméré et al. 2001), as weighted sums of cells.
//!
//! The coarse cell's ghost is the volume mean of the fine cells in its place (Eq. 20). The fine cell's ghost is a quadratic
//! through the coarse cells and such means; the flux adds to it the detail that this quadratic misses in the fine cell
//! (Eq. 25). Where the fine cells do not just fill the mirror image of the coarse one, the quadratic makes up for that. So
//! both ghosts are exact for the means of a quadratic field.

use crate::domain::mesh::{Adjacency, Mesh, Side, bounds};
use evm_support::simd::{Row, WIDTH};
use evm_support::vector::Vec3;
use nalgebra::{SMatrix, SVector};
use std::collections::BTreeMap;

/// The layers of cells around a face whose own faces the ghosts depend on.
pub(super) const LAYERS: usize = 3;

/// Cells, each with what multiplies its value.
pub(crate) type Terms = Vec<(u32, f64)>;

/// Of eight faces. Pairs are for the left and for the right cell.
pub(crate) struct Interfaces {
    /// A bit for each lane that is between two levels, and for each of those whose left cell is the fine one.
    pub lanes: u8,
    is_left_fine: u8,
    pub ghosts: [[Terms; WIDTH]; 2],
    /// The distance along the normal from each cell to its ghost, over that to the other cell.
    pub reaches: [Row; 2],
    /// The detail in the fine cell (Eq. 22).
    pub details: [Terms; WIDTH],
    /// The cube roots of the fine and of the coarse volume, m.
    pub widths: [Row; 2],
}

impl Interfaces {
    /// Of those `faces` that are between two levels, if any is. `index` gives the place of a cell of the mesh.
    pub(super) fn new(adjacency: &Adjacency, faces: [u32; WIDTH], index: impl Fn(u32) -> u32) -> Option<Box<Self>> {
        let (mesh, mut found) = (adjacency.mesh, None);
        let placed = |terms: Terms| Vec::from_iter(terms.into_iter().map(|(cell, weight)| (index(cell), weight)));
        for (lane, face) in faces.into_iter().enumerate().filter(|&(_, face)| mesh.faces.is_interface(face)) {
            let all = found.get_or_insert_with(|| Box::new(Self::none()));
            let (Ghosts { fine, coarse, detail }, which) = (Ghosts::new(adjacency, face), fine_side(mesh, face));
            all.lanes |= 1 << lane;
            all.is_left_fine |= u8::from(which == 0) << lane;
            all.details[lane] = placed(detail);
            for (level, terms) in [fine, coarse].into_iter().enumerate() {
                let (own, side) = (which ^ level, mesh.side(face, which ^ level));
                all.ghosts[own][lane] = placed(terms);
                all.reaches[own][lane] = 2.0 * side.offset.dot(side.area) / side.span.dot(side.area);
                all.widths[level][lane] = mesh.volumes[mesh.faces.cells(face)[own] as usize].cbrt();
            }
        }
        found
    }

    fn none() -> Self {
        let (ones, ghosts, details) = ([Row([1.0; WIDTH]); 2], Default::default(), Default::default());
        Self { lanes: 0, is_left_fine: 0, ghosts, reaches: ones, details, widths: ones }
    }

    /// A bit for each lane whose cell on this `side` is the fine one.
    #[inline(always)]
    pub fn fine(&self, side: usize) -> u8 {
        self.lanes & if side == 0 { self.is_left_fine } else { !self.is_left_fine }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = u32> {
        self.ghosts.iter().chain([&self.details]).flatten().flatten().map(|term| term.0)
    }
}

/// The cells that the ghosts of a face depend on.
pub(super) fn interface_cells(adjacency: &Adjacency, face: u32) -> impl Iterator<Item = u32> {
    let ghosts = adjacency.mesh.faces.is_interface(face).then(|| Ghosts::new(adjacency, face));
    ghosts.into_iter().flat_map(|ghosts| ghosts.detail).map(|term| term.0)
}

fn fine_side(mesh: &Mesh, face: u32) -> usize {
    usize::from(mesh.side(face, 0).share < 1.0)
}

/// Of one face.
struct Ghosts {
    fine: Terms,
    coarse: Terms,
    detail: Terms,
}

impl Ghosts {
    fn new(adjacency: &Adjacency, face: u32) -> Self {
        let (mesh, which) = (adjacency.mesh, fine_side(adjacency.mesh, face));
        let (cells, inwards) = (mesh.faces.cells(face), mesh.side(face, 1 - which));
        let (fine, coarse) = ((cells[which], inwards.span), (cells[1 - which], Vec3::zero()));
        let (quadratic, restricted) = (Quadratic::around(adjacency, coarse.0), beyond(adjacency, coarse, &inwards));
        let missed = |(cell, share): (Located, f64)| {
            let fitted = quadratic.mean_over(cell).into_iter().map(move |(other, weight)| (other, -weight * share));
            fitted.chain([(cell.0, share)])
        };
        let image =
            |(cell, at): Located, offset: Vec3| quadratic.mean_over((cell, offset.mul_add(2.0, at))).into_iter();
        Self {
            fine: merged(image(fine, mesh.side(face, which).offset)),
            coarse: merged(
                image(coarse, mesh.centred(&inwards).offset).chain(shares(mesh, &restricted).flat_map(missed)),
            ),
            detail: merged(missed((fine, 1.0))),
        }
    }
}

/// A cell, and where its centre is from that of the coarse cell at the face.
type Located = (u32, Vec3);

/// Each cell once.
fn merged(terms: impl Iterator<Item = (u32, f64)>) -> Terms {
    let mut sums = BTreeMap::new();
    terms.for_each(|(cell, weight)| *sums.entry(cell).or_insert(0.0) += weight);
    sums.into_iter().collect()
}

/// Each with its part of their volume.
fn shares(mesh: &Mesh, cells: &[Located]) -> impl Iterator<Item = (Located, f64)> {
    let whole: f64 = cells.iter().map(|cell| mesh.volumes[cell.0 as usize]).sum();
    cells.iter().map(move |&cell| (cell, mesh.volumes[cell.0 as usize] / whole))
}

/// What takes the place of a cell beyond one of its sides: one cell, or the finer ones that were halved from one.
fn beyond(adjacency: &Adjacency, (cell, at): Located, side: &Side) -> Vec<Located> {
    if side.share == 1.0 {
        return Vec::from_iter(side.cell().map(|other| (other, at + side.span)));
    }
    let ahead = |other: &Side| other.area.dot(side.area) / (other.area.norm() * side.area.norm());
    let mut found = Vec::new();
    for part in adjacency.sides(cell).filter(|part| part.share < 1.0 && ahead(part) > 0.9) {
        let Some(near) = part.cell() else { continue };
        found.push((near, at + part.span));
        let further = adjacency.sides(near).filter(|further| ahead(further) > 0.9);
        found.extend(further.filter_map(|further| Some((further.cell()?, at + part.span + further.span))));
    }
    found
}

/// The terms of first and second degree.
type Monomials = SVector<f64, 9>;

/// A least-squares fit to the coarse field within two faces of a cell. It keeps that cell's mean.
struct Quadratic<'a> {
    mesh: &'a Mesh,
    cell: u32,
    /// The cell's extent along each axis, which is the unit of length.
    size: Vec3,
    /// What multiplies the difference to each other cell, in the coefficients.
    terms: Vec<(u32, Monomials)>,
}

impl<'a> Quadratic<'a> {
    fn around(adjacency: &Adjacency<'a>, cell: u32) -> Self {
        let (mesh, own) = (adjacency.mesh, (cell, Vec3::zero()));
        let [low, high] = bounds(mesh.cells.points_of(cell as usize).iter().map(|&point| mesh.points[point as usize]));
        let mut fit = Self { mesh, cell, size: high - low, terms: Vec::new() };
        let wholes = adjacency.sides(cell).filter(|side| side.share == 1.0);
        let near = wholes.filter_map(|side| Some((side.cell()?, side.span))).chain([own]);
        let groups = near.flat_map(|from| adjacency.sides(from.0).map(move |side| (from, side)));
        // A mesh that is one cell thick tells nothing of the terms across it.
        let mut normal = SMatrix::<f64, 9, 9>::identity() * 1e-11;
        for (from, side) in groups {
            let group = beyond(adjacency, from, &side);
            let row: Monomials = shares(mesh, &group).map(|(part, share)| fit.monomials(part) * share).sum();
            let weight = side.share / row.fixed_rows::<3>(0).norm_squared().max(0.25).powi(2);
            normal += row * row.transpose() * weight;
            fit.terms.extend(shares(mesh, &group).map(|((other, _), share)| (other, row * (weight * share))));
        }
        let inverse = normal.cholesky().map_or(SMatrix::zeros(), |factors| factors.inverse());
        fit.terms.iter_mut().for_each(|term| term.1 = inverse * term.1);
        fit
    }

    /// Their means over a cell, less those over the one in the middle. They are exact for parallelepipeds.
    fn monomials(&self, cell: Located) -> Monomials {
        let mean = |(cell, at): Located| {
            let (corners, centre) = (self.mesh.cells.points_of(cell as usize), self.mesh.centres[cell as usize]);
            let at_gauss_point = |&corner: &u32| {
                let point = (self.mesh.points[corner as usize] - centre).mul_add(3_f64.sqrt().recip(), at);
                let [x, y, z] = [0, 1, 2].map(|axis| point[axis] / self.size[axis]);
                Monomials::from([x, y, z, x * x, y * y, z * z, x * y, x * z, y * z])
            };
            corners.iter().map(at_gauss_point).sum::<Monomials>() / corners.len() as f64
        };
        mean(cell) - mean((self.cell, Vec3::zero()))
    }

    fn mean_over(&self, cell: Located) -> Terms {
        let monomials = self.monomials(cell);
        let mut terms = Vec::from_iter(self.terms.iter().map(|(other, row)| (*other, row.dot(&monomials))));
        terms.push((self.cell, 1.0 - terms.iter().map(|term| term.1).sum::<f64>()));
        terms
    }
}
