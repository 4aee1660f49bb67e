//! Makes the fluxes solenoidal: CTTC (2011), Eqs. 26 to 29.

use super::fields::{Faces, Fields, Sites, refresh};
use super::geometry::{Face, Geometry};
use super::lanes::{Field, Pass, Swept, load_vector};
use super::model::Model;
use super::poisson::{BOUNDARY, Edge, Graph, Poisson};
use crate::domain::parallel::sums;
use crate::domain::profile::Phase;
use evm_support::Result;
use evm_support::simd::{Row, Wide};
use evm_support::vector::Vec3;

/// An interim stage has so many times the tolerance, up to this.
const INTERIM: [f64; 2] = [1000.0, 1e-5];

pub(super) struct Projection {
    pub poisson: Poisson,
    /// The net inflow of each cell, m³/s.
    source: Field,
    /// The last change of pressure, times the time for which it acted; m²/s.
    pub potential: Field,
    /// Whether a later stage of the step will remove what divergence this one leaves.
    pub is_interim: bool,
    pub solutions: u64,
    pub iterations: u64,
}

/// Of the pressure's equation on cells with these `faces`.
pub(super) fn graph(model: &Model, faces: &[Vec<Face>], sites: &Sites) -> Graph {
    let (grid, mut is_held) = (&model.grid, vec![false; model.length()]);
    sites.list.iter().zip(&model.geometry.ghosts).for_each(|(site, ghost)| is_held[ghost.face.beyond] = !site.is_free);
    let edge = |face: &Face| Edge {
        to: if face.beyond < grid.with_halo() { face.beyond } else { BOUNDARY },
        weight: face.coupling,
        span: face.span,
    };
    Graph {
        edges: faces
            .iter()
            .map(|faces| faces.iter().filter(|face| !is_held[face.beyond]).map(edge).collect())
            .collect(),
        volumes: grid.volumes.clone(),
        names: grid.original.clone(),
        blocks: grid.blocks.iter().map(|block| block.cells.clone()).collect(),
        halo: grid.halo.clone(),
    }
}

impl Projection {
    pub fn new(model: &Model, poisson: Poisson) -> Self {
        let [source, potential] = [(); 2].map(|()| Field::new(model.grid.with_halo()));
        Self { poisson, source, potential, is_interim: false, solutions: 0, iterations: 0 }
    }

    /// Corrects the fluxes, and leaves the potential of that correction with its halo.
    pub fn project(&mut self, model: &Model, Fields { fluxes, sites, .. }: &mut Fields) -> Result<()> {
        let scale = net_inflows(model, fluxes, &mut self.source);
        self.solve(model, scale)?;
        push_faces(model, sites, Push { pressure: &self.potential, duration: 1.0, is_change: true }, fluxes);
        Ok(())
    }

    /// Sets the inner `fluxes` as [`interpolate`] does, and finds the potential that would correct all.
    pub fn find_potential(&mut self, model: &Model, velocity: &[Field; 3], fluxes: &mut Faces) -> Result<()> {
        let pass = Interpolate { geometry: &model.geometry, velocity };
        let inner = model.geometry.slots.sweep(&pass, [&mut self.source], Some(&mut fluxes.inner));
        let scale = add_boundaries(model, inner, &fluxes.outer, &mut self.source);
        self.solve(model, scale)
    }

    /// The flows through the cells have the norm `scale`.
    fn solve(&mut self, model: &Model, scale: f64) -> Result<()> {
        let [factor, most] = INTERIM;
        let tolerance = model.tolerance.max(if self.is_interim { most.min(factor * model.tolerance) } else { 0.0 });
        let phase = Phase::Pressure.enter();
        self.iterations += self.poisson.solve(&mut self.source, tolerance * scale, &mut self.potential)? as u64;
        drop(phase);
        self.solutions += 1;
        refresh(model, [&mut self.potential]);
        Ok(())
    }
}

/// The norm of the cells' net outflows over that of the flows through them.
pub(super) fn divergence(model: &Model, fluxes: &Faces) -> f64 {
    let mut inflows = Field::new(model.grid.padded());
    let scale = net_inflows(model, fluxes, &mut inflows);
    model.grid.sums(|cell| [inflows[cell].powi(2)])[0].sqrt() / scale.max(f64::MIN_POSITIVE)
}

/// Sets the `inflows`, and returns the norm of the flows through the cells.
fn net_inflows(model: &Model, fluxes: &Faces, inflows: &mut Field) -> f64 {
    let geometry = &model.geometry;
    let inner = geometry.slots.sweep(&Inflow { geometry, fluxes: &fluxes.inner }, [inflows], None);
    add_boundaries(model, inner, &fluxes.outer, inflows)
}

/// Completes that, after a pass over the `inner` faces.
fn add_boundaries(model: &Model, inner: Swept, outer: &Field, inflows: &mut Field) -> f64 {
    let geometry = &model.geometry;
    geometry.ghosts.iter().for_each(|ghost| inflows[ghost.cell] -= outer[ghost.number]);
    let is_open = model.conditions.iter().any(|condition| !condition.kind.is_closed());
    let squares = geometry.ghosts.iter().filter(|_| is_open).map(|ghost| (0, outer[ghost.number].powi(2)));
    let outer = sums(usize::from(is_open), squares);
    0.5 * (inner.sum() + outer.iter().sum::<f64>()).sqrt()
}

struct Inflow<'a> {
    geometry: &'a Geometry,
    fluxes: &'a Field,
}

impl Pass<1> for Inflow<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, [net]: &mut [F; 1], _: &mut [Row]) -> F {
        let mut gross = F::splat(0.0);
        *net = gross;
        for slot in self.geometry.slots.of(batch) {
            let flux = self.fluxes.load::<F>(slot);
            (*net, gross) = (*net - flux, gross + flux.abs());
        }
        gross * gross
    }
}

/// A `pressure` that acts for a `duration` (s). Its halo must be up to date.
#[derive(Clone, Copy)]
pub(super) struct Push<'a> {
    pub pressure: &'a Field,
    pub duration: f64,
    /// A change of pressure is zero on the free faces.
    pub is_change: bool,
}

impl Push<'_> {
    /// From a `cell` to a free face with this `given` pressure.
    pub fn rise(&self, cell: usize, given: f64) -> f64 {
        self.duration * (if self.is_change { 0.0 } else { given } - self.pressure[cell])
    }
}

/// Changes the `fluxes` by −g Δp.
pub(super) fn push_faces(model: &Model, sites: &Sites, push: Push, fluxes: &mut Faces) {
    let geometry = &model.geometry;
    geometry.slots.sweep(&PushFaces { geometry, push }, [], Some(&mut fluxes.inner));
    push_free_faces(model, sites, push, &mut fluxes.outer);
}

pub(super) fn push_free_faces(model: &Model, sites: &Sites, push: Push, outer: &mut Field) {
    for (site, ghost) in sites.list.iter().zip(&model.geometry.ghosts).filter(|(site, _)| site.is_free) {
        outer[ghost.number] -= ghost.face.coupling * push.rise(ghost.cell, site.pressure);
    }
}

struct PushFaces<'a> {
    geometry: &'a Geometry,
    push: Push<'a>,
}

impl Pass<0> for PushFaces<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, _: &mut [F; 0], fluxes: &mut [Row]) -> F {
        let (geometry, Push { pressure, duration, .. }) = (self.geometry, self.push);
        for (slot, flux) in geometry.slots.of(batch).zip(fluxes) {
            let fall = (pressure.load::<F>(batch) - geometry.slots.reach(slot).load::<F>(pressure)) * duration;
            *flux = geometry.coupling::<F>(slot).mul_add(fall, F::load(flux)).store();
        }
        F::splat(0.0)
    }
}

/// Sets the inner `fluxes` of the plain mean of a `velocity`, whose halo must be up to date: Eq. 50.
pub(super) fn interpolate(model: &Model, velocity: &[Field; 3], fluxes: &mut Field) {
    model.geometry.slots.sweep(
        &Interpolate { geometry: &model.geometry, velocity },
        [&mut Field::default()],
        Some(fluxes),
    );
}

/// It also does the work of [`Inflow`].
struct Interpolate<'a> {
    geometry: &'a Geometry,
    velocity: &'a [Field; 3],
}

impl Pass<1> for Interpolate<'_> {
    #[inline(always)]
    fn batch<F: Wide>(&self, batch: usize, [net]: &mut [F; 1], fluxes: &mut [Row]) -> F {
        let (geometry, own, mut gross) = (self.geometry, load_vector::<F>(self.velocity, batch), F::splat(0.0));
        *net = gross;
        for ((reach, [x, y, z, ..]), place) in geometry.slots.with(batch, &geometry.faces).zip(fluxes) {
            let flux = (own + reach.vector(self.velocity)).dot(Vec3([F::load(x), F::load(y), F::load(z)])) * 0.5;
            (*place, *net, gross) = (flux.store(), *net - flux, gross + flux.abs());
        }
        gross * gross
    }
}
