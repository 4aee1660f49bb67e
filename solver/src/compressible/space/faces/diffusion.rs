//! The molecular and subgrid parts of the flux through eight faces.

use super::Sum;
use super::reconstruction::Faces;
use super::staged::{FaceStencil, Vortices};
use crate::domain::grid::FaceBatch;
use crate::physics::flux::viscous::{FaceGeometry, gradient_of, velocity_gradient};
use crate::physics::gas::{Gas, Thermodynamics};
use crate::physics::state::{Derived, ENERGY, MOLES, MOMENTUM, PRESSURE, SLOTS, vector};
use crate::physics::turbulence::Subgrid;
use evm_support::simd::{Lanes, Single, WIDTH, Wide};
use evm_support::vector::Vec3;

/// What takes the place of the eddy viscosity, for a closure with a [`Subgrid`].
pub(super) struct Eddies<N> {
    /// What the stress adds to that of the eddy viscosity, Pa.
    traction: Vec3<N>,
    /// Along the normal, with their molecular parts.
    conductivity: N,
    diffusivity: N,
    /// Along the face: the flux of a scalar for a unit of minus its gradient, kg/(m s).
    aside: Vec3<N>,
    /// The normal, plus that over the diffusivity.
    pub direction: Vec3<N>,
}

impl<G: Gas> Faces<'_, G> {
    /// The stress of stretched vortices is the mean of the cells', which is blind to the shortest waves. Their equivalent
    /// viscosity therefore acts on the difference between the strain at the face and the mean of the cells' strains.
    #[inline(always)]
    pub(super) fn eddies<F: Wide>(
        &self,
        batch: &FaceBatch,
        geometry: &FaceGeometry<F::Single>,
        stencil: &FaceStencil<F>,
        vortices: &mut Vortices<F::Single>,
    ) -> Eddies<F::Single> {
        let (mut rows, normal, numbers) = ([F::Single::splat(0.0); WIDTH], geometry.normal, &self.model.numbers);
        for lane in 0..WIDTH {
            let (left, right) = (batch.cells[0][lane] as usize, batch.cells[1][lane] as usize);
            rows[lane] = (F::Single::load(&self.subgrid[left]) + F::Single::load(&self.subgrid[right])) * 0.5;
        }
        let (Subgrid { stress, energy, mixing }, gas) =
            (Subgrid::from_row(Single::transpose(rows)), Derived::from_row(stencil.derived));
        if !self.model.turbulence.has_vortices() {
            let (conductivity, diffusivity) =
                (mixing.mul_add(gas.cp, gas.conductivity), numbers.diffusivity().at(&gas, Lanes::splat(0.0)));
            return Eddies {
                traction: Vec3::zero(),
                conductivity,
                diffusivity,
                aside: Vec3::zero(),
                direction: normal,
            };
        }
        let (traction, [u, v, w], span) = (stress.times(normal), velocity_gradient(&stencil.gradients), geometry.span);
        let strain = geometry.strain([u, v, w], Vec3([u.dot(span), v.dot(span), w.dot(span)]));
        let tilt = traction * (-mixing / (energy + 1e-30));
        let along = mixing.scale_add(2.0 / 3.0, tilt.dot(normal)).at_least(0.0);
        let (mut aside, [left, right]) = (tilt.tangential(normal), &stencil.cells);
        *vortices = Vortices { along, aside, conductance: mixing * geometry.inverse_distance };
        for slot in G::COMPOSITION..SLOTS {
            let room = left[slot].min(right[slot]).min(left[slot].max(right[slot]).complement()).at_least(0.0).narrow();
            aside = Vortices::faded(
                aside,
                gradient_of(&stencil.gradients, slot),
                room * mixing * geometry.inverse_distance,
            );
        }
        let diffusivity = along + gas.conductivity / (gas.cp * numbers.lewis);
        Eddies {
            traction: strain.mul_add(-gas.eddy_viscosity, traction),
            conductivity: along.mul_add(gas.cp, gas.conductivity),
            direction: aside.mul_add((diffusivity + 1e-30).inverse(), normal),
            diffusivity,
            aside,
        }
    }
}

impl<G: Gas, F: Wide> Sum<'_, G, F> {
    #[inline(always)]
    pub fn add_viscous(&mut self) {
        let (numbers, stencil, mean) = (&self.faces.model.numbers, self.stencil, &self.derived);
        let [left, right] = &stencil.cells;
        let mut traction = self.geometry.strain(velocity_gradient(&stencil.gradients), self.jump)
            * (mean.viscosity + mean.eddy_viscosity);
        // With n = ρR, p = nT gives n̄ ΔT = Δp − T̄ Δn exactly.
        let gradient = gradient_of(&stencil.gradients, MOLES)
            .mul_add(-mean.temperature, gradient_of(&stencil.gradients, PRESSURE));
        let difference = stencil.difference(PRESSURE) - stencil.difference(MOLES) * mean.temperature;
        let gradient = gradient * self.high_order.narrow();
        let slope = self.geometry.normal_derivative(gradient, difference);
        let mut heat = slope * numbers.conductivity(mean);
        if let Some(eddies) = self.eddies {
            (traction, heat) =
                (traction + eddies.traction, slope * eddies.conductivity + eddies.aside.dot(gradient) * mean.cp);
        }
        let heat = heat * 2.0 / (left[MOLES] + right[MOLES]).narrow();
        let traction = Vec3::<F>::widen(traction);
        for axis in 0..3 {
            self.flux[MOMENTUM + axis] -= traction[axis];
        }
        self.flux[ENERGY] -= traction.dot(vector(left) + vector(right)).scale_add(0.5, F::widen(heat));
        if G::IS_MIXTURE {
            let diffusivity = if let Some(eddies) = self.eddies {
                eddies.diffusivity
            } else {
                numbers.diffusivity().at(mean, Lanes::splat(0.0))
            };
            let (diffusivity, mixture) = (F::widen(diffusivity), &mut self.mixture);
            self.flux[ENERGY] -= diffusivity
                * self
                    .gas
                    .thermodynamics()
                    .enthalpy_flux(F::widen(mean.temperature), &mixture.slopes[mixture.slots.clone()]);
            for slot in mixture.slots.clone().take(self.gas.transported()) {
                mixture.fluxes[slot] -= diffusivity * mixture.slopes[slot];
            }
        }
    }
}
