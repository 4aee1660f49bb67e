//! Implicit time stepping and steady runs: Candler et al. (2017), Sec. V.C.
//!
//! Both take approximate Newton iterations on the full residual, with a first-order Jacobian that is relaxed and not
//! inverted. The Jacobian thus sets how fast they converge, and not what they converge to.

mod bdf2;
mod jacobian;
mod lines;
mod relaxation;
mod species;
mod steady;

pub(crate) use bdf2::{Bdf2, Iterations};
pub(crate) use steady::Steady;

use crate::flow::Flow;
use crate::gas::{Gas, KineticsGas, Misses, Reaction};
use crate::grid::BLOCK;
use crate::mesh::Mesh;
use crate::variables::{COMPOSITION, EDDY, ENERGY, MASS, PRESSURE, rows_for, vector};
use evm_support::Result;
use evm_support::simd::{Row, SingleRow, WIDTH};
use jacobian::Linearised;
use rayon::prelude::*;
use relaxation::Relaxation;
use species::Species;

/// One iteration changes density, pressure and temperature by this part at most.
const GREATEST_CHANGE: f64 = 0.4;
/// The slot of the one variable that reacts.
const REACTING: usize = WIDTH - 1;

#[derive(Clone, Copy)]
pub(crate) struct Options {
    pub has_lines: bool,
    /// Of relaxation, in each iteration.
    pub sweeps: usize,
}

/// What the two schemes share.
struct Newton {
    relaxation: Relaxation,
    sweeps: usize,
    /// Of each cell, at the last residual.
    stiffness: Vec<Stiffness>,
    /// Only for a gas with kinetics.
    species: Option<Species>,
    /// For each cell.
    applied: Vec<Applied>,
}

/// A cell's last change.
#[derive(Clone, Copy, Default)]
struct Applied {
    /// Its [`relative_square`].
    square: f64,
    is_shortened: bool,
}

/// How chemistry resists a change of C.
#[derive(Clone, Copy, Default)]
struct Stiffness {
    reaction: Reaction,
    /// The diagonal of the last linearisation, 1/s.
    factored: f64,
}

impl Stiffness {
    /// The tangent counts as far as it damps. With at least the chord, no iteration passes the equilibrium.
    fn diagonal(&self, inertia: f64) -> f64 {
        (inertia + self.reaction.tangent.max(0.0)).max(self.reaction.chord)
    }

    /// The rest of the row of ρC. Chemistry holds τ, so ρC follows ρ and ρZ freely.
    fn coupling(&self, inertia: f64, state: &Row) -> Row {
        let (damping, slope, mut row) = (self.factored - inertia, self.reaction.by_mixture_fraction, Row::ZERO);
        row[MASS] = damping * (slope * state[COMPOSITION] - state[REACTING]) / state[MASS];
        row[COMPOSITION] = -damping * slope;
        row
    }
}

impl Newton {
    fn new<G: Gas>(mesh: &Mesh, flow: &Flow<G>, options: Options) -> Self {
        let relaxation = Relaxation::new(mesh, flow, options.has_lines);
        Self {
            species: flow.model.gas.kinetics().map(|gas| Species::new(gas, relaxation.relaxed().lines)),
            relaxation,
            applied: vec![Applied::default(); flow.model.grid.cells],
            sweeps: options.sweeps,
            stiffness: vec![Stiffness::default(); flow.model.grid.cells],
        }
    }

    /// Sets the flow's residual, chemistry included. The fallback flux guards a forward Euler step of `guarded` (s).
    fn update_residual<G: Gas>(&mut self, flow: &mut Flow<G>, time: f64, guarded: f64) -> Result<()> {
        flow.update_residual(time, guarded)?;
        if let Some(gas) = flow.model.gas.kinetics() {
            add_production(gas, &flow.conserved, &flow.derived[..flow.model.grid.cells], &mut flow.residual);
        }
        if !G::IS_MIXTURE || self.species.is_some() {
            return Ok(());
        }
        let cells =
            flow.residual.par_iter_mut().zip(&flow.conserved).zip(&mut self.stiffness).enumerate().with_min_len(1024);
        let gas = &flow.model.gas;
        let misses = cells.fold(Misses::default, |mut misses, (cell, ((residual, state), stiffness))| {
            let density = state[MASS];
            let energy = (state[ENERGY] - 0.5 * vector(state).norm_squared() / density) / density;
            stiffness.reaction = gas.reaction_rate(
                density,
                energy,
                [state[COMPOSITION] / density, state[REACTING] / density],
                cell,
                &mut misses,
            );
            residual[REACTING] += density * stiffness.reaction.rate;
            misses
        });
        let misses = misses.reduce(Misses::default, Misses::merge);
        flow.note_misses(misses)
    }

    /// `inertia` gives the coefficient of a cell's ΔU in its time derivative, 1/s.
    ///
    /// In a steady run, no cell's step is longer than its radicals take to multiply. A longer one would let their change
    /// grow without bound along the flow.
    fn linearise<G: Gas>(&mut self, flow: &Flow<G>, is_steady: bool, inertia: impl Fn(usize) -> f64 + Sync) {
        let lines = self.relaxation.relaxed().lines;
        let growths = self.species.as_mut().map(|species| {
            species.differentiate(flow, lines, is_steady);
            Vec::from_iter(lines.positions.iter().map(|&position| species.growths[position as usize]))
        });
        let growth = |cell: usize| growths.as_ref().map_or(0.0, |growths| 2.0 * growths[cell]);
        let inertia = |cell: usize| inertia(cell).max(growth(cell)) + flow.model.forcing.damping(cell);
        let cells = self.stiffness.par_iter_mut().enumerate().with_min_len(4096);
        cells.for_each(|(cell, stiffness)| stiffness.factored = stiffness.diagonal(inertia(cell)));
        self.relaxation.linearise(flow, |cell| {
            let mut diagonal = Row([inertia(cell); WIDTH]);
            diagonal[EDDY] += flow.eddy_stiffness(cell);
            diagonal[REACTING] = self.stiffness[cell].factored;
            [
                diagonal,
                self.stiffness[cell].coupling(inertia(cell), &flow.conserved[cell * flow.model.conserved_rows()]),
            ]
        });
        if let Some(species) = &mut self.species {
            species.linearise(flow, self.relaxation.relaxed(), inertia);
        }
    }

    /// Relaxes towards the change that would remove the `defect`, which gives a row of the conserved variables'.
    ///
    /// Where a table's chemistry has grown stiffer since the linearisation, the defect of C is scaled to match. With
    /// kinetics, the species go first: the flow then learns through C how much will burn, and the species follow it.
    fn solve<G: Gas>(&mut self, flow: &Flow<G>, defect: impl Fn(usize) -> Row + Sync) {
        let (rows, lines) = (flow.model.conserved_rows(), self.relaxation.relaxed().lines);
        let burning = self.species.as_mut().map(|species| species.predict(flow, lines, self.sweeps, &defect));
        self.relaxation.solve(&flow.model.grid.volumes, self.sweeps, |cell| {
            let (mut defect, stiffness, state) =
                (defect(cell * rows), &self.stiffness[cell], &flow.conserved[cell * rows]);
            let carried = defect[MASS] * state[REACTING] / state[MASS];
            let scale = stiffness.factored / stiffness.diagonal(0.0).max(stiffness.factored);
            defect[REACTING] =
                carried + burning.as_ref().map_or(scale * (defect[REACTING] - carried), |burning| burning[cell]);
            defect
        });
        if let Some(species) = &mut self.species {
            species.correct(flow, self.relaxation.relaxed(), self.sweeps, &defect);
        }
    }

    /// Adds the last solution to the conserved variables, shortened in any cell that it would change too much.
    /// `adjust` may then alter a cell's new state, given its old. Returns the number of cells shortened.
    fn apply<G: Gas>(&mut self, flow: &mut Flow<G>, adjust: impl Fn(&G, &[Row], &mut [Row]) + Sync) -> usize {
        let (mut conserved, rows) = (std::mem::take(&mut flow.conserved), flow.model.conserved_rows());
        let (relaxation, species, gas) = (&self.relaxation, &self.species, flow.model.gas.kinetics());
        let cells = conserved.par_chunks_mut(rows).zip(&mut self.applied).enumerate().with_min_len(1024);
        let scratch = || [vec![Row::ZERO; rows], vec![Row::ZERO; rows]];
        let shortened = cells.map_init(scratch, |[old, change], (cell, (state, applied))| {
            let (first_row, linearised) = relaxation.result(cell);
            let mut greatest =
                relative_change(first_row, linearised, &flow.primitive[cell * flow.model.rows()], state[0][MASS]);
            change[0] = *first_row;
            // The source of ν̃ has its square, and can run away within one iteration.
            change[0][EDDY] = first_row[EDDY].min(2.0 * state[0][EDDY].abs() + 10.0 * flow.derived_at(cell).viscosity);
            if let Some((gas, species)) = gas.zip(species.as_ref()) {
                let specific = Row::flatten(species.result(relaxation.relaxed().lines.positions[cell] as usize));
                let fractions = Row::flatten(&flow.primitive[cell * rows + 1..]);
                for ((change, specific), fraction) in
                    Row::flatten_mut(&mut change[1..]).iter_mut().zip(specific).zip(fractions)
                {
                    *change = specific + fraction * first_row[MASS];
                }
                change[0][REACTING] = gas.progress(change[0][COMPOSITION], Row::flatten(&change[1..]));
                greatest = greatest.max(gas.heating(&flow.derived_at(cell), state, change, first_row, old).abs());
            }
            let fraction = GREATEST_CHANGE / greatest.max(GREATEST_CHANGE);
            old.copy_from_slice(state);
            Row::flatten_mut(state)
                .iter_mut()
                .zip(Row::flatten(change))
                .for_each(|(value, change)| *value += fraction * change);
            adjust(&flow.model.gas, old, state);
            *applied = Applied { square: relative_square(flow, cell, &change[0]), is_shortened: fraction < 1.0 };
            usize::from(applied.is_shortened)
        });
        let shortened = shortened.sum();
        flow.conserved = conserved;
        shortened
    }
}

/// Adds to the `residual` the rates at which the species of the cells with these `derived` variables form.
fn add_production(gas: &KineticsGas, conserved: &[Row], derived: &[SingleRow], residual: &mut [Row]) {
    let rows = rows_for(gas.variables());
    let blocks =
        residual.par_chunks_mut(BLOCK * rows).zip(conserved.par_chunks(BLOCK * rows)).zip(derived.par_chunks(BLOCK));
    blocks.for_each(|((residual, conserved), derived)| {
        let Some((reactions, mut cells)) = gas.reacting(conserved, derived) else { return };
        reactions.rates(&mut cells, 0..derived.len(), false, |cell, rates, _| {
            gas.add_species(&mut residual[cell * rows..], rates)
        });
    });
}

/// The greatest relative change of density, pressure or temperature.
fn relative_change(change: &Row, linearised: &Linearised, primitive: &Row, density: f64) -> f64 {
    let along = |row: &Row| row.iter().zip(change.0).map(|(a, b)| a * b).sum::<f64>();
    // The kinetic energy of the change is what a linearisation leaves out, and it can only cool.
    let stirring = 0.5 * (vector(change) - vector(primitive) * change[MASS]).norm_squared() / density
        * linearised.pressure[ENERGY];
    let parts = [
        change[MASS] / density,
        along(&linearised.pressure) / primitive[PRESSURE],
        along(&linearised.temperature) * primitive[MASS] / primitive[PRESSURE],
        (GREATEST_CHANGE * stirring / primitive[PRESSURE]).sqrt(),
    ];
    parts.into_iter().map(f64::abs).fold(0.0, f64::max)
}

/// The sum of the squares of a `change` of one cell's mass, momentum, energy and composition, each over its scale.
fn relative_square<G: Gas>(flow: &Flow<G>, cell: usize, change: &Row) -> f64 {
    let gas = flow.derived_at(cell);
    let scalars = change[MASS].powi(2) + change[COMPOSITION].powi(2) + change[REACTING].powi(2);
    let momentum = vector(change).norm_squared() / gas.sound_speed.powi(2);
    (scalars + momentum + (change[ENERGY] / (gas.cp * gas.temperature)).powi(2)) / gas.density.powi(2)
}
