//! A Newton-Krylov step, for a steady run that relaxation alone does not settle (Knoll and Keyes 2004).
//!
//! The first-order Jacobian knows nothing of limiters, closures or mixing rules, and a few modes may then swing for good.
//! This solves the same backward Euler step with the true Jacobian, from differences of the residual. It takes the
//! generalised conjugate residual method (Eisenstat, Elman and Schultz 1983), with the relaxation as its preconditioner.

use super::apply::keep_scalars_inside;
use super::newton::Newton;
use super::norms::turbulent_scale;
use crate::compressible::flow::Flow;
use crate::compressible::space::{Update, update_cells};
use crate::compressible::storage::{Slot, Variables};
use crate::domain::grid::Grid;
use crate::domain::parallel::{agree, greatest};
use crate::physics::state::{ENERGY, MASS, MOMENTUM, SLOTS};
use evm_support::Result;
use evm_support::cli::warn;
use evm_support::memory::check_memory;
use evm_support::simd::Row;
use rayon::prelude::*;

/// The search ends with this many directions, or once it has left this part of the residual.
const MOST_DIRECTIONS: usize = 20;
const ENOUGH: f64 = 0.1;
/// The range of the greatest relative change in a difference. Less would drown in the round-off of the gradients.
const PROBE: [f64; 2] = [1e-5, 1e-4];
/// The greatest relative change of a cell in the step.
const GREATEST_CHANGE: f64 = 0.2;

/// Every variable of every cell, over its scale.
type Vector = Vec<f32>;

/// How a step went.
pub(super) struct Searched {
    /// The part of the linear residual that is left.
    pub remainder: f64,
    pub is_shortened: bool,
}

/// The scales of the variables in the state `before` a step.
struct Scales<'a> {
    before: &'a Variables,
    each: usize,
    /// Their inverses. Those of passive scalars and of padding are zero.
    weights: Vector,
    /// Of each cell, the step at CFL 1; s.
    steps: Vec<f64>,
}

impl<'a> Scales<'a> {
    fn new(Flow { model, fields, .. }: &Flow, before: &'a Variables) -> Self {
        let (each, wide) = (before.of(0).count(), SLOTS * before.rows);
        let place = |slot: Slot| match slot {
            Slot::Wide(slot) => slot,
            Slot::Narrow(slot) => wide + slot,
        };
        let mut weights = vec![0.0; each * model.grid.padded()];
        for cell in model.grid.own() {
            let (gas, own) = (fields.derived_at(cell), &mut weights[each * cell..][..each]);
            own.fill(gas.density.recip() as f32);
            own[MOMENTUM..][..3].fill((gas.density * gas.sound_speed).recip() as f32);
            own[ENERGY] = (gas.density * gas.cp * gas.temperature).recip() as f32;
            for scalar in model.layout.turbulent() {
                own[place(scalar.slot)] = turbulent_scale(&gas, before.at(cell, scalar.slot)).max(1e-30).recip() as f32;
            }
            model.layout.passive().iter().for_each(|scalar| own[place(scalar.slot)] = 0.0);
        }
        Self { before, each, weights, steps: (0..model.grid.padded()).map(|cell| 1.0 / fields.rate_at(cell)).collect() }
    }

    /// Of the `numbers` of each cell.
    fn scaled<I: Iterator<Item = f64>>(&self, numbers: impl Fn(usize) -> I + Sync) -> Vector {
        let mut vector = self.weights.clone();
        vector.par_chunks_mut(self.each).enumerate().with_min_len(1024).for_each(|(cell, own)| {
            own.iter_mut()
                .zip(numbers(cell))
                .for_each(|(weight, number)| *weight = (f64::from(*weight) * number) as f32)
        });
        vector
    }

    /// The change in one step at CFL 1.
    fn residual(&self, flow: &Flow) -> Vector {
        self.scaled(|cell| flow.fields.residual.of(cell).map(move |rate| rate * self.steps[cell]))
    }

    fn change(&self, flow: &Flow) -> Vector {
        self.scaled(|cell| flow.fields.conserved.of(cell).zip(self.before.of(cell)).map(|(new, old)| new - old))
    }

    fn unscaled(&self, vector: &Vector, cell: usize) -> impl Iterator<Item = f64> {
        let pairs = vector[self.each * cell..][..self.each].iter().zip(&self.weights[self.each * cell..]);
        pairs.map(|(&value, &weight)| if weight > 0.0 { f64::from(value) / f64::from(weight) } else { 0.0 })
    }

    /// Sets the conserved variables to those before, plus a `change`.
    fn set_state(&self, Flow { model, fields, .. }: &mut Flow, change: &Vector) {
        for cell in model.grid.own() {
            let terms = self.before.of(cell).zip(self.unscaled(change, cell));
            fields.conserved.of_mut(cell).zip(terms).for_each(|(value, (old, change))| *value = old + change);
        }
    }

    fn dot(&self, grid: &Grid, a: &Vector, b: &Vector) -> f64 {
        let product = |i: usize| f64::from(a[i]) * f64::from(b[i]);
        grid.sums(|cell| [(self.each * cell..self.each * (cell + 1)).map(product).sum()])[0]
    }
}

fn add(sum: &mut Vector, factor: f64, term: &Vector) {
    sum.par_iter_mut().zip(term).with_min_len(1 << 14).for_each(|(sum, term)| *sum += factor as f32 * term);
}

fn multiply(vector: &mut Vector, factor: f64) {
    vector.iter_mut().for_each(|value| *value = (f64::from(*value) * factor) as f32);
}

fn largest(vector: &Vector) -> f64 {
    greatest([vector.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs().into()))])[0]
}

/// Whether every rank has the memory for a step. It warns if not.
pub(super) fn fits(Flow { model, fields, .. }: &Flow) -> bool {
    let vectors = 2 * MOST_DIRECTIONS + 8;
    let bytes = vectors * size_of::<f32>() * fields.conserved.of(0).count() * model.grid.padded();
    let fits = agree(check_memory("a Newton-Krylov step", bytes as f64));
    fits.inspect_err(|error| warn(format_args!("the run has stalled, and goes on as it is: {}", error.message())))
        .is_ok()
}

/// Improves on the iteration that `newton` has just made from the state `before`, whose residual and primitive variables
/// the flow still has. It takes this `part` of the step at most. Passive scalars stay as that iteration has left them.
pub(super) fn improve(
    newton: &mut Newton,
    flow: &mut Flow,
    before: &Variables,
    cfl: impl Fn(usize) -> f64 + Sync,
    part: f64,
) -> Result<Searched> {
    let (scales, relaxed) = (Scales::new(flow, before), flow.fields.conserved.clone());
    let (residual, mut direction) = (scales.residual(flow), scales.change(flow));
    let (mut left, mut change) = (residual.clone(), vec![0.0; residual.len()]);
    let norm = |flow: &Flow, vector: &Vector| scales.dot(&flow.model.grid, vector, vector).sqrt();
    let (first, probe) = (norm(flow, &residual), largest(&direction).clamp(PROBE[0], PROBE[1]));
    let mut found: Vec<(Vector, Vector)> = Vec::new();
    loop {
        let factor = probe / largest(&direction);
        multiply(&mut direction, factor);
        scales.set_state(flow, &direction);
        update_cells(&flow.model, &mut flow.fields, Update::default());
        newton.update_residual(flow, 0.0, 0.0)?;
        let mut image = scales.residual(flow);
        let terms = image.iter_mut().zip(&residual).zip(&direction).enumerate();
        terms.for_each(|(i, ((new, old), part))| *new = old - *new + part / cfl(i / scales.each) as f32);
        for (earlier, its_image) in &found {
            let overlap = scales.dot(&flow.model.grid, &image, its_image);
            add(&mut image, -overlap, its_image);
            add(&mut direction, -overlap, earlier);
        }
        let length = norm(flow, &image);
        if !length.is_normal() {
            break;
        }
        [&mut image, &mut direction].into_iter().for_each(|vector| multiply(vector, 1.0 / length));
        let part = scales.dot(&flow.model.grid, &left, &image);
        add(&mut change, part, &direction);
        add(&mut left, -part, &image);
        found.push((direction, image));
        if found.len() == MOST_DIRECTIONS || norm(flow, &left) <= ENOUGH * first {
            break;
        }
        // So small a residual keeps the relaxation linear.
        let factor = 1e-6 / largest(&left);
        for cell in flow.model.grid.own() {
            let rates = flow.fields.residual.of_mut(cell).zip(scales.unscaled(&left, cell));
            rates.for_each(|(rate, part)| *rate = part * factor / scales.steps[cell]);
        }
        flow.fields.conserved.copy_from(before);
        newton.iterate(flow, None, None);
        direction = scales.change(flow);
    }
    let share = (GREATEST_CHANGE / largest(&change)).min(1.0);
    multiply(&mut change, share.min(part));
    scales.set_state(flow, &change);
    keep_realisable(flow, before, &relaxed);
    Ok(Searched { remainder: norm(flow, &left) / first, is_shortened: share < 1.0 })
}

/// Also takes the passive scalars from the `relaxed` state.
fn keep_realisable(Flow { model, fields, .. }: &mut Flow, before: &Variables, relaxed: &Variables) {
    for cell in model.grid.own() {
        let compression = fields.conserved.first_row(cell)[MASS] / relaxed.first_row(cell)[MASS];
        for scalar in model.layout.passive() {
            fields.conserved.set(cell, scalar.slot, compression * relaxed.at(cell, scalar.slot));
        }
        let old: (&[Row], _) = (&before.wide[cell * before.rows..], &before.narrow()[cell * before.width..]);
        let mut whole = fields.conserved.whole();
        let (rows, narrow) = whole.place(cell);
        keep_scalars_inside(model, old, (rows, narrow));
        model.gas.kinetics().inspect(|gas| gas.follow_mixture_fraction(rows));
    }
}
