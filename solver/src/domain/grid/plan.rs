//! The root lays the cells out in blocks, shares those out, and sends each rank its part of the mesh.

use super::layout::{Layout, Ordering};
use super::plume::Plume;
use crate::domain::mesh::{Adjacency, Mesh, Originals, distinct, place_of};
use crate::domain::parallel::{self, Vertex};
use evm_support::Result;
use evm_support::simd::WIDTH;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What one rank needs beside its mesh, whose numbers these are.
#[derive(Serialize, Deserialize)]
pub(super) struct Share {
    pub rank: usize,
    /// The cells, the faces between them, and the faces of each patch, in the whole mesh.
    pub counts: (usize, usize, Vec<usize>),
    /// Unless the rank has the whole mesh.
    pub originals: Option<Originals>,
    /// For each cell, the number of its block, and its index on the rank of that.
    pub places: Vec<[u32; 2]>,
    /// The rank of each block.
    pub owners: Vec<usize>,
    /// Its own.
    pub blocks: Vec<Outline>,
}

/// Of a block.
#[derive(Serialize, Deserialize)]
pub(super) struct Outline {
    pub cells: Vec<u32>,
    /// For relaxation, the face from each cell to the next on its line, or [`super::lines::NONE`].
    pub onwards: Vec<u32>,
}

pub(super) struct Plan {
    layout: Layout,
    /// These two are those of a [`Share`].
    places: Vec<[u32; 2]>,
    owners: Vec<usize>,
}

impl Plan {
    /// This turns the faces of the `mesh` to point from earlier cells to later ones.
    pub fn new(mesh: &mut Mesh, ordering: Ordering, plumes: &[Plume]) -> Result<Self> {
        let adjacency = Adjacency::new(mesh);
        let (layout, mut places) = (Layout::new(&adjacency, ordering), vec![[0; 2]; mesh.cells.len()]);
        let cells = |block: usize| &layout.order[layout.blocks[block].clone()];
        for block in 0..layout.blocks.len() {
            cells(block).iter().for_each(|&cell| places[cell as usize][0] = block as u32);
        }
        // A block holds whole lines, so no partition of the blocks cuts one.
        let vertex = |block: usize| {
            let (others, mut edges) =
                (cells(block).iter().flat_map(|&cell| adjacency.neighbours(cell)), BTreeMap::new());
            others.for_each(|cell| *edges.entry(places[cell as usize][0]).or_insert(0) += 1);
            edges.remove(&(block as u32));
            let is_in_plume = |cell: &&u32| plumes.iter().any(|plume| plume.contains(mesh.centres[**cell as usize]));
            Vertex {
                weights: [cells(block).len(), cells(block).iter().filter(is_in_plume).count()],
                edges: edges.into_iter().collect(),
            }
        };
        let owners = parallel::partition(layout.blocks.len(), || {
            (0..layout.blocks.len()).into_par_iter().map(vertex).collect()
        })?;
        let mut counts = vec![0_u32; parallel::ranks()];
        for (block, &rank) in owners.iter().enumerate() {
            cells(block).iter().zip(counts[rank]..).for_each(|(&cell, index)| places[cell as usize][1] = index);
            counts[rank] += cells(block).len().next_multiple_of(WIDTH) as u32;
        }
        drop(adjacency);
        mesh.faces.turn(|[left, right]| places[left as usize] > places[right as usize]);
        Ok(Self { layout, places, owners })
    }

    /// Of the only rank.
    pub fn whole(self, mesh: &Mesh) -> Share {
        let blocks = self.outlines(0);
        Share { rank: 0, counts: counts(mesh), originals: None, places: self.places, owners: self.owners, blocks }
    }

    /// Of one `rank`, with its mesh. That has every face of its cells, and of so many `layers` of cells around them.
    pub fn part(&self, adjacency: &Adjacency, rank: usize, layers: usize) -> (Mesh, Share) {
        let mut blocks = self.outlines(rank);
        let mut inner = Vec::from_iter(blocks.iter().flat_map(|block| block.cells.iter().copied()));
        let (is_foreign, mut last) = (|&cell: &u32| self.owners[self.places[cell as usize][0] as usize] != rank, 0);
        for _ in 0..layers {
            let others = inner[last..].par_iter().flat_map_iter(|&cell| adjacency.neighbours(cell));
            let layer = distinct(others.filter(is_foreign).collect());
            last = inner.len();
            inner.extend(layer);
        }
        let (mesh, originals) = adjacency.excerpt(&distinct(inner));
        blocks.par_iter_mut().for_each(|Outline { cells, onwards }| {
            cells.iter_mut().for_each(|cell| *cell = place_of(*cell, &originals.cells));
            let faces = onwards.iter_mut().filter(|face| **face != super::lines::NONE);
            faces.for_each(|face| *face = place_of(*face, &originals.faces));
        });
        let places = originals.cells.iter().map(|&cell| self.places[cell as usize]).collect();
        let (counts, owners) = (counts(adjacency.mesh), self.owners.clone());
        (mesh, Share { rank, counts, originals: Some(originals), places, owners, blocks })
    }

    fn outlines(&self, rank: usize) -> Vec<Outline> {
        let own = self.layout.blocks.iter().zip(&self.owners).filter(|(_, owner)| **owner == rank);
        let outline = |cells: &[u32]| Outline {
            cells: cells.to_vec(),
            onwards: self
                .layout
                .lines
                .iter()
                .flat_map(|lines| cells.iter().map(|&cell| lines.face_after(cell)))
                .collect(),
        };
        own.map(|(places, _)| outline(&self.layout.order[places.clone()])).collect()
    }
}

fn counts(mesh: &Mesh) -> (usize, usize, Vec<usize>) {
    (mesh.cells.len(), mesh.faces.len(), mesh.patches.iter().map(|patch| patch.faces.len()).collect())
}
