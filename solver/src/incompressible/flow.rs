//! A flow, and its steps.

use super::fields::{Fields, refresh, vector_at};
use super::geometry::{Face, Geometry};
use super::given::Condition;
use super::lanes::Field;
use super::model::{Model, Problem};
use super::poisson::{Poisson, PressureSolver};
use super::projection::{self, Projection};
use super::scalars::{self, Transport};
use super::schemes::{Choice, Scheme};
use super::stage::{Method, Stage};
use super::{boundaries, closure, momentum, step_limit, walls};
use crate::domain::grid::Grid;
use crate::domain::parallel::{all_reduce, greatest};
use crate::domain::profile::Phase;
use crate::physics::formula::Formula;
use crate::physics::turbulence::{Closure, WallModel, strain_squared};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};

/// The force that holds the bulk velocity answers this part of its last change, and this part of its error, in each step.
const GAINS: [f64; 2] = [0.5, 0.1];
/// The pressure at the start is that of so many trial steps.
const TRIALS: usize = 4;

pub(crate) struct Flow {
    pub(super) model: Model,
    pub(super) fields: Fields,
    pub(super) scheme: Box<dyn Scheme>,
    pub(super) projection: Projection,
    transport: Transport,
    /// The inverse of each cell's step at a CFL number of 1, and memory to find it in.
    rates: [Field; 2],
    /// The greatest of those, 1/s.
    pub rate: f64,
    /// The length of the last step, if its rates are remembered; s.
    pub(super) last_step: f64,
    /// Over the volume: the velocity along that of the bulk flow, and the pressure unless a boundary fixes it.
    pub(super) means: [f64; 2],
    pub stages: u64,
}

impl Flow {
    /// At rest, on a `grid` with these `faces` and `periods`. Without a free face, its mean `pressure` (Pa) is as given.
    /// `locate` places an error at a key of the case.
    pub fn new(
        problem: Problem,
        (grid, faces, periods): (Grid, Vec<Vec<Face>>, &[Vec3]),
        (choice, solver): (Choice, Option<PressureSolver>),
        pressure: f64,
        locate: &dyn Fn(&str, Error) -> Error,
    ) -> Result<Self> {
        let passive = problem.passive.iter().flat_map(|group| group.scalars.clone());
        let scalars = problem.turbulence.closure.scalars().into_iter().chain(passive).collect();
        let model = Model { geometry: Geometry::new(&grid, &faces, choice.coupling()), problem, grid, scalars };
        let sites = boundaries::sites(&model, pressure, &|name, error| locate(&format!("boundary.{name}"), error))?;
        let graph = projection::graph(&model, &faces, &sites);
        drop(faces);
        let scheme = choice.scheme(&model, &graph, periods).map_err(|error| locate("incompressible.stencil", error))?;
        let poisson = Poisson::new(graph, &model.grid, periods, solver)
            .map_err(|error| locate("incompressible.pressure_solver", error))?;
        let mut fields = Fields { sites, ..Fields::new(&model) };
        boundaries::hold_fluxes(&model, &mut fields).map_err(|error| locate("boundary", error))?;
        momentum::set_forces(&model, &mut fields, 0.0).map_err(|error| locate("source", error))?;
        Ok(Self {
            projection: Projection::new(&model, poisson),
            transport: Transport::new(&model),
            rates: [(); 2].map(|()| Field::new(model.length())),
            model,
            fields,
            scheme,
            rate: 0.0,
            last_step: 0.0,
            means: [0.0; 2],
            stages: 0,
        })
    }

    /// Makes the initial velocity solenoidal, and finds its pressure and all else that follows from it.
    pub fn begin(&mut self) -> Result<()> {
        self.scheme.start(&self.model, &mut self.fields, &mut self.projection)?;
        self.settle(0.0, Some(0.0));
        let Self { model, fields, .. } = self;
        for (index, cell) in (0..model.turbulent()).flat_map(|index| model.grid.own().map(move |cell| (index, cell))) {
            let around = [model.grid.width(cell), strain_squared(&fields.gradient_at(cell)), model.fluid.viscosity];
            let value = &mut fields.scalars[index].cells.values[cell];
            *value = model.turbulence.start(cell, around, index, *value).unwrap_or(*value);
        }
        self.settle(0.0, None);
        let step = if self.rate > 0.0 { 0.1 / self.rate } else { 1.0 };
        let (velocity, fluxes) = (self.fields.velocity.clone(), self.fields.fluxes.clone());
        let unknowns = Vec::from_iter(self.scheme.unknowns().into_iter().map(|own| own.1.clone()));
        for _ in 0..TRIALS {
            self.scheme.predict(&self.model, &mut self.fields, &Stage::euler(step));
            self.scheme.project(&self.model, &mut self.fields, &mut self.projection, step)?;
            (self.fields.velocity, self.fields.fluxes) = (velocity.clone(), fluxes.clone());
            self.scheme.unknowns().into_iter().zip(&unknowns).for_each(|(own, first)| own.1.clone_from(first));
            refresh(&self.model, [&mut self.fields.pressure]);
        }
        self.settle(0.0, None);
        (self.projection.solutions, self.projection.iterations) = (0, 0);
        Ok(())
    }

    /// From a `time`, for a `duration` (s).
    pub fn step(&mut self, method: Method, time: f64, duration: f64) -> Result<()> {
        let (stages, is_multistep) = (method.stages(duration, self.last_step), method == Method::AdamsBashforth);
        for (number, stage) in (1..).zip(&stages) {
            let (Self { model, fields, scheme, transport, .. }, phase) = (&mut *self, Phase::Faces.enter());
            transport.advance(model, fields, &if is_multistep { Stage::euler(duration) } else { *stage });
            fields.departed.advance(stage, &fields.fluxes.outer);
            scheme.predict(model, fields, stage);
            self.set_time(time + stage.end)?;
            // The bounds of scalars need solenoidal fluxes in every stage.
            self.projection.is_interim = number < stages.len() && !self.has_scalars();
            self.scheme.project(&self.model, &mut self.fields, &mut self.projection, stage.duration)?;
            drop(phase);
            self.stages += 1;
            if number < stages.len() {
                self.derive(time + stage.end, None);
            }
        }
        if is_multistep && self.has_scalars() {
            self.derive(time + duration, None);
            let _phase = Phase::Faces.enter();
            self.transport.advance(&self.model, &mut self.fields, &Stage::heun(duration));
        }
        self.last_step = if is_multistep { duration } else { 0.0 };
        let [before, _] = self.means;
        self.settle(time + duration, Some(duration));
        if let Some(bulk) = self.model.forcing.bulk_velocity {
            let change = GAINS[0] * (before - self.means[0]) + GAINS[1] * (bulk.norm() - self.means[0]);
            self.fields.drive = bulk.mul_add(change / (duration * bulk.norm()), self.fields.drive);
        }
        Ok(())
    }

    /// Evaluates the boundaries and the forces that depend on it.
    pub(super) fn set_time(&mut self, time: f64) -> Result<()> {
        let (Self { model, fields, .. }, _phase) = (self, Phase::Boundaries.enter());
        boundaries::set_time(model, &mut fields.sites, time)?;
        let mut forces = model.forcing.forces.iter().flat_map(|force| &force.2);
        let forced =
            if forces.any(Formula::depends_on_time) { momentum::set_forces(model, fields, time) } else { Ok(()) };
        forced.and(boundaries::hold_fluxes(model, fields)).map_err(|error| Error::failure(error.message()))
    }

    /// Finds what a stage needs of the state. If a step of some duration has `ended`, the models' memories advance too.
    /// Returns the rate of the scalars' sources, 1/s.
    fn derive(&mut self, time: f64, ended: Option<f64>) -> f64 {
        let (Self { model, fields, scheme, .. }, _phase) = (&mut *self, Phase::Boundaries.enter());
        let scalars = fields.scalars.iter_mut().map(|own| &mut own.cells.values);
        refresh(model, fields.velocity.iter_mut().chain([&mut fields.pressure]).chain(scalars));
        boundaries::set_ghosts(model, fields);
        walls::set_slip(model, fields);
        let phase = Phase::Gradients.enter();
        scheme.differentiate(model, fields);
        ended.iter().for_each(|&duration| closure::adapt(model, fields, duration));
        closure::close(model, fields);
        drop(phase);
        if let Some(duration) = ended.filter(|_| model.turbulence.wall_model == WallModel::VirtualWall) {
            walls::advance_virtual_walls(model, fields, duration);
            return self.derive(time, None);
        }
        walls::find_drag(model, fields);
        boundaries::find_outflows(model, fields);
        scalars::find_sources(model, fields, time)
    }

    /// The same between two steps, with the next one's rate and the means.
    pub(super) fn settle(&mut self, time: f64, ended: Option<f64>) {
        let of_sources = self.derive(time, ended);
        let Self { model, fields, rates: [rates, work], .. } = self;
        self.rate = self.scheme.stiffness() * step_limit::find_rates(model, fields, work, rates) + of_sources;
        let direction = model.forcing.bulk_velocity.map_or(Vec3::zero(), |bulk| bulk / bulk.norm());
        let [volume, flow, pressure] =
            model.grid.integrals(|cell| [1.0, vector_at(&fields.velocity, cell).dot(direction), fields.pressure[cell]]);
        self.means = [flow / volume, if fields.sites.has_free { 0.0 } else { pressure / volume }];
    }

    /// Whether forces or boundaries can speed it up.
    pub fn is_driven(&self) -> bool {
        let forcing = &self.model.forcing;
        let is_active = |own: &Condition| !own.kind.is_closed() || own.values.depends_on_time();
        !forcing.forces.is_empty() || forcing.bulk_velocity.is_some() || self.model.conditions.iter().any(is_active)
    }

    /// The rate that the boundaries alone will have at a later `time`, 1/s.
    pub fn coming_rate(&self, time: f64) -> f64 {
        let (model, mut fastest) = (&self.model, 0.0_f64);
        for ghost in model.geometry.ghosts.iter().filter(|ghost| model.conditions[ghost.patch].values.is_ramped()) {
            let (values, point) = (&model.conditions[ghost.patch].values, model.grid.ghost_centre(ghost.number));
            let flow = values.mass_flow.as_ref().map_or(0.0, |flow| flow.at(point, time));
            let speed = Vec3(values.velocity.each_ref().map(|part| part.at(point, time))).norm();
            let speed = speed + flow / (model.fluid.density * self.fields.sites.areas[ghost.patch]);
            fastest = fastest.max(speed * ghost.face.area.norm() * model.geometry.inverse_volumes[ghost.cell]);
        }
        greatest([fastest])[0]
    }

    /// The centre of the cell that limits the step.
    pub fn fastest_place(&self) -> Vec3 {
        let (grid, [rates, _]) = (&self.model.grid, &self.rates);
        let key = |cell: usize| {
            (if rates[cell].is_nan() { f64::MAX } else { rates[cell].min(f64::MAX) }, grid.centres[cell].0)
        };
        let greater = |a: (f64, [f64; 3]), b| if b > a { b } else { a };
        Vec3(all_reduce(grid.own().map(key).fold((-1.0, [0.0; 3]), greater), greater).1)
    }

    /// The greatest angle between a face's normal and the line of its cells' centres, in radians.
    pub fn obliquity(&self) -> f64 {
        self.model.geometry.obliquity
    }

    /// Of the closure, or passive ones.
    pub fn has_scalars(&self) -> bool {
        !self.model.scalars.is_empty()
    }

    /// Whether a boundary holds its pressure.
    pub fn is_open(&self) -> bool {
        self.fields.sites.has_free
    }

    pub fn pressure_solver(&self) -> PressureSolver {
        self.projection.poisson.solver()
    }

    /// The mean number in each solution for the pressure.
    pub fn pressure_iterations(&self) -> f64 {
        self.projection.iterations as f64 / self.projection.solutions.max(1) as f64
    }

    /// The norm of the cells' net outflows over that of the flows through them.
    pub fn divergence(&self) -> f64 {
        projection::divergence(&self.model, &self.fields.fluxes)
    }

    /// The force per unit mass that holds the bulk velocity, if any does; m/s².
    pub fn bulk_acceleration(&self) -> Option<Vec3> {
        self.model.forcing.bulk_velocity.map(|_| self.fields.drive)
    }
}
