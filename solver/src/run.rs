//! A run from start to end.

use crate::boundary::{Boundaries, Condition};
use crate::case::{AnyGas, Case, TimeScheme};
use crate::flow::{Flow, Model, Update, Workspaces};
use crate::gas::Gas;
use crate::grid::Grid;
use crate::mesh::Mesh;
use crate::output::{Folder, Output};
use crate::prescribed::{Prescribed, encode};
use crate::summary::{Ledger, Summary};
use crate::time::Rk3;
use crate::variables::Derived;
use cpu_time::ProcessTime;
use evm_support::cli::{Progress, note, significant};
use evm_support::simd::{SingleRow, WIDTH};
use evm_support::{Error, Result};
use rayon::prelude::*;
use std::path::Path;

const USUAL_CFL: f64 = 0.9;

impl Case {
    /// Runs the case on all threads and writes its results into `folder`. Warnings go to standard error.
    ///
    /// A folder with an earlier run's results is refused unless `overwrite` is set.
    pub fn run(&self, folder: impl AsRef<Path>, overwrite: bool) -> Result<Summary> {
        let folder = Folder::claim(folder.as_ref(), overwrite)?;
        let (mesh, initial) = (self.mesh()?, self.initial()?);
        let conditions = self.conditions(&mesh)?;
        // Every fault that can be found without the gas is found before its table is built.
        self.scheme()
            .and(self.numbers())
            .and(self.turbulence())
            .and(self.forcing())
            .and(self.settings.output.check(&self.document, &mesh))?;
        match self.gas()? {
            AnyGas::Ideal(gas) => self.march(&mesh, self.start(gas, &mesh, &initial, conditions)?, folder),
            AnyGas::Evm(gas) => self.march(&mesh, self.start(*gas, &mesh, &initial, conditions)?, folder),
        }
    }

    /// The flow with its conserved variables set, but not yet decoded.
    fn start<G: Gas>(&self, gas: G, mesh: &Mesh, initial: &Prescribed, conditions: Vec<Condition>) -> Result<Flow<G>> {
        let (document, grid, turbulence) = (&self.document, Grid::new(mesh), self.turbulence()?);
        document.require(
            "turbulence.wall_model",
            gas.is_viscous() || !turbulence.has_wall_model,
            "be \"none\" if the gas has no viscosity",
        )?;
        let boundaries = Boundaries::new(conditions, &gas, &grid, |name, error| {
            let key = format!("boundary.{name}");
            document.locate(&key, error.about(&key))
        })?;
        let (scheme, numbers, forcing, workspaces) =
            (self.scheme()?, self.numbers()?, self.forcing()?, Workspaces::new(&gas));
        let mut flow = Flow::new(Model { gas, grid, scheme, numbers, turbulence, boundaries, forcing, workspaces });
        let Flow { model, primitive, conserved, derived, .. } = &mut flow;
        let cells = primitive
            .par_chunks_mut(model.rows())
            .zip(conserved.par_chunks_mut(model.conserved_rows()))
            .zip(derived)
            .zip(&model.grid.centres);
        let fault = cells.find_map_first(|(((primitive, conserved), derived), &centre)| {
            let set = initial.evaluate(&model.gas, centre, 0.0, primitive);
            let temperature = encode(&model.gas, primitive, conserved);
            *derived = SingleRow::narrowed(Derived { temperature, ..Derived::from_row([0.0; WIDTH]) }.to_row());
            set.err()
        });
        fault.map_or(Ok(flow), |error| Err(document.locate("initial", error.about("initial"))))
    }

    fn march<G: Gas>(&self, mesh: &Mesh, mut flow: Flow<G>, folder: Folder) -> Result<Summary> {
        let mut output = Output::new(&self.settings.output, &self.document, mesh, &flow, folder)?;
        note(format_args!("{} cells; results go to {}", flow.model.grid.cells, output.folder.path.display()));
        let mut ledger = Ledger::new(&flow);
        let outcome = self.take_steps(&mut flow, &mut output, &mut ledger);
        let name = if outcome.is_ok() { "final" } else { "failed" };
        let written = output.finish(&flow, ledger.time, name);
        let summary = ledger.summary(&flow, &output.folder.path, outcome.as_ref().err());
        let written = written.and(output.write_summary(&summary));
        summary.warn();
        match outcome {
            Ok(()) => written.map(|()| summary),
            Err(error) => {
                let error = error
                    .preceded_by(format_args!("step {}, from t = {:e} s", ledger.steps + 1, ledger.time))
                    .help("a smaller `time.cfl` or a more dissipative `numerics.flux` may help");
                let field = output.folder.path.join("failed.vtkhdf");
                Err(error.help(written.map_or_else(
                    |error| error.message().to_owned(),
                    |()| format!("the field is in {}", field.display()),
                )))
            }
        }
    }

    fn take_steps<G: Gas>(&self, flow: &mut Flow<G>, output: &mut Output, ledger: &mut Ledger) -> Result<()> {
        let (settings, progress) = (&self.settings.time, Progress::new("flow"));
        let mut scheme = match settings.scheme {
            TimeScheme::Rk3 => Rk3::default(),
        };
        let (end, steps) = (settings.end.unwrap_or(f64::INFINITY), settings.steps.unwrap_or(usize::MAX));
        // Chemistry that acts for no time finds the cells outside the table. The eddy viscosity then enters the rate.
        flow.advance_cells(Update::default())?;
        flow.advance_cells(Update { stage: None, reaction: Some(0.0) })?;
        flow.prepare(0.0)?;
        let mut rate = flow.advance_cells(Update::default())?.greatest_rate;
        output.record(flow, 0, 0.0)?;
        while ledger.time < end && ledger.steps < steps {
            let start = ProcessTime::now();
            let allowed = settings
                .step
                .unwrap_or_else(|| settings.cfl.unwrap_or(USUAL_CFL) / rate.max(flow.greatest_inflow_rate()));
            let (remaining, time) = (end - ledger.time, ledger.time);
            let step = if remaining < allowed * (1.0 + 1e-9) { remaining } else { allowed };
            if !step.is_finite() || time + step == time {
                return Err(Error::failure(format!("the time step is {step:e} s"))
                    .help("a mesh of one periodic cell needs `time.step`"));
            }
            let taken = scheme.step(flow, time, step)?;
            rate = taken.greatest_rate;
            ledger.add(step, if step == remaining { end } else { time + step }, &taken, start.elapsed().as_secs_f64());
            if output.is_due(ledger.steps, ledger.time) || ledger.time >= end || ledger.steps >= steps {
                output.record(flow, ledger.steps, ledger.time)?;
            }
            let detail = format!("step {}, t = {} s", ledger.steps, significant(ledger.time, 3));
            progress.set((ledger.time / end).max(ledger.steps as f64 / steps as f64), detail);
        }
        flow.prepare(ledger.time)
    }
}
