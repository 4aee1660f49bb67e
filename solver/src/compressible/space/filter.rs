//! The passes that filter the conserved variables along the lines of a box, one direction after another.
//!
//! What leaves a cell enters its neighbour, whatever their volumes. Scalars move with the mass that the filter moves, at
//! the value of the cell that it leaves, and so they keep their bounds.

use super::compact::{BUNDLES, store_faces};
use crate::compressible::fields::Fields;
use crate::compressible::model::{Lines, Model};
use crate::compressible::storage::Variables;
use crate::domain::grid::Grid;
use crate::domain::parallel::singly;
use crate::physics::flux::compact::LineFilter;
use crate::physics::state::{MASS, SCALARS};
use evm_support::simd::{Kernel, Row, WIDTH, Wide, dispatch};
use rayon::prelude::*;

/// The primitive variables must be found again after this.
pub(crate) fn filter(Model { grid, layout, lines, .. }: &Model, Fields { conserved, line_fluxes, .. }: &mut Fields) {
    for lines in lines.iter().flat_map(|all| &all.directions) {
        let (Some(filter), transfers) = (&lines.filter, &mut line_fluxes[..lines.rows.len()]) else { continue };
        transfers.par_chunks_mut(BUNDLES * lines.bundle_rows()).enumerate().for_each(|(task, rows)| {
            dispatch(Transfers { grid, lines, filter, conserved, first: BUNDLES * task, rows })
        });
        let (before, mut rest) = ((!layout.auxiliary().is_empty()).then(|| conserved.clone()), conserved.whole());
        singly(grid.blocks.iter().map(|block| (block, rest.take(block)))).for_each(|(block, mut states)| {
            for (own, cell) in block.cells.clone().enumerate() {
                let (behind, inverse_volume) = (lines.behind[cell] as usize, 1.0 / grid.volumes[cell]);
                let (state, [gain, loss]) =
                    (&mut states.wide[own * states.rows], [&transfers[behind], &transfers[behind + WIDTH]]);
                (0..SCALARS).for_each(|slot| state[slot] += (gain[slot] - loss[slot]) * inverse_volume);
                let Some(before) = &before else { continue };
                for (row, sign) in [(behind, 1.0), (behind + WIDTH, -1.0)] {
                    let donor = lines.beside(row)[usize::from(transfers[row][MASS] < 0.0)];
                    let share = sign * transfers[row][MASS] * inverse_volume / before.first_row(donor)[MASS];
                    for scalar in layout.auxiliary() {
                        let (amounts, stride) = states.column(scalar.slot);
                        amounts[own * stride] += share * before.at(donor, scalar.slot);
                    }
                }
            }
        });
    }
}

/// Finds the mass, momentum and energy that pass forwards through each face.
struct Transfers<'a> {
    grid: &'a Grid,
    lines: &'a Lines,
    filter: &'a LineFilter,
    conserved: &'a Variables,
    /// The number of the first bundle, and the rows from there on.
    first: usize,
    rows: &'a mut [Row],
}

impl Kernel for Transfers<'_> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (Self { grid, lines, filter, conserved, first, rows }, zero) = (self, F::splat(0.0));
        let (count, overlap) = (lines.length, filter.overlap());
        let (mut states, mut faces, mut volumes) =
            (vec![[zero; SCALARS]; count + 2 * overlap], vec![[zero; SCALARS]; count + 1], vec![zero; count]);
        for (bundle, rows) in (first..).zip(rows.chunks_mut(lines.bundle_rows())) {
            for (step, cells) in lines.cells[bundle * count..][..count].iter().enumerate() {
                states[overlap + step]
                    .copy_from_slice(&F::gather(&conserved.wide, &cells.places, conserved.rows, 0)[..SCALARS]);
                volumes[step] = F::load(&Row(cells.places.map(|cell| grid.volumes[cell as usize])));
            }
            for step in 0..overlap {
                states[overlap - 1 - step] = states[overlap + count - 1 - step];
                states[overlap + count + step] = states[overlap + step];
            }
            filter.transfers(&mut states, &mut faces);
            let mut behind = volumes[count - 1];
            for (face, &ahead) in faces.iter_mut().zip(volumes.iter().chain(&volumes[..1])) {
                let harmonic_mean = behind * ahead * 2.0 / (behind + ahead);
                for amount in face {
                    *amount *= harmonic_mean;
                }
                behind = ahead;
            }
            store_faces(&faces, rows);
        }
    }
}
