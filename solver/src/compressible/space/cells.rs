//! The pass over cells: changes the conserved variables, lets them react, and finds the primitive ones.

use crate::compressible::fields::Fields;
use crate::compressible::model::{Model, limiting_diffusivity};
use crate::compressible::storage::{Layout, Part, Slot, Variables, copies, row_of};
use crate::domain::grid::{Block, Metrics};
use crate::domain::parallel::{self, singly};
use crate::domain::profile::Phase;
use crate::physics::gas::{Excess, Gas, Misses, Properties, Z, composition_variables, rows_of, store_excess, with_gas};
use crate::physics::scalar::Role;
use crate::physics::state::{Derived, ENERGY, MASS, MOLES, PRESSURE, SCALARS, SLOTS, VELOCITY, set_vector, vector};
use evm_support::memory::prefetch;
use evm_support::simd::{Kernel, Row, Single, SingleRow, WIDTH, Wide, dispatch};
use evm_support::vector::Vec3;
use rayon::prelude::*;

/// Cells are fetched this many ahead.
const AHEAD: usize = 4 * WIDTH;
/// A smaller Mach number along an axis is round-off. Its square would be subnormal in single precision, which is slow.
const STILL: f64 = 1e-16;
/// For the same reason, less of a passive scalar does not travel.
const NOTHING: f64 = 1e-15;

/// A stage of a Runge-Kutta method: U ← U₀ + b (k (U − U₀) + Δt dU/dt).
#[derive(Clone, Copy)]
pub(crate) struct Stage<'a> {
    pub start: &'a Variables,
    /// b and k.
    pub weights: [f64; 2],
    pub step: f64,
}

/// What to do to the conserved variables U before the primitive ones are found.
#[derive(Clone, Copy, Default)]
pub(crate) struct Update<'a> {
    pub stage: Option<Stage<'a>>,
    /// Then the time for which chemistry acts alone, s.
    pub reaction: Option<f64>,
}

#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct CellReport {
    /// The greatest sum of convective, acoustic and diffusive rates in a cell, 1/s: its inverse is the step of CFL 1.
    pub greatest_rate: f64,
    /// The mesh's index of a cell without a positive, finite density and temperature, or with a passive scalar that is not finite.
    pub unphysical: Option<u32>,
    pub misses: Misses,
    /// Cells whose kinetics could not be followed for the whole time.
    pub stalled: u64,
}

impl CellReport {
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
    pub fn all_reduced(self) -> Self {
        let is_notable = self.unphysical.is_some() || self.misses.count + self.stalled > 0;
        match parallel::greatest([self.greatest_rate, f64::from(is_notable)]) {
            [greatest_rate, 0.0] => Self { greatest_rate, ..self },
            _ => parallel::all_reduce(self, Self::merge),
        }
    }
}

/// After a reaction alone, only the cells that reacted are updated, and `greatest_rate` covers only them.
pub(crate) fn update_cells(model: &Model, fields: &mut Fields, update: Update) -> CellReport {
    let (_phase, mut conserved, mut primitive) =
        (Phase::Cells.enter(), fields.conserved.whole(), fields.primitive.whole());
    let (mut derived, mut excess, mut rates) = (&mut fields.derived[..], &mut fields.excess[..], &mut fields.rates[..]);
    let blocks = model.grid.blocks.iter().map(|block| Cells {
        model,
        update,
        block,
        conserved: conserved.take(block),
        residual: &fields.residual,
        mixing_times: fields.mixing_times.get(block.cells.start..).unwrap_or_default(),
        primitive: primitive.take(block),
        derived: block.take(&mut derived, 1),
        excess: block.take(&mut excess, 1),
        rates: block.take_batches(&mut rates),
    });
    let reports = singly(blocks).map(|cells| with_gas!(&model.gas, gas => dispatch(WithGas(gas, cells))));
    reports.reduce(CellReport::default, CellReport::merge).all_reduced()
}

/// All but `residual` are the block's own.
struct Cells<'a> {
    model: &'a Model,
    update: Update<'a>,
    block: &'a Block,
    conserved: Part<'a>,
    residual: &'a Variables,
    mixing_times: &'a [f32],
    primitive: Part<'a>,
    derived: &'a mut [SingleRow],
    excess: &'a mut [Excess],
    rates: &'a mut [SingleRow],
}

struct WithGas<'a, G>(&'a G, Cells<'a>);

impl<G: Gas> Kernel for WithGas<'_, G> {
    type Output = CellReport;

    #[inline(always)]
    fn run<F: Wide>(self) -> CellReport {
        let Self(
            gas,
            Cells { model, update, block, conserved, residual, mixing_times, primitive, derived, excess, rates },
        ) = self;
        let (workspace, first, real) = (&mut *model.workspaces.own(), block.cells.start, block.cells.len());
        let (layout, rows, width, all_variables) =
            (&model.layout, rows_of(gas), conserved.width, composition_variables(gas));
        let (narrow_first, start) = (first / WIDTH * width, update.stage.map_or(residual, |stage| stage.start));
        take_stage::<F>(
            update.stage,
            &start.packed[narrow_first..],
            conserved.packed,
            &residual.packed[narrow_first..],
        );
        let (amounts, values) = (Row::flatten_mut(conserved.packed), Row::flatten_mut(primitive.packed));
        let (start, residual, all_conserved, primitive) =
            (&start.wide[first * rows..], &residual.wide[first * rows..], conserved.wide, primitive.wide);
        let ([variables], work) =
            copies(F::view(&mut workspace.lanes), (G::COMPOSITION + all_variables).div_ceil(SLOTS));
        let (mut result, mut greatest_rate, Update { mut stage, mut reaction }) =
            (CellReport::default(), F::splat(0.0), update);
        // Kinetics takes the whole block at once. Otherwise the stage's loads overlap with the work on earlier batches.
        if G::REACTS_BY_BLOCK {
            take_stage::<F>(stage.take(), start, all_conserved, residual);
            if let Some(duration) = reaction.take().filter(|duration| *duration > 0.0) {
                result.stalled = gas.react_block(all_conserved, &derived[..real], mixing_times, duration);
            }
        }
        for cell in (0..real).step_by(WIDTH) {
            prefetch(all_conserved, (cell + AHEAD) * rows, WIDTH * rows);
            prefetch(derived, cell + AHEAD, WIDTH);
            let conserved = &mut all_conserved[cell * rows..][..WIDTH * rows];
            take_stage::<F>(stage, &start[cell * rows..], conserved, &residual[cell * rows..]);
            for padding in real - cell..WIDTH {
                conserved.copy_within((real - cell - 1) * rows..(real - cell) * rows, padding * rows);
                amounts.copy_within((real - 1) * width..real * width, (cell + padding) * width);
                derived[cell + padding] = derived[real - 1];
            }
            let cells = &model.grid.original[first + cell..first + real.min(cell + WIDTH)];
            for row in 0..rows {
                *row_of(variables, row) = F::columns(&conserved[row..], rows);
            }
            let (density, volume) = (variables[MASS], variables[MASS].inverse());
            let velocity = vector(row_of(variables, 0)) * volume;
            let energy = velocity.norm_squared().scale_add(-0.5, variables[ENERGY] * volume);
            for scalar in &mut variables[SCALARS..G::COMPOSITION + gas.transported()] {
                *scalar *= volume;
            }
            let composition = &mut variables[G::COMPOSITION..][..all_variables];
            if let Some(duration) = reaction {
                let (guess, counts) =
                    (Derived::<F>::load(&derived[cell..]).temperature, (&mut result.misses, &mut result.stalled));
                if gas.react([density, energy, guess], composition, duration, cells, counts) {
                    for index in Z + 1..gas.transported() {
                        store_amounts(composition[index] * density, G::COMPOSITION + index, conserved, rows);
                    }
                } else if update.stage.is_none() {
                    continue;
                }
            }
            let old = Derived::<F>::load(&derived[cell..]);
            let Properties { gas_constant, temperature, cv, transport: (viscosity, conductivity), products } =
                gas.properties(density, energy, old.temperature, composition, work);
            if stage.is_some() {
                prefetch(residual, (cell + AHEAD) * rows, WIDTH * rows);
                prefetch(start, (cell + AHEAD) * rows, WIDTH * rows);
            }
            let cp = cv + gas_constant;
            let sound_speed = (cp / cv * gas_constant * temperature).sqrt();
            let state = Derived { density, temperature, sound_speed, cp, viscosity, conductivity, ..old };
            (variables[MOLES], variables[PRESSURE]) = (density * gas_constant, density * gas_constant * temperature);
            set_vector(row_of(variables, 0), velocity);
            for part in &mut variables[VELOCITY..][..3] {
                *part = F::select(part.abs().below(sound_speed * STILL), F::splat(0.0), *part);
            }
            variables[G::COMPOSITION + all_variables..].fill(F::splat(0.0));
            let (mut diffusivity, mut is_physical) =
                (model.numbers.greatest_diffusivity(&state, cv), density.above(0.0) & temperature.above(0.0));
            if !layout.auxiliary().is_empty() {
                let narrow = (&amounts[cell * width..][..WIDTH * width], &mut values[cell * width..][..WIDTH * width]);
                let (of_scalars, is_finite) = update_auxiliary(layout, &state, volume, variables, narrow);
                (diffusivity, is_physical) = (diffusivity.max(of_scalars), is_physical & is_finite);
            }
            if G::HAS_EXCESS {
                store_excess(variables, products, &mut excess[cell..]);
            }
            for row in 0..rows {
                F::set_columns(*row_of(variables, row), &mut primitive[cell * rows + row..], rows);
            }
            prefetch(primitive, (cell + AHEAD) * rows, WIDTH * rows);
            prefetch(&block.metrics, (cell + AHEAD) / WIDTH, 1);
            state.store(&mut derived[cell..]);
            let rate = rate(model, &block.metrics[cell / WIDTH], velocity, &state, diffusivity);
            rates[cell / WIDTH] = rate.narrow().store();
            let is_physical = is_physical & rate.below(F::splat(f64::INFINITY));
            if F::any(!is_physical) && result.unphysical.is_none() {
                result.unphysical = cells.get(F::bits(!is_physical).trailing_zeros() as usize).copied();
            }
            greatest_rate = greatest_rate.max(rate);
        }
        CellReport {
            greatest_rate: greatest_rate.store().into_iter().fold(0.0, f64::max) * model.scheme.rate_factor(),
            ..result
        }
    }
}

/// Finds the primitive values of the closure's and the case's scalars in a batch, from the specific `volume`. Those of the
/// first row are in `variables` already. Returns the greatest Γ, and where the passive ones are finite.
#[inline(always)]
fn update_auxiliary<F: Wide>(
    layout: &Layout,
    gas: &Derived<F>,
    volume: F,
    variables: &mut [F],
    (amounts, values): (&[f64], &mut [f64]),
) -> (F, F::Mask) {
    let (mut diffusivity, mut size, width) = (F::splat(0.0), F::splat(0.0), layout.narrow.len());
    for scalar in layout.auxiliary() {
        let mut value = match scalar.slot {
            Slot::Wide(slot) => variables[slot],
            Slot::Narrow(slot) => F::load(&Row(std::array::from_fn(|lane| amounts[lane * width + slot]))) * volume,
        };
        if scalar.role == Role::Passive {
            (value, size) = (F::select(value.abs().below(F::splat(NOTHING)), F::splat(0.0), value), size + value.abs());
        }
        match scalar.slot {
            Slot::Wide(slot) => variables[slot] = value,
            Slot::Narrow(slot) => {
                (0..WIDTH).zip(value.store().0).for_each(|(lane, value)| values[lane * width + slot] = value)
            }
        }
        diffusivity = diffusivity.max(limiting_diffusivity(scalar, gas, value));
    }
    (diffusivity, size.below(F::splat(f64::from(f32::MAX))))
}

/// Takes any [`Update::stage`] for some rows.
#[inline(always)]
fn take_stage<F: Wide>(stage: Option<Stage>, start: &[Row], conserved: &mut [Row], residual: &[Row]) {
    let Some(Stage { weights: [weight, kept], step, .. }) = stage else { return };
    for ((state, start), rates) in conserved.iter_mut().zip(start).zip(residual) {
        *state = F::load(rates)
            .scale_add(step, (F::load(state) - F::load(start)) * kept)
            .scale_add(weight, F::load(start))
            .store();
    }
}

/// Writes one conserved variable of the first row back. The others keep every bit.
#[inline(always)]
fn store_amounts<F: Wide>(amount: F, slot: usize, conserved: &mut [Row], rows: usize) {
    let amounts = amount.store();
    for lane in 0..WIDTH {
        conserved[lane * rows][slot] = amounts[lane];
    }
}

/// The inverse of the time step at CFL 1, 1/s, where this is the greatest Γ of anything that diffuses.
#[inline(always)]
fn rate<F: Wide>(model: &Model, metrics: &Metrics, velocity: Vec3<F>, gas: &Derived<F>, diffusivity: F) -> F {
    let speeds = Vec3([velocity[0].abs(), velocity[1].abs(), velocity[2].abs()]);
    let (diffusion, sound) = (diffusivity / gas.density, model.scheme.low_mach.sound(gas.sound_speed, velocity));
    diffusion.mul_add(
        F::widen(Single::load(&metrics.conductance)),
        sound.mul_add(F::widen(Single::load(&metrics.surface)), speeds.dot(Vec3::widen(metrics.projections.load()))),
    )
}
