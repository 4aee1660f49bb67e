//! Cells as lists of points: finds their faces and their geometry.

use super::{BoundaryFace, Face, Mesh, Patch};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use rayon::prelude::*;

/// A face has collapsed, and has no area, if that is below this part of the square of its longer diagonal.
const COLLAPSED: f64 = 1e-13;

/// The points of a cell are in VTK's order, and the value is VTK's number for the type.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Tetrahedron = 10,
    Hexahedron = 12,
    Prism = 13,
    Pyramid = 14,
}

impl Shape {
    pub const ALL: [(Self, &str); 4] = [
        (Self::Tetrahedron, "tetrahedra"),
        (Self::Pyramid, "pyramids"),
        (Self::Prism, "prisms"),
        (Self::Hexahedron, "hexahedra"),
    ];

    pub fn numbered(number: u8) -> Option<Self> {
        Self::ALL.into_iter().map(|(shape, _)| shape).find(|&shape| shape as u8 == number)
    }

    pub fn corners(self) -> usize {
        self.mirrored().len()
    }

    /// The order of the corners that turns a cell inside out.
    fn mirrored(self) -> &'static [usize] {
        match self {
            Self::Tetrahedron => &[0, 2, 1, 3],
            Self::Pyramid => &[0, 3, 2, 1, 4],
            Self::Prism => &[0, 2, 1, 3, 5, 4],
            Self::Hexahedron => &[0, 3, 2, 1, 4, 7, 6, 5],
        }
    }

    /// The corners of each face, anticlockwise from outside.
    pub fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hexahedron => {
                &[&[0, 4, 7, 3], &[1, 2, 6, 5], &[0, 1, 5, 4], &[3, 7, 6, 2], &[0, 3, 2, 1], &[4, 5, 6, 7]]
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Cells {
    pub shapes: Vec<Shape>,
    /// Where each cell's points end in `points`.
    pub ends: Vec<u32>,
    pub points: Vec<u32>,
}

impl Cells {
    pub fn len(&self) -> usize {
        self.shapes.len()
    }

    pub fn push(&mut self, shape: Shape, points: &[u32]) {
        self.shapes.push(shape);
        self.points.extend(points);
        self.ends.push(self.points.len() as u32);
    }

    pub fn points_of(&self, cell: usize) -> &[u32] {
        &self.points[if cell == 0 { 0 } else { self.ends[cell - 1] as usize }..self.ends[cell] as usize]
    }

    pub(super) fn mirror(&mut self, cell: usize) {
        let points = Vec::from_iter(self.shapes[cell].mirrored().iter().map(|&corner| self.points_of(cell)[corner]));
        let end = self.ends[cell] as usize;
        self.points[end - points.len()..end].copy_from_slice(&points);
    }

    pub fn polygons(&self, cell: usize) -> impl Iterator<Item = Polygon> {
        (0..self.shapes[cell].faces().len()).map(move |face| self.polygon(cell, face))
    }

    fn polygon(&self, cell: usize, face: usize) -> Polygon {
        let (corners, points) = (self.shapes[cell].faces()[face], self.points_of(cell));
        Polygon(std::array::from_fn(|i| points[corners[i.min(corners.len() - 1)]]))
    }

    /// The volume and centroid of a cell, from the pyramids on its faces.
    pub(super) fn geometry(&self, cell: usize, points: &[Vec3]) -> (f64, Vec3) {
        let corners = self.points_of(cell);
        let apex = corners.iter().fold(Vec3::zero(), |sum, &point| sum + points[point as usize]) / corners.len() as f64;
        let (volume, moment) = self.polygons(cell).fold((0.0, Vec3::zero()), |(volume, moment), polygon| {
            let ((area, centre), [a, b, c, d]) = (polygon.geometry(points), polygon.corners(points));
            let pyramid = area.dot((a + b + c + d) * 0.25 - apex) / 3.0;
            (volume + pyramid, (centre - apex).mul_add(0.75 * pyramid, moment))
        });
        (volume, apex + moment / volume)
    }
}

/// Four points; a triangle repeats its last.
#[derive(Clone, Copy)]
pub(crate) struct Polygon(pub [u32; 4]);

impl Polygon {
    pub(super) fn of(corners: &[u32]) -> Self {
        Self(std::array::from_fn(|i| corners[i.min(corners.len() - 1)]))
    }

    /// The distinct points, rising, and then `u32::MAX`.
    pub fn key(self) -> [u32; 4] {
        let mut key = std::array::from_fn(|i| if self.0[..i].contains(&self.0[i]) { u32::MAX } else { self.0[i] });
        key.sort_unstable();
        key
    }

    pub fn corners(self, points: &[Vec3]) -> [Vec3; 4] {
        self.0.map(|point| points[point as usize])
    }

    /// The area vector and the centroid, of the triangles between each edge and the mean of the corners.
    pub fn geometry(self, points: &[Vec3]) -> (Vec3, Vec3) {
        let [a, b, c, d] = self.corners(points);
        let (area, middle) = ((c - a).cross(d - b) * 0.5, (a + b + c + d) * 0.25);
        if area.norm() <= COLLAPSED * (c - a).norm_squared().max((d - b).norm_squared()) {
            return (Vec3::zero(), middle);
        }
        let moment = [[a, b], [b, c], [c, d], [d, a]].into_iter().fold(Vec3::zero(), |sum, [p, q]| {
            let (p, q) = (p - middle, q - middle);
            (p + q).mul_add(p.cross(q).dot(area), sum)
        });
        (area, moment.mul_add(1.0 / (6.0 * area.norm_squared()), middle))
    }
}

impl Mesh {
    /// This does not need [`Self::centres`].
    pub fn centre(&self, cell: usize) -> Vec3 {
        self.cells.geometry(cell, &self.points).1
    }

    pub fn without_centres(self) -> Self {
        Self { centres: Vec::new(), ..self }
    }

    pub fn find_centres(&mut self) {
        self.centres = (0..self.cells.len()).into_par_iter().map(|cell| self.centre(cell)).collect();
    }

    /// Without faces.
    pub fn unconnected(points: Vec<Vec3>, cells: Cells) -> Result<Self> {
        let (volumes, centres): (Vec<f64>, Vec<Vec3>) =
            (0..cells.len()).into_par_iter().map(|cell| cells.geometry(cell, &points)).unzip();
        if let Some(cell) = volumes.iter().position(|volume| !volume.is_normal() || *volume < 0.0) {
            return Err(Error::input(format!(
                "cell {cell}, at {}, is flat or inverted",
                points[cells.points_of(cell)[0] as usize]
            )));
        }
        Ok(Self { points, cells, centres, volumes, ..Self::default() })
    }

    /// `boundaries` names every face that has only one cell.
    pub fn from_cells(points: Vec<Vec3>, cells: Cells, boundaries: Vec<(String, Vec<Polygon>)>) -> Result<Self> {
        let Connected { mesh, outer, .. } = Connected::new(points, cells)?;
        let find = |polygon: &Polygon| {
            outer.binary_search_by_key(&polygon.key(), |face| face.polygon.key()).ok().map(|index| outer[index])
        };
        let patch = |(name, polygons): (String, Vec<Polygon>)| Patch {
            name,
            faces: polygons.iter().filter_map(find).collect(),
        };
        Ok(Self { patches: boundaries.into_iter().map(patch).collect(), ..mesh })
    }

    /// `sort` gives the index among `names` of a boundary face with this centre and outward normal.
    pub fn with_sorted_boundary(
        points: Vec<Vec3>,
        cells: Cells,
        names: &[&str],
        sort: impl Fn(Vec3, Vec3) -> usize,
    ) -> Result<Self> {
        let Connected { mut mesh, outer, .. } = Connected::new(points, cells)?;
        mesh.patches = names.iter().map(|&name| Patch { name: name.to_owned(), faces: Vec::new() }).collect();
        for face in outer {
            mesh.patches[sort(face.centre, face.area / face.area.norm())].faces.push(face);
        }
        Ok(mesh)
    }
}

/// Cells, joined at their faces.
pub(super) struct Connected {
    /// Without patches.
    pub mesh: Mesh,
    /// The faces that have only one cell, in the order of their keys.
    pub outer: Vec<BoundaryFace>,
    /// Pairs of cells that lie on the same side of their face.
    pub folds: Vec<[u32; 2]>,
}

impl Connected {
    pub fn new(points: Vec<Vec3>, cells: Cells) -> Result<Self> {
        let Mesh { points, cells, centres, volumes, .. } = Mesh::unconnected(points, cells)?;
        let sides_of = |cell: usize| {
            cells.polygons(cell).enumerate().map(move |(face, polygon)| (polygon.key(), cell as u32, face as u8))
        };
        let mut sides: Vec<_> = (0..cells.len()).flat_map(sides_of).collect();
        sides.par_sort_unstable();
        let (mut faces, mut outer, mut folds) = (Vec::with_capacity(sides.len() / 2), Vec::new(), Vec::new());
        for group in sides.chunk_by(|a, b| a.0 == b.0) {
            let (_, cell, face) = group[0];
            let polygon = cells.polygon(cell as usize, usize::from(face));
            let (area, centre) = polygon.geometry(&points);
            match *group {
                _ if area.norm() == 0.0 => {}
                [_] => outer.push(BoundaryFace { cell, polygon, centre, area, share: 1.0 }),
                [_, (_, other, its_face)] => {
                    let [a, b, c, d] = cells.polygon(other as usize, usize::from(its_face)).corners(&points);
                    folds.extend(((c - a).cross(d - b).dot(area) > 0.0).then_some([cell, other]));
                    let offsets = [cell, other].map(|cell| centre - centres[cell as usize]);
                    faces.push(Face { cells: [cell, other], area, offsets });
                }
                _ => return Err(Error::input(format!("more than two cells share the face at {centre}"))),
            }
        }
        Ok(Self { mesh: Mesh { points, cells, centres, volumes, faces, ..Mesh::default() }, outer, folds })
    }
}
