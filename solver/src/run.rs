//! A run from start to end.

use crate::boundary::{Boundaries, Condition};
use crate::case::{AnyGas, Case};
use crate::flow::{Flow, Model, Update, Workspaces};
use crate::gas::Gas;
use crate::grid::Grid;
use crate::initial::Initial;
use crate::mesh::Mesh;
use crate::output::{Folder, Output};
use crate::summary::{Ledger, Summary};
use crate::turbulence::Lengths;
use cpu_time::ProcessTime;
use evm_support::cli::{Progress, note, significant, warn};
use evm_support::{Error, Result};
use std::path::Path;

impl Case {
    /// Runs the case on all threads and writes its results into `folder`. Warnings go to standard error.
    ///
    /// A folder with an earlier run's results is refused unless `overwrite` is set.
    pub fn run(&self, folder: impl AsRef<Path>, overwrite: bool) -> Result<Summary> {
        let folder = Folder::claim(folder.as_ref(), overwrite)?;
        let (mesh, initial) = (self.mesh()?, self.initial()?);
        let conditions = self.conditions(&mesh)?;
        // Every fault that can be found without the gas is found before its table is built.
        self.scheme().and(self.numbers()).and(self.turbulence()).and(self.forcing()).and(self.sponges())?;
        self.settings.output.check(&self.document, &mesh)?;
        match self.gas()? {
            AnyGas::Ideal(gas) => self.march(&mesh, self.start(gas, &mesh, initial, conditions)?, folder),
            AnyGas::Evm(gas) => self.march(&mesh, self.start(*gas, &mesh, initial, conditions)?, folder),
            AnyGas::Kinetics(gas) => self.march(&mesh, self.start(*gas, &mesh, initial, conditions)?, folder),
        }
    }

    /// The flow with its conserved variables set, but not yet decoded.
    fn start<G: Gas>(&self, gas: G, mesh: &Mesh, initial: Initial, conditions: Vec<Condition>) -> Result<Flow<G>> {
        let (document, mut grid, mut turbulence) = (&self.document, Grid::new(mesh), self.turbulence()?);
        let needs_viscosity = turbulence.has_wall_model || turbulence.transport().is_some();
        document.require(
            "gas.viscosity",
            gas.is_viscous() || !needs_viscosity,
            "be greater than 0 for this turbulence or wall model",
        )?;
        if turbulence.transport().is_some() {
            turbulence.lengths = Lengths::of(mesh, &grid, &conditions);
        }
        let at_key = |key: &str, error: Error| document.locate(key, error.about(key));
        let boundaries =
            Boundaries::new(conditions, &gas, &grid, |name, error| at_key(&format!("boundary.{name}"), error))?;
        let (scheme, numbers, forcing, workspaces) =
            (self.scheme()?, self.numbers()?, self.forcing()?, Workspaces::new(&gas));
        if scheme.follows_lines {
            grid.find_lines();
        }
        let mut flow = Flow::new(Model { gas, grid, scheme, numbers, turbulence, boundaries, forcing, workspaces });
        flow.initialise(&initial).map_err(|error| at_key("initial", error))?;
        for (index, sponge) in self.sponges()?.iter().enumerate() {
            flow.add_sponge(sponge).map_err(|error| at_key(&format!("sponge[{index}]"), error))?;
        }
        Ok(flow)
    }

    fn march<G: Gas>(&self, mesh: &Mesh, mut flow: Flow<G>, folder: Folder) -> Result<Summary> {
        let mut output = Output::new(self, mesh, &flow, folder)?;
        note(format_args!("{} cells; results go to {}", flow.model.grid.cells, output.folder.path.display()));
        let mut ledger = Ledger::new(&flow);
        let outcome = self.take_steps(mesh, &mut flow, &mut output, &mut ledger);
        let written = output.finish(&flow, ledger.time, if outcome.is_ok() { "final" } else { "failed" });
        let summary = ledger.summary(&flow, &output.folder.path, outcome.as_ref().err());
        let written = written.and(output.write_summary(&summary));
        summary.warn();
        let Err(error) = outcome else { return written.map(|()| summary) };
        let error = error.preceded_by(format_args!("step {}, from t = {:e} s", ledger.steps + 1, ledger.time));
        let field = format!("the field is in {}", output.folder.path.join("failed.vtkhdf").display());
        let error = error.help("a smaller `time.cfl` or a more dissipative `numerics.flux` may help");
        Err(error.help(written.map_or_else(|error| error.message().to_owned(), |()| field)))
    }

    fn take_steps<G: Gas>(
        &self,
        mesh: &Mesh,
        flow: &mut Flow<G>,
        output: &mut Output,
        ledger: &mut Ledger,
    ) -> Result<()> {
        let (settings, progress) = (&self.settings.time, Progress::new("flow"));
        let (end, steps, tolerance) = (settings.end(), settings.most_steps(), settings.tolerance());
        // Chemistry that acts for no time finds the cells outside the table. The eddy viscosity then enters the rate.
        flow.advance_cells(Update::default())?;
        flow.advance_cells(Update { stage: None, reaction: Some(0.0) })?;
        flow.prepare(0.0)?;
        let mut rate = flow.advance_cells(Update::default())?.greatest_rate;
        let (mut stepper, damping) =
            (settings.stepper(mesh, flow), flow.model.forcing.sponge_rates.iter().copied().fold(0.0, f64::max));
        let is_done = |ledger: &Ledger| {
            ledger.time >= end || ledger.steps >= steps || ledger.residual.is_some_and(|residual| residual <= tolerance)
        };
        output.record(flow, ledger, is_done(ledger))?;
        while !is_done(ledger) {
            let (start, time, remaining) = (ProcessTime::now(), ledger.time, end - ledger.time);
            rate = rate.max(flow.greatest_inflow_rate()) + damping;
            let wanted = Some(settings.step(rate)).filter(|step| step * (1.0 + 1e-9) < remaining).unwrap_or(remaining);
            if !settings.is_steady() && (!wanted.is_finite() || time + wanted == time) {
                return Err(Error::failure(format!("the time step is {wanted:e} s")));
            }
            flow.model.forcing.bulk_flow.iter_mut().for_each(|bulk| bulk.response_time = 3.0 * wanted);
            let step = stepper.step(flow, time, wanted, rate)?;
            rate = step.greatest_rate;
            ledger.add(
                if step.duration == remaining { end } else { time + step.duration },
                &step,
                start.elapsed().as_secs_f64(),
            );
            output.record(flow, ledger, is_done(ledger))?;
            let (done, state) = match step.residual {
                Some(residual) => (residual.ln() / tolerance.ln(), format!("residual {}", significant(residual, 3))),
                None => (ledger.time / end, format!("t = {} s", significant(ledger.time, 3))),
            };
            progress
                .set(done.max(ledger.steps as f64 / steps as f64).min(1.0), format!("step {}, {state}", ledger.steps));
        }
        if let Some(residual) = ledger.residual.filter(|residual| *residual > tolerance) {
            progress.suspend(|| {
                warn(format_args!("the run has not converged: its residual is {residual:.2e}, above `time.tolerance`"))
            });
        }
        flow.prepare(ledger.time)
    }
}
