//! The pass over cells: changes the conserved variables, lets them react, and decodes them into primitive ones.

use super::{Flow, Model, copies, row_of};
use crate::gas::{Gas, Misses, Properties};
use crate::grid::{Block, Metrics};
use crate::parallel::{self, singly};
use crate::profile::Phase;
use crate::variables::{
    COMPOSITION, Derived, EDDY, ENERGY, Excess, MASS, MOLES, PRESSURE, VELOCITY, set_vector, store_excess, vector,
};
use evm_support::memory::prefetch;
use evm_support::simd::{Kernel, Lanes, Row, Single, SingleRow, WIDTH, Wide, dispatch};
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// A smaller Mach number along an axis is round-off. Its square would be subnormal in single precision, which is slow.
const STILL: f64 = 1e-16;

/// A stage of a Runge-Kutta method: U ← U₀ + b (k (U − U₀) + Δt dU/dt).
#[derive(Clone, Copy)]
pub(crate) struct Stage<'a> {
    pub start: &'a [Row],
    /// b and k.
    pub weights: [f64; 2],
    pub step: f64,
}

/// What to do to the conserved variables U before they are decoded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Update<'a> {
    pub stage: Option<Stage<'a>>,
    /// Then the time for which chemistry acts alone, s.
    pub reaction: Option<f64>,
}

#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Decoded {
    /// The greatest sum of convective, acoustic and diffusive rates in a cell, 1/s: its inverse is the step of CFL 1.
    pub greatest_rate: f64,
    /// The mesh's index of a cell without a positive, finite density and temperature.
    pub unphysical: Option<u32>,
    pub misses: Misses,
    /// Cells whose kinetics could not be followed for the whole time.
    pub stalled: u64,
}

impl Decoded {
    fn merge(self, other: Self) -> Self {
        let unphysical = self.unphysical.into_iter().chain(other.unphysical).min();
        Self {
            greatest_rate: self.greatest_rate.max(other.greatest_rate),
            unphysical,
            misses: self.misses.merge(other.misses),
            stalled: self.stalled + other.stalled,
        }
    }

    /// Of all ranks.
    pub fn pooled(self) -> Self {
        let is_notable = self.unphysical.is_some() || self.misses.count + self.stalled > 0;
        match parallel::greatest([self.greatest_rate, f64::from(is_notable)]) {
            [greatest_rate, 0.0] => Self { greatest_rate, ..self },
            _ => parallel::pool(self, Self::merge),
        }
    }
}

impl<G: Gas> Flow<G> {
    /// After a reaction alone, only the cells that reacted are decoded, and `greatest_rate` covers only them.
    pub fn update_cells(&mut self, update: Update) -> Decoded {
        let (_phase, model) = (Phase::Cells.enter(), &self.model);
        let (mut conserved, mut primitive) = (&mut self.conserved[..], &mut self.primitive[..]);
        let (mut derived, mut excess, mut rates) = (&mut self.derived[..], &mut self.excess[..], &mut self.rates[..]);
        let blocks = model.grid.blocks.iter().map(|block| Cells {
            model,
            update,
            block,
            conserved: block.take(&mut conserved, model.rows()),
            residual: &self.residual[block.cells.start * model.rows()..],
            primitive: block.take(&mut primitive, model.rows()),
            derived: block.take(&mut derived, 1),
            excess: block.take(&mut excess, 1),
            rates: block.take_batches(&mut rates),
        });
        singly(blocks).map(dispatch).reduce(Decoded::default, Decoded::merge).pooled()
    }
}

struct Cells<'a, G> {
    model: &'a Model<G>,
    update: Update<'a>,
    block: &'a Block,
    conserved: &'a mut [Row],
    residual: &'a [Row],
    primitive: &'a mut [Row],
    derived: &'a mut [SingleRow],
    excess: &'a mut [Excess],
    rates: &'a mut [SingleRow],
}

impl<G: Gas> Kernel for Cells<'_, G> {
    type Output = Decoded;

    #[inline(always)]
    fn run<F: Wide>(self) -> Decoded {
        let (model, gas, rows) = (self.model, &self.model.gas, self.model.rows());
        let (workspace, first, real) = (&mut *model.workspaces.own(), self.block.cells.start, self.block.cells.len());
        // Kinetics takes the whole block at once. Otherwise the stage's loads overlap with the work on earlier batches.
        let mut stage = self.update.stage;
        if gas.kinetics().is_some() {
            take_stage::<F>(stage.take(), first * rows, self.conserved, self.residual);
        }
        let ([variables], work) = copies(F::view(&mut workspace.lanes), model.all_rows());
        let (mut result, mut greatest_rate) = (Decoded::default(), F::splat(0.0));
        let mut reaction = self.update.reaction;
        if let Some(gas) = gas.kinetics()
            && let Some(duration) = reaction.take().filter(|duration| *duration > 0.0)
        {
            result.stalled = gas.react_cells(self.conserved, &self.derived[..real], duration);
        }
        for cell in (0..real).step_by(WIDTH) {
            let start = stage.map_or(self.residual, |stage| &stage.start[first * rows..]);
            for values in [&*self.conserved, self.residual, start, self.primitive] {
                prefetch(values, (cell + 4 * WIDTH) * rows, WIDTH * rows);
            }
            prefetch(self.derived, cell + 4 * WIDTH, WIDTH);
            prefetch(&self.block.metrics, cell / WIDTH + 4, 1);
            let conserved = &mut self.conserved[cell * rows..][..WIDTH * rows];
            take_stage::<F>(stage, (first + cell) * rows, conserved, &self.residual[cell * rows..]);
            for padding in real - cell..WIDTH {
                conserved.copy_within((real - cell - 1) * rows..(real - cell) * rows, padding * rows);
                self.derived[cell + padding] = self.derived[real - 1];
            }
            let cells = &model.grid.original[first + cell..first + real.min(cell + WIDTH)];
            for row in 0..rows {
                *row_of(variables, row) = F::columns(&conserved[row..], rows);
            }
            let (density, volume) = (variables[MASS], variables[MASS].inverse());
            let velocity = vector(row_of(variables, 0)) * volume;
            let energy = velocity.norm_squared().scale_add(-0.5, variables[ENERGY] * volume);
            for scalar in &mut variables[EDDY..COMPOSITION + gas.transported()] {
                *scalar *= volume;
            }
            let composition = &mut variables[COMPOSITION..][..gas.variables()];
            if let Some(duration) = reaction {
                if gas.react(density, energy, composition, F::splat(duration), cells, &mut result.misses) {
                    store_progress(composition[1] * density, conserved, rows);
                } else if self.update.stage.is_none() {
                    continue;
                }
            }
            let old = Derived::<F>::load(&self.derived[cell..]);
            let Properties { gas_constant, temperature, cv, transport: (viscosity, conductivity) } =
                gas.decode(density, energy, old.temperature, composition, work);
            let cp = cv + gas_constant;
            let sound_speed = (cp / cv * gas_constant * temperature).sqrt();
            let derived = Derived { density, temperature, sound_speed, cp, viscosity, conductivity, ..old };
            (variables[MOLES], variables[PRESSURE]) = (density * gas_constant, density * gas_constant * temperature);
            set_vector(row_of(variables, 0), velocity);
            for part in &mut variables[VELOCITY..][..3] {
                *part = F::select(part.abs().below(sound_speed * STILL), F::splat(0.0), *part);
            }
            variables[COMPOSITION + gas.variables()..].fill(F::splat(0.0));
            if G::HAS_EXCESS {
                store_excess(variables, &mut self.excess[cell..]);
            }
            for row in 0..rows {
                F::set_columns(*row_of(variables, row), &mut self.primitive[cell * rows + row..], rows);
            }
            derived.store(&mut self.derived[cell..]);
            let rate = model.rate(&self.block.metrics[cell / WIDTH], velocity, &derived, cv, variables[EDDY]);
            self.rates[cell / WIDTH] = rate.narrow().store();
            let is_physical = density.above(0.0) & temperature.above(0.0) & rate.below(F::splat(f64::INFINITY));
            if F::any(!is_physical) && result.unphysical.is_none() {
                result.unphysical = cells.get(F::bits(!is_physical).trailing_zeros() as usize).copied();
            }
            greatest_rate = greatest_rate.max(rate);
        }
        Decoded { greatest_rate: greatest_rate.store().into_iter().fold(0.0, f64::max), ..result }
    }
}

/// Takes any [`Update::stage`] for the rows from number `first`.
#[inline(always)]
fn take_stage<F: Wide>(stage: Option<Stage>, first: usize, conserved: &mut [Row], residual: &[Row]) {
    let Some(Stage { start, weights: [weight, kept], step }) = stage else { return };
    for ((state, start), rates) in conserved.iter_mut().zip(&start[first..]).zip(residual) {
        *state = F::load(rates)
            .scale_add(step, (F::load(state) - F::load(start)) * kept)
            .scale_add(weight, F::load(start))
            .store();
    }
}

/// Writes ρC back. The other conserved variables keep every bit.
#[inline(always)]
fn store_progress<F: Wide>(amount: F, conserved: &mut [Row], rows: usize) {
    let amounts = amount.store();
    for lane in 0..WIDTH {
        conserved[lane * rows][COMPOSITION + 1] = amounts[lane];
    }
}

impl<G: Gas> Model<G> {
    /// The greatest of anything that diffuses, m²/s.
    #[inline(always)]
    pub fn diffusivity<F: Lanes>(&self, gas: &Derived<F>, cv: F, eddy: F) -> F {
        let mut momentum = (gas.viscosity + gas.eddy_viscosity) * (4.0 / 3.0);
        if let Some(model) = self.turbulence.transport() {
            // The model's sources are about as stiff as its diffusion.
            momentum = momentum.max(model.diffusivity(gas, eddy) * 2.0);
        }
        momentum.max(self.numbers.conductivity(gas) / cv).max(self.numbers.diffusivity(gas)) / gas.density
    }

    /// The inverse of the time step at CFL 1, 1/s.
    #[inline(always)]
    fn rate<F: Wide>(&self, metrics: &Metrics, velocity: Vec3<F>, gas: &Derived<F>, cv: F, eddy: F) -> F {
        let speeds = Vec3([velocity[0].abs(), velocity[1].abs(), velocity[2].abs()]);
        let (diffusion, sound) =
            (self.diffusivity(gas, cv, eddy), self.scheme.low_mach.sound(gas.sound_speed, velocity));
        diffusion.mul_add(
            F::widen(Single::load(&metrics.conductance)),
            sound
                .mul_add(F::widen(Single::load(&metrics.surface)), speeds.dot(Vec3::widen(metrics.projections.load()))),
        )
    }
}
