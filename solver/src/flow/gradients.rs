//! The pass that finds each cell's gradients, shock sensor and eddy viscosity.

use super::{Flow, Gradient, Model};
use crate::flux::sensor::ducros;
use crate::flux::viscous::{gradient_of, velocity_gradient};
use crate::gas::Gas;
use crate::grid::{Block, Lookahead, Metrics};
use crate::parallel::{Region, singly};
use crate::profile::Phase;
use crate::turbulence::{Cell, Closure, StretchedVortex, curl};
use crate::variables::{COMPOSITION, Derived, EDDY, FIRST_BATCH, MOLES, vector};
use evm_support::simd::{Kernel, Lanes, Row, Single, SingleRow, WIDTH, Wide, dispatch};
use evm_support::vector::Vec3;
use rayon::prelude::*;

impl<G: Gas> Flow<G> {
    pub(super) fn update_gradients(&mut self, region: Region) {
        let (_phase, model) = (Phase::Gradients.enter(), &self.model);
        let (mut gradients, mut derived) = (&mut self.gradients[..], &mut self.derived[..]);
        let (mut eddy_terms, mut subgrid) = (&mut self.eddy_terms[..], &mut self.subgrid[..]);
        let blocks = model.grid.blocks.iter().map(|block| Gradients {
            model,
            primitive: &self.primitive,
            remembered: self.adaptive.cells.get(block.cells.start..).unwrap_or_default(),
            block,
            subgrid: block.take(&mut subgrid, 1),
            gradients: block.take(&mut gradients, model.rows()),
            derived: block.take(&mut derived, 1),
            eddy_terms: block.take_batches(&mut eddy_terms),
        });
        singly(blocks.filter(|task| task.block.region == region)).for_each(dispatch);
    }
}

struct Gradients<'a, G> {
    model: &'a Model<G>,
    primitive: &'a [Row],
    /// This and `subgrid` are empty for most closures.
    remembered: &'a [SingleRow],
    block: &'a Block,
    subgrid: &'a mut [SingleRow],
    gradients: &'a mut [Gradient],
    derived: &'a mut [SingleRow],
    eddy_terms: &'a mut [[SingleRow; 2]],
}

impl<G: Gas> Kernel for Gradients<'_, G> {
    type Output = ();

    #[inline(always)]
    fn run<F: Wide>(self) {
        let (model, rows) = (self.model, self.model.rows());
        let batches = self.gradients.chunks_exact_mut(rows * WIDTH).zip(self.derived.chunks_exact_mut(WIDTH));
        let mut ahead = Lookahead::after(&model.grid, self.block, self.block.metrics.len());
        for (index, ((gradients, derived), eddy_terms)) in batches.zip(self.eddy_terms).enumerate() {
            let (first, metrics) = (self.block.cells.start + WIDTH * index, &self.block.metrics[index]);
            ahead.fetch(self.primitive, rows);
            ahead.step();
            for lane in 0..WIDTH {
                for row in 0..rows {
                    let (values, cell) = (&self.primitive[row..], WIDTH * index + lane);
                    let own = F::load(&values[(first + lane) * rows]);
                    let gradient = self.block.stencil.gradients(cell, own, values, rows);
                    gradients[lane * rows + row] = [gradient[0].store(), gradient[1].store(), gradient[2].store()];
                }
            }
            let gradients = gather_gradients::<F::Single>(gradients, &FIRST_BATCH, rows);
            let mut cell = model.cell::<F>(
                first,
                metrics,
                self.primitive,
                Derived::from_row(F::Single::columns(derived, 1)),
                &gradients,
            );
            if matches!(model.turbulence.closure, Closure::StretchedVortex(StretchedVortex::Matched)) {
                cell.structure = structure::<F>(self.block, WIDTH * index, self.primitive, rows);
            }
            if !self.remembered.is_empty() {
                cell.remembered = Vec3::from_slice(&F::Single::columns(&self.remembered[WIDTH * index..], 1)).0;
            }
            let ([u, v, w], terms) = (cell.velocity, model.turbulence.terms(&cell));
            let floor = cell.gas.sound_speed / cell.width * model.scheme.weakest_shock;
            let shock = ducros(u[0] + v[1] + w[2], curl(&cell.velocity).norm_squared(), floor);
            Single::set_columns(Derived { shock, eddy_viscosity: terms.eddy_viscosity, ..cell.gas }.to_row(), derived);
            *eddy_terms = [terms.source.store(), terms.stiffness.store()];
            if !self.subgrid.is_empty() {
                Single::set_columns(terms.subgrid.to_row(), &mut self.subgrid[WIDTH * index..]);
            }
        }
    }
}

/// The structure function of the velocity in eight cells of a block, from its number `first`.
#[inline(always)]
fn structure<F: Wide>(block: &Block, first: usize, primitive: &[Row], rows: usize) -> F::Single {
    let mut sums = [F::Single::splat(0.0); WIDTH];
    for lane in 0..WIDTH {
        let own = F::load(&primitive[(block.cells.start + first + lane) * rows]);
        for (other, weight) in block.stencil.weighted(first + lane) {
            let difference = (F::load(&primitive[other * rows]) - own).narrow();
            sums[lane] = (difference * F::Single::broadcast(weight)).mul_add(difference, sums[lane]);
        }
    }
    let [u, v, w] = vector(&Single::transpose(sums)).0;
    u + v + w
}

impl<G: Gas> Model<G> {
    /// The eight cells from number `first`.
    #[inline(always)]
    fn cell<F: Wide>(
        &self,
        first: usize,
        metrics: &Metrics,
        primitive: &[Row],
        gas: Derived<F::Single>,
        gradients: &[[F::Single; WIDTH]; 3],
    ) -> Cell<F::Single> {
        let mut cell =
            Cell::new(gas, velocity_gradient(gradients), Single::load(&metrics.width), gradient_of(gradients, EDDY));
        let lengths = self.turbulence.lengths.get(first / WIDTH);
        if lengths.is_none() && self.turbulence.transport().is_none() {
            return cell;
        }
        let values = F::columns(&primitive[first * self.rows()..], self.rows());
        (cell.eddy, cell.speed) = (values[EDDY].narrow(), vector(&values).narrow().norm());
        if let Some(lengths) = lengths {
            // ρ = (ρR)/R, where R is linear in the composition; that of the first row is enough here.
            let mut slopes = gradient_of(gradients, MOLES).0;
            for (slot, direction) in (COMPOSITION..).zip(self.gas.directions()).filter(|_| G::IS_MIXTURE) {
                let change = gas.density * (self.gas.gas_constant(direction) - self.gas.gas_constant::<f64>(&[]));
                for axis in 0..3 {
                    slopes[axis] -= change * gradients[axis][slot];
                }
            }
            // Beside a far denser cell, a linear profile is much steeper than any that keeps the density positive.
            let least = Vec3(slopes).norm() / F::Single::load(&metrics.surface).at_least(1e-20);
            cell.log_density_gradient = Vec3(slopes) * values[MOLES].narrow().max(least).inverse();
            cell.wall_distance = Single::load(&lengths.wall_distance);
            (cell.longest, cell.subgrid_length) = (Single::load(&lengths.longest), Single::load(&lengths.subgrid));
        }
        cell
    }
}

/// The derivatives along x, y and z of the first row of variables in these cells.
#[inline(always)]
pub(crate) fn gather_gradients<N: Single>(
    gradients: &[Gradient],
    cells: &[u32; WIDTH],
    rows: usize,
) -> [[N; WIDTH]; 3] {
    let (all, stride) = (gradients.as_flattened(), 3 * rows);
    [N::gather(all, cells, stride, 0), N::gather(all, cells, stride, 1), N::gather(all, cells, stride, 2)]
}
