//! A discrete flow, and the order of the passes over it.
//!
//! A residual is four passes: boundary states, gradients with the closure and the sources, boundary fluxes, and the faces
//! of each block. A time scheme then changes the conserved variables, and one more pass finds the primitive ones.

use super::fields::Fields;
use super::model::Model;
use super::space::{self, CellReport, Fallback, Update};
use super::storage::Variables;
use super::table::Extensions;
use crate::domain::parallel::{Halo, Shared, overlap};
use crate::domain::profile::Phase;
use crate::physics::gas::Misses;
use crate::physics::state::{ENERGY, MASS, vector};
use crate::physics::turbulence::{Closure, Memory, Needs, strain_squared};
use evm_support::cli::note;
use evm_support::{Error, Result};

pub(crate) struct Flow {
    pub model: Model,
    pub fields: Fields,
    pub fallback: Fallback,
    pub extensions: Extensions,
    pub counts: Counts,
    /// The mesh's index of the cell that the last error has named.
    pub failed_cell: Option<u32>,
}

/// What all ranks of a run have done, and what they have had to make do with.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub residuals: u64,
    /// Cells that took the fallback flux, summed over stages.
    pub fallbacks: u64,
    /// Cells in which a passive scalar alone did, summed over stages and scalars.
    pub scalar_fallbacks: u64,
    /// Implicit steps that failed and were taken again, shorter.
    pub retries: u64,
    /// Implicit steps whose iterations ran out before they met their tolerance.
    pub unconverged: u64,
    /// Cells whose kinetics could not be followed for the whole time, summed over steps.
    pub stalled: u64,
    /// Cells that an implicit step has left out of bounds, summed over steps and bounds.
    pub limited: u64,
    /// Cells whose change was shortened, summed over iterations.
    pub shortened: u64,
    /// Iterations of a steady run that took a Newton-Krylov step.
    pub krylov_steps: u64,
    pub misses: Misses,
}

impl Flow {
    /// A flow whose variables are still to be set.
    pub fn new(model: Model, extensions: Extensions) -> Self {
        Self {
            fields: Fields::new(&model),
            fallback: Fallback::new(&model),
            model,
            extensions,
            counts: Counts::default(),
            failed_cell: None,
        }
    }

    /// Finds the boundary states, gradients, sources and boundary fluxes of the present state.
    pub fn prepare(&mut self, time: f64) -> Result<()> {
        let (_phase, Self { model, fields, .. }) = (Phase::Boundaries.enter(), &mut *self);
        model.boundaries.set_time(&model.gas, &model.layout, &model.grid, time)?;
        model.forcing.sponges.set_time(&model.gas, &model.layout, &model.grid, time)?;
        space::update_ghosts(model, fields);
        space::update_slip(model, fields);
        overlap(self, Self::shared_values, |flow, region| {
            space::update_gradients(&flow.model, &mut flow.fields, region)
        });
        space::update_passive_sources(&self.model, &mut self.fields, time);
        space::update_outflows(&self.model, &mut self.fields);
        space::update_wall_sources(&self.model, &mut self.fields);
        space::update_mixing_times(&self.model, &mut self.fields);
        Ok(())
    }

    fn shared_values(&mut self) -> (&Halo, Vec<Shared<'_>>) {
        (&self.model.grid.halo, self.fields.primitive.shared())
    }

    /// Sets the residual, such that a forward Euler step of `step` (s) is physical if the fallback can make it so.
    pub fn update_residual(&mut self, time: f64, step: f64) -> Result<()> {
        self.prepare(time)?;
        self.balance_bulk_flow();
        space::adapt(&mut self.model, &mut self.fields, time);
        space::update_compact_fluxes(&self.model, &mut self.fields);
        let [of_flow, of_scalars] = self.fallback.update_residual(&self.model, &mut self.fields, time, step);
        self.counts.residuals += 1;
        self.counts.fallbacks += of_flow;
        self.counts.scalar_fallbacks += of_scalars;
        Ok(())
    }

    /// Balances the drag of the boundaries, and removes any deviation. A step-periodic temperature carries off the heat of
    /// the walls and the work of that force. Call this after the boundary fluxes are known.
    fn balance_bulk_flow(&mut self) {
        let Some(mut bulk) = self.model.forcing.bulk_flow.take() else { return };
        let (direction, state) = (bulk.velocity / bulk.velocity.norm(), |cell| self.fields.conserved.first_row(cell));
        let [mass, momentum] =
            self.model.grid.integrals(|cell| [state(cell)[MASS], vector(state(cell)).dot(direction)]);
        let outflows = self.patch_outflows();
        let drag: f64 = outflows.wide.iter().map(|outflow| vector(outflow).dot(direction)).sum();
        bulk.acceleration = direction * (drag / mass + (bulk.velocity.norm() - momentum / mass) / bulk.response_time);
        if let Some(gradient) = &mut bulk.enthalpy_gradient {
            let walls = outflows.wide.iter().enumerate().filter(|(patch, _)| self.model.kind(*patch).is_closed());
            let heat: f64 = walls.map(|(_, outflow)| -outflow[ENERGY]).sum();
            // Gas that has yet to reach half its speed cannot carry it all.
            *gradient = bulk.acceleration + direction * (heat / momentum.max(0.5 * mass * bulk.velocity.norm()));
        }
        self.model.forcing.bulk_flow = Some(bulk);
    }

    /// What leaves through each patch in unit time, as of the last residual.
    pub fn patch_outflows(&self) -> Variables {
        self.fields.patch_outflows(&self.model)
    }

    /// Lets the non-reflecting outflows take in a step of this `duration` (s). Without one, they start from their cells.
    pub fn follow_outflows(&mut self, duration: Option<f64>) {
        space::follow_outflows(&self.model, &mut self.fields, duration);
    }

    /// Applies the filter of a compact scheme, if it is due once so many `steps` have been taken.
    pub fn filter(&mut self, steps: usize) -> Result<()> {
        let filter = self.model.scheme.compact.and_then(|scheme| scheme.filter);
        if filter.is_some_and(|filter| steps.is_multiple_of(filter.every)) {
            space::filter(&self.model, &mut self.fields);
            self.advance_cells(Update::default())?;
        }
        Ok(())
    }

    /// Finds the gradients of the initial state, and starts the closure from them.
    pub fn begin_closure(&mut self) -> Result<()> {
        self.prepare(0.0)?;
        let Self { model, fields, .. } = self;
        let has_equilibrium = model.turbulence.closure.equilibrium(1.0, 1.0).is_some();
        let Needs { is_stiff, memory, .. } = model.turbulence.needs;
        for cell in model.grid.own().filter(|_| has_equilibrium || is_stiff) {
            let gas = fields.derived_at(cell);
            let strain = strain_squared(&fields.velocity_gradient_at(cell));
            let around = [model.grid.width(cell), strain, gas.viscosity / gas.density];
            for (i, scalar) in model.layout.turbulent().iter().enumerate() {
                if let Some(value) = model.turbulence.start(cell, around, i, fields.primitive.at(cell, scalar.slot)) {
                    fields.primitive.set(cell, scalar.slot, value);
                    fields.conserved.set(cell, scalar.slot, fields.conserved.first_row(cell)[MASS] * value);
                }
            }
        }
        if !has_equilibrium && !is_stiff && matches!(memory, Memory::None) {
            return Ok(());
        }
        space::adapt_closure(model, fields, 0.0);
        self.prepare(0.0)
    }

    /// Updates the cells, and finds their primitive variables. Fails if one is not physical; widens the gas's table if
    /// one has left it.
    pub fn advance_cells(&mut self, update: Update) -> Result<CellReport> {
        let mut report = space::update_cells(&self.model, &mut self.fields, update);
        if let Some(cell) = report.unphysical {
            return Err(self.failure_in(cell, "the flow is not physical"));
        }
        self.counts.stalled += report.stalled;
        if self.cover(report.misses) {
            report = self.advance_cells(Update::default())?;
        }
        Ok(report)
    }

    /// Counts the look-ups that this rank's residual made outside the table, and widens it for the next.
    pub fn note_misses(&mut self, misses: Misses) -> Result<()> {
        let misses = CellReport { misses, ..CellReport::default() }.all_reduced().misses;
        if self.cover(misses) { self.advance_cells(Update::default()).map(drop) } else { Ok(()) }
    }

    fn cover(&mut self, misses: Misses) -> bool {
        self.counts.misses = self.counts.misses.then(misses);
        self.extensions.cover(&mut self.model.gas, &misses)
    }

    /// Goes back to `state` after a step has failed with `error`. The user hears of the first few.
    pub fn retry_from(&mut self, state: &Variables, error: &Error) -> Result<()> {
        self.counts.retries += 1;
        if self.counts.retries <= 3 {
            note(format_args!("taking a step again, shorter: {}", error.message()));
        }
        self.go_back_to(state)
    }

    pub fn go_back_to(&mut self, state: &Variables) -> Result<()> {
        self.fields.conserved.copy_from(state);
        // The eddy viscosity of the failed state may not be a number.
        self.fields.derived.fill(Default::default());
        self.advance_cells(Update::default()).map(|_| self.fields.refresh_halo(&self.model.grid))
    }
}
