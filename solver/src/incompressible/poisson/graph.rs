//! The matrix as a graph, from which each solver is set up.

use crate::domain::parallel::{Halo, follow_root, gather, rank};
use evm_support::simd::WIDTH;
use evm_support::vector::Vec3;
use std::ops::Range;

/// Where an edge to a boundary leads.
pub(crate) const BOUNDARY: usize = u32::MAX as usize;

#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub to: usize,
    pub weight: f64,
    /// m.
    pub span: Vec3,
}

pub(crate) struct Graph {
    /// Of each node. They are padded to whole batches, and the halo's indices follow.
    pub edges: Vec<Vec<Edge>>,
    /// m³.
    pub volumes: Vec<f64>,
    /// The number in the mesh of a cell in each node, which names it on any rank.
    pub names: Vec<u32>,
    /// The nodes of each block, without padding.
    pub blocks: Vec<Range<usize>>,
    pub halo: Halo,
}

impl Graph {
    pub fn nodes(&self) -> impl Iterator<Item = usize> + Clone {
        self.blocks.iter().cloned().flatten()
    }

    pub fn with_halo(&self) -> usize {
        self.edges.len() + self.halo.cells()
    }

    /// Some `values` of its nodes, with those of the halo.
    pub fn shared<T: bytemuck::Pod>(&self, mut values: Vec<T>) -> Vec<T> {
        values.resize(self.with_halo(), T::zeroed());
        self.halo.refresh(vec![crate::domain::parallel::Shared::new(&mut values, 1)]);
        values
    }

    /// The whole graph on every rank, as one block in the order of the names. Its nodes must not have gaps.
    pub(super) fn gathered(&self) -> (Self, Gathering) {
        let (names, count) = (self.shared(self.names.clone()), self.nodes().count());
        let all =
            all_gathered(self.nodes().map(|node| [names[node].into(), self.volumes[node], rank() as f64]).collect());
        let mut sorted = all.clone();
        sorted.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
        let place = |name: f64| sorted.partition_point(|node| node[0] < name);
        let edges = self.nodes().flat_map(|node| {
            let names = &names;
            self.edges[node].iter().map(move |&Edge { to, weight, span: Vec3([x, y, z]) }| {
                [names[node].into(), names.get(to).map_or(-1.0, |&name| name.into()), weight, x, y, z]
            })
        });
        let mut whole = Self {
            edges: vec![Vec::new(); all.len().next_multiple_of(WIDTH)],
            volumes: sorted.iter().map(|node| node[1]).collect(),
            names: sorted.iter().map(|node| node[0] as u32).collect(),
            blocks: Vec::from_iter(Some(0..all.len())),
            halo: Halo::default(),
        };
        for [from, to, weight, span @ ..] in all_gathered(edges.collect()) {
            whole.edges[place(from)].push(Edge {
                to: if to < 0.0 { BOUNDARY } else { place(to) },
                weight,
                span: Vec3(span),
            });
        }
        let first = all.partition_point(|node| node[2] < rank() as f64);
        (whole, Gathering { places: all.iter().map(|node| place(node[0])).collect(), own: first..first + count })
    }
}

/// The lists of all ranks, one after another, on each.
fn all_gathered<T: bytemuck::Pod>(own: Vec<T>) -> Vec<T> {
    let mut all = gather(own).concat();
    follow_root(&mut all);
    all
}

/// Takes values to a [gathered](Graph::gathered) graph, and back.
pub(super) struct Gathering {
    /// There, of the nodes of each rank in turn.
    places: Vec<usize>,
    /// Which of those are this rank's.
    own: Range<usize>,
}

impl Gathering {
    pub fn gather(&self, own: &[f64], whole: &mut [f64]) {
        let all = all_gathered(own[..self.own.len()].to_vec());
        self.places.iter().zip(all).for_each(|(&place, value)| whole[place] = value);
    }

    /// Of a node of this rank.
    pub fn place(&self, node: usize) -> usize {
        self.places[self.own.start + node]
    }
}
