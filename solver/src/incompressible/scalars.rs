//! The transport of scalars, kept in bounds by flux correction (Zalesak 1979).
//!
//! A face carries the mean of its cells' values, as far as that takes neither out of bounds; else it moves towards the
//! upwind value, which cannot. A closure's scalars span decades, so their bounds are the values of the neighbours.

use super::closure::differentiate;
use super::fields::{Fields, Transported, refresh};
use super::lanes::{Field, Pass, load_vector};
use super::model::Model;
use super::stage::Stage;
use crate::domain::parallel::greatest;
use crate::physics::flux::ScalarLimiter;
use crate::physics::scalar::{Bounds, Diffusivity, Group, Role, Scalar};
use evm_support::simd::{Row, Wide};
use std::array::from_fn;

/// The memory of one scalar's stage.
#[derive(Default)]
pub(super) struct Transport {
    /// m²/s.
    diffusivity: Field,
    /// Empty on an orthogonal mesh.
    gradient: [Field; 3],
    rates: Field,
    /// The part of the corrections that would raise a cell, and of those that would lower it, which it has room for.
    allowed: [Field; 2],
}

impl Transport {
    pub fn new(model: &Model) -> Self {
        let field = |is_needed: bool| Field::new(usize::from(is_needed && !model.scalars.is_empty()) * model.length());
        let gradient = from_fn(|_| field(!model.geometry.asides.is_empty()));
        Self { diffusivity: field(true), gradient, rates: field(true), allowed: from_fn(|_| field(true)) }
    }

    pub fn advance(&mut self, model: &Model, fields: &mut Fields, stage: &Stage) {
        for index in 0..model.scalars.len() {
            self.find_rates(model, fields, index, stage.step);
            let (Transported { cells, source, damping, outflows, departed }, rates) =
                (&mut fields.scalars[index], &mut self.rates);
            rates.add(1.0, source);
            if !damping.is_empty() {
                // Their sinks can be far faster than the flow, and are taken at the end of the stage.
                rates.update(|cell, rate| *rate /= 1.0 + stage.step * damping[cell]);
            }
            cells.advance(stage, &rates[..model.grid.padded()]);
            departed.advance(stage, outflows);
        }
    }

    /// Without sources, for Euler's `step` (s).
    fn find_rates(&mut self, model: &Model, fields: &Fields, index: usize, step: f64) {
        let (Self { diffusivity, gradient, rates, allowed }, geometry) = (self, &model.geometry);
        let (scalar, own) = (&model.scalars[index], &fields.scalars[index]);
        diffusivity.update(|cell, value| *value = diffusivity_at(model, fields, scalar, cell, own.cells.values[cell]));
        if !gradient[0].is_empty() {
            differentiate(model, &own.cells.values, gradient);
            refresh(model, &mut *gradient);
        }
        rates.fill(0.0);
        geometry.ghosts.iter().for_each(|ghost| rates[ghost.cell] -= own.outflows[ghost.number]);
        let faces = Faces { model, fluxes: &fields.fluxes.inner, values: &own.cells.values, diffusivity, gradient };
        let bounds = match (scalar.role, model.scalar_limiter) {
            (Role::Turbulence, _) | (_, ScalarLimiter::MonotonicityPreserving) => None,
            (_, ScalarLimiter::LinearScaling) => Some(scalar.bounds),
            (_, ScalarLimiter::None) => Some(Bounds { least: -Bounds::FAR, greatest: Bounds::FAR }),
        };
        let [raising, lowering] = &mut *allowed;
        geometry.slots.sweep(&Upwind { faces, bounds, step }, [rates, raising, lowering], None);
        refresh(model, &mut *allowed);
        geometry.slots.sweep(&Correct { faces, allowed }, [rates], None);
    }
}

/// Of a `scalar` with this `value` in a `cell`, m²/s. Stretched vortices mix with the mean over all directions.
pub(super) fn diffusivity_at(model: &Model, fields: &Fields, scalar: &Scalar, cell: usize, value: f64) -> f64 {
    let (gas, [.., mixing]) = (model.fluid.gas(fields.eddy_at(cell)), &fields.subgrid);
    match (scalar.diffusivity, mixing.get(cell)) {
        (Diffusivity::Blended { inner, outer }, _) => {
            gas.viscosity + gas.eddy_viscosity * (outer + (inner - outer) * fields.blending[cell])
        }
        (Diffusivity::Schmidt { molecular, .. }, Some(mixing)) => gas.viscosity / molecular + mixing * (2.0 / 3.0),
        (law, _) => law.at(&gas, value),
    }
}

/// Sets those of the passive scalars at a `time` (s). Returns the greatest rate at which they damp a change, 1/s.
pub(super) fn find_sources(model: &Model, fields: &mut Fields, time: f64) -> f64 {
    let (mut rest, mut fastest) = (&mut fields.scalars[model.turbulent()..], 0.0_f64);
    for group in &model.passive {
        let (members, count) = (rest.split_off_mut(..group.scalars.len()).unwrap_or_default(), group.scalars.len());
        for cell in model.grid.own().take_while(|_| !group.sources.is_empty()) {
            let (mut values, mut rate) = ([0.0; Group::LARGEST], 0.0);
            values.iter_mut().zip(&*members).for_each(|(value, member)| *value = member.cells.values[cell]);
            group.terms(model.grid.centres[cell], time, 1.0, &values[..count], |term, value| {
                match members.get_mut(term) {
                    Some(member) => member.source[cell] = value,
                    None => rate += value.abs(),
                }
            });
            fastest = fastest.max(rate);
        }
    }
    if model.passive.is_empty() { 0.0 } else { greatest([fastest])[0] }
}

#[derive(Clone, Copy)]
struct Faces<'a> {
    model: &'a Model,
    fluxes: &'a Field,
    values: &'a Field,
    diffusivity: &'a Field,
    gradient: &'a [Field; 3],
}

impl Faces<'_> {
    /// The value beyond a face, what enters through it by upwinding and diffusion, and the correction to that.
    #[inline(always)]
    fn at<F: Wide>(&self, batch: usize, slot: usize) -> [F; 3] {
        let geometry = &self.model.geometry;
        let (reach, own, flux) =
            (geometry.slots.reach(slot), self.values.load::<F>(batch), self.fluxes.load::<F>(slot));
        let (other, diffusivity) = (
            reach.load::<F>(self.values),
            (self.diffusivity.load::<F>(batch) + reach.load::<F>(self.diffusivity)) * 0.5,
        );
        let upwind = diffusivity * geometry.conductance::<F>(slot) * (other - own)
            - flux * F::select(flux.above(0.0), own, other);
        let mut correction = flux.abs() * (own - other) * 0.5;
        if !self.gradient[0].is_empty() {
            let slope = load_vector::<F>(self.gradient, batch) + reach.vector(self.gradient);
            correction = (diffusivity * 0.5).mul_add(slope.dot(geometry.asides.vector(slot, 0)), correction);
        }
        [other, upwind, correction]
    }
}

/// From what enters through the boundary, finds the upwind rate, and how much of the corrections is allowed.
struct Upwind<'a> {
    faces: Faces<'a>,
    /// If they are not the neighbours' values.
    bounds: Option<Bounds>,
    step: f64,
}

impl Pass<3> for Upwind<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, [rate, raising, lowering]: &mut [F; 3], _: &mut [Row]) -> F {
        let (geometry, own, zero) = (&self.faces.model.geometry, self.faces.values.load::<F>(batch), F::splat(0.0));
        let (mut least, mut greatest, mut gain, mut loss) = (own, own, zero, zero);
        for slot in geometry.slots.of(batch) {
            let [other, upwind, correction] = self.faces.at::<F>(batch, slot);
            (least, greatest, *rate) = (least.min(other), greatest.max(other), *rate + upwind);
            (gain, loss) = (gain + correction.at_least(0.0), loss - correction.at_most(0.0));
        }
        if let Some(bounds) = self.bounds {
            (least, greatest) = (F::splat(bounds.least), F::splat(bounds.greatest));
        }
        let inverse_volume = geometry.inverse_volumes.load::<F>(batch);
        *rate *= inverse_volume;
        let (new, scale) = (rate.scale_add(self.step, own), inverse_volume * self.step);
        *raising = ((greatest - new).at_least(0.0) / (gain * scale + 1e-200)).at_most(1.0);
        *lowering = ((new - least).at_least(0.0) / (loss * scale + 1e-200)).at_most(1.0);
        zero
    }
}

struct Correct<'a> {
    faces: Faces<'a>,
    allowed: &'a [Field; 2],
}

impl Pass<1> for Correct<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, [rate]: &mut [F; 1], _: &mut [Row]) -> F {
        let (geometry, [raising, lowering], mut sum) = (&self.faces.model.geometry, self.allowed, F::splat(0.0));
        for slot in geometry.slots.of(batch) {
            let (reach, [.., correction]) = (geometry.slots.reach(slot), self.faces.at::<F>(batch, slot));
            let (inwards, outwards) = (
                raising.load::<F>(batch).min(reach.load::<F>(lowering)),
                lowering.load::<F>(batch).min(reach.load::<F>(raising)),
            );
            sum += correction * F::select(correction.above(0.0), inwards, outwards);
        }
        *rate = sum.mul_add(geometry.inverse_volumes.load(batch), *rate);
        F::splat(0.0)
    }
}
