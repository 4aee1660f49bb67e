//! From a case to a flow.

use crate::boundary::{Boundaries, Condition};
use crate::case::{AnyGas, Case};
use crate::flow::{Flow, Model, Workspaces};
use crate::gas::Gas;
use crate::grid::Grid;
use crate::initial::Initial;
use crate::mesh::Mesh;
use crate::turbulence::Lengths;
use evm_support::{Error, Result};

/// Something to do with a flow, whichever gas it has.
pub(crate) trait Task {
    type Outcome;

    /// Whether the flow's state will come from a checkpoint.
    fn is_restart(&self) -> bool;

    fn perform<G: Gas>(self, case: &Case, mesh: &Mesh, flow: Flow<G>) -> Result<Self::Outcome>;
}

impl Case {
    pub(crate) fn set_up<T: Task>(&self, task: T) -> Result<T::Outcome> {
        let mesh = self.mesh()?;
        // A restart needs the initial state only for a sponge to draw towards.
        let needs_initial = !task.is_restart() || self.sponges()?.iter().any(|sponge| sponge.target.is_none());
        let (initial, conditions) = (needs_initial.then(|| self.initial()).transpose()?, self.conditions(&mesh)?);
        // Every fault that can be found without the gas is found before its table is built.
        self.scheme().and(self.numbers()).and(self.turbulence()).and(self.forcing()).and(self.sponges())?;
        self.settings.output.check(&self.document, &mesh)?;
        match self.gas()? {
            AnyGas::Ideal(gas) => task.perform(self, &mesh, self.start(gas, &mesh, initial, conditions)?),
            AnyGas::Evm(gas) => task.perform(self, &mesh, self.start(*gas, &mesh, initial, conditions)?),
            AnyGas::Kinetics(gas) => task.perform(self, &mesh, self.start(*gas, &mesh, initial, conditions)?),
        }
    }

    /// The flow with its conserved variables set from `initial`, but not yet decoded.
    fn start<G: Gas>(
        &self,
        gas: G,
        mesh: &Mesh,
        initial: Option<Initial>,
        conditions: Vec<Condition>,
    ) -> Result<Flow<G>> {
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
        initial.iter().try_for_each(|initial| flow.initialise(initial)).map_err(|error| at_key("initial", error))?;
        for (index, sponge) in self.sponges()?.iter().enumerate() {
            flow.add_sponge(sponge).map_err(|error| at_key(&format!("sponge[{index}]"), error))?;
        }
        Ok(flow)
    }
}
