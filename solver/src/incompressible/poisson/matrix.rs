//! The matrix in slots, and the passes that apply it.

use super::graph::{BOUNDARY, Graph};
use crate::domain::parallel::Halo;
use crate::incompressible::lanes::{Field, Pass, Pooled, Slots, Swept};
use evm_support::simd::{Row, WIDTH, Wide};
use std::ops::Range;

pub(super) struct Matrix {
    pub slots: Slots,
    weights: Pooled<1>,
    /// The weight of each node's edges to boundaries; empty if there are none.
    anchors: Field,
    /// Zero for a node without edges.
    pub inverse_diagonal: Field,
    halo: Halo,
}

/// What a pass makes of x, with a right side b.
#[derive(Clone, Copy)]
pub(super) enum Operation<'a> {
    /// Ax. Its terms are those of x·Ax.
    Product,
    /// b − Ax.
    Residual(&'a Field),
    /// x + ω D⁻¹(b − Ax), with this ω. Its terms are those of b times that.
    Jacobi(&'a Field, f64),
}

impl Matrix {
    /// With these batches in each of its `parts`.
    pub fn new(graph: &Graph, parts: Vec<Range<usize>>) -> Self {
        let (mut weights, length) = (Pooled::new(), graph.edges.len());
        let row = |node: usize| {
            let inner = graph.edges[node].iter().filter(|edge| edge.to != BOUNDARY);
            inner.map(|edge| (edge.to, [edge.weight])).collect()
        };
        let slots = Slots::new(parts, row, |lanes: [_; WIDTH]| weights.push(lanes));
        let (mut anchors, mut inverse_diagonal) = (Field::new(length), Field::new(length));
        for (node, edges) in graph.edges.iter().enumerate().filter(|(_, edges)| !edges.is_empty()) {
            anchors[node] = edges.iter().filter(|edge| edge.to == BOUNDARY).map(|edge| edge.weight).sum();
            inverse_diagonal[node] = 1.0 / edges.iter().map(|edge| edge.weight).sum::<f64>();
        }
        anchors = if anchors.iter().any(|&anchor| anchor > 0.0) { anchors } else { Field::default() };
        Self { slots, weights, anchors, inverse_diagonal, halo: graph.halo.clone() }
    }

    /// This also brings the halo of `x` up to date.
    pub fn apply(&self, operation: Operation, x: &mut Field, result: &mut Field) -> Swept {
        if self.halo.cells() > 0 {
            self.halo.refresh(vec![x.shared()]);
        }
        self.slots.sweep(&Apply { matrix: self, operation, x }, [result], None)
    }
}

struct Apply<'a> {
    matrix: &'a Matrix,
    operation: Operation<'a>,
    x: &'a Field,
}

impl Pass<1> for Apply<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, [result]: &mut [F; 1], _: &mut [Row]) -> F {
        let (Matrix { slots, weights, anchors, inverse_diagonal, .. }, own) = (self.matrix, self.x.load::<F>(batch));
        let mut product = if anchors.is_empty() { F::splat(0.0) } else { anchors.load::<F>(batch) * own };
        for (reach, [weight]) in slots.with(batch, weights) {
            product = F::load(weight).mul_add(own - reach.load::<F>(self.x), product);
        }
        let factor;
        (*result, factor) = match self.operation {
            Operation::Product => (product, own),
            Operation::Residual(source) => (source.load::<F>(batch) - product, own),
            Operation::Jacobi(source, weight) => {
                let source = source.load::<F>(batch);
                ((inverse_diagonal.load::<F>(batch) * weight).mul_add(source - product, own), source)
            }
        };
        *result * factor
    }
}
