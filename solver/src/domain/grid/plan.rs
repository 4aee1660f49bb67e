//! The root shares the blocks out among the ranks, and builds the grid of each.

use super::layout::{Layout, Ordering};
use super::line_stencils::line_stencil;
use super::runs::{self, Listed};
use super::stencil::ways;
use super::{Block, BoundaryBatch, Extras, FaceShapes, Grid, LineStencils, Links, Metrics, Needs, Stencil};
use crate::domain::mesh::{Adjacency, Beyond, Face, Mesh};
use crate::domain::parallel::{self, Halo, Neighbour, Region, Vertex};
use evm_support::Result;
use evm_support::simd::WIDTH;
use rayon::prelude::*;
use std::collections::BTreeMap;

pub(super) struct Plan<'a> {
    adjacency: Adjacency<'a>,
    layout: Layout,
    extras: Extras,
    /// For each cell of the mesh, its block and its index on its rank.
    places: Vec<[u32; 2]>,
    /// The rank of each block.
    owners: Vec<usize>,
    /// For each rank, the cells of its halo by their rank and their index there, rising.
    halos: Vec<Vec<(usize, u32)>>,
}

impl<'a> Plan<'a> {
    pub fn new(mesh: &'a mut Mesh, ordering: Ordering, extras: Extras) -> Result<Self> {
        let (layout, mut places) = (Layout::new(&Adjacency::new(mesh), ordering), vec![[0; 2]; mesh.cells.len()]);
        layout.order.iter().zip(0..).for_each(|(&cell, place)| places[cell as usize][1] = place);
        let is_backward = |face: &&mut Face| places[face.cells[0] as usize] > places[face.cells[1] as usize];
        mesh.faces.par_iter_mut().filter(is_backward).for_each(Face::turn);
        let adjacency = Adjacency::new(mesh);
        let mut plan = Self { adjacency, layout, extras, places, owners: Vec::new(), halos: Vec::new() };
        let blocks = 0..plan.layout.blocks.len();
        for (block, places) in plan.layout.blocks.iter().enumerate() {
            plan.layout.order[places.clone()].iter().for_each(|&cell| plan.places[cell as usize][0] = block as u32);
        }
        let graph = || blocks.clone().into_par_iter().map(|block| plan.vertex(block)).collect();
        plan.owners = parallel::partition(blocks.len(), graph)?;
        let mut counts = vec![0_u32; parallel::ranks()];
        for (places, &rank) in plan.layout.blocks.iter().zip(&plan.owners) {
            let cells = plan.layout.order[places.clone()].iter().zip(counts[rank]..);
            cells.for_each(|(&cell, index)| plan.places[cell as usize][1] = index);
            counts[rank] += places.len().next_multiple_of(WIDTH) as u32;
        }
        plan.halos =
            (0..counts.len()).map(|rank| if counts.len() > 1 { plan.halo(rank) } else { Vec::new() }).collect();
        Ok(plan)
    }

    fn cells(&self, block: usize) -> &[u32] {
        &self.layout.order[self.layout.blocks[block].clone()]
    }

    fn block_of(&self, cell: u32) -> usize {
        self.places[cell as usize][0] as usize
    }

    /// The rank of a cell, and its index there.
    fn home(&self, cell: u32) -> (usize, u32) {
        (self.owners[self.block_of(cell)], self.places[cell as usize][1])
    }

    fn blocks_of(&self, rank: usize) -> Vec<usize> {
        (0..self.owners.len()).filter(|&block| self.owners[block] == rank).collect()
    }

    /// A block holds whole lines, so no partition of the blocks cuts one.
    fn vertex(&self, block: usize) -> Vertex {
        let (cells, mut edges) = (self.cells(block), BTreeMap::new());
        let others = cells.iter().flat_map(|&cell| self.adjacency.sides(cell)).filter_map(|side| side.cell());
        others.for_each(|cell| *edges.entry(self.block_of(cell) as u32).or_insert(0) += 1);
        edges.remove(&(block as u32));
        Vertex { weight: cells.len(), edges: edges.into_iter().collect() }
    }

    /// Each face of a block once, in the order of its cells.
    fn faces(&self, block: usize) -> Vec<u32> {
        let of_cell = |&own: &u32| {
            self.adjacency.sides(own).filter_map(move |side| match side.beyond {
                Beyond::Cell { cell, face } if self.block_of(cell) != block => Some(face),
                Beyond::Cell { cell, face } if self.places[cell as usize] > self.places[own as usize] => Some(face),
                _ => None,
            })
        };
        self.cells(block).iter().flat_map(of_cell).collect()
    }

    /// The cells that the flux through a face depends on.
    fn reach(&self, face: u32) -> impl Iterator<Item = u32> {
        let line_stencil = self.extras.line_stencils.then(|| line_stencil(&self.adjacency, face)).flatten();
        self.adjacency.mesh.faces[face as usize].cells.into_iter().chain(line_stencil.into_iter().flatten())
    }

    fn halo(&self, rank: usize) -> Vec<(usize, u32)> {
        let cells = |block: usize| {
            let ways = self.cells(block).iter().flat_map(|&cell| ways(&self.adjacency, cell));
            self.faces(block).into_iter().flat_map(|face| self.reach(face)).chain(ways.filter_map(|way| way.cell()))
        };
        let homes = self.blocks_of(rank).into_par_iter().flat_map_iter(cells).map(|cell| self.home(cell));
        let mut halo: Vec<_> = homes.filter(|home| home.0 != rank).collect();
        halo.sort_unstable();
        halo.dedup();
        halo
    }

    /// The patch and the faces of each batch on a block's boundary.
    fn boundary(&self, block: usize) -> Vec<(usize, Vec<u32>)> {
        let mut patches = BTreeMap::<usize, Vec<u32>>::new();
        for side in self.cells(block).iter().flat_map(|&cell| self.adjacency.sides(cell)) {
            if let Beyond::Boundary { patch, face } = side.beyond {
                patches.entry(patch).or_default().push(face);
            }
        }
        patches.iter().flat_map(|(&patch, faces)| faces.chunks(WIDTH).map(move |faces| (patch, faces.into()))).collect()
    }

    pub fn grid(&self, rank: usize) -> Grid {
        let (mesh, blocks, halo) = (self.adjacency.mesh, self.blocks_of(rank), &self.halos[rank]);
        let padded: usize = blocks.iter().map(|&block| self.cells(block).len().next_multiple_of(WIDTH)).sum();
        let (mut original, mut volumes) = (Vec::with_capacity(padded), Vec::with_capacity(padded));
        for cells in blocks.iter().map(|&block| self.cells(block)) {
            original.extend(cells);
            volumes.extend(cells.iter().map(|&cell| mesh.volumes[cell as usize]));
            original.resize(original.len().next_multiple_of(WIDTH), cells[cells.len() - 1]);
            volumes.resize(original.len(), 0.0);
        }
        let index = |cell: u32| match self.home(cell) {
            (owner, index) if owner == rank => index,
            home => (padded + halo.partition_point(|&other| other < home)) as u32,
        };
        let batches: Vec<Vec<BoundaryBatch>> = Vec::from_par_iter(blocks.par_iter().map(|&block| {
            self.boundary(block)
                .iter()
                .map(|(patch, faces)| BoundaryBatch::new(&self.adjacency, *patch, faces, index))
                .collect()
        }));
        let firsts = Vec::from_iter(batches.iter().scan(0, |sum, own| Some(std::mem::replace(sum, *sum + own.len()))));
        let build = |((&block, boundary), first): ((&usize, &Vec<_>), usize)| {
            self.block(block, &index, boundary, first, [padded, padded + halo.len()])
        };
        Grid {
            cells: mesh.cells.len(),
            faces: mesh.faces.len(),
            patches: mesh.patches.iter().map(|patch| patch.faces.len()).collect(),
            centres: original.par_iter().map(|&cell| mesh.centres[cell as usize]).collect(),
            blocks: blocks.par_iter().zip(&batches).zip(firsts).map(build).collect(),
            boundary: batches.into_iter().flatten().collect(),
            halo: Halo((0..self.halos.len()).filter_map(|other| self.neighbour(rank, other, padded)).collect()),
            original,
            volumes,
        }
    }

    /// The block's `boundary` starts at batch number `first_batch` of its rank, whose halo lies between `halo`.
    fn block(
        &self,
        block: usize,
        index: &impl Fn(u32) -> u32,
        boundary: &[BoundaryBatch],
        first_batch: usize,
        halo: [usize; 2],
    ) -> Block {
        let (adjacency, cells, faces) = (&self.adjacency, self.cells(block), self.faces(block));
        let (first, beside) = (index(cells[0]) as usize, |face: u32| adjacency.mesh.faces[face as usize].cells);
        let ghosts = BTreeMap::from_iter(boundary.iter().zip(first_batch..).flat_map(|(batch, number)| {
            batch.real().map(move |lane| ((batch.patch, batch.faces[lane]), (halo[1] + WIDTH * number + lane) as u32))
        }));
        let stencil = Stencil::new(adjacency, cells, self.extras.weighting, |beyond| match beyond {
            Beyond::Cell { cell, .. } => index(cell),
            Beyond::Boundary { patch, face } => ghosts[&(patch, face)],
            Beyond::Itself => unreachable!("no cell is its own neighbour"),
        });
        let own = |cell: u32| (self.block_of(cell) == block).then(|| index(cell) as usize - first);
        let listed = faces.into_iter().map(|number| Listed { number, cells: beside(number).map(own) });
        let (batches, window) = runs::batches(listed.collect(), cells.len().next_multiple_of(WIDTH));
        let is_joint = |face: u32| self.layout.lines.as_ref().is_some_and(|lines| lines.passes(face, beside(face)));
        let (shapes, faces) = FaceShapes::new(adjacency, &batches, index);
        let others = |cell: u32| adjacency.sides(cell).filter_map(|side| side.cell());
        let rim = Needs::new(cells.iter().map(|&cell| others(cell).filter(|&cell| own(cell).is_none()).map(index)));
        let numbers = |is_wanted: bool| batches.iter().filter(move |_| is_wanted).map(|batch| batch.faces);
        let line_stencils =
            Vec::from_iter(numbers(self.extras.line_stencils).map(|own| LineStencils::new(adjacency, own, index)));
        let needed = stencil.indices().chain(line_stencils.iter().flat_map(|batch| batch.cells.into_iter().flatten()));
        let is_border = { needed }.any(|cell| (halo[0]..halo[1]).contains(&(cell as usize)));
        let lines = self.layout.lines.as_ref().map_or(Vec::new(), |lines| {
            let starts = (0..).zip(cells).filter(|(_, cell)| lines.is_first(**cell)).map(|(start, _)| start);
            starts.chain([cells.len() as u32]).collect()
        });
        Block {
            cells: first..first + cells.len(),
            region: if is_border { Region::Border } else { Region::Inner },
            metrics: cells.chunks(WIDTH).map(|cells| Metrics::new(adjacency, cells)).collect(),
            face_numbers: numbers(self.extras.face_numbers).collect(),
            links: Links::new(
                &batches,
                &lines,
                |face| (beside(face).map(own), is_joint(face)),
                |own| others(cells[own]).map(index),
            ),
            faces,
            shapes,
            window,
            boundary: first_batch..first_batch + boundary.len(),
            stencil,
            line_stencils,
            rim,
            lines,
        }
    }

    /// What `rank`, whose halo starts at `first`, swaps with `other`.
    fn neighbour(&self, rank: usize, other: usize, first: usize) -> Option<Neighbour> {
        let copies = |keeper: usize, owner: usize| {
            let start = |owner: usize| self.halos[keeper].partition_point(|home| home.0 < owner);
            start(owner)..start(owner + 1)
        };
        let (sends, receives) = (&self.halos[other][copies(other, rank)], copies(rank, other));
        (sends.len() + receives.len() > 0).then(|| Neighbour {
            rank: other,
            sends: sends.iter().map(|home| home.1).collect(),
            receives: first + receives.start..first + receives.end,
        })
    }
}
