//! dU/dt, with a conservative fallback that keeps every cell physical.
//!
//! The residual is first found with the usual fluxes. Any cell that a forward Euler step would empty, freeze or take
//! out of its scalar bounds is then marked, the faces of the marked cells take the first-order flux, and the blocks
//! around them are done again. Nothing is clipped, and the marked cells are counted. A passive scalar has marks of its
//! own, which change no other flux.

use super::sweep::sweep;
use crate::compressible::fields::Fields;
use crate::compressible::model::Model;
use crate::domain::grid::Block;
use crate::domain::parallel::{self, Halo, Shared, overlap};

/// The marks of troubled cells: from an earlier round, and from the last.
const TROUBLED: [u8; 2] = [1, 2];

pub(crate) struct Fallback {
    /// For the cells and the halo, those of the flow; and then those of each passive scalar. Most are zero.
    marks: Vec<u8>,
}

impl Fallback {
    pub fn new(model: &Model) -> Self {
        Self { marks: vec![0; model.grid.with_halo() * (1 + model.layout.passive().len())] }
    }

    /// The gradients and boundary fluxes must be those of the present state. Returns how many cells of the whole mesh
    /// took the first-order flux, and how many did for a passive scalar alone.
    pub fn update_residual(&mut self, model: &Model, fields: &mut Fields, time: f64, step: f64) -> [u64; 2] {
        let (cells, mut counts, mut found) = (model.grid.with_halo().max(1), [0; 2], Vec::new());
        overlap(&mut (&model.grid.halo, &mut *fields), shared, |(_, fields), region| {
            found.extend(sweep(model, fields, [time, step], None, &|block| block.region == region));
        });
        found.sort_unstable();
        found.dedup();
        while let count @ 1.. = parallel::count(found.len()) {
            let of_flow = parallel::count(found.iter().filter(|&&mark| mark < cells).count());
            counts = [counts[0] + of_flow as u64, counts[1] + (count - of_flow) as u64];
            found.iter().for_each(|&mark| self.marks[mark] = TROUBLED[1]);
            model.grid.halo.refresh(self.marks.chunks_mut(cells).map(|marks| Shared::new(marks, 1)).collect());
            let is_troubled = |block: &Block| {
                self.marks.chunks(cells).any(|marks| {
                    marks[block.cells.clone()].contains(&TROUBLED[1])
                        || block.rim.cells.iter().any(|&cell| marks[cell as usize] == TROUBLED[1])
                })
            };
            let mut next = sweep(model, fields, [time, step], Some(&self.marks), &is_troubled);
            next.retain(|&mark| self.marks[mark] == 0);
            std::mem::replace(&mut found, next).into_iter().for_each(|mark| self.marks[mark] = TROUBLED[0]);
        }
        if counts != [0; 2] {
            self.marks.fill(0);
        }
        counts
    }
}

fn shared<'a>((halo, fields): &'a mut (&Halo, &mut Fields)) -> (&'a Halo, Vec<Shared<'a>>) {
    (halo, fields.shared_gradients())
}
