//! Groups the faces of a block into batches, so that the cells on one side of a batch follow one another in memory.
//!
//! Such a run of eight cells is read and written with one instruction for each variable, from a window that slides
//! through the block. In a regular array of hexahedra, nearly all sides are runs. The cells of any other side are gathered.

use evm_support::simd::WIDTH;

/// The most cells in the window.
pub(crate) const WINDOW: usize = 520;
/// The window reaches this far beyond a run, so that its cells have been stored by the time that they are read.
const LEAD: usize = 2 * WIDTH;
/// The two runs of a batch are at most this far apart.
pub(super) const FARTHEST: usize = WINDOW - LEAD - 3 * WIDTH;
/// The fewest faces for which a batch with one run, and with two, is quicker than a full one without.
const FEWEST: [usize; 2] = [7, 6];

/// Where the cells on one side of a batch are.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    /// In the window, from this place on. The block's cell number i has the place i modulo [`super::Block::window`].
    Run(u16),
    /// Anywhere.
    Scattered,
    /// All in other blocks.
    Foreign,
}

/// A face of a block.
#[derive(Clone, Copy)]
pub(super) struct Listed {
    /// In the mesh.
    pub number: u32,
    /// The left and the right cell, counted from the block's first, if they are its own. The left comes first.
    pub cells: [Option<usize>; 2],
}

pub(super) struct Batch {
    /// A lane without a face repeats that of another.
    pub faces: [u32; WIDTH],
    /// A bit for each lane that has one.
    pub real: u8,
    pub access: [Access; 2],
    /// How many of the block's cells have entered the window.
    pub entered: u16,
}

#[derive(Clone, Copy)]
struct Draft {
    lanes: [Option<Listed>; WIDTH],
    /// The first cell of each run.
    starts: [Option<usize>; 2],
}

impl Draft {
    fn faces(&self) -> impl Iterator<Item = Listed> {
        self.lanes.into_iter().flatten()
    }

    /// Batches are taken in the order of this cell.
    fn position(&self) -> Option<usize> {
        let last_cell =
            || self.faces().flat_map(|face| face.cells).flatten().max().map(|cell| cell.saturating_sub(WIDTH));
        self.starts[1].or(self.starts[0]).or_else(last_cell)
    }
}

/// The batches of a block that has so many `cells` with its padding, and the size of its window.
pub(super) fn batches(faces: Vec<Listed>, cells: usize) -> (Vec<Batch>, usize) {
    let (mut drafts, mut rest) = with_runs(faces.clone(), cells);
    // Passing a cell through the window costs about as much as gathering it twice.
    if drafts.iter().flat_map(|draft| draft.starts).flatten().count() * WIDTH < 2 * cells {
        (drafts, rest) = (Vec::new(), faces);
    }
    rest.sort_by_key(|face| (face.cells.map(|cell| cell.is_some()), face.cells[1], face.cells[0]));
    let gathered =
        |faces: &[Listed]| Draft { lanes: std::array::from_fn(|lane| faces.get(lane).copied()), starts: [None; 2] };
    drafts.extend(rest.chunks(WIDTH).map(gathered));
    drafts.sort_by_cached_key(Draft::position);
    let (mut entered, mut window) = (0, 0);
    let entries = Vec::from_iter(drafts.iter().map(|draft| {
        for start in draft.starts.into_iter().flatten().rev() {
            entered = (start + WIDTH + LEAD).next_multiple_of(WIDTH).clamp(entered, cells);
            window = window.max(entered - start / WIDTH * WIDTH);
        }
        entered as u16
    }));
    let finish = |(draft, entered): (&Draft, u16)| Batch {
        faces: draft.lanes.map(|own| own.or(draft.faces().last()).map_or(0, |face| face.number)),
        real: draft.lanes.iter().rfold(0, |bits, face| bits << 1 | u8::from(face.is_some())),
        access: [0, 1].map(|side| match draft.starts[side] {
            Some(start) => Access::Run((start % window) as u16),
            None if draft.faces().all(|face| face.cells[side].is_none()) => Access::Foreign,
            None => Access::Scattered,
        }),
        entered,
    };
    (drafts.iter().zip(entries).map(finish).collect(), window)
}

/// The batches that have a run, and the faces that are left.
fn with_runs(mut faces: Vec<Listed>, cells: usize) -> (Vec<Draft>, Vec<Listed>) {
    let distance = |face: &Listed| {
        Some(face.cells[1]? - face.cells[0]?).filter(|&distance| distance <= FARTHEST.min(cells - WIDTH))
    };
    let (mut drafts, mut rest) = (Vec::new(), Vec::new());
    faces.sort_by_cached_key(|face| (distance(face), face.cells[0]));
    for alike in faces.chunk_by(|a, b| distance(a) == distance(b)) {
        let Some(distance) = distance(&alike[0]) else {
            rest.extend(alike);
            continue;
        };
        let runs = take_runs(alike, 0, cells - distance, FEWEST[1], &mut rest);
        drafts.extend(
            runs.into_iter()
                .map(|run| Draft { starts: [run.starts[0], run.starts[0].map(|left| left + distance)], ..run }),
        );
    }
    for side in [0, 1, 0, 1, 0] {
        let mut own = Vec::from_iter(rest.extract_if(.., |face| face.cells[side].is_some()));
        own.sort_by_key(|face| face.cells[side]);
        drafts.extend(take_runs(&own, side, cells, FEWEST[0], &mut rest));
    }
    (drafts, rest)
}

/// Finds runs on one `side` of `faces` that are sorted by their cells there. No run passes the cell number `end`, or has
/// less than the `fewest` faces. The other faces go to the `rest`.
fn take_runs(mut faces: &[Listed], side: usize, end: usize, fewest: usize, rest: &mut Vec<Listed>) -> Vec<Draft> {
    let (cell, mut drafts) = (|face: &Listed| face.cells[side].unwrap_or(0), Vec::new());
    while let Some(first) = faces.first() {
        let start = cell(first).min(end - WIDTH);
        let within = &faces[..faces.iter().take_while(|face| cell(face) < start + WIDTH).count()];
        let by_cell = || within.chunk_by(|a, b| cell(a) == cell(b));
        if by_cell().count() < fewest {
            rest.extend(faces.split_off_first());
            continue;
        }
        let mut draft = Draft { lanes: [None; WIDTH], starts: [0, 1].map(|own| (own == side).then_some(start)) };
        for of_cell in by_cell() {
            draft.lanes[cell(&of_cell[0]) - start] = Some(of_cell[0]);
            rest.extend(&of_cell[1..]);
        }
        drafts.push(draft);
        faces = &faces[within.len()..];
    }
    drafts
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The faces of a box of cells in the middle of a mesh, with those whose number `is_kept`.
    fn faces_of([a, b, c]: [usize; 3], is_kept: impl Fn(usize) -> bool) -> Vec<Listed> {
        let mut pairs = Vec::new();
        for cell in 0..a * b * c {
            for (index, count, stride) in [(cell % a, a, 1), (cell / a % b, b, a), (cell / (a * b), c, a * b)] {
                pairs.extend((index == 0).then_some([None, Some(cell)]));
                pairs.push([Some(cell), (index + 1 < count).then_some(cell + stride)]);
            }
        }
        pairs
            .into_iter()
            .zip(0..)
            .map(|(cells, number)| Listed { number, cells })
            .filter(|face| is_kept(face.number as usize))
            .collect()
    }

    #[test]
    fn each_face_has_one_lane_and_each_run_is_in_the_window() {
        for (shape, dropped) in [([16, 16, 16], 99_999), ([19, 9, 11], 23), ([3, 1, 1], 99), ([40, 30, 3], 7)] {
            let faces = faces_of(shape, |number| (number * number + 1) % dropped != 0 && number % dropped != 5);
            let (batches, window) = batches(faces.clone(), shape.iter().product::<usize>().next_multiple_of(WIDTH));
            let mut seen = Vec::new();
            for batch in &batches {
                for lane in (0..WIDTH).filter(|lane| batch.real >> lane & 1 == 1) {
                    let face = faces[faces.partition_point(|face| face.number < batch.faces[lane])];
                    seen.push(face.number);
                    for (access, cell) in batch.access.into_iter().zip(face.cells) {
                        let Access::Run(place) = access else {
                            assert!(access == Access::Scattered || cell.is_none());
                            continue;
                        };
                        let (cell, entered) = (cell.unwrap(), usize::from(batch.entered));
                        assert!((usize::from(place) + lane) % window == cell % window && window <= WINDOW);
                        assert!(cell < entered && entered <= cell + window);
                    }
                }
            }
            seen.sort_unstable();
            assert!(seen.iter().eq(faces.iter().map(|face| &face.number)));
        }
    }

    #[test]
    fn nine_in_ten_sides_of_a_cube_are_runs() {
        let (batches, _) = batches(faces_of([16; 3], |_| true), 4096);
        let runs = batches.iter().flat_map(|batch| batch.access).filter(|access| matches!(access, Access::Run(_)));
        assert!(runs.count() as f64 > 1.8 * batches.len() as f64 && batches.len() < 1700, "{}", batches.len());
    }
}
