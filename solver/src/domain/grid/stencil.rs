//! Gradients by least squares over face neighbours, weighted by the inverse square of the distance.
//!
//! A hexahedron or a prism measures that distance in its own proportions, so a thin one is treated as a cube would be.
//!
//! A tetrahedron or a pyramid also takes the neighbours of those. With so few of its own, the upwind scheme is unstable
//! on the meshes that generators make.

use super::Weighting;
use crate::domain::mesh::{Adjacency, Beyond, Shape, Side};
use evm_support::simd::{Row, Single, SingleRow, WIDTH, Wide};
use evm_support::vector::Vec3;
use serde::{Deserialize, Serialize};

/// Of one block. Its cells count from the block's first.
#[derive(Serialize, Deserialize)]
pub(crate) struct Stencil {
    /// Where the neighbours of each cell start, and the last's end.
    pub starts: Vec<u32>,
    neighbours: Vec<Neighbour>,
    /// The [`Weighting`] of each of those, if one was asked for.
    shares: Vec<f32>,
}

#[derive(Serialize, Deserialize)]
struct Neighbour {
    /// A cell or a ghost.
    index: u32,
    /// What multiplies the difference to it, 1/m.
    weights: [f32; 3],
}

impl Neighbour {
    /// `sum`, plus what a `difference` to this neighbour adds to the gradient.
    #[inline(always)]
    fn added<N: Single>(&self, sum: Vec3<N>, difference: N) -> Vec3<N> {
        let [x, y, z] = self.weights;
        Vec3([N::broadcast(x), N::broadcast(y), N::broadcast(z)]).mul_add(difference, sum)
    }
}

/// The first two lanes of each component.
#[inline(always)]
fn interleaved<N: Single>(vector: Vec3<N>) -> SingleRow {
    let [x, y, z] = [vector[0].store().0, vector[1].store().0, vector[2].store().0];
    SingleRow([x[0], x[1], y[0], y[1], z[0], z[1], 0.0, 0.0])
}

/// The ways from a cell to all that its gradient depends on.
pub(super) fn ways(adjacency: &Adjacency, cell: u32) -> impl Iterator<Item = Side> + Clone {
    let mut further: Vec<Side> = Vec::new();
    if matches!(adjacency.mesh.cells.shapes[cell as usize], Shape::Tetrahedron | Shape::Pyramid) {
        for (first, other) in adjacency.sides(cell).filter_map(|side| Some((side, side.cell()?))) {
            for second in adjacency.sides(other).filter(|side| side.cell().is_some()) {
                let span = first.span + second.span;
                let is_near = |other: Vec3| (span - other).norm_squared() < 1e-8 * first.span.norm_squared();
                let mut known = adjacency.sides(cell).chain(further.iter().copied());
                if !is_near(Vec3::zero()) && !known.any(|side| is_near(side.span)) {
                    further.push(Side { span, offset: span, ..second });
                }
            }
        }
    }
    adjacency.sides(cell).chain(further)
}

/// What multiplies the difference along each of those. Their spans are [unfolded](Adjacency::unfolded).
pub(super) fn weights(adjacency: &Adjacency, cell: u32) -> impl Iterator<Item = (Side, Vec3)> {
    let axes = [0, 1, 2].map(|axis| Vec3([0, 1, 2].map(|other| f64::from(axis == other))));
    let map = if adjacency.is_layered(cell) { adjacency.proportions(cell) } else { axes };
    let unfold = |side: Side| Side { span: adjacency.unfolded(cell, &side).unwrap_or(side.span), ..side };
    let ways = Vec::from_iter(ways(adjacency, cell).map(unfold).map(|side| {
        let span = Vec3(map.map(|row| row.dot(side.span)));
        (side, span, span * (side.share / span.norm_squared()))
    }));
    let add = |moments: [Vec3; 3], &(_, span, weighted): &(Side, Vec3, Vec3)| {
        [0, 1, 2].map(|i| weighted.mul_add(span[i], moments[i]))
    };
    let inverse = inverse(ways.iter().fold([Vec3::zero(); 3], add));
    ways.into_iter().filter(|way| !matches!(way.0.beyond, Beyond::Itself)).map(move |(side, _, weighted)| {
        (side, (0..3).fold(Vec3::zero(), |sum, i| map[i].mul_add(inverse[i].dot(weighted), sum)))
    })
}

/// Of a symmetric matrix.
pub(super) fn inverse([a, b, c]: [Vec3; 3]) -> [Vec3; 3] {
    [b.cross(c), c.cross(a), a.cross(b)].map(|cofactors| cofactors / a.dot(b.cross(c)))
}

impl Stencil {
    /// `index` gives the place of what lies beyond a face.
    pub(super) fn new(
        adjacency: &Adjacency,
        cells: &[u32],
        weighting: Option<Weighting>,
        index: impl Fn(Beyond) -> u32,
    ) -> Self {
        let (mut starts, mut neighbours) = (vec![0], Vec::with_capacity(6 * cells.len()));
        for &cell in cells {
            neighbours.extend(weights(adjacency, cell).map(|(side, weights)| Neighbour {
                index: index(side.beyond),
                weights: weights.0.map(|weight| weight as f32),
            }));
            starts.push(neighbours.len() as u32);
        }
        starts.resize(cells.len().next_multiple_of(WIDTH) + 1, neighbours.len() as u32);
        starts.shrink_to_fit();
        neighbours.shrink_to_fit();
        let shares =
            weighting.iter().flat_map(|weighting| cells.iter().flat_map(|&cell| weighting.of(adjacency, cell)));
        Self { starts, neighbours, shares: shares.collect() }
    }

    #[inline(always)]
    fn of(&self, cell: usize) -> &[Neighbour] {
        &self.neighbours[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    /// A cell's neighbours, each with its [`Weighting`].
    #[inline(always)]
    pub fn weighted(&self, cell: usize) -> impl Iterator<Item = (usize, f32)> {
        let shares = &self.shares[self.starts[cell] as usize..];
        self.of(cell).iter().zip(shares).map(|(neighbour, &share)| (neighbour.index as usize, share))
    }

    /// The cells and ghosts that a cell's gradient depends on.
    #[inline(always)]
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.of(cell).iter().map(|neighbour| neighbour.index as usize)
    }

    /// The same for all cells.
    pub(super) fn indices(&self) -> impl Iterator<Item = u32> {
        self.neighbours.iter().map(|neighbour| neighbour.index)
    }

    /// The gradients of the eight variables in `values[index * stride]`, where the cell has its `own`.
    #[inline(always)]
    pub fn gradients<F: Wide>(&self, cell: usize, own: F, values: &[Row], stride: usize) -> Vec3<F::Single> {
        let mut sum = Vec3::zero();
        for neighbour in self.of(cell) {
            sum = neighbour.added(sum, (F::load(&values[neighbour.index as usize * stride]) - own).narrow());
        }
        sum
    }

    /// The same for two variables: both derivatives along x, then along y and z.
    #[inline(always)]
    pub fn pair_gradients<N: Single>(
        &self,
        cell: usize,
        own: [f64; 2],
        values: &[[f64; 2]],
        stride: usize,
    ) -> SingleRow {
        let mut sum = Vec3::<N>::zero();
        for neighbour in self.of(cell) {
            sum = neighbour.added(sum, N::pair_difference(&values[neighbour.index as usize * stride], &own));
        }
        interleaved(sum)
    }

    /// Both at once, for cells with one row of each kind, whose loads then overlap. The cell is number `place` of those.
    #[inline(always)]
    pub fn both_gradients<F: Wide>(
        &self,
        cell: usize,
        place: usize,
        rows: &[Row],
        pairs: &[[f64; 2]],
    ) -> (Vec3<F::Single>, SingleRow) {
        let (own, own_pair, mut sums) = (F::load(&rows[place]), pairs[place], [Vec3::zero(); 2]);
        for neighbour in self.of(cell) {
            sums[0] = neighbour.added(sums[0], (F::load(&rows[neighbour.index as usize]) - own).narrow());
            sums[1] = neighbour.added(sums[1], Single::pair_difference(&pairs[neighbour.index as usize], &own_pair));
        }
        (sums[0], interleaved(sums[1]))
    }

    /// The gradient of one variable.
    pub fn gradient(&self, cell: usize, own: f64, value: impl Fn(usize) -> f64) -> Vec3 {
        let add = |sum: Vec3, neighbour: &Neighbour| {
            Vec3(neighbour.weights.map(f64::from)).mul_add(value(neighbour.index as usize) - own, sum)
        };
        self.of(cell).iter().fold(Vec3::zero(), add)
    }
}
