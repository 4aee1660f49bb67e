//! One V-cycle of aggregation multigrid, as a preconditioner.
//!
//! Its smoother is a Chebyshev polynomial, which does not depend on who has which node. The coarse levels are small, and
//! every rank has them whole.

use super::aggregation::{NONE, coarsened};
use super::graph::{BOUNDARY, Gathering, Graph};
use super::matrix::{Matrix, Operation};
use crate::domain::parallel::count;
use crate::incompressible::lanes::{Field, Swept};
use evm_support::simd::WIDTH;
use nalgebra::{DMatrix, DVector};
use std::f64::consts::FRAC_1_SQRT_2;
use std::mem::swap;

/// A level is gathered once it has one node for so many cells.
const GATHERED: usize = 50;
/// The coarsest has at most so many nodes.
const COARSEST: usize = 24;
/// The batches in a piece of work on a coarse level.
const PART: usize = 512;
/// The weights of two Jacobi sweeps: the inverse roots of the Chebyshev polynomial on the eigenvalues from 0.4 to 2.
const WEIGHTS: [f64; 2] = [1.0 / (1.2 + 0.8 * FRAC_1_SQRT_2), 1.0 / (1.2 - 0.8 * FRAC_1_SQRT_2)];

pub(super) struct Multigrid {
    /// From the finest.
    pub levels: Vec<Level>,
    /// The pseudo-inverse of the matrix below those.
    coarsest: DMatrix<f64>,
}

pub(super) struct Level {
    pub matrix: Matrix,
    /// The node of the next level that holds each of this one; and the same after any `gathering`.
    parents: Vec<u32>,
    places: Vec<u32>,
    gathering: Option<Gathering>,
    work: Field,
    /// The right side and the solution of the next level.
    below: [Field; 2],
}

impl Multigrid {
    pub fn new(mut graph: Graph) -> Self {
        let (cells, mut levels, mut is_whole) = (count(graph.nodes().count()), Vec::new(), false);
        let mut nodes = cells;
        loop {
            let (pairs, mut parents) = coarsened(&graph, is_whole);
            let (mut coarse, grandparents) = coarsened(&pairs, is_whole);
            drop(pairs);
            for parent in parents.iter_mut().filter(|parent| **parent != NONE) {
                *parent = grandparents[*parent as usize];
            }
            let left = if is_whole { coarse.nodes().count() } else { count(coarse.nodes().count()) };
            // Within their blocks, nodes may have no strong edges left.
            let (has_stalled, mut gathering) = (2 * left > nodes + nodes / 5, None);
            if !is_whole && (has_stalled || left <= (cells / GATHERED).max(COARSEST)) {
                let (whole, way) = coarse.gathered();
                (coarse, gathering) = (whole, Some(way));
            }
            let place = |&parent: &u32| {
                gathering.as_ref().filter(|_| parent != NONE).map_or(parent, |own| own.place(parent as usize) as u32)
            };
            let batches = graph.edges.len() / WIDTH;
            let parts = match levels.len() {
                0 => graph.blocks.iter().map(|block| block.start / WIDTH..block.end.div_ceil(WIDTH)).collect(),
                _ => (0..batches).step_by(PART).map(|first| first..batches.min(first + PART)).collect(),
            };
            let is_last = left <= COARSEST || (is_whole && left == nodes);
            is_whole |= gathering.is_some();
            levels.push(Level {
                matrix: Matrix::new(&graph, parts),
                places: parents.iter().map(place).collect(),
                work: Field::new(graph.with_halo()),
                below: [(); 2].map(|()| Field::new(coarse.with_halo())),
                parents,
                gathering,
            });
            if is_last {
                return Self { levels, coarsest: pseudo_inverse(&coarse, left.min(COARSEST)) };
            }
            (graph, nodes) = (coarse, left);
        }
    }

    /// Sets an approximate `solution`, whose halo it leaves out of date. Returns its inner product with the `source`.
    pub fn cycle(&mut self, source: &Field, solution: &mut Field) -> f64 {
        cycle(&mut self.levels, &self.coarsest, source, solution).map_or(0.0, |terms| terms.sum())
    }
}

/// Of the first so many `nodes`. A graph only has more if it is in as many pieces, with no edges between them.
fn pseudo_inverse(graph: &Graph, nodes: usize) -> DMatrix<f64> {
    let mut matrix = DMatrix::<f64>::zeros(nodes, nodes);
    for (node, edge) in (0..nodes).flat_map(|node| graph.edges[node].iter().map(move |edge| (node, edge))) {
        matrix[(node, node)] += edge.weight;
        if edge.to != BOUNDARY && edge.to < nodes {
            matrix[(node, edge.to)] -= edge.weight;
        }
    }
    let mut modes = matrix.symmetric_eigen();
    let least = 1e-11 * modes.eigenvalues.max();
    modes.eigenvalues.apply(|value| *value = if *value > least { 1.0 / *value } else { 0.0 });
    modes.recompose()
}

fn cycle(levels: &mut [Level], coarsest: &DMatrix<f64>, source: &Field, solution: &mut Field) -> Option<Swept> {
    let Some((level, coarser)) = levels.split_first_mut() else {
        let found = coarsest * DVector::from_column_slice(&source[..coarsest.nrows()]);
        solution[..found.len()].copy_from_slice(found.as_slice());
        return None;
    };
    let Level { matrix, parents, places, gathering, work, below: [restricted, correction] } = level;
    let (inverse_diagonal, values, first) = (&matrix.inverse_diagonal[..], &source[..], WEIGHTS[0]);
    solution.update_own(inverse_diagonal.len(), |range, own| {
        for ((own, inverse), value) in own.iter_mut().zip(&inverse_diagonal[range.clone()]).zip(&values[range]) {
            *own = first * inverse * value;
        }
    });
    matrix.apply(Operation::Jacobi(source, WEIGHTS[1]), solution, work);
    swap(solution, work);
    matrix.apply(Operation::Residual(source), solution, work);
    let sums = if gathering.is_some() { &mut *correction } else { &mut *restricted };
    sums.fill(0.0);
    for (&parent, residual) in parents.iter().zip(work.iter()) {
        if let Some(sum) = sums.get_mut(parent as usize) {
            *sum += residual;
        }
    }
    gathering.iter().for_each(|gathering| gathering.gather(correction, restricted));
    cycle(coarser, coarsest, restricted, correction);
    let correction = &correction[..];
    solution.update_own(places.len(), |range, own| {
        own.iter_mut()
            .zip(&places[range])
            .for_each(|(own, &place)| *own += correction.get(place as usize).unwrap_or(&0.0));
    });
    matrix.apply(Operation::Jacobi(source, WEIGHTS[1]), solution, work);
    Some(matrix.apply(Operation::Jacobi(source, WEIGHTS[0]), work, solution))
}
