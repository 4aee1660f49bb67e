//! From a case to an incompressible flow.

use super::case::Case;
use super::identity::Identity;
use crate::domain::grid::{Extras, Grid};
use crate::domain::mesh::{Adjacency, Mesh};
use crate::domain::parallel::{agree, broadcast, ranks};
use crate::incompressible::{Choice, Flow, faces_of};
use crate::io::solution::Solution;
use evm_support::cli::{significant, warn};
use evm_support::memory::{check_memory, release_freed};
use evm_support::{Error, Result};

/// What the set-up takes at its peak for each cell, beside the mesh.
const BYTES: f64 = 1500.0;
/// The staggered scheme warns of faces that are more oblique than this, in degrees.
const OBLIQUE: f64 = 5.0;

pub(crate) struct SetUp {
    pub flow: Flow,
    /// Without its faces.
    pub(super) mesh: Mesh,
    pub(super) identity: Identity,
    pub(super) choice: Choice,
}

impl Case {
    /// If the run `is_resumed`, the flow's state is to come from a checkpoint.
    pub(crate) fn set_up_fluid(&self, is_resumed: bool) -> Result<SetUp> {
        let ((mut mesh, conditions), (choice, solver)) = (self.mesh_and_conditions()?, self.projection_scheme()?);
        self.check_against(&mesh, &conditions)?;
        let kinds = Vec::from_iter(conditions.iter().map(|condition| condition.kind));
        let (mut problem, pressure) = self.problem(conditions)?;
        let (cells, periods) = broadcast((mesh.cells.len(), mesh.periods.clone()));
        let what = format!("beside its mesh, this incompressible run of {cells} cells");
        agree(check_memory(&what, BYTES * cells as f64 / ranks() as f64))?;
        let measure =
            |grid: &Grid, adjacency: &Adjacency, cells: &[u32]| faces_of(grid, adjacency, cells, choice.coupling());
        let (grid, faces) = self.grid(&mut mesh, &kinds, &mut problem.turbulence, (Extras::default(), &[]), measure)?;
        let identity = Identity::of_patches(&grid, problem.conditions.iter().map(|own| own.name.clone()));
        let at_key = |key: &str, error: Error| self.document.locate(key, error.about(key));
        let mut flow = Flow::new(problem, (grid, faces, &periods), (choice, solver), pressure, &at_key)?;
        release_freed();
        self.warn_of_gas_keys(flow.pressure_solver(), flow.is_open());
        if matches!(choice, Choice::Staggered(_)) && flow.obliquity().to_degrees() > OBLIQUE {
            let angle = significant(flow.obliquity().to_degrees(), 2);
            warn(format_args!(
                "faces are oblique by up to {angle}°, where the staggered scheme has errors that finer cells do not remove"
            ));
        }
        if !is_resumed {
            let start = self.incompressible_start(flow.grid())?;
            start.apply(&mut flow, &mesh).map_err(|error| at_key("initial", error))?;
        }
        Ok(SetUp { flow, mesh, identity, choice })
    }
}
