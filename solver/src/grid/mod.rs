//! A mesh laid out for speed. Nothing here knows of the flow.
//!
//! Cells are renumbered into compact blocks that fit in cache. Each block lists every face of its cells, so a face
//! between two blocks is computed twice, identically. Blocks thus share no writes, and no result depends on threads.
//! Arrays hold the cells, padded to a whole number of SIMD batches, and then one ghost for each boundary face.

mod lines;
mod stencil;

pub(crate) use lines::LineBatch;
pub(crate) use stencil::Stencil;

use crate::mesh::{BoundaryFace, Face, Mesh, longest_axis};
use evm_support::simd::{Row, Single, SingleRow, WIDTH, Wide};
use evm_support::vector::Vec3;
use rayon::prelude::*;
use std::ops::Range;

/// The cells in a block.
pub(crate) const BLOCK: usize = 1024;

pub(crate) struct Grid {
    /// Without padding.
    pub cells: usize,
    /// The index in the mesh of each cell. The padding repeats the last cell, without its faces.
    pub original: Vec<u32>,
    /// The index here of each cell of the mesh.
    pub renumbered: Vec<u32>,
    pub centres: Vec<Vec3>,
    /// m³; zero for padding.
    pub volumes: Vec<f64>,
    /// One for each batch of cells.
    pub metrics: Vec<Metrics>,
    pub stencil: Stencil,
    pub blocks: Vec<Block>,
    /// Lane i of batch b is ghost number 8b + i.
    pub boundary: Vec<BoundaryBatch>,
    /// The batches of each patch.
    pub patches: Vec<Range<usize>>,
}

/// The size and shape of eight cells.
#[derive(Clone, Default)]
pub(crate) struct Metrics {
    /// 1/m³; zero for padding.
    pub inverse_volume: Row,
    /// Σ|A_x|/2V and so on, over the faces, 1/m.
    pub projections: Vectors,
    /// Σ|A|/2V, 1/m.
    pub surface: Row,
    /// Σ|A|/(V d), with d the distance across each face, 1/m².
    pub conductance: Row,
    /// The cube root of the volume, m.
    pub width: SingleRow,
}

/// Eight vectors.
#[derive(Clone, Default)]
pub(crate) struct Vectors(pub [Row; 3]);

impl Vectors {
    fn from_fn(vector: impl Fn(usize) -> Vec3) -> Self {
        let vectors: [Vec3; WIDTH] = std::array::from_fn(vector);
        Self([0, 1, 2].map(|axis| Row(vectors.map(|vector| vector[axis]))))
    }

    #[inline(always)]
    pub fn load<F: Wide>(&self) -> Vec3<F> {
        Vec3([F::load(&self.0[0]), F::load(&self.0[1]), F::load(&self.0[2])])
    }

    pub fn get(&self, lane: usize) -> Vec3 {
        Vec3(self.0.each_ref().map(|row| row[lane]))
    }
}

/// Eight vectors in single precision.
pub(crate) struct SingleVectors([SingleRow; 3]);

impl SingleVectors {
    fn from_fn(vector: impl Fn(usize) -> Vec3) -> Self {
        Self(Vectors::from_fn(vector).0.map(|row| SingleRow::narrowed(row.0)))
    }

    #[inline(always)]
    pub fn load<N: Single>(&self) -> Vec3<N> {
        Vec3([N::load(&self.0[0]), N::load(&self.0[1]), N::load(&self.0[2])])
    }

    fn get(&self, lane: usize) -> Vec3 {
        Vec3(self.0.each_ref().map(|row| f64::from(row.0[lane])))
    }

    /// One of the vectors, in every lane.
    #[inline(always)]
    pub fn splat<N: Single>(&self, lane: usize) -> Vec3<N> {
        Vec3([N::broadcast(self.0[0].0[lane]), N::broadcast(self.0[1].0[lane]), N::broadcast(self.0[2].0[lane])])
    }
}

#[derive(Default)]
pub(crate) struct Block {
    pub faces: Vec<FaceBatch>,
    /// One for each of `faces`, after [`Grid::find_lines`].
    pub lines: Vec<LineBatch>,
    /// The cells of `faces`, in the order in which they are first needed.
    pub visits: Vec<u32>,
    /// The cell, counted from the block's first, and the ghost of each boundary face.
    pub boundary: Vec<(u32, u32)>,
}

/// Eight faces. Padding repeats the last, with no area.
pub(crate) struct FaceBatch {
    /// Left and right.
    pub cells: [[u32; WIDTH]; 2],
    pub area: Row,
    /// From left to right.
    pub normal: Vectors,
    /// From the left centre to the right.
    pub span: SingleVectors,
    /// From half-way between those to the centre of the face, and no longer than the span.
    pub skew: SingleVectors,
}

/// Eight faces of one patch. Padding repeats the last, with no area.
pub(crate) struct BoundaryBatch {
    pub patch: usize,
    pub cells: [u32; WIDTH],
    pub area: Row,
    /// Outwards.
    pub normal: Vectors,
    /// From the centre of the cell to that of the face.
    pub span: Vectors,
}

impl Grid {
    pub fn new(mesh: &Mesh) -> Self {
        let cells = mesh.cells.len();
        let mut original: Vec<u32> = (0..cells as u32).collect();
        bisect(&mut original, &mesh.centres);
        let mut renumbered = vec![0; cells];
        original.iter().zip(0..).for_each(|(&old, new)| renumbered[old as usize] = new);
        original.resize(cells.next_multiple_of(WIDTH), original[cells - 1]);
        let mut volumes: Vec<f64> = original.iter().map(|&cell| mesh.volumes[cell as usize]).collect();
        volumes[cells..].fill(0.0);
        let mut blocks = face_blocks(mesh, &renumbered);
        let (mut boundary, mut patches) = (Vec::new(), Vec::new());
        for (index, patch) in mesh.patches.iter().enumerate() {
            let first = boundary.len();
            for (ghost, face) in (WIDTH * first..).zip(&patch.faces) {
                let cell = renumbered[face.cell as usize];
                blocks[cell as usize / BLOCK].boundary.push((cell % BLOCK as u32, ghost as u32));
            }
            boundary.extend(patch.faces.chunks(WIDTH).map(|faces| BoundaryBatch::new(index, faces, mesh, &renumbered)));
            patches.push(first..boundary.len());
        }
        Self {
            cells,
            centres: original.iter().map(|&cell| mesh.centres[cell as usize]).collect(),
            metrics: metrics(mesh, &original, &volumes),
            stencil: Stencil::new(mesh, &renumbered, original.len(), &patches),
            original,
            renumbered,
            volumes,
            blocks,
            boundary,
            patches,
        }
    }

    /// The cells with their padding, which is also the index of the first ghost.
    pub fn padded(&self) -> usize {
        self.original.len()
    }

    /// The sum of a value of each cell, taken block by block so that it does not depend on the number of threads.
    pub fn sum(&self, value: impl Fn(usize) -> f64 + Sync) -> f64 {
        let block = |first: usize| (first..self.cells.min(first + BLOCK)).map(&value).sum();
        (0..self.cells).into_par_iter().step_by(BLOCK).map(block).collect::<Vec<f64>>().iter().sum()
    }

    /// The integral over the volume.
    pub fn integral(&self, value: impl Fn(usize) -> f64 + Sync) -> f64 {
        self.sum(|cell| self.volumes[cell] * value(cell))
    }

    pub fn ghosts(&self) -> usize {
        WIDTH * self.boundary.len()
    }

    pub fn ghost_centre(&self, ghost: usize) -> Vec3 {
        let batch = &self.boundary[ghost / WIDTH];
        self.centres[batch.cells[ghost % WIDTH] as usize] + batch.span.get(ghost % WIDTH)
    }
}

/// Orders the cells by halving them again and again across their longest extent, down to blocks.
///
/// The extent is counted in cells, as the number of distinct coordinates, so that graded meshes too get round blocks.
fn bisect(cells: &mut [u32], centres: &[Vec3]) {
    if cells.len() <= BLOCK {
        return cells.sort_unstable();
    }
    let sample = || cells.iter().step_by(cells.len() / 509).map(|&cell| centres[cell as usize]);
    let distinct = |axis: usize| {
        sample().map(|centre| (centre[axis] as f32).to_bits()).collect::<std::collections::BTreeSet<_>>().len()
    };
    let (counts, longest) = ([0, 1, 2].map(distinct), longest_axis(sample()));
    let axis = (0..3).max_by_key(|&axis| (counts[axis].min(300), axis == longest)).unwrap_or(0);
    let half = cells.len().div_ceil(BLOCK) / 2 * BLOCK;
    cells.select_nth_unstable_by(half, |&a, &b| {
        (centres[a as usize][axis] as f32).total_cmp(&(centres[b as usize][axis] as f32)).then(a.cmp(&b))
    });
    let (first, second) = cells.split_at_mut(half);
    rayon::join(|| bisect(first, centres), || bisect(second, centres));
}

fn face_blocks(mesh: &Mesh, renumbered: &[u32]) -> Vec<Block> {
    let mut lists: Vec<Vec<&Face>> = vec![Vec::new(); renumbered.len().div_ceil(BLOCK)];
    for face in mesh.faces.iter().filter(|face| !face.is_idle()) {
        let [left, right] = face.cells.map(|cell| renumbered[cell as usize] as usize / BLOCK);
        lists[left].push(face);
        if right != left {
            lists[right].push(face);
        }
    }
    let batch = |faces: &[&Face]| {
        let face = |lane: usize| faces[lane.min(faces.len() - 1)];
        FaceBatch {
            cells: [0, 1].map(|side| std::array::from_fn(|lane| renumbered[face(lane).cells[side] as usize])),
            area: Row(std::array::from_fn(|lane| faces.get(lane).map_or(0.0, |face| face.area.norm()))),
            normal: Vectors::from_fn(|lane| face(lane).area / face(lane).area.norm()),
            span: SingleVectors::from_fn(|lane| face(lane).span()),
            skew: SingleVectors::from_fn(|lane| skew(face(lane))),
        }
    };
    let block = |faces: Vec<&Face>| {
        let mut seen = std::collections::HashSet::new();
        let visits = faces
            .iter()
            .flat_map(|face| face.cells)
            .map(|cell| renumbered[cell as usize])
            .filter(|&cell| seen.insert(cell))
            .collect();
        Block { faces: faces.chunks(WIDTH).map(batch).collect(), visits, ..Block::default() }
    };
    lists.into_par_iter().map(block).collect()
}

/// Between thin, warped cells a face's centre may lie many spans aside. A gradient that went all the way there would
/// magnify differences so much that no flux is stable.
fn skew(face: &Face) -> Vec3 {
    let skew = (face.offsets[0] + face.offsets[1]) * 0.5;
    skew * (face.span().norm() / skew.norm()).min(1.0)
}

impl BoundaryBatch {
    fn new(patch: usize, faces: &[BoundaryFace], mesh: &Mesh, renumbered: &[u32]) -> Self {
        let face = |lane: usize| &faces[lane.min(faces.len() - 1)];
        Self {
            patch,
            cells: std::array::from_fn(|lane| renumbered[face(lane).cell as usize]),
            area: Row(std::array::from_fn(|lane| faces.get(lane).map_or(0.0, |face| face.area.norm()))),
            normal: Vectors::from_fn(|lane| face(lane).area / face(lane).area.norm()),
            span: Vectors::from_fn(|lane| face(lane).centre - mesh.centres[face(lane).cell as usize]),
        }
    }
}

fn metrics(mesh: &Mesh, original: &[u32], volumes: &[f64]) -> Vec<Metrics> {
    let inner = mesh
        .faces
        .iter()
        .filter(|face| !face.is_idle())
        .flat_map(|face| face.cells.map(|cell| (cell, face.area, face.span())));
    let outer = mesh
        .patches
        .iter()
        .flat_map(|patch| &patch.faces)
        .map(|face| (face.cell, face.area, face.centre - mesh.centres[face.cell as usize]));
    let mut sums = vec![(Vec3::zero(), 0.0, 0.0); mesh.cells.len()];
    for (cell, area, span) in inner.chain(outer) {
        let sum = &mut sums[cell as usize];
        *sum = (
            sum.0 + Vec3(area.0.map(f64::abs)),
            sum.1 + area.norm(),
            sum.2 + area.norm_squared() / area.dot(span).abs(),
        );
    }
    let batch = |(cells, volumes): (&[u32], &[f64])| {
        let inverse_volume =
            Row(std::array::from_fn(|lane| if volumes[lane] > 0.0 { 1.0 / volumes[lane] } else { 0.0 }));
        let sum = |lane: usize| sums[cells[lane] as usize];
        Metrics {
            inverse_volume,
            projections: Vectors::from_fn(|lane| sum(lane).0 * (0.5 * inverse_volume[lane])),
            surface: Row(std::array::from_fn(|lane| 0.5 * sum(lane).1 * inverse_volume[lane])),
            conductance: Row(std::array::from_fn(|lane| sum(lane).2 * inverse_volume[lane])),
            width: SingleRow::narrowed(std::array::from_fn(|lane| mesh.volumes[cells[lane] as usize].cbrt())),
        }
    };
    original.chunks(WIDTH).zip(volumes.chunks(WIDTH)).map(batch).collect()
}
