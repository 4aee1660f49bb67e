//! Gradients by least squares over face neighbours, weighted by the inverse square of the distance.

use crate::mesh::Mesh;
use evm_support::simd::{Row, Single, WIDTH, Wide};
use evm_support::vector::Vec3;
use std::ops::Range;

pub(crate) struct Stencil {
    starts: Vec<u32>,
    neighbours: Vec<Neighbour>,
}

#[derive(Clone, Copy, Default)]
struct Neighbour {
    /// A cell or a ghost.
    index: u32,
    /// What multiplies the difference to it, 1/m.
    weights: [f32; 3],
}

impl Stencil {
    pub(super) fn new(mesh: &Mesh, renumbered: &[u32], padded: usize, patches: &[Range<usize>]) -> Self {
        let links = || {
            let inner = mesh.faces.iter().flat_map(|face| {
                let [left, right] = face.cells.map(|cell| renumbered[cell as usize]);
                [(left, right, face.span(), 1.0), (right, left, -face.span(), 1.0)]
            });
            let outer = mesh
                .patches
                .iter()
                .zip(patches)
                .flat_map(|(patch, batches)| patch.faces.iter().zip(padded + WIDTH * batches.start..));
            inner.chain(outer.map(|(face, ghost)| {
                (
                    renumbered[face.cell as usize],
                    ghost as u32,
                    face.centre - mesh.centres[face.cell as usize],
                    face.share,
                )
            }))
        };
        let (mut starts, mut moments) = (vec![0; padded + 1], vec![[Vec3::zero(); 3]; padded]);
        for (cell, other, span, share) in links() {
            starts[cell as usize + 1] += u32::from(other != cell);
            for (axis, row) in moments[cell as usize].iter_mut().enumerate() {
                *row = span.mul_add(share * span[axis] / span.norm_squared(), *row);
            }
        }
        (0..padded).for_each(|cell| starts[cell + 1] += starts[cell]);
        let (mut next, mut neighbours) = (starts.clone(), vec![Neighbour::default(); starts[padded] as usize]);
        for (cell, index, span, share) in links().filter(|link| link.0 != link.1) {
            let [a, b, c] = moments[cell as usize];
            let scale = share / (span.norm_squared() * a.dot(b.cross(c)));
            let weights = [b.cross(c), c.cross(a), a.cross(b)].map(|cofactors| (scale * cofactors.dot(span)) as f32);
            neighbours[next[cell as usize] as usize] = Neighbour { index, weights };
            next[cell as usize] += 1;
        }
        Self { starts, neighbours }
    }

    #[inline(always)]
    fn of(&self, cell: usize) -> &[Neighbour] {
        &self.neighbours[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    /// The cells and ghosts across the faces of `cell`.
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.of(cell).iter().map(|neighbour| neighbour.index as usize)
    }

    /// The neighbour that lies about one `span` ahead, if the others lie beside the cell or behind it.
    ///
    /// On an even mesh, the weights of those ahead, beside and behind, times the span, are ½, 0 and −½.
    pub fn ahead(&self, cell: usize, span: Vec3) -> Option<u32> {
        let shares = self.of(cell).iter().map(|other| (other.index, Vec3(other.weights.map(f64::from)).dot(span)));
        match Vec::from_iter(shares.filter(|(_, share)| *share > 0.15))[..] {
            [(index, 0.35..0.7)] => Some(index),
            _ => None,
        }
    }

    /// The gradients of the eight variables in `values[cell * stride + offset]`.
    #[inline(always)]
    pub fn gradients<F: Wide>(&self, cell: usize, values: &[Row], stride: usize, offset: usize) -> Vec3<F::Single> {
        let (own, mut sum) = (F::load(&values[cell * stride + offset]), Vec3::zero());
        for Neighbour { index, weights: [x, y, z] } in self.of(cell) {
            let weights = Vec3([Single::broadcast(*x), Single::broadcast(*y), Single::broadcast(*z)]);
            sum = weights.mul_add((F::load(&values[*index as usize * stride + offset]) - own).narrow(), sum);
        }
        sum
    }

    /// The gradient of one variable.
    pub fn gradient(&self, cell: usize, value: impl Fn(usize) -> f64) -> Vec3 {
        let add = |sum: Vec3, neighbour: &Neighbour| {
            Vec3(neighbour.weights.map(f64::from)).mul_add(value(neighbour.index as usize) - value(cell), sum)
        };
        self.of(cell).iter().fold(Vec3::zero(), add)
    }
}
