//! Lines for relaxation, through the most strongly coupled faces.
//!
//! A line starts in the flattest free cell, and grows both ways for as long as the cells stay flat across it. So it
//! needs nothing but the mesh. A cell on no line is a line of its own.

use crate::domain::mesh::{Adjacency, Beyond, Side};
use rayon::prelude::*;

/// The most cells in a block for relaxation, which takes the newest values only within one.
pub(super) const RELAXED_BLOCK: usize = 4096;
/// A line goes on through a face that couples its cells this many times more strongly than their third-strongest do.
const FLATNESS: f32 = 1.5;
pub(super) const NONE: u32 = u32::MAX;

pub(super) struct Lines {
    /// For each cell, the next on its line and the face between them.
    onwards: Vec<[u32; 2]>,
    has_previous: Vec<bool>,
}

/// A boundary face is only half a cell away, which must not make its cell look flat.
fn strength(side: &Side) -> f32 {
    match side.beyond {
        Beyond::Cell { .. } => side.conductance() as f32,
        Beyond::Boundary { .. } => 0.5 * side.conductance() as f32,
        Beyond::Itself => 0.0,
    }
}

impl Lines {
    /// Without `joins`, every cell stays alone.
    pub fn new(adjacency: &Adjacency, joins: bool) -> Self {
        let count = adjacency.mesh.cells.len();
        let mut lines = Self { onwards: vec![[NONE; 2]; count], has_previous: vec![false; count] };
        if joins {
            lines.join(adjacency);
        }
        lines
    }

    fn join(&mut self, adjacency: &Adjacency) {
        let strongest = |cell: u32| {
            let insert = |[a, b, c]: [f32; 3], new: f32| [a.max(new), b.max(a.min(new)), c.max(b.min(new))];
            let [first, _, third] = adjacency.sides(cell).map(|side| strength(&side)).fold([1e-30; 3], insert);
            (third, (first / third, cell))
        };
        let (thirds, mut seeds): (Vec<f32>, Vec<(f32, u32)>) =
            (0..self.onwards.len() as u32).into_par_iter().map(strongest).unzip();
        seeds.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let mut is_taken = vec![false; seeds.len()];
        for (_, seed) in seeds.into_iter().take_while(|seed| seed.0 >= FLATNESS) {
            if std::mem::replace(&mut is_taken[seed as usize], true) {
                continue;
            }
            let mut length = 1;
            for is_forward in [true, false] {
                let mut cell = seed;
                while length < RELAXED_BLOCK {
                    let ways = adjacency.sides(cell).filter_map(|side| match side.beyond {
                        Beyond::Cell { cell: other, face } if !is_taken[other as usize] => {
                            let least = FLATNESS * thirds[cell as usize].max(thirds[other as usize]);
                            Some((strength(&side), other, face)).filter(|way| way.0 >= least)
                        }
                        _ => None,
                    });
                    let Some((_, other, face)) = ways.min_by(|a, b| b.0.total_cmp(&a.0)) else { break };
                    let [from, to] = if is_forward { [cell, other] } else { [other, cell] };
                    (self.onwards[from as usize], self.has_previous[to as usize]) = ([to, face], true);
                    (cell, length, is_taken[other as usize]) = (other, length + 1, true);
                }
            }
        }
    }

    fn is_first(&self, cell: u32) -> bool {
        !self.has_previous[cell as usize]
    }

    pub fn firsts(&self) -> impl Iterator<Item = u32> {
        (0..self.onwards.len() as u32).filter(|&cell| self.is_first(cell))
    }

    /// The cells of a line from this one on.
    pub fn from(&self, cell: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(cell), |&cell| Some(self.onwards[cell as usize][0]).filter(|&next| next != NONE))
    }

    /// The face from a cell to the next on its line, or [`NONE`].
    pub fn face_after(&self, cell: u32) -> u32 {
        self.onwards[cell as usize][1]
    }
}
