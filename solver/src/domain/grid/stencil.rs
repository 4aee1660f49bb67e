//! Gradients by least squares over face neighbours, weighted by the inverse square of the distance.
//!
//! A hexahedron or a prism measures that distance in its own proportions, so a thin one is treated as a cube would be.
//!
//! A tetrahedron or a pyramid also takes the neighbours of those. With so few of its own, the upwind scheme is unstable
//! on the meshes that generators make.

use super::Weighting;
use super::batches::without_round_off;
use super::pool::Pool;
use super::prefetcher::AHEAD;
use crate::domain::mesh::{Adjacency, Beyond, Shape, Side, inverse};
use evm_support::memory::prefetch;
use evm_support::simd::{Row, Single, SingleRow, WIDTH, Wide};
use evm_support::vector::Vec3;

/// Of one block. Its cells count from the block's first.
pub(crate) struct Stencil {
    /// Where the neighbours of each cell start, and the last's end.
    pub starts: Vec<u32>,
    /// Cells or ghosts.
    neighbours: Vec<u32>,
    /// What multiplies the difference to a neighbour, 1/m. Cells that are alike share theirs.
    weights: Vec<[f32; 3]>,
    /// Where those of each cell start.
    first_weights: Vec<u32>,
    /// The [`Weighting`] of each neighbour, if one was asked for.
    shares: Vec<f32>,
}

/// `sum`, plus what a `difference` to a neighbour with these weights adds to the gradient.
#[inline(always)]
fn added<N: Single>(sum: Vec3<N>, [x, y, z]: &[f32; 3], difference: N) -> Vec3<N> {
    Vec3([N::broadcast(*x), N::broadcast(*y), N::broadcast(*z)]).mul_add(difference, sum)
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

impl Stencil {
    /// `index` gives the place of what lies beyond a face.
    pub(super) fn new(
        adjacency: &Adjacency,
        cells: &[u32],
        weighting: Option<Weighting>,
        index: impl Fn(Beyond) -> u32,
    ) -> Self {
        let (mut starts, mut neighbours) = (vec![0], Vec::with_capacity(6 * cells.len()));
        let (mut pool, mut first_weights, mut own) = (Pool::new(), Vec::new(), Vec::new());
        for &cell in cells {
            for (side, weights) in weights(adjacency, cell) {
                neighbours.push(index(side.beyond));
                own.push(without_round_off(weights).0.map(|weight| weight as f32));
            }
            starts.push(neighbours.len() as u32);
            first_weights.push(pool.place(&own) as u32);
            own.clear();
        }
        first_weights.resize(cells.len().next_multiple_of(WIDTH), 0);
        first_weights.shrink_to_fit();
        starts.resize(cells.len().next_multiple_of(WIDTH) + 1, neighbours.len() as u32);
        starts.shrink_to_fit();
        neighbours.shrink_to_fit();
        let shares =
            weighting.iter().flat_map(|weighting| cells.iter().flat_map(|&cell| weighting.of(adjacency, cell)));
        Self { starts, neighbours, weights: pool.into_values(), first_weights, shares: shares.collect() }
    }

    #[inline(always)]
    fn of(&self, cell: usize) -> &[u32] {
        &self.neighbours[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    /// A cell's neighbours, each with its weights.
    #[inline(always)]
    pub fn terms(&self, cell: usize) -> impl Iterator<Item = (usize, &[f32; 3])> {
        self.neighbours(cell).zip(&self.weights[self.first_weights[cell] as usize..])
    }

    /// A cell's neighbours, each with its [`Weighting`], if one was asked for.
    #[inline(always)]
    pub fn weighted(&self, cell: usize) -> impl Iterator<Item = (usize, f32)> {
        self.neighbours(cell).zip(self.shares.get(self.starts[cell] as usize..).unwrap_or_default().iter().copied())
    }

    /// The cells and ghosts that a cell's gradient depends on.
    #[inline(always)]
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.of(cell).iter().map(|&neighbour| neighbour as usize)
    }

    /// The same for all cells.
    pub(super) fn indices(&self) -> impl Iterator<Item = u32> {
        self.neighbours.iter().copied()
    }

    /// Fetches what the eight cells from number `first` need of it, if there are such.
    #[inline(always)]
    pub fn prefetch(&self, first: usize) {
        prefetch(&self.starts, first + 4 * WIDTH, 1);
        prefetch(&self.first_weights, first + 4 * WIDTH, 1);
        if let Some(&start) = self.starts.get(first) {
            prefetch(&self.neighbours, start as usize, 6 * WIDTH);
        }
    }

    /// For the eight cells from number `first`, sets the gradients of the eight variables in `values[index * stride]`. The
    /// cells have the indices from `place` on, and their gradients lie `stride` apart too. The values `reach` cells on are fetched.
    #[inline(always)]
    pub fn set_gradients<F: Wide>(
        &self,
        [first, place, reach]: [usize; 3],
        values: &[Row],
        stride: usize,
        gradients: &mut [[SingleRow; 3]],
    ) {
        let (starts, first_weights) = (&self.starts[first..][..=WIDTH], &self.first_weights[first..][..WIDTH]);
        let (all_neighbours, all_weights) = (&self.neighbours[..], &self.weights[..]);
        for lane in 0..WIDTH {
            let (own, mut sum) = (F::load(&values[(place + lane) * stride]), Vec3::zero());
            let (neighbours, weights) = (
                &all_neighbours[starts[lane] as usize..starts[lane + 1] as usize],
                &all_weights[first_weights[lane] as usize..],
            );
            prefetch(values, (place + lane + reach) * stride, 1);
            prefetch(gradients, (lane + AHEAD * WIDTH) * stride, 1);
            prefetch(weights, 6 * AHEAD * WIDTH, 1);
            // A hexahedron gets code without a loop.
            if let (Ok(neighbours), Some(weights)) = (<&[u32; 6]>::try_from(neighbours), weights.first_chunk::<6>()) {
                let mut other = Vec3::zero();
                for i in 0..3 {
                    let [one, another] = [neighbours[i] as usize * stride, neighbours[3 + i] as usize * stride];
                    sum = added(sum, &weights[i], (F::load(&values[one]) - own).narrow());
                    other = added(other, &weights[3 + i], (F::load(&values[another]) - own).narrow());
                }
                sum = sum + other;
            } else {
                for (&other, weights) in neighbours.iter().zip(weights) {
                    sum = added(sum, weights, (F::load(&values[other as usize * stride]) - own).narrow());
                }
            }
            gradients[lane * stride] = [sum[0].store(), sum[1].store(), sum[2].store()];
        }
    }

    /// The gradients of two variables in one cell: both derivatives along x, then along y and z.
    #[inline(always)]
    pub fn pair_gradients<N: Single>(
        &self,
        cell: usize,
        own: [f64; 2],
        values: &[[f64; 2]],
        stride: usize,
    ) -> SingleRow {
        let mut sum = Vec3::<N>::zero();
        for (other, weights) in self.terms(cell) {
            sum = added(sum, weights, N::pair_difference(&values[other * stride], &own));
        }
        interleaved(sum)
    }

    /// The gradient of one variable.
    pub fn gradient(&self, cell: usize, own: f64, value: impl Fn(usize) -> f64) -> Vec3 {
        let add = |sum: Vec3, (other, weights): (usize, &[f32; 3])| {
            Vec3(weights.map(f64::from)).mul_add(value(other) - own, sum)
        };
        self.terms(cell).fold(Vec3::zero(), add)
    }
}
