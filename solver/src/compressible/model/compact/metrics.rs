//! The metrics of a warped box, from the compact derivative of its cells' centres.
//!
//! The area across ξ is S = x_η × x_ζ, and is found as (½ x × x_ζ)_η − (½ x × x_η)_ζ (Thomas and Lombard 1979). Derivatives
//! along two directions commute, so the areas around a cell sum to zero, and uniform flow stays uniform.

use super::indices::{Index, Indices, across, all, place, with};
use crate::domain::mesh::Mesh;
use crate::physics::flux::compact::Derivative;
use evm_support::memory::check_memory;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};

/// A vector at each centre, and in one more layer on each side: at the boundary's faces, edges and corners.
type Nodes = Vec<Vec3>;

/// Of these arrays, with what the lines take later.
const BYTES_PER_NODE: f64 = 600.0;

pub(crate) struct Metrics {
    pub(super) indices: Indices,
    /// For each direction, S at the centres; m².
    at_centres: [Nodes; 3],
    /// Its F̂, at the node behind each face.
    at_faces: [Nodes; 3],
}

impl Indices {
    fn shape(&self) -> [usize; 3] {
        self.cells.map(|cells| cells + 2)
    }

    fn node(&self, cell: Index) -> usize {
        place(self.shape(), cell.map(|index| index + 1))
    }

    /// The F̂ of some `values` along a direction, at the node behind each face.
    fn interpolate(&self, values: &[Vec3], direction: usize) -> Nodes {
        let (shape, count, mut found) = (self.shape(), self.cells[direction], vec![Vec3::zero(); values.len()]);
        let rule = Derivative::new(count, self.is_periodic[direction]);
        let (mut cells, mut faces) = (vec![[0.0; 3]; count + Derivative::PADDING], vec![[0.0; 3]; count + 1]);
        for start in all(with(shape, direction, 1)) {
            let node = |step: usize| place(shape, with(start, direction, step));
            (1..=count).for_each(|step| cells[step] = values[node(step)].0);
            (faces[0], faces[count]) = (values[node(0)].0, values[node(count + 1)].0);
            rule.interpolate(&mut cells, &mut faces);
            (0..=count).for_each(|step| found[node(step)] = Vec3(faces[step]));
        }
        found
    }

    /// It means nothing in the two outer layers along that direction.
    fn derivative(&self, values: &[Vec3], direction: usize) -> Nodes {
        let (faces, stride) = (self.interpolate(values, direction), place(self.shape(), with([0; 3], direction, 1)));
        (0..faces.len()).map(|node| faces[node] - faces[node.saturating_sub(stride)]).collect()
    }

    /// The periodic part of the positions, and what each periodic direction adds to that from cell to cell.
    fn positions(&self, mesh: &Mesh) -> (Nodes, [Vec3; 3]) {
        let point = |index: Index| mesh.points[place(self.cells.map(|cells| cells + 1), index)] - mesh.points[0];
        let strides = [0, 1, 2].map(|direction| {
            let count = self.cells[direction];
            point(with([0; 3], direction, count)) * (f64::from(self.is_periodic[direction]) / count as f64)
        });
        let position = |node: Index| {
            let corner = |side: Index| [0, 1, 2].map(|i| (node[i] + side[i]).saturating_sub(1).min(self.cells[i]));
            let whole = match (0..3).all(|i| (1..=self.cells[i]).contains(&node[i])) {
                true => mesh.centres[place(self.cells, node.map(|index| index - 1))] - mesh.points[0],
                false => all([2; 3]).fold(Vec3::zero(), |sum, side| sum + point(corner(side)) * 0.125),
            };
            let steps = |i: usize| (node[i] as f64 - 0.5).clamp(0.0, self.cells[i] as f64);
            (0..3).fold(whole, |rest, i| rest - strides[i] * steps(i))
        };
        (all(self.shape()).map(position).collect(), strides)
    }
}

impl Metrics {
    /// They also replace the volumes and the areas of the `mesh`, from which they differ at second order in the spacing.
    /// Every other flux, and every total, then has the same geometry.
    pub fn impose(mesh: &mut Mesh, indices: Indices) -> Result<Self> {
        indices.check(mesh)?;
        check_memory("compact differences", BYTES_PER_NODE * indices.shape().iter().product::<usize>() as f64)?;
        let (positions, strides) = indices.positions(mesh);
        let slopes = [0, 1, 2].map(|direction| indices.derivative(&positions, direction));
        let potentials = [0, 1, 2].map(|direction| {
            Vec::from_iter(
                positions.iter().zip(&slopes[direction]).map(|(x, &slope)| x.cross(slope * 0.5 + strides[direction])),
            )
        });
        let at_centres = [0, 1, 2].map(|direction| {
            let [one, other] = across(direction);
            let curl = indices
                .derivative(&potentials[other], one)
                .into_iter()
                .zip(indices.derivative(&potentials[one], other));
            Vec::from_iter(curl.map(|(first, second)| first - second + strides[one].cross(strides[other])))
        });
        for (cell, index) in all(indices.cells).enumerate() {
            let [a, b, c] = [0, 1, 2].map(|direction| slopes[direction][indices.node(index)] + strides[direction]);
            let volume = a.dot(b.cross(c));
            if !(0.5..2.0).contains(&(volume / mesh.volumes[cell])) {
                return Err(too_rough(mesh.centres[cell]));
            }
            mesh.volumes[cell] = volume;
        }
        drop((positions, slopes, potentials));
        let at_faces = [0, 1, 2].map(|direction| indices.interpolate(&at_centres[direction], direction));
        let metrics = Self { indices, at_centres, at_faces };
        metrics.replace_areas(mesh).map(|()| metrics)
    }

    fn replace_areas(&self, mesh: &mut Mesh) -> Result<()> {
        let mut roughest = None;
        let mut replace = |area: &mut Vec3, new: Vec3, cell: u32| {
            roughest = roughest.or(((new - *area).norm() > 0.5 * area.norm()).then_some(cell));
            *area = new;
        };
        for face in mesh.stored_faces_mut() {
            if let Some((direction, index, is_forwards)) = self.indices.between(face.cells) {
                let area = self.at_face(direction, index);
                replace(&mut face.area, if is_forwards { area } else { -area }, face.cells[0]);
            }
        }
        for face in mesh.patches.iter_mut().flat_map(|patch| &mut patch.faces) {
            if let Some((direction, index)) = self.outer_face(face.cell, face.area) {
                replace(&mut face.area, self.outwards(direction, index) * face.share, face.cell);
            }
        }
        roughest.map_or(Ok(()), |cell| Err(too_rough(mesh.centres[cell as usize])))
    }

    /// The area across a direction in a cell, m².
    pub(super) fn in_cell(&self, direction: usize, index: Index) -> Vec3 {
        self.at_centres[direction][self.indices.node(index)]
    }

    /// That of a face, towards rising indices.
    pub(super) fn at_face(&self, direction: usize, index: Index) -> Vec3 {
        self.at_faces[direction][place(self.indices.shape(), with(index.map(|i| i + 1), direction, index[direction]))]
    }

    fn outwards(&self, direction: usize, index: Index) -> Vec3 {
        self.at_face(direction, index) * if index[direction] == 0 { -1.0 } else { 1.0 }
    }

    /// The direction and the index of the boundary face of a `cell` that has about this outward `normal`.
    pub(super) fn outer_face(&self, cell: u32, normal: Vec3) -> Option<(usize, Index)> {
        let alignment = |&(direction, index): &(usize, Index)| {
            let area = self.outwards(direction, index);
            area.dot(normal) / area.norm()
        };
        self.indices.outer_faces(cell).max_by(|a, b| alignment(a).total_cmp(&alignment(b)))
    }
}

fn too_rough(place: Vec3) -> Error {
    Error::input(format!("the mesh is too rough for compact differences at {place}"))
        .help("the size and the direction of its cells must change smoothly; or use `kec6`")
}
