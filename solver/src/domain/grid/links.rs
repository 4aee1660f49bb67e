//! For relaxation, the faces of each cell of a block, and the batches of faces that each line needs.

use super::prefetcher::Needs;
use super::runs::Batch;
use evm_support::simd::WIDTH;
use std::ops::Range;

/// A face as a way into one of its cells: 16 × its batch + 8 × the side of the cell beyond + its lane.
#[derive(Clone, Copy, Default)]
pub(crate) struct Link(pub u16);

impl Link {
    /// The links of a batch.
    pub const EACH: usize = 2 * WIDTH;

    /// The way into the other cell.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self(self.0 ^ WIDTH as u16)
    }
}

/// The ways from other lines that a cell holds itself.
const FEW: usize = 6;

/// The ways into one cell.
#[derive(Clone, Default)]
pub(crate) struct CellLinks {
    /// From the previous and from the next cell of its line, if it has those.
    pub previous: Link,
    pub next: Link,
    /// From other lines. If there are too many, the first tells where they start among [`Links::more`].
    across: [Link; FEW],
    count: u8,
}

#[derive(Default)]
pub(crate) struct Links {
    pub cells: Vec<CellLinks>,
    /// Those of cells beside finer ones.
    more: Vec<Link>,
    /// For each line, the batches that hold its faces lie within these.
    pub batches: Vec<Range<u16>>,
    /// A sweep in either direction never needs batches this far apart at one time. It is a power of two.
    pub reach: usize,
    /// The neighbours of a sweep forwards, and of one backwards.
    pub needs: [Needs; 2],
}

impl Links {
    /// The ways into a cell from other lines.
    #[inline(always)]
    pub fn across(&self, cell: usize) -> &[Link] {
        let CellLinks { across, count, .. } = &self.cells[cell];
        let count = usize::from(*count);
        across.get(..count).unwrap_or_else(|| &self.more[usize::from(across[0].0)..][..count])
    }

    /// Every link of the `cell`, which is on this `line`.
    #[inline(always)]
    pub fn all(&self, line: &Range<usize>, cell: usize) -> impl Iterator<Item = Link> + use<'_> {
        let CellLinks { previous, next, .. } = self.cells[cell];
        let along = [(cell > line.start).then_some(previous), (cell + 1 < line.end).then_some(next)];
        along.into_iter().flatten().chain(self.across(cell).iter().copied())
    }

    /// `lines` are the [`super::Block::lines`]. Given the number of a face in the mesh, `beside` tells its cells, if they
    /// are the block's, and whether a line passes through it. `neighbours` gives the places of those of a cell.
    pub(super) fn new<I: Iterator<Item = u32>>(
        batches: &[Batch],
        lines: &[u32],
        beside: impl Fn(u32) -> ([Option<usize>; 2], bool),
        neighbours: impl Fn(usize) -> I,
    ) -> Self {
        let Some(&count) = lines.last() else { return Self::default() };
        let (mut cells, mut across) = (vec![CellLinks::default(); count as usize], Vec::new());
        for (index, batch) in batches.iter().enumerate() {
            for lane in (0..WIDTH).filter(|lane| batch.real >> lane & 1 == 1) {
                let (sides, is_joint) = beside(batch.faces[lane]);
                for (side, cell) in (0..2).filter_map(|side| Some((side, sides[side]?))) {
                    let (own, link) = (&mut cells[cell], Link((Link::EACH * index + WIDTH * (1 - side) + lane) as u16));
                    match (is_joint, side) {
                        (true, 0) => own.next = link,
                        (true, _) => own.previous = link,
                        _ => across.push((cell, link)),
                    }
                }
            }
        }
        let mut links = Self { cells, ..Self::default() };
        across.sort_by_key(|way| way.0);
        for ways in across.chunk_by(|a, b| a.0 == b.0) {
            let own = &mut links.cells[ways[0].0];
            own.count = ways.len() as u8;
            if ways.len() <= FEW {
                own.across.iter_mut().zip(ways).for_each(|(link, way)| *link = way.1);
            } else {
                own.across[0] = Link(links.more.len() as u16);
                links.more.extend(ways.iter().map(|way| way.1));
            }
        }
        let needed = Vec::from_iter(lines.windows(2).map(|ends| {
            let line = ends[0] as usize..ends[1] as usize;
            let own = || line.clone().flat_map(|cell| links.all(&line, cell)).map(|link| link.0 / Link::EACH as u16);
            own().min().unwrap_or(0)..own().max().map_or(0, |last| last + 1)
        }));
        let (mut end, mut start, mut reach) = (0, u16::MAX, 1);
        for (forward, backward) in needed.iter().zip(needed.iter().rev()) {
            (end, start) = (end.max(forward.end), start.min(backward.start));
            reach = reach.max(end - forward.start).max(backward.end - start);
        }
        let ranges = || lines.windows(2).map(|ends| ends[0] as usize..ends[1] as usize);
        let needs =
            [Needs::new(ranges().flatten().map(&neighbours)), Needs::new(ranges().rev().flatten().map(&neighbours))];
        Self { needs, batches: needed, reach: usize::from(reach).next_power_of_two(), ..links }
    }
}
