//! The implicit change of the scalars in narrow rows. They are relaxed in the flow's own sweeps, one block of slots at a
//! time, and need no couplings of their own.
//!
//! The unknowns are x = ρΔφ = Δ(ρφ) − φΔρ. The equation of ρφ, less φ times that of mass, is
//!
//! (V (D − J) + Σ a) x − Σ a′ x′ = V (defect of ρφ − φ defect of ρ) + Σ (φ′ − φ) Δṁ′,
//!
//! with sums over the faces, and a prime for the cell beyond. a is the advection and diffusion out of a cell, Δṁ′ is the
//! change of the mass flux into this one, and J is the Jacobian of the sources. These are the equations that the scalars
//! would have in the first row.

use super::face_jacobians::{Coupling, Couplings, SplitJacobian};
use super::flux_jacobian::BoundaryJacobians;
use super::linearised::relative_diffusivity;
use crate::compressible::fields::Fields;
use crate::compressible::model::Model;
use crate::compressible::storage::{Layout, PAIR, Slot};
use crate::domain::grid::Block;
use crate::domain::parallel::{Shared, singly};
use evm_support::memory::zeros;
use rayon::prelude::*;
use std::array::from_fn;

pub(super) struct NarrowSystem {
    /// For the cells and the halo, each slot's [`relative_diffusivity`].
    pub diffusivities: Vec<f32>,
    /// For each cell, the inverse of each eliminated diagonal block, by columns.
    pub inverses: Vec<f32>,
    /// The numbers of those in a cell.
    pub entries: usize,
}

impl NarrowSystem {
    pub fn new(Model { grid, layout, .. }: &Model) -> Self {
        let entries = layout.narrow_blocks.iter().map(|slots| slots.len() * slots.len()).sum();
        Self {
            diffusivities: zeros(grid.with_halo() * layout.narrow.len()),
            inverses: zeros(grid.padded() * entries),
            entries,
        }
    }

    pub fn update_diffusivities(&mut self, Model { grid, layout, .. }: &Model, fields: &Fields) {
        let width @ 1.. = layout.narrow.len() else { return };
        singly(grid.split(&mut self.diffusivities, width)).for_each(|(block, diffusivities)| {
            for (cell, diffusivities) in block.cells.clone().zip(diffusivities.chunks_exact_mut(width)) {
                let gas = fields.derived_at(cell);
                for (slot, diffusivity) in diffusivities.iter_mut().enumerate() {
                    let (Some(scalar), value) =
                        (layout.in_narrow(slot), fields.primitive.narrow()[cell * width + slot])
                    else {
                        continue;
                    };
                    *diffusivity = relative_diffusivity(scalar, &gas, value, 1.0 / gas.density) as f32;
                }
            }
        });
        grid.halo.refresh(vec![Shared::new(&mut self.diffusivities, width)]);
    }
}

#[inline(always)]
pub(super) fn take<T: Copy, const N: usize>(values: &[T], first: usize) -> [T; N] {
    let part = &values[first..first + N];
    from_fn(|i| part[i])
}

/// The a of a coupling, for scalars with these `diffusivities` in the cell that the flux leaves.
#[inline(always)]
pub(super) fn transfer<const N: usize>(coupling: Coupling, diffusivities: [f32; N]) -> [f32; N] {
    let SplitJacobian { advection, diffusion, .. } = coupling.jacobian();
    from_fn(|i| advection + diffusion * diffusivities[i])
}

/// For each block of slots, its size, and where its slots and its inverse start in a cell.
pub(super) fn blocks(layout: &Layout) -> impl Iterator<Item = (usize, [usize; 2])> {
    let mut entry = 0;
    layout.narrow_blocks.iter().map(move |slots| {
        entry += slots.len() * slots.len();
        (slots.len(), [slots.start, entry - slots.len() * slots.len()])
    })
}

/// Block elimination along the lines.
pub(super) struct NarrowFactor<'a> {
    pub model: &'a Model,
    pub fields: &'a Fields,
    pub block: &'a Block,
    pub faces: Couplings<'a>,
    /// These two are those of the [`NarrowSystem`].
    pub diffusivities: &'a [f32],
    pub entries: usize,
    pub boundaries: BoundaryJacobians,
    /// Gives a cell's D, 1/s.
    pub inverse_step: &'a (dyn Fn(usize) -> f64 + Sync),
    pub inverses: &'a mut [f32],
}

impl NarrowFactor<'_> {
    pub fn run(mut self) {
        for (size, starts) in blocks(&self.model.layout) {
            match size {
                PAIR => self.factor::<PAIR>(starts),
                4 => self.factor::<4>(starts),
                _ => self.factor::<8>(starts),
            }
        }
    }

    fn factor<const N: usize>(&mut self, [slot, entry]: [usize; 2]) {
        let Self { model, fields, block, faces, .. } = *self;
        let (scalars, mut boundaries) =
            (from_fn::<_, N, _>(|i| model.layout.in_narrow(slot + i)), self.boundaries.clone());
        for line in block.line_numbers(false).map(|number| block.line(number)) {
            let (mut inverse, mut last_diffusivities) = ([[0.0; N]; N], [0.0; N]);
            for (own, cell) in line.clone().map(|own| (own, block.cells.start + own)) {
                let (volume, boundary, mut matrix) = (model.grid.volumes[cell], boundaries.take(cell), [[0.0; N]; N]);
                let (mut advection, mut diffusion) =
                    (boundary.advection + volume * (self.inverse_step)(cell), boundary.diffusion);
                for link in block.links.all(&line, own) {
                    let coupling = faces.outwards(link).jacobian();
                    (advection, diffusion) =
                        (advection + f64::from(coupling.advection), diffusion + f64::from(coupling.diffusion));
                }
                let diffusivities = take::<f32, N>(self.diffusivities, cell * model.layout.narrow.len() + slot);
                for (i, scalar) in scalars.iter().enumerate() {
                    let is_held = scalar.is_some_and(|scalar| scalar.wall_value.is_some());
                    matrix[i][i] = advection
                        + (diffusion + f64::from(is_held) * boundary.wall_friction) * f64::from(diffusivities[i]);
                    for &(by, term) in scalar.iter().flat_map(|scalar| &scalar.jacobian) {
                        let Slot::Narrow(by) = by else { continue };
                        matrix[i][by - slot] -= volume * fields.sources.at(cell, term);
                    }
                }
                // What goes to the previous cell changes it, and part of that comes back.
                if own > line.start {
                    let link = block.links.cells[own].previous;
                    let there = transfer(faces.outwards(link), diffusivities);
                    let back = transfer(faces.inwards(link), last_diffusivities);
                    for (i, j) in (0..N * N).map(|k| (k / N, k % N)) {
                        matrix[i][j] -= f64::from(back[i]) * inverse[i][j] * f64::from(there[j]);
                    }
                }
                (inverse, last_diffusivities) = (inverted(matrix), diffusivities);
                let stored = &mut self.inverses[own * self.entries + entry..][..N * N];
                (0..N * N).for_each(|k| stored[k] = inverse[k % N][k / N] as f32);
            }
        }
    }
}

/// By Gauss-Jordan elimination, without pivoting.
#[inline(always)]
fn inverted<const N: usize>(mut matrix: [[f64; N]; N]) -> [[f64; N]; N] {
    for pivot in 0..N {
        let scale = 1.0 / std::mem::replace(&mut matrix[pivot][pivot], 1.0);
        let scaled = matrix[pivot].map(|entry| entry * scale);
        for row in &mut matrix {
            let factor = std::mem::replace(&mut row[pivot], 0.0);
            *row = from_fn(|j| row[j] - factor * scaled[j]);
        }
        matrix[pivot] = scaled;
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_times_its_inverse_is_the_identity() {
        let matrix: [[f64; 4]; 4] =
            from_fn(|i| from_fn(|j| if i == j { 5.0 } else { (3.0 * i as f64 + j as f64).sin() }));
        let inverse = inverted(matrix);
        for (i, j) in (0..16).map(|k| (k / 4, k % 4)) {
            assert!(((0..4).map(|k| matrix[i][k] * inverse[k][j]).sum::<f64>() - f64::from(i == j)).abs() < 1e-14);
        }
    }
}
