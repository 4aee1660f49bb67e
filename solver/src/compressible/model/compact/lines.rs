//! The lines of a box in bundles of eight, one in each SIMD lane.
//!
//! One array has a row for each face of each direction: bundle by bundle, then along the lines, then lane by lane.

use super::indices::{Index, all, place, with};
use super::metrics::Metrics;
use crate::domain::grid::{FaceBatch, Grid};
use crate::physics::flux::compact::{Compact, Derivative, LineFilter};
use evm_support::simd::{Row, WIDTH};
use evm_support::vector::Vec3;
use std::array::from_fn;
use std::ops::Range;

pub(crate) struct BoxLines {
    /// Those that have more than one cell.
    pub directions: Vec<Lines>,
    /// For each batch of faces of each block.
    pub places: Vec<FacePlaces>,
}

/// Where eight faces of a block have their rows.
pub(crate) struct FacePlaces {
    pub rows: [u32; WIDTH],
    /// A bit for each lane whose left cell is behind its face.
    pub forwards: u8,
}

/// Eight cells or ghosts, with their areas across a direction; m².
pub(crate) struct Points {
    pub places: [u32; WIDTH],
    pub areas: [Row; 3],
}

/// The lines along one direction. The last bundle repeats its last line.
pub(crate) struct Lines {
    /// The cells in each.
    pub length: usize,
    pub derivative: Derivative,
    pub filter: Option<LineFilter>,
    /// Bundle by bundle.
    pub cells: Vec<Points>,
    /// The ghosts behind and ahead of each bundle; none if it is periodic.
    pub ends: Vec<[Points; 2]>,
    /// Those of its faces.
    pub rows: Range<usize>,
    /// For each cell of the grid, the row of the face behind it, counted from the first of those. The face ahead is
    /// [`WIDTH`] further.
    pub behind: Vec<u32>,
}

impl Lines {
    fn new(metrics: &Metrics, grid: &Grid, scheme: Compact, direction: usize, first_row: usize) -> Self {
        let (shape, is_periodic) = (metrics.indices.cells, metrics.indices.is_periodic[direction]);
        let (length, section) = (shape[direction], with(shape, direction, 1));
        let starts = Vec::from_iter(all(section));
        let bundles = Vec::from_iter(starts.chunks(WIDTH).map(|own| from_fn(|lane| own[lane.min(own.len() - 1)])));
        let (mut in_grid, mut ghosts) = (vec![0; grid.cells], vec![[0; 2]; starts.len()]);
        grid.own().for_each(|cell| in_grid[grid.original[cell] as usize] = cell as u32);
        // Where a patch cuts a face, either of its ghosts will do.
        for (number, batch) in grid.boundary.iter().enumerate() {
            for lane in batch.real() {
                let face = metrics.outer_face(grid.original[batch.cells[lane] as usize], batch.normal.get(lane));
                if let Some((_, index)) = face.filter(|face| face.0 == direction) {
                    ghosts[place(section, with(index, direction, 0))][index[direction] / length] =
                        (grid.with_halo() + WIDTH * number + lane) as u32;
                }
            }
        }
        let points = |places: [u32; WIDTH], areas: [Vec3; WIDTH]| Points {
            places,
            areas: [0, 1, 2].map(|axis| Row(areas.map(|area| area[axis]))),
        };
        let cells = bundles.iter().flat_map(|starts: &[Index; WIDTH]| {
            (0..length).map(|step| starts.map(|start| with(start, direction, step))).map(|own| {
                points(
                    own.map(|index| in_grid[place(shape, index)]),
                    own.map(|index| metrics.in_cell(direction, index)),
                )
            })
        });
        let ends = bundles.iter().filter(|_| !is_periodic).map(|starts| {
            [0, 1].map(|end| {
                let areas = starts.map(|start| metrics.at_face(direction, with(start, direction, end * length)));
                points(starts.map(|start| ghosts[place(section, start)][end]), areas)
            })
        });
        let behind = grid.original.iter().map(|&cell| row_of(shape, direction, metrics.indices.of(cell)) as u32);
        Self {
            length,
            derivative: Derivative::new(length, is_periodic),
            filter: scheme.filter.map(|filter| LineFilter::new(filter, length, is_periodic)),
            cells: cells.collect(),
            ends: ends.collect(),
            rows: first_row..first_row + bundles.len() * (length + 1) * WIDTH,
            behind: behind.collect(),
        }
    }

    /// Of the faces of one bundle.
    #[inline(always)]
    pub fn bundle_rows(&self) -> usize {
        (self.length + 1) * WIDTH
    }

    /// The cells behind and ahead of the face in this `row`, as if the line were periodic.
    pub fn beside(&self, row: usize) -> [usize; 2] {
        let (bundle, step) = (row / self.bundle_rows(), row % self.bundle_rows() / WIDTH);
        [step + self.length - 1, step]
            .map(|step| self.cells[bundle * self.length + step % self.length].places[row % WIDTH] as usize)
    }
}

/// Of a face, among those of its direction.
fn row_of(shape: [usize; 3], direction: usize, face: Index) -> usize {
    let line = place(with(shape, direction, 1), with(face, direction, 0));
    (line / WIDTH * (shape[direction] + 1) + face[direction]) * WIDTH + line % WIDTH
}

impl BoxLines {
    /// The `grid` must have all cells of the box.
    pub fn new(metrics: &Metrics, grid: &Grid, scheme: Compact) -> Self {
        let (indices, mut firsts, mut lines) =
            (metrics.indices, [0; 3], Self { directions: Vec::new(), places: Vec::new() });
        for direction in (0..3).filter(|&direction| indices.cells[direction] > 1) {
            firsts[direction] = lines.rows();
            lines.directions.push(Lines::new(metrics, grid, scheme, direction, firsts[direction]));
        }
        let places = |batch: &FaceBatch| {
            let faces: [_; WIDTH] = from_fn(|lane| {
                indices.between(batch.cells.map(|side| grid.original[side[lane] as usize])).unwrap_or_default()
            });
            FacePlaces {
                rows: faces
                    .map(|(direction, index, _)| (firsts[direction] + row_of(indices.cells, direction, index)) as u32),
                forwards: (0..WIDTH).map(|lane| u8::from(faces[lane].2) << lane).sum(),
            }
        };
        Self { places: grid.blocks.iter().flat_map(|block| &block.faces).map(places).collect(), ..lines }
    }

    /// Of all faces.
    pub fn rows(&self) -> usize {
        self.directions.last().map_or(0, |lines| lines.rows.end)
    }
}
