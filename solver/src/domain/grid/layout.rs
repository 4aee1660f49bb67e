//! The order of the cells, in blocks.

use super::lines::{Lines, RELAXED_BLOCK};
use super::regular::Array;
use super::runs::FARTHEST;
use crate::domain::mesh::{Adjacency, longest_axis};
use evm_support::simd::WIDTH;
use evm_support::vector::Vec3;
use rayon::prelude::*;
use std::ops::Range;

/// The least and the most cells in a block. Large blocks repeat fewer faces, and small ones are easier to share out.
const BLOCK: [usize; 2] = [1024, 4096];
/// Blocks are small until a mesh has this many.
const ENOUGH_BLOCKS: usize = 48;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ordering {
    /// Regular arrays of hexahedra row by row, and any other cells in round blocks.
    Compact,
    /// For point relaxation: every cell is a line of its own.
    Points,
    Lines,
}

pub(super) struct Layout {
    /// The cell of the mesh at each place.
    pub order: Vec<u32>,
    /// The places of each block.
    pub blocks: Vec<Range<usize>>,
    pub lines: Option<Lines>,
}

struct Line {
    first: u32,
    length: u32,
    centre: [f32; 3],
}

impl Layout {
    pub fn new(adjacency: &Adjacency, ordering: Ordering) -> Self {
        let (centres, count) = (&adjacency.mesh.centres, adjacency.mesh.cells.len());
        if ordering == Ordering::Compact {
            let size = 1 << (count / ENOUGH_BLOCKS).clamp(BLOCK[0], BLOCK[1]).ilog2();
            let (mut order, mut blocks, mut is_left) = (Vec::with_capacity(count), Vec::new(), vec![true; count]);
            for array in Array::find_all(adjacency) {
                for cells in array.blocks(size, FARTHEST) {
                    let first = order.len();
                    order.extend(cells.inspect(|&cell| is_left[cell as usize] = false));
                    blocks.push(first..order.len());
                }
            }
            let regular = order.len();
            order.extend((0..count as u32).filter(|&cell| is_left[cell as usize]));
            bisect(&mut order[regular..], size, centres);
            blocks.extend((regular..count).step_by(size).map(|first| first..count.min(first + size)));
            return Self { order, blocks, lines: None };
        }
        let lines = Lines::new(adjacency, ordering == Ordering::Lines);
        let line = |first: u32| {
            let add = |(sum, length), cell: u32| (sum + centres[cell as usize], length + 1);
            let (sum, length) = lines.from(first).fold((Vec3::zero(), 0), add);
            Line { first, length, centre: (sum / f64::from(length)).0.map(|part| part as f32) }
        };
        let (mut all, mut blocks) = (Vec::from_iter(lines.firsts().map(line)), Vec::new());
        group(&mut all, &mut blocks);
        Self { order: all.iter().flat_map(|line| lines.from(line.first)).collect(), blocks, lines: Some(lines) }
    }
}

/// Orders the cells by halving them again and again across their longest extent, down to blocks of a `size`.
///
/// The extent is counted in cells, as the number of distinct coordinates, so that graded meshes too get round blocks.
fn bisect(cells: &mut [u32], size: usize, centres: &[Vec3]) {
    if cells.len() <= size {
        return gather_batches(cells, centres);
    }
    let sample = || cells.iter().step_by(cells.len() / 509).map(|&cell| centres[cell as usize]);
    let distinct = |axis: usize| {
        sample().map(|centre| (centre[axis] as f32).to_bits()).collect::<std::collections::BTreeSet<_>>().len()
    };
    let (counts, longest) = ([0, 1, 2].map(distinct), longest_axis(sample()));
    let axis = (0..3).max_by_key(|&axis| (counts[axis].min(300), axis == longest)).unwrap_or(0);
    let (first, second) = halve(cells, size, axis, centres);
    rayon::join(|| bisect(first, size, centres), || bisect(second, size, centres));
}

/// Goes on down to SIMD batches. The cells of a compact batch are alike, so work is more often skipped for all.
fn gather_batches(cells: &mut [u32], centres: &[Vec3]) {
    if cells.len() <= WIDTH {
        return cells.sort_unstable();
    }
    let (first, second) = halve(cells, WIDTH, longest_axis(cells.iter().map(|&cell| centres[cell as usize])), centres);
    gather_batches(first, centres);
    gather_batches(second, centres);
}

/// The first half has a multiple of `unit` cells.
fn halve<'a>(cells: &'a mut [u32], unit: usize, axis: usize, centres: &[Vec3]) -> (&'a mut [u32], &'a mut [u32]) {
    let half = cells.len().div_ceil(unit) / 2 * unit;
    cells.select_nth_unstable_by(half, |&a, &b| {
        (centres[a as usize][axis] as f32).total_cmp(&(centres[b as usize][axis] as f32)).then(a.cmp(&b))
    });
    cells.split_at_mut(half)
}

/// Halves the lines until they form compact blocks, and sorts each block along x, the usual direction of a flow.
fn group(lines: &mut [Line], blocks: &mut Vec<Range<usize>>) {
    let lengths = |lines: &[Line]| Vec::from_iter(lines.iter().map(|line| line.length as usize));
    let (start, cells) = (blocks.last().map_or(0, |block| block.end), lengths(lines).iter().sum::<usize>());
    let is_small = cells <= RELAXED_BLOCK;
    let axis = if is_small { 0 } else { longest_axis(lines.iter().map(|line| Vec3(line.centre.map(f64::from)))) };
    lines.par_sort_unstable_by(|a, b| a.centre[axis].total_cmp(&b.centre[axis]).then(a.first.cmp(&b.first)));
    if is_small {
        return blocks.push(start..start + cells);
    }
    let running = lengths(lines).into_iter().scan(0, |sum, length| Some(std::mem::replace(sum, *sum + length)));
    let (first, second) = lines.split_at_mut(running.take_while(|&sum| 2 * sum < cells).count().min(lines.len() - 1));
    group(first, blocks);
    group(second, blocks);
}
