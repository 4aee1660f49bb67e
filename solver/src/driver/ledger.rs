//! The running sums of a run.

use crate::compressible::Flow;
use crate::compressible::checkpoint::Stored;
use crate::compressible::storage::Variables;
use crate::compressible::time::{Convergence, Step};
use crate::domain::parallel;
use crate::io::checkpoint::Archive;
use crate::io::output::Totals;
use crate::io::solution::{Solution, Stamp};
use evm_support::Result;
use std::time::Instant;

pub(super) struct Ledger {
    pub stamp: Stamp,
    /// Of this rank.
    pub cpu_seconds: f64,
    pub started: Instant,
    /// The mass at the start, and then that of each scalar with a budget; kg.
    pub initial: Vec<f64>,
    /// What each of those is the mass of.
    substances: Vec<String>,
    /// What has left through each patch.
    pub departed: Variables,
    /// Of a steady run.
    pub convergence: Option<Convergence>,
}

/// The name and the amount (kg) of the mass, and then of each scalar with a budget.
pub(super) fn masses(solution: &dyn Solution) -> (Vec<String>, Vec<f64>) {
    let totals = Totals::of(solution);
    let budgets = solution.reported().into_iter().zip(totals.scalars).filter(|(scalar, _)| scalar.has_budget);
    [("mass".to_owned(), totals.mass)]
        .into_iter()
        .chain(budgets.map(|(scalar, own)| (scalar.substance, own.mass)))
        .unzip()
}

impl Ledger {
    pub fn new(flow: &Flow) -> Self {
        let (departed, (substances, initial)) =
            (Variables::with_rows(&flow.model.layout, 1, flow.model.grid.patches.len()), masses(flow));
        Self {
            stamp: Stamp::default(),
            cpu_seconds: 0.0,
            started: Instant::now(),
            initial,
            substances,
            departed,
            convergence: None,
        }
    }

    /// Counts a step that ended at `time`.
    pub fn add(&mut self, time: f64, step: &Step, cpu_seconds: f64) {
        self.stamp = Stamp { steps: self.stamp.steps + 1, time, residual: step.residual };
        self.cpu_seconds += cpu_seconds;
        self.departed.combine(&step.outflows, |sum, rate| sum + step.duration * rate);
    }

    pub fn exchange(&mut self, archive: &mut Archive, stored: &Stored) -> Result<()> {
        let Stamp { steps, time, residual } = self.stamp;
        let mut values = vec![steps as f64, time, residual.unwrap_or(f64::NAN), parallel::sum(&[self.cpu_seconds])];
        if archive.has_names() {
            archive.array("ledger", &mut values)?;
            for (substance, mass) in self.substances.iter().zip(&mut self.initial) {
                archive.numbers(&format!("initial.{substance}"), [mass])?;
            }
        } else {
            // The mass and the fuel follow, whatever the gas.
            values.extend([0.0; 2]);
            archive.array("ledger", &mut values)?;
            self.initial.iter_mut().zip(&values[4..]).for_each(|(mass, stored)| *mass = *stored);
        }
        self.stamp = Stamp {
            steps: values[0] as usize,
            time: values[1],
            residual: Some(values[2]).filter(|residual| !residual.is_nan()),
        };
        self.cpu_seconds = if parallel::is_root() { values[3] } else { 0.0 };
        stored.patches(archive, "departed", &mut self.departed)
    }
}
