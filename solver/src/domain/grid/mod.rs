//! One rank's part of a mesh, laid out for speed. Nothing here knows of the flow.
//!
//! Cells are renumbered into compact blocks that fit in cache. Each block lists every face of its cells, so a face
//! between two blocks is computed twice, identically. Blocks thus share no writes. They are the same however many
//! threads and ranks share them out, so no result depends on those.
//!
//! Arrays hold the cells, with each block padded to whole SIMD batches by copies of its last cell; then the halo; and
//! then one ghost for each boundary face.

mod assembly;
mod batches;
mod interfaces;
mod layout;
mod line_stencils;
mod lines;
mod links;
mod matching;
mod plan;
mod plume;
mod pool;
mod prefetcher;
mod regular;
mod runs;
mod stencil;
mod weighting;

pub(crate) use batches::{BoundaryBatch, FaceBatch, FaceShapes, Metrics, OBLIQUE, Ways};
pub(crate) use interfaces::{Interfaces, Terms};
pub(crate) use layout::Ordering;
pub(crate) use line_stencils::LineStencils;
pub(crate) use links::{Link, Links};
pub(crate) use matching::Matching;
pub(crate) use plume::Plume;
pub(crate) use pool::Pool;
pub(crate) use prefetcher::{AHEAD, Needs, Prefetcher};
pub(crate) use runs::{Access, WINDOW};
pub(crate) use stencil::Stencil;
pub(crate) use weighting::Weighting;

use crate::domain::mesh::{Adjacency, Mesh, bounds};
use crate::domain::parallel::{self, Distribution, Halo, Region};
use evm_support::Result;
use evm_support::memory::release_freed;
use evm_support::simd::WIDTH;
use evm_support::vector::Vec3;
use rayon::prelude::*;
use std::ops::Range;

/// What only some methods need.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extras {
    pub line_stencils: bool,
    pub face_numbers: bool,
    pub interfaces: bool,
    pub weighting: Option<Weighting>,
    /// The number of the highest cell above a wall that its model reads; 1 is the wall's own.
    pub matching_cell: usize,
}

pub(crate) struct Grid {
    /// Of the whole mesh.
    pub cells: usize,
    /// If so, cells are rings about the x axis, and y is the radius. Volumes and areas are those of whole rings.
    pub is_axisymmetric: bool,
    /// The number of faces between those.
    faces: usize,
    /// The number of faces in each patch of the whole mesh.
    pub patches: Vec<usize>,
    /// The index in the mesh of each cell.
    pub original: Vec<u32>,
    pub centres: Vec<Vec3>,
    /// m³; zero for padding.
    pub volumes: Vec<f64>,
    pub blocks: Vec<Block>,
    /// Lane i of batch b is ghost number 8b + i.
    pub boundary: Vec<BoundaryBatch>,
    /// One for each of those, or none if walls read their own cells.
    pub matching: Vec<Matching>,
    pub halo: Halo,
}

pub(crate) struct Block {
    /// Without padding.
    pub cells: Range<usize>,
    pub region: Region,
    /// One for each batch of cells.
    pub metrics: Vec<Metrics>,
    pub stencil: Stencil,
    pub faces: Vec<FaceBatch>,
    pub shapes: FaceShapes,
    /// The number of cells in the window that slides through it; see [`Access`].
    pub window: usize,
    /// One for each of `faces`, if they were asked for.
    pub line_stencils: Vec<LineStencils>,
    /// The same. A batch without faces between two levels of refinement has none.
    pub interfaces: Vec<Option<Box<Interfaces>>>,
    /// The index in the mesh of each face, if they were asked for.
    face_numbers: Vec<[u32; WIDTH]>,
    /// The cells of other blocks that `faces` have, in the order of the cells beside them.
    pub rim: Needs,
    /// Its batches of [`Grid::boundary`].
    pub boundary: Range<usize>,
    /// For relaxation, where each line starts and the last ends, counted from the block's first cell.
    pub lines: Vec<u32>,
    pub links: Links,
}

impl Block {
    /// The number of its cells, with their padding.
    #[inline(always)]
    pub fn padded(&self) -> usize {
        self.cells.len().next_multiple_of(WIDTH)
    }

    /// Splits its own values off the front, where each cell has `each`. Blocks must take theirs in order.
    pub fn take<'a, T>(&self, values: &mut &'a mut [T], each: usize) -> &'a mut [T] {
        values.split_off_mut(..self.padded() * each).unwrap_or_default()
    }

    /// The same where each batch has one.
    pub fn take_batches<'a, T>(&self, values: &mut &'a mut [T]) -> &'a mut [T] {
        values.split_off_mut(..self.padded() / WIDTH).unwrap_or_default()
    }

    /// The numbers of its lines, in the order of a sweep.
    #[inline(always)]
    pub fn line_numbers(&self, is_backward: bool) -> impl Iterator<Item = usize> + use<> {
        let count = self.lines.len() - 1;
        (0..count).map(move |number| if is_backward { count - 1 - number } else { number })
    }

    /// The cells of the line with this number.
    #[inline(always)]
    pub fn line(&self, number: usize) -> Range<usize> {
        self.lines[number] as usize..self.lines[number + 1] as usize
    }
}

impl Grid {
    /// Only the root's `mesh` counts; see [`plan::Plan::new`]. Each rank also gives its part of the mesh to `measure`, with
    /// the cell of that at each index of the grid.
    pub fn new<T>(
        mesh: &mut Mesh,
        ordering: Ordering,
        extras: Extras,
        plumes: &[Plume],
        measure: impl FnOnce(&Self, &Adjacency, &[u32]) -> T,
    ) -> Result<(Self, T)> {
        let plan = parallel::on_root(|| plan::Plan::new(mesh, ordering, plumes))?;
        let mut part: Mesh;
        let (mesh, share) = match plan {
            Some(plan) if parallel::ranks() == 1 => (&*mesh, plan.whole(mesh)),
            plan => {
                let layers = extras.matching_cell.saturating_sub(2).max(if extras.line_stencils { 3 } else { 1 });
                let layers = layers.max(if extras.interfaces { interfaces::LAYERS } else { 0 });
                let adjacency = Adjacency::new(mesh);
                let share;
                (part, share) = parallel::deal(plan.as_ref().map(|plan| |rank| plan.part(&adjacency, rank, layers)));
                drop((plan, adjacency));
                mesh.faces = Default::default();
                release_freed();
                part.store_faces();
                (&part, share)
            }
        };
        let adjacency = Adjacency::new(mesh);
        let assembly = assembly::Assembly::new(&adjacency, &share, extras);
        let grid = assembly.grid();
        let measured = measure(&grid, &adjacency, &assembly.cells);
        Ok((grid, measured))
    }

    /// The cells of this rank, with their padding.
    #[inline(always)]
    pub fn padded(&self) -> usize {
        self.original.len()
    }

    /// Those and the halo, which is also the index of the first ghost.
    pub fn with_halo(&self) -> usize {
        self.padded() + self.halo.cells()
    }

    pub fn ghosts(&self) -> usize {
        WIDTH * self.boundary.len()
    }

    /// The cells of this rank, without padding.
    pub fn own(&self) -> impl Iterator<Item = usize> {
        self.blocks.iter().flat_map(|block| block.cells.clone())
    }

    /// Each block with its part of `values`, which has `each` for a cell. That part leaves out the padding.
    pub fn split<'a, T>(&self, mut values: &'a mut [T], each: usize) -> Vec<(&Block, &'a mut [T])> {
        self.blocks
            .iter()
            .map(|block| (block, &mut block.take(&mut values, each)[..block.cells.len() * each]))
            .collect()
    }

    pub fn block_of(&self, cell: usize) -> &Block {
        &self.blocks[self.blocks.partition_point(|block| block.cells.start <= cell) - 1]
    }

    /// The index here of a cell of the mesh, if this rank has it. This searches.
    pub fn find(&self, original: u32) -> Option<usize> {
        self.original.iter().position(|&cell| cell == original)
    }

    /// The least and the greatest coordinates of the centres of the whole mesh. They are equal where it is one cell thick.
    pub fn extent(&self) -> [Vec3; 2] {
        let [low, high] = bounds(self.centres.iter().copied());
        let (low, high) = (-Vec3(parallel::greatest((-low).0)), Vec3(parallel::greatest(high.0)));
        let round_off = 1e-9 * (low.norm() + high.norm());
        [low, Vec3([0, 1, 2].map(|axis| if high[axis] - low[axis] > round_off { high[axis] } else { low[axis] }))]
    }

    /// Those along which the mesh is more than one cell thick.
    pub fn thick_axes(&self) -> Vec<usize> {
        let [low, high] = self.extent();
        (0..3).filter(|&axis| low[axis] < high[axis]).collect()
    }

    /// The radius of a cell, m, if it is a ring.
    pub fn radius(&self, cell: usize) -> Option<f64> {
        self.is_axisymmetric.then(|| self.centres[cell][1])
    }

    /// See [`Metrics::width`].
    pub fn width(&self, cell: usize) -> f64 {
        if !self.is_axisymmetric {
            return self.volumes[cell].cbrt();
        }
        let block = self.block_of(cell);
        block.metrics[(cell - block.cells.start) / WIDTH].width.0[cell % WIDTH].into()
    }

    /// The gradient of one variable.
    pub fn gradient(&self, cell: usize, value: impl Fn(usize) -> f64) -> Vec3 {
        let block = self.block_of(cell);
        block.stencil.gradient(cell - block.cells.start, value(cell), value)
    }

    /// A `value` at so many spans from a cell towards its `ghost`, from its gradient among the other neighbours. The ghost
    /// must have the cell's.
    pub fn continued(&self, ghost: usize, spans: f64, value: impl Fn(usize) -> f64) -> f64 {
        let (batch, lane) = (&self.boundary[ghost / WIDTH], ghost % WIDTH);
        let (cell, span) = (batch.cells[lane] as usize, batch.ways.span.get(lane) * 0.5);
        // Padding has no place in a stencil, and repeats the last face.
        let index = self.with_halo() + ghost.min(ghost / WIDTH * WIDTH + batch.real().count() - 1);
        let own_share = self.gradient(cell, |other| f64::from(other == index)).dot(span);
        value(cell) + spans * self.gradient(cell, &value).dot(span) / (1.0 - own_share).max(0.25)
    }

    /// The sums of some values of each cell of the whole mesh.
    pub fn sums<const N: usize>(&self, values: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
        let add = |sum: [f64; N], terms: [f64; N]| std::array::from_fn(|i| sum[i] + terms[i]);
        total(&self.map_blocks(|block| block.cells.clone().map(&values).fold([0.0; N], add)))
    }

    /// Their integrals over the volume.
    pub fn integrals<const N: usize>(&self, values: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
        self.sums(|cell| values(cell).map(|value| self.volumes[cell] * value))
    }

    pub fn map_blocks<T: Send>(&self, work: impl Fn(&Block) -> T + Sync) -> Vec<T> {
        self.blocks.par_iter().map(&work).collect()
    }

    pub fn ghost_centre(&self, ghost: usize) -> Vec3 {
        let batch = &self.boundary[ghost / WIDTH];
        self.centres[batch.cells[ghost % WIDTH] as usize] + batch.span.get(ghost % WIDTH)
    }

    /// The cells in the order of the mesh.
    pub fn cell_spread(&self) -> Distribution {
        Distribution::new(self.cells, self.cell_pairs().collect())
    }

    /// The faces of all blocks, with their padding, in the order of the mesh.
    pub fn face_spread(&self) -> Distribution {
        let numbers = self.blocks.iter().flat_map(|block| block.face_numbers.as_flattened());
        Distribution::new(self.faces, numbers.zip(0..).map(|(&number, place)| [number, place]).collect())
    }

    /// The ghosts in the order of the mesh, with each patch padded to a multiple of eight.
    pub fn ghost_spread(&self) -> Distribution {
        Distribution::new(self.ghost_row(self.patches.len()), self.ghost_pairs([0, 0]).collect())
    }

    /// The cells, padded to a multiple of eight, and then the ghosts if they are wanted.
    pub fn padded_spread(&self, has_ghosts: bool) -> Distribution {
        let (cells, ghosts) = (self.cells.next_multiple_of(WIDTH), self.ghost_row(self.patches.len()));
        let pairs = self.cell_pairs().chain(self.ghost_pairs([cells, self.with_halo()]).filter(|_| has_ghosts));
        Distribution::new(cells + usize::from(has_ghosts) * ghosts, pairs.collect())
    }

    /// The row of [`Self::ghost_spread`] at which a patch starts.
    pub fn ghost_row(&self, patch: usize) -> usize {
        self.patches[..patch].iter().map(|faces| faces.next_multiple_of(WIDTH)).sum()
    }

    fn cell_pairs(&self) -> impl Iterator<Item = [u32; 2]> {
        self.original.iter().zip(0..).map(|(&original, cell)| [original, cell])
    }

    fn ghost_pairs(&self, [row, ghost]: [usize; 2]) -> impl Iterator<Item = [u32; 2]> {
        let rows = self.boundary.iter().flat_map(move |batch| {
            let first = (row + self.ghost_row(batch.patch)) as u32;
            batch.faces.map(|face| first + face)
        });
        rows.zip(ghost as u32..).map(|(row, ghost)| [row, ghost])
    }
}

/// The sums over the whole mesh, from those over each block of this rank.
pub(crate) fn total<const N: usize>(blocks: &[[f64; N]]) -> [f64; N] {
    let sums = parallel::sums(N, blocks.iter().flat_map(|sums| sums.iter().copied().enumerate()));
    std::array::from_fn(|i| sums[i])
}
