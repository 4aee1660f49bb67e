//! What a run reports at its end.

use super::case::Case;
use super::flame::Flame;
use super::heats::Heats;
use super::ledger::Ledger;
use super::schedule::Stop;
use crate::compressible::Flow;
use crate::compressible::storage::Slot;
use crate::domain::{parallel, profile};
use crate::incompressible::{self, PressureSolver};
use crate::io::output::{Load, ScalarTotals, Totals};
use crate::io::solution::{self, Solution, Stamp};
use crate::physics::gas::Mixture;
use crate::physics::scalar::Scalar;
use crate::physics::state::{ENERGY, MASS};
use evm_support::Result;
use evm_support::cli::{significant, warn};
use evm_support::memory::peak_memory;
use evm_support::simd::WIDTH;
use evm_support::vector::Vec3;
use evm_tablegen::State;
use serde::Serialize;
use serde_json::{Map, Value};
use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

/// The contents of `summary.json`.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The number of cells.
    pub cells: usize,
    /// The steps completed.
    pub steps: usize,
    /// The time reached, s.
    pub time: f64,
    /// Evaluations of dU/dt over the whole mesh.
    pub residual_evaluations: u64,
    /// CPU time of the steps, summed over threads and ranks, without set-up or output.
    pub step_cpu_seconds: f64,
    /// Look-ups of a state outside the table, which were clamped to its edge.
    pub table_misses: u64,
    /// Cells that took the first-order fallback flux, summed over all residuals.
    pub fallback_cells: u64,
    /// Cells in which a passive scalar alone did, summed over all residuals and scalars.
    #[serde(skip_serializing_if = "Option::is_none")]
    scalar_fallback_cells: Option<u64>,
    /// Implicit steps that failed and were taken again, shorter.
    pub retried_steps: u64,
    /// Implicit steps whose iterations ran out before they met their tolerance.
    pub unconverged_steps: u64,
    /// Times that the kinetics of a cell could not be followed for a whole step.
    pub stalled_reactors: u64,
    /// Cells that implicit steps left out of bounds, and that were brought back by fluxes; summed over steps and bounds.
    limited_cells: u64,
    /// Cells whose change in an implicit or steady iteration was too large to take whole, summed over iterations.
    shortened_changes: u64,
    /// Steps of a steady run that took Newton-Krylov iterations, since it had stalled.
    krylov_steps: u64,
    /// The last relative residual of a steady run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub residual: Option<f64>,
    /// Whether a steady run has met its tolerance, and balances its mass, fuel and energy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) converged: Option<bool>,
    /// Of a reacting mixture, unless the run has failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) flame: Option<Flame>,
    gas_model: &'static str,
    #[serde(flatten)]
    projection: Option<ProjectionReport>,
    /// The last c of a dynamic stencil.
    #[serde(skip_serializing_if = "Option::is_none")]
    stencil_coefficient: Option<f64>,
    /// The mass of product that a unit mass of the fuel stream makes, with oxidizer to spare.
    #[serde(skip_serializing_if = "Option::is_none")]
    product_yield: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    heats: Option<Heats>,
    /// Whether an open boundary faces along x, so that a stream can pass that way.
    open_along_x: bool,
    cpu_seconds_per_cell_and_residual: f64,
    nanoseconds_per_cell_and_stage: f64,
    wall_seconds: f64,
    /// Where the wall-clock time of the root went, since the program started.
    seconds: Value,
    ranks: usize,
    /// Of the rank with the most; only Linux tells it.
    #[serde(skip_serializing_if = "Option::is_none")]
    peak_memory_bytes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    misses: Option<MissReport>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    outflows: BTreeMap<String, Outflow>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) forces: BTreeMap<String, Load>,
    /// The gain of the domain plus what has left it, over the greatest of those terms. Zero unless there are sources.
    mass_imbalance: f64,
    /// The same for the energy of a steady run.
    #[serde(skip_serializing_if = "Option::is_none")]
    energy_imbalance: Option<f64>,
    /// The same for each scalar with a budget, such as `fuel_imbalance`.
    #[serde(flatten)]
    imbalances: Map<String, Value>,
    /// Warnings of passive scalars that end outside their bounds.
    #[serde(skip)]
    excursions: Vec<String>,
    /// The values of `[constants]`.
    constants: BTreeMap<String, f64>,
    /// Of the program.
    version: &'static str,
    pub(crate) folder: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) stopped: Option<Stop>,
    #[serde(skip_serializing_if = "Option::is_none")]
    failure: Option<String>,
    /// Where the residual of a steady run that has not converged is greatest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) residual_position: Option<[f64; 3]>,
    /// Why it has not. This comes last, to be the last line that the run prints.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) not_converged: Option<String>,
}

/// Of an incompressible fluid.
#[derive(Clone, Serialize)]
struct ProjectionReport {
    pressure_solver: PressureSolver,
    /// The mean number in each solution; zero for a direct solver.
    pressure_iterations: f64,
    /// The norm of the cells' net outflows at the end, over that of the flows through them.
    divergence: f64,
    /// The force per unit mass that holds `source.bulk_velocity` at the end, m/s².
    #[serde(skip_serializing_if = "Option::is_none")]
    bulk_acceleration: Option<[f64; 3]>,
}

/// What either solver has counted of its run.
pub(super) struct Account<'a> {
    pub stamp: Stamp,
    /// Of this rank.
    pub cpu_seconds: f64,
    pub started: Instant,
    /// As [`super::ledger::masses`] gives them, at the start.
    pub initial: &'a [f64],
}

#[derive(Clone, Serialize)]
struct MissReport {
    first_cell: u32,
    first_position: [f64; 3],
    first_state: State,
    energies: [f64; 2],
    densities: [f64; 2],
}

/// What leaves through a boundary in unit time, at the end of the run.
#[derive(Clone, Serialize)]
struct Outflow {
    mass: f64,
    /// Of each scalar with a budget, such as `fuel`.
    #[serde(flatten)]
    scalars: Map<String, Value>,
    momentum: [f64; 3],
    energy: f64,
}

/// A warning, if a scalar is outside its bounds by over a thousandth of its size.
fn excursion((scalar, totals): (&Scalar, &ScalarTotals)) -> Option<String> {
    let [low, high] = totals.range;
    let is_outside = (scalar.bounds.least - low).max(high - scalar.bounds.greatest) > 1e-3 * high.max(-low);
    let [low, high] = totals.range.map(|value| significant(value, 4));
    is_outside.then(|| {
        format!(
            "`{}` ends outside its bounds, from {low} to {high}. Sources can take it there, and so can any scheme but \
             `rk3` at `time.cfl` ≤ 1.",
            scalar.name
        )
    })
}

/// Whether the normal of an open face is within 60° of the x axis.
fn is_open_along_x(flow: &dyn Solution) -> bool {
    let boundaries = flow.boundaries();
    let mut open = flow.grid().boundary.iter().filter(|batch| boundaries[batch.patch].is_open);
    let own = open.any(|batch| (0..WIDTH).any(|lane| batch.area[lane] > 0.0 && batch.normal.0[0][lane].abs() > 0.5));
    parallel::count(usize::from(own)) > 0
}

/// The gain of the domain plus what has left it, over the greatest of those terms; or over what passes `through` it.
fn imbalance(terms: &[f64], through: f64) -> f64 {
    terms.iter().sum::<f64>() / terms.iter().map(|term| term.abs()).fold(through + f64::MIN_POSITIVE, f64::max)
}

impl Summary {
    /// What any `flow` has. So much has `departed` through each patch in so many `residuals`, and the last of its scalars are
    /// `passive`. In a steady run, `through` gives what passes through the domain of the mass, or of a reported scalar.
    fn new(
        (case, folder, outcome): (&Case, &Path, &Result<Option<Stop>>),
        (flow, account): (&dyn Solution, Account),
        (residuals, departed): (u64, Vec<solution::Outflow>),
        passive: &[&Scalar],
        through: &dyn Fn(Option<usize>) -> f64,
    ) -> Self {
        let (grid, totals, reported, outflows) = (flow.grid(), Totals::of(flow), flow.reported(), flow.outflows());
        let cpu_seconds = parallel::sum(&[account.cpu_seconds]);
        let cost = cpu_seconds / (grid.cells as f64 * residuals.max(1) as f64);
        let balance = |[initial, held]: [f64; 2], scalar: Option<usize>| {
            let part = |outflow: &solution::Outflow| scalar.map_or(outflow.mass, |index| outflow.scalars[index]);
            match account.stamp.residual {
                // All may enter and leave through one boundary.
                Some(_) => imbalance(&Vec::from_iter(outflows.iter().map(part)), through(scalar)),
                None => imbalance(&Vec::from_iter([held, -initial].into_iter().chain(departed.iter().map(part))), 0.0),
            }
        };
        let budgets = || reported.iter().enumerate().filter(|(_, scalar)| scalar.has_budget);
        let imbalances = budgets().zip(&account.initial[1..]).map(|((index, scalar), &initial)| {
            (
                format!("{}_imbalance", scalar.substance),
                balance([initial, totals.scalars[index].mass], Some(index)).into(),
            )
        });
        let named = flow.boundaries().into_iter().zip(&outflows).map(|(boundary, outflow)| {
            let scalars =
                budgets().map(|(index, scalar)| (scalar.substance.clone(), outflow.scalars[index].into())).collect();
            (
                boundary.name,
                Outflow { mass: outflow.mass, scalars, momentum: outflow.momentum.0, energy: outflow.energy },
            )
        });
        let passive_totals = &totals.scalars[reported.len() - passive.len()..];
        Self {
            cells: grid.cells,
            steps: account.stamp.steps,
            time: account.stamp.time,
            residual_evaluations: residuals,
            step_cpu_seconds: cpu_seconds,
            open_along_x: is_open_along_x(flow),
            residual: account.stamp.residual,
            cpu_seconds_per_cell_and_residual: cost,
            nanoseconds_per_cell_and_stage: 1e9 * cost,
            wall_seconds: account.started.elapsed().as_secs_f64(),
            seconds: profile::report(),
            ranks: parallel::ranks(),
            peak_memory_bytes: Some(parallel::greatest([peak_memory().unwrap_or(0.0)])[0] as u64)
                .filter(|bytes| *bytes > 0),
            outflows: named.collect(),
            mass_imbalance: balance([account.initial[0], totals.mass], None),
            imbalances: imbalances.collect(),
            excursions: passive.iter().copied().zip(passive_totals).filter_map(excursion).collect(),
            constants: case.constants.clone(),
            version: env!("CARGO_PKG_VERSION"),
            folder: folder.display().to_string(),
            stopped: outcome.as_ref().ok().copied().flatten(),
            failure: outcome.as_ref().err().map(|error| error.message().to_owned()),
            table_misses: 0,
            fallback_cells: 0,
            scalar_fallback_cells: None,
            retried_steps: 0,
            unconverged_steps: 0,
            stalled_reactors: 0,
            limited_cells: 0,
            shortened_changes: 0,
            krylov_steps: 0,
            converged: None,
            flame: None,
            gas_model: "incompressible",
            projection: None,
            stencil_coefficient: None,
            product_yield: None,
            heats: None,
            misses: None,
            forces: BTreeMap::new(),
            energy_imbalance: None,
            residual_position: None,
            not_converged: None,
        }
    }

    pub(super) fn of_fluid(
        case: &Case,
        flow: &incompressible::Flow,
        account: Account,
        folder: &Path,
        outcome: &Result<Option<Stop>>,
    ) -> Self {
        let projection = ProjectionReport {
            pressure_solver: flow.pressure_solver(),
            pressure_iterations: flow.pressure_iterations(),
            divergence: flow.divergence(),
            bulk_acceleration: flow.bulk_acceleration().map(|own| own.0),
        };
        let (counted, passive) = ((flow.stages, flow.departed()), Vec::from_iter(flow.passive_scalars()));
        Self {
            projection: Some(projection),
            ..Self::new((case, folder, outcome), (flow, account), counted, &passive, &|_| 0.0)
        }
    }

    pub(super) fn of_gas(
        case: &Case,
        flow: &Flow,
        ledger: &Ledger,
        folder: &Path,
        outcome: &Result<Option<Stop>>,
    ) -> Self {
        let (grid, counts, layout) = (&flow.model.grid, flow.counts, &flow.model.layout);
        let account = Account {
            stamp: ledger.stamp,
            cpu_seconds: ledger.cpu_seconds,
            started: ledger.started,
            initial: &ledger.initial,
        };
        let placed = Vec::from_iter(layout.scalars.iter().filter(|scalar| scalar.report.is_some()));
        let through =
            |scalar: Option<usize>| flow.throughflows([scalar.map_or(Slot::Wide(MASS), |index| placed[index].slot)])[0];
        let (counted, passive) = (
            (counts.residuals, flow.name_outflows(&ledger.departed)),
            Vec::from_iter(layout.passive().iter().map(|own| &**own)),
        );
        let misses =
            counts.misses.first.zip(counts.misses.ranges).map(|((first_cell, state), [energies, densities])| {
                let (own, [energy, density, mixture_fraction]) =
                    (grid.find(first_cell).map(|cell| grid.centres[cell].0), state);
                let first_position = parallel::all_reduce(own, Option::or).unwrap_or_default();
                MissReport {
                    first_cell,
                    first_position,
                    first_state: State { energy, density, mixture_fraction },
                    energies,
                    densities,
                }
            });
        Self {
            table_misses: counts.misses.count,
            fallback_cells: counts.fallbacks,
            scalar_fallback_cells: (!flow.model.passive.is_empty()).then_some(counts.scalar_fallbacks),
            retried_steps: counts.retries,
            unconverged_steps: counts.unconverged,
            stalled_reactors: counts.stalled,
            stencil_coefficient: flow
                .model
                .scheme
                .centred
                .filter(|_| flow.model.scheme.is_dynamic)
                .map(|beta| -0.25 * beta),
            gas_model: flow.model.gas.name(),
            product_yield: flow.model.gas.mixture().map(Mixture::chemistry).and_then(|chemistry| {
                Some(
                    chemistry.greatest_progress(0.5 * chemistry.stoichiometric).ok()?
                        / (0.5 * chemistry.stoichiometric),
                )
            }),
            heats: flow.model.gas.mixture().map(Mixture::chemistry).and_then(Heats::of),
            misses,
            energy_imbalance: ledger.stamp.residual.map(|_| {
                let terms = Vec::from_iter(flow.outflows().iter().map(|outflow| outflow.energy));
                imbalance(&terms, flow.throughflows([Slot::Wide(ENERGY)])[0])
            }),
            limited_cells: counts.limited,
            shortened_changes: counts.shortened,
            krylov_steps: counts.krylov_steps,
            ..Self::new((case, folder, outcome), (flow, account), counted, &passive, &through)
        }
    }

    pub(crate) fn warn(&self) {
        if let Some(MissReport { first_cell, first_position, energies, densities, .. }) = &self.misses {
            let [energies, densities] = [energies, densities]
                .map(|[low, high]| format!("{} to {}", significant(*low, 4), significant(*high, 4)));
            warn(format_args!(
                "{} look-ups were outside the table and were clamped to its edge, the first in cell {first_cell} at {}. \
                 They span {energies} J/kg and {densities} kg/m³; `[axes]` in the specification sets the table's range.",
                self.table_misses,
                Vec3(*first_position),
            ));
        }
        self.excursions.iter().for_each(warn);
        self.flame.filter(|_| self.stopped.is_none()).and_then(|flame| flame.warning()).iter().for_each(warn);
        // The way to a steady state leaves no trace in it.
        if self.retried_steps > 0 && self.converged != Some(true) {
            warn(format_args!("steps failed and were taken again, shorter, {} times", self.retried_steps));
        }
        if self.stalled_reactors > 0 {
            warn(format_args!(
                "the kinetics of a cell stopped short of the step's end {} times",
                self.stalled_reactors
            ));
        }
        if self.unconverged_steps > 0 {
            warn(format_args!(
                "{} steps did not meet `time.tolerance` within `time.iterations`",
                self.unconverged_steps
            ));
        }
        let share = self.fallback_cells as f64 / (self.cells as f64 * self.residual_evaluations as f64);
        if share > 0.01 {
            warn(format_args!(
                "{:.1}% of cells took the first-order fallback flux; a smaller `time.cfl` may help",
                100.0 * share
            ));
        }
        self.not_converged.iter().for_each(warn);
    }
}
