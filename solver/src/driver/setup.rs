//! From a case to a flow.

use super::case::{Case, Outline};
use crate::compressible::Flow;
use crate::compressible::initial::Initial;
use crate::compressible::model::{Boundaries, BoxLines, Model, PatchCondition};
use crate::compressible::storage::{Layout, PerThread, Workspace};
use crate::domain::grid::{Extras, Grid, Plume};
use crate::domain::mesh::{Adjacency, Mesh};
use crate::domain::parallel::{agree, broadcast, on_root};
use crate::io::checkpoint::Archive;
use crate::io::output::{Folder, Output, Totals};
use crate::io::solution::Solution;
use crate::physics::boundary::Kind;
use crate::physics::formula::vector_at;
use crate::physics::gas::{AnyGas, KineticsGas, RADICAL_POOL};
use crate::physics::passive::PassiveGroup;
use crate::physics::scalar::Group;
use crate::physics::turbulence::{Closure, Lengths, Turbulence, widths};
use evm_support::cli::warn;
use evm_support::memory::release_freed;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};

/// With this environment variable, no closure or case gets a slot in the first row. Tests so try a model in both places.
const NARROW_ROWS: &str = "EVM_NARROW_ROWS";

/// The most variables that a table may use. A restart goes on with as many as its checkpoint has.
fn table_variables(folder: &Folder) -> Result<u8> {
    let mut has_pool = true;
    if folder.is_resumed {
        Archive::load(&folder.checkpoint(), |archive| {
            has_pool = archive.has(&format!("conserved.{RADICAL_POOL}"));
            Ok(())
        })?;
    }
    Ok(1 + u8::from(has_pool))
}

/// One for each patch that lets fuel in. They follow the mean of the velocities that the boundaries prescribe.
fn plumes(mesh: &Mesh, conditions: &[PatchCondition]) -> Vec<Plume> {
    let patches = || mesh.patches.iter().zip(conditions.iter().map(|condition| &condition.values));
    let velocities = patches().flat_map(|(patch, values)| {
        patch.faces.iter().map(|face| vector_at(&values.velocity, face.centre, 0.0) * face.area.norm())
    });
    let stream = velocities.fold(Vec3::zero(), |sum, velocity| sum + velocity);
    let inlets = patches().map(|(patch, values)| {
        let has_fuel = |point: Vec3| {
            values.fractions.is_some() || values.mixture_fraction.as_ref().is_some_and(|z| z.at(point, 0.0) > 0.0)
        };
        Vec::from_iter(patch.faces.iter().filter(|face| has_fuel(face.centre)))
    });
    inlets.filter_map(|inlet| Plume::new(&inlet, stream)).collect()
}

impl Case {
    /// Only the root has the mesh.
    pub(super) fn mesh_and_conditions(&self) -> Result<(Mesh, Vec<PatchCondition>)> {
        self.passive_groups()?;
        let mesh = on_root(|| self.mesh())?.unwrap_or_default();
        let patches = broadcast(Vec::from_iter(mesh.patches.iter().map(|patch| Outline::of(&mesh, patch))));
        self.conditions(&patches).map(|conditions| (mesh, conditions))
    }

    /// Fails if the output or the `conditions` do not fit the `mesh`, and warns of keys that do nothing.
    pub(super) fn check_against(&self, mesh: &Mesh, conditions: &[PatchCondition]) -> Result<()> {
        on_root(|| self.settings.output.check(&self.document, mesh, self.has_mixture()))?;
        on_root(|| self.check_axis(mesh, conditions))?;
        on_root(|| self.check_wall_velocities(mesh, conditions))?;
        self.warn_of_idle_keys()
    }

    /// Of a `solution` on this `mesh`, whose skin friction is relative to the `dynamic_pressure` (Pa) by default.
    pub(super) fn output(
        &self,
        mesh: Mesh,
        solution: &dyn Solution,
        dynamic_pressure: f64,
        folder: Folder,
    ) -> Result<Output<'_>> {
        let sections = (&self.settings.output, self.settings.statistics.as_ref(), dynamic_pressure);
        let output = Output::new(sections, &self.document, self.settings.time.is_steady(), mesh, solution, folder)?;
        self.check_scalar_names(output.repeated_name(solution)).map(|()| output)
    }

    /// Lays the `mesh` out, measures its cells for the `turbulence` models, and lets another solver `measure` them too. Its
    /// patches are of these `kinds`. The mesh loses its faces.
    pub(super) fn grid<T>(
        &self,
        mesh: &mut Mesh,
        kinds: &[Kind],
        turbulence: &mut Turbulence,
        (extras, plumes): (Extras, &[Plume]),
        measure: impl FnOnce(&Grid, &Adjacency, &[u32]) -> T,
    ) -> Result<(Grid, T)> {
        mesh.closed = (0..kinds.len()).filter(|&patch| kinds[patch].is_closed()).collect();
        mesh.warn_if_unfit();
        let walls = turbulence.needs.lengths.then(|| Lengths::walls(mesh, |patch| kinds[patch].is_no_slip()));
        let extras = Extras { weighting: turbulence.needs.weighting, matching_cell: self.matching_cell()?, ..extras };
        let (grid, measured) =
            Grid::new(mesh, self.settings.time.ordering(), extras, plumes, |grid, adjacency, cells| {
                turbulence.lengths = walls.map_or(Vec::new(), |walls| Lengths::of(adjacency, cells, walls.as_ref()));
                turbulence.widths = if turbulence.needs.widths { widths(adjacency.mesh, cells) } else { Vec::new() };
                measure(grid, adjacency, cells)
            })?;
        let fits = !(grid.is_axisymmetric && turbulence.has_vortices());
        self.document.require("turbulence.model", fits, "be another on an axisymmetric mesh")?;
        (mesh.faces, mesh.volumes, mesh.patches) = Default::default();
        release_freed();
        Ok((grid, measured))
    }

    /// The flow, and its output into the `folder`. If that is resumed, the flow's state is to come from a checkpoint.
    pub(super) fn set_up(&self, folder: Folder) -> Result<(Flow, Output<'_>)> {
        let (mut mesh, conditions) = self.mesh_and_conditions()?;
        // A restart needs the initial state only for a sponge to draw towards.
        let needs_initial = !folder.is_resumed || self.sponges()?.iter().any(|sponge| sponge.target.is_none());
        let initial = needs_initial.then(|| self.initial()).transpose()?;
        // Every fault that can be found without the gas is found before its table is built.
        self.scheme().and(self.numbers()).and(self.turbulence()).and(self.forcing(0)).and(self.igniters())?;
        let (start, regions, sponges) = (self.initial_values()?, self.regions()?, self.sponges()?);
        self.check_against(&mesh, &conditions)?;
        let states = conditions.iter().map(|own| &own.values).chain(regions.iter().map(|own| &own.values));
        let states = states.chain(sponges.iter().flat_map(|own| &own.target)).chain([&start]);
        let gas = self.gas(table_variables(&folder)?, &Vec::from_iter(states.flat_map(|state| &state.fractions)))?;
        let mut flow = self.start(gas, &mut mesh, initial, conditions)?;
        // The reference of the skin friction is the case's own, whatever field the run starts from.
        let dynamic_pressure = Totals::of(&flow).dynamic_pressure();
        if !folder.is_resumed
            && let Some(field) = self.neighbour_field()?
        {
            field.apply(&flow.model, &mut flow.fields, &mesh)?;
        }
        let output = self.output(mesh, &flow, dynamic_pressure, folder)?;
        Ok((flow, output))
    }

    /// The flow with its conserved variables set from `initial`, and no primitive ones yet. The `mesh` loses its faces.
    fn start(
        &self,
        gas: AnyGas,
        mesh: &mut Mesh,
        initial: Option<Initial>,
        conditions: Vec<PatchCondition>,
    ) -> Result<Flow> {
        let (document, scheme, mut turbulence) = (&self.document, self.scheme()?, self.turbulence()?);
        let needs_viscosity = turbulence.has_wall_model() || turbulence.needs.lengths;
        document.require(
            "gas.viscosity",
            gas.is_viscous() || !needs_viscosity,
            "be greater than 0 for this turbulence or wall model",
        )?;
        let is_heated = conditions.iter().any(|condition| condition.values.heat_flux.is_some());
        document.require(
            "gas.viscosity",
            gas.is_viscous() || !is_heated,
            "be greater than 0 for a wall with a heat flux",
        )?;
        let extras = Extras {
            line_stencils: scheme.needs_line_stencils(),
            face_numbers: scheme.adaptive_dissipation > 0.0,
            interfaces: scheme.has_interface_ghosts,
            ..Extras::default()
        };
        // Most of an implicit step costs the same in any cell.
        let is_uneven = gas.mixture().is_some() && self.settings.time.is_explicit();
        let plumes = if is_uneven { plumes(mesh, &conditions) } else { Vec::new() };
        let kinds = Vec::from_iter(conditions.iter().map(|condition| condition.kind));
        let metrics = self.impose_metrics(mesh)?;
        let (grid, ()) = self.grid(mesh, &kinds, &mut turbulence, (extras, &plumes), |_, _, _| ())?;
        let lines = metrics.zip(scheme.compact).map(|(metrics, scheme)| BoxLines::new(&metrics, &grid, scheme));
        let at_key = |key: &str, error: Error| document.locate(key, error.about(key));
        let (mut numbers, mut forcing, passive) =
            (self.numbers()?, self.forcing(gas.shape().0)?, self.passive_groups()?);
        numbers.least_lewis = gas.kinetics().and_then(KineticsGas::least_lewis).unwrap_or(numbers.lewis);
        for (index, igniter) in self.igniters()?.into_iter().enumerate() {
            forcing
                .igniters
                .add(igniter, &grid)
                .map_err(|error| document.locate(&format!("igniter[{index}]"), error))?;
        }
        let of_closure = Group {
            scalars: turbulence.closure.scalars(),
            has_sources: true,
            is_segregated: turbulence.needs.is_stiff,
        };
        let groups = [of_closure].into_iter().chain(passive.iter().map(PassiveGroup::declare));
        let layout = Layout::new(&gas, numbers.fastest(), groups.collect(), std::env::var_os(NARROW_ROWS).is_none());
        self.check_footprint(&gas, &layout, &grid)?;
        let mut boundaries = Boundaries::new(conditions, &gas, &layout, &grid, |name, error| {
            at_key(&format!("boundary.{name}"), error)
        })?;
        if !self.document.has("initial.from") {
            boundaries.surround(&self.initial_values()?, &gas, &layout, &grid);
        }
        let workspaces = PerThread::new(|| Workspace::new(&gas, &layout, &grid));
        let model =
            Model { gas, grid, lines, layout, scheme, numbers, turbulence, passive, boundaries, forcing, workspaces };
        let mut flow = Flow::new(model, self.extensions());
        let (model, fields) = (&mut flow.model, &mut flow.fields);
        initial
            .map_or(Ok(()), |initial| initial.apply(model, fields, mesh))
            .map_err(|error| at_key("initial", error))?;
        agree(model.forcing.check(&model.grid)).map_err(|error| document.locate("source", error))?;
        for sponge in self.sponges()?.into_iter().enumerate() {
            let key = format!("sponge[{}]", sponge.0);
            let acts = model.forcing.sponges.add(sponge, &model.gas, &model.layout, &model.grid, &fields.conserved);
            if !acts.map_err(|error| at_key(&key, error))? {
                warn(format_args!("`{key}` has no effect: its rate is 0 in every cell"));
            }
        }
        Ok(flow)
    }
}
