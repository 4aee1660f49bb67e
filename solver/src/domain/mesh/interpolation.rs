//! Values at any point, from those in the cells of a mesh that need not be connected.
//!
//! Each cell's values get a gradient, by least squares over the cells that share a corner with it. That is limited so that it
//! makes no new extremum half-way to any of them (Barth and Jespersen 1989). Linear fields are thus exact, up to the
//! boundary, and the parts of a halved box keep its mean.

use super::{Mesh, Nearest, bounds, inverse};
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// A point is at a cell's centre if it is within this part of the cell's size.
const ROUND_OFF: f64 = 1e-6;

/// A field to interpolate.
pub(crate) struct Sampled<'a> {
    /// One for each cell.
    pub values: &'a [f64],
    /// The least and the greatest that a value can be. No gradient goes over half-way to either from the range around it.
    pub bounds: [f64; 2],
    /// By how much it may pass that range, so that a trace does not hold back the fields that it is limited with.
    pub slack: f64,
}

pub(crate) struct Interpolation<'a> {
    mesh: &'a Mesh,
    nearest: Nearest,
    /// Each corner of each cell as its point and the cell, rising.
    corners: Vec<[u32; 2]>,
}

/// The cell that holds a point or is nearest to it, and those around it.
pub(crate) struct Neighbourhood {
    cell: usize,
    /// From its centre to the point, but not out of the box around the cell.
    offset: Vec3,
    /// To its corners.
    reaches: Vec<Vec3>,
    /// Each with the way there, and what multiplies its difference in the gradient.
    others: Vec<(usize, Vec3, Vec3)>,
}

impl<'a> Interpolation<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let of_cell = |cell: usize| mesh.cells.points_of(cell).iter().map(move |&point| [point, cell as u32]);
        let mut corners = Vec::from_iter((0..mesh.cells.len()).flat_map(of_cell));
        corners.par_sort_unstable();
        Self { mesh, nearest: Nearest::among(&mesh.centres), corners }
    }

    /// The others that share a corner with a cell, rising.
    fn neighbours(&self, cell: usize) -> Vec<usize> {
        let sharing = |&point: &u32| {
            let first = self.corners.partition_point(|corner| corner[0] < point);
            self.corners[first..].iter().take_while(move |corner| corner[0] == point).map(|corner| corner[1] as usize)
        };
        let others = self.mesh.cells.points_of(cell).iter().flat_map(sharing).filter(|&other| other != cell);
        let mut others = Vec::from_iter(others);
        others.sort_unstable();
        others.dedup();
        others
    }

    /// Beside smaller cells, the nearest centre may not be that of the cell which holds a point.
    fn holder(&self, point: Vec3) -> usize {
        let (Mesh { points, cells, .. }, mut cell) = (self.mesh, self.nearest.to(point));
        let gap = |cell: usize| {
            let [low, high] = bounds(cells.points_of(cell).iter().map(|&corner| points[corner as usize]));
            Vec3([0, 1, 2].map(|axis| (low[axis] - point[axis]).max(point[axis] - high[axis]).max(0.0))).norm()
        };
        while gap(cell) > 0.0 {
            match self.neighbours(cell).into_iter().min_by(|&a, &b| gap(a).total_cmp(&gap(b))) {
                Some(other) if gap(other) < gap(cell) * (1.0 - ROUND_OFF) => cell = other,
                _ => break,
            }
        }
        cell
    }

    pub fn around(&self, point: Vec3) -> Neighbourhood {
        let (Mesh { points, cells, centres, .. }, cell) = (self.mesh, self.holder(point));
        let reaches =
            Vec::from_iter(cells.points_of(cell).iter().map(|&corner| points[corner as usize] - centres[cell]));
        let [low, high] = bounds(reaches.iter().copied());
        let offset = Vec3([0, 1, 2].map(|axis| (point[axis] - centres[cell][axis]).min(high[axis]).max(low[axis])));
        // In these units the cell is a cube, so thin cells weigh their neighbours as others do.
        let scaled = |way: Vec3| Vec3([0, 1, 2].map(|axis| way[axis] / (high[axis] - low[axis])));
        if scaled(offset).norm() < ROUND_OFF {
            return Neighbourhood { cell, offset: Vec3::zero(), reaches: Vec::new(), others: Vec::new() };
        }
        let others = self.neighbours(cell);
        let way = |other: usize| centres[other] - centres[cell];
        let weighted = |other: usize| scaled(way(other)) / scaled(way(other)).norm_squared().powi(2);
        // A mesh that is one cell thick tells nothing of the gradient across it.
        let slight = [0, 1, 2].map(|i| Vec3([0, 1, 2].map(|j| f64::from(i == j) * 1e-12)));
        let add = |sums: [Vec3; 3], &other: &usize| {
            [0, 1, 2].map(|i| weighted(other).mul_add(scaled(way(other))[i], sums[i]))
        };
        let inverted = inverse(others.iter().fold(slight, add));
        let term = |other: usize| (other, way(other), scaled(Vec3(inverted.map(|row| row.dot(weighted(other))))));
        Neighbourhood { cell, offset, reaches, others: others.into_iter().map(term).collect() }
    }
}

impl Neighbourhood {
    /// Adds the values of these `fields` to the `results`. They share one limiter, and so keep any linear relation.
    pub fn sample(&self, fields: &[Sampled], results: &mut Vec<f64>) {
        let (first, mut kept) = (results.len(), 1.0_f64);
        for &Sampled { values, bounds: [least, greatest], slack } in fields {
            let (own, mut gradient, mut range) = (values[self.cell], Vec3::zero(), [0.0_f64; 2]);
            for &(other, _, weights) in &self.others {
                let difference = values[other] - own;
                (gradient, range) =
                    (weights.mul_add(difference, gradient), [range[0].min(difference), range[1].max(difference)]);
            }
            let mut limit = |change: f64, [down, up]: [f64; 2]| {
                let room = slack + if change > 0.0 { up } else { -down };
                kept = if change.abs() > room { kept.min(room / change.abs()) } else { kept };
            };
            // At a boundary, round-off along it must not count as a new extremum.
            let widened = [range[0] - 1e-10 * range[1], range[1] - 1e-10 * range[0]];
            self.others.iter().for_each(|other| limit(0.5 * gradient.dot(other.1), widened));
            let allowed = [range[0].min(0.5 * (least - own)), range[1].max(0.5 * (greatest - own))];
            self.reaches.iter().for_each(|&reach| limit(gradient.dot(reach), allowed));
            limit(gradient.dot(self.offset), allowed);
            results.push(gradient.dot(self.offset));
        }
        for (change, field) in results[first..].iter_mut().zip(fields) {
            *change = change.mul_add(kept, field.values[self.cell]);
        }
    }
}
