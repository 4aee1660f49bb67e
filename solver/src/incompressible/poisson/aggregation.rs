//! A coarser graph, from pairs of strongly coupled nodes (Notay 2010). Thin cells so merge across their thickness first.
//!
//! Pairs lie within blocks, so they are the same on any number of ranks.

use super::graph::{BOUNDARY, Edge, Graph};
use crate::domain::parallel::{Halo, rank};
use crate::incompressible::lanes::bearing;
use evm_support::simd::WIDTH;
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// Marks padding, and a node that has no aggregate yet.
pub(super) const NONE: u32 = u32::MAX;
/// An edge is strong if it has this part of the weight of its node's strongest.
const STRONG: f64 = 0.4;

struct Aggregate {
    /// Each with the way from the first to it.
    members: Vec<(usize, Vec3)>,
    volume: f64,
}

/// The coarser graph, and the node of that which holds each of the `fine` one. All ranks must call this together, unless
/// each has the graph whole.
pub(super) fn coarsened(fine: &Graph, is_whole: bool) -> (Graph, Vec<u32>) {
    let (mut parents, mut aggregates, mut blocks) = (vec![NONE; fine.edges.len()], Vec::<Aggregate>::new(), Vec::new());
    for block in &fine.blocks {
        let first = aggregates.len();
        for node in block.clone() {
            if parents[node] != NONE {
                continue;
            }
            let inner = || fine.edges[node].iter().filter(|edge| edge.to != BOUNDARY);
            let least = STRONG * inner().map(|edge| edge.weight).fold(0.0, f64::max);
            let strongest = |is_free: bool| {
                let strong = inner().filter(|edge| edge.weight >= least && block.contains(&edge.to));
                // Of equal edges the first wins, so that a regular mesh gets regular pairs.
                let fitting = strong.filter(|edge| (parents[edge.to] == NONE) == is_free);
                fitting.reduce(|best, edge| if edge.weight > 1.01 * best.weight { edge } else { best })
            };
            let (partner, host) = (strongest(true), strongest(false));
            match host.filter(|host| partner.is_none() && aggregates[parents[host.to] as usize].members.len() < 3) {
                Some(host) => {
                    parents[node] = parents[host.to];
                    let Aggregate { members, volume } = &mut aggregates[parents[node] as usize];
                    let way = members.iter().find(|member| member.0 == host.to).map_or(Vec3::zero(), |member| member.1);
                    members.push((node, way - host.span));
                    *volume += fine.volumes[node];
                }
                None => {
                    let members = Vec::from_iter(
                        [(node, Vec3::zero())].into_iter().chain(partner.map(|edge| (edge.to, edge.span))),
                    );
                    members.iter().for_each(|member| parents[member.0] = aggregates.len() as u32);
                    aggregates
                        .push(Aggregate { volume: members.iter().map(|member| fine.volumes[member.0]).sum(), members });
                }
            }
        }
        blocks.push(first..aggregates.len());
    }
    let mut shifts = vec![[0.0; 3]; fine.edges.len()];
    for Aggregate { members, volume } in &aggregates {
        let centre =
            members.iter().fold(Vec3::zero(), |sum, &(node, way)| way.mul_add(fine.volumes[node] / volume, sum));
        members.iter().for_each(|&(node, way)| shifts[node] = (centre - way).0);
    }
    let padded = aggregates.len().next_multiple_of(WIDTH);
    let (homes, shifts) =
        (fine.shared(parents.iter().map(|&parent| [rank() as u32, parent]).collect()), fine.shared(shifts));
    let mut foreign = homes[fine.edges.len()..].to_vec();
    foreign.sort_unstable();
    foreign.dedup();
    let parent = |node: usize| match parents.get(node) {
        Some(&parent) => parent as usize,
        None => homes.get(node).map_or(BOUNDARY, |home| padded + foreign.partition_point(|other| other < home)),
    };
    let mut edges = Vec::from_par_iter(aggregates.par_iter().map(|own| merged_edges(fine, own, &parent, &shifts)));
    edges.resize(padded, Vec::new());
    let coarse = Graph {
        edges,
        volumes: aggregates.iter().map(|own| own.volume).collect(),
        names: aggregates.iter().map(|own| fine.names[own.members[0].0]).collect(),
        halo: if is_whole { Halo::default() } else { Halo::new(&foreign, padded) },
        blocks,
    };
    (coarse, parents)
}

/// The sum of the fine edges would be too stiff, since the aggregates' centres are further apart. Each is therefore
/// weakened by that ratio of distances, from the `shifts` that take each node to the centre of its aggregate.
fn merged_edges(fine: &Graph, own: &Aggregate, parent: &impl Fn(usize) -> usize, shifts: &[[f64; 3]]) -> Vec<Edge> {
    let mut edges = Vec::<Edge>::new();
    for &(node, _) in &own.members {
        for edge in fine.edges[node].iter().filter(|edge| parent(edge.to) != parent(node)) {
            let added = shifts.get(edge.to).map_or(Vec3::zero(), |&shift| Vec3(shift)) - Vec3(shifts[node]);
            let ratio = (1.0 + added.dot(edge.span) / edge.span.norm_squared()).clamp(1.0, 3.0);
            let new = Edge { to: parent(edge.to), weight: edge.weight / ratio, span: edge.span * ratio };
            // Across a short period, two nodes meet on both sides.
            match edges.iter_mut().find(|old| old.to == new.to && old.span.dot(new.span) >= 0.0) {
                Some(old) => {
                    old.weight += new.weight;
                    old.span = (new.span - old.span).mul_add(new.weight / old.weight, old.span);
                }
                None => edges.push(new),
            }
        }
    }
    edges.sort_by_key(|edge| bearing(edge.span));
    edges
}
