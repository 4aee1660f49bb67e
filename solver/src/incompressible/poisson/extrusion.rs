//! The periodic directions along which a mesh repeats cell by cell. Across them lies its *section*.

use super::graph::{BOUNDARY, Edge, Graph};
use crate::domain::grid::Grid;
use evm_support::vector::Vec3;

/// Relative differences below this are round-off, as in a mesh file's coordinates.
const ALIKE: f64 = 1e-9;

pub(crate) struct Extrusion {
    /// The cells along each direction. Any that it lacks has one.
    pub counts: [usize; 3],
    /// The period of each that it has, m.
    pub periods: Vec<Vec3>,
    /// Those of each node of the section in turn, with the first direction varying fastest.
    pub cells: Vec<u32>,
    pub section: Vec<Node>,
}

pub(crate) struct Node {
    pub centre: Vec3,
    /// The other node or [`BOUNDARY`], and the weight, of each edge within the section.
    pub edges: Vec<(usize, f64)>,
    /// The weight of its edges along each direction.
    pub along: [f64; 3],
}

impl Node {
    /// Of the matrix of a mode with this eigenvalue of the second difference along each direction.
    pub(super) fn diagonal(&self, eigenvalues: [f64; 3]) -> f64 {
        self.edges.iter().map(|edge| edge.1).sum::<f64>() + Vec3(self.along).dot(Vec3(eigenvalues))
    }
}

impl Extrusion {
    /// Along as many of the `periods` as it can, up to `most`. On a mesh that is one cell thick, that may be none.
    pub fn find(graph: &Graph, grid: &Grid, periods: &[Vec3], most: u32) -> Option<Self> {
        let is_thin = |period: &Vec3| {
            grid.own()
                .all(|cell| (grid.centres[cell] - grid.centres[0]).dot(*period).abs() < 1e-6 * period.norm_squared())
        };
        let (thin, thick): (Vec<Vec3>, Vec<Vec3>) =
            periods.iter().filter(|period| period.norm() > 0.0).copied().partition(is_thin);
        let mut subsets = Vec::from_iter(
            (u32::from(thin.is_empty())..1 << thick.len().min(3)).filter(|bits| bits.count_ones() <= most),
        );
        subsets.sort_by_key(|bits| bits.count_zeros());
        let chosen =
            |bits: u32| thick.iter().zip(0..).filter(|(_, bit)| bits >> bit & 1 == 1).map(|pair| *pair.0).collect();
        subsets.into_iter().find_map(|bits| Self::along(graph, grid, chosen(bits)))
    }

    fn along(graph: &Graph, grid: &Grid, periods: Vec<Vec3>) -> Option<Self> {
        let is_along = |edge: &Edge, period: Vec3| {
            edge.to != BOUNDARY && edge.span.cross(period).norm() < 1e-6 * edge.span.dot(period).abs()
        };
        let next = |cell: usize, period: Vec3| {
            graph.edges[cell].iter().find(|edge| is_along(edge, period) && edge.span.dot(period) > 0.0)
        };
        let across =
            |cell: usize| graph.edges[cell].iter().filter(|edge| !periods.iter().any(|&period| is_along(edge, period)));
        let mut counts = [1; 3];
        for (count, &period) in counts.iter_mut().zip(&periods) {
            *count = (period.norm() / next(0, period)?.span.norm()).round() as usize;
        }
        let (size, strides) = (counts.iter().product::<usize>(), [1, counts[0], counts[0] * counts[1]]);
        let (mut bases, mut places) = (vec![0], vec![usize::MAX; graph.edges.len()]);
        let mut cells = Vec::<u32>::with_capacity(grid.cells);
        places[0] = 0;
        while let Some(&base) = bases.get(cells.len() / size.max(1)).filter(|_| bases.len() * size <= grid.cells) {
            for edge in across(base).filter(|edge| edge.to != BOUNDARY) {
                if places[edge.to] == usize::MAX {
                    places[edge.to] = bases.len() * size;
                    bases.push(edge.to);
                }
            }
            cells.push(base as u32);
            for index in 1..size {
                let way = (0..3).rfind(|&way| counts[way] > 1 && index % strides[way] == 0)?;
                let cell = next(cells[cells.len() - strides[way]] as usize, periods[way])?.to;
                (places[cell] == usize::MAX).then_some(())?;
                places[cell] = cells.len();
                cells.push(cell as u32);
            }
        }
        (cells.len() == grid.cells).then_some(())?;
        // A cell's node, if all its edges keep to their places.
        let node = |place: usize| {
            let (cell, mut along) = (cells[place] as usize, [0.0; 3]);
            for (way, &period) in periods.iter().enumerate() {
                let (edge, index) = (next(cell, period)?, place / strides[way] % counts[way]);
                (places[edge.to] + index * strides[way] == place + (index + 1) % counts[way] * strides[way])
                    .then_some(())?;
                along[way] = edge.weight;
            }
            let target = |edge: &Edge| {
                places
                    .get(edge.to)
                    .map_or(Some(BOUNDARY), |other| (other % size == place % size).then_some(other / size))
            };
            let mut edges = across(cell).map(|edge| Some((target(edge)?, edge.weight))).collect::<Option<Vec<_>>>()?;
            edges.sort_by_key(|edge| edge.0);
            (edges.len() + 2 * periods.len() == graph.edges[cell].len()).then_some(Node {
                centre: grid.centres[cell],
                edges,
                along,
            })
        };
        let section = (0..bases.len()).map(|number| node(number * size)).collect::<Option<Vec<_>>>()?;
        let is_even =
            (0..cells.len()).all(|place| node(place).is_some_and(|own| is_alike(&own, &section[place / size])));
        is_even.then_some(Self { counts, periods, cells, section })
    }

    /// Whether no boundary fixes the level of the solution.
    pub(super) fn is_floating(&self) -> bool {
        self.section.iter().flat_map(|node| &node.edges).all(|edge| edge.0 != BOUNDARY)
    }
}

fn is_alike(first: &Node, second: &Node) -> bool {
    let is_near = |a: f64, b: f64| (a - b).abs() <= ALIKE * a.abs();
    first.edges.len() == second.edges.len()
        && first.edges.iter().zip(&second.edges).all(|(a, b)| a.0 == b.0 && is_near(a.1, b.1))
        && (0..3).all(|way| is_near(first.along[way], second.along[way]))
}
