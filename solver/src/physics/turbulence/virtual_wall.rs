//! The virtual wall of Chung and Pullin (2009): the mesh ends a little above the true wall, and the gas slips there.
//!
//! Their streamwise direction is here that of the first cell's velocity, and the balance of momentum ends at its centre.
//! Their model needs the virtual wall above the viscous sublayer. As it sinks into that, the logarithmic law takes over.

use super::log_law::Wall;
use super::wall_model::Layer;
use evm_support::simd::Lanes;

/// The height of the virtual wall over that of the first cell's centre above it: 0.18 cells.
const LIFT: f64 = 0.36;
/// h_v⁺.
const SUBLAYER: f64 = 11.0;
/// The height of the virtual wall in wall units from which it alone sets the stress.
const CLEAR: f64 = 15.0;
/// γ_II = √2/π.
const MIXING: f64 = 0.45;

/// What a face remembers.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct VirtualWall {
    /// u_τ, m/s; zero before the first step.
    pub friction: f64,
    /// 1/𝒦₁.
    pub inverse_karman: f64,
}

/// What the resolved flow does to the layer, along its velocity.
pub(crate) struct Outer {
    /// The subgrid and viscous stress at the top, Pa.
    pub stress: f64,
    /// By pressure, body forces and convection along the wall, N/m³.
    pub force: f64,
    /// The product of the vortex axis's components along the flow and away from the wall, on top of the first cell.
    pub alignment: f64,
}

/// u_τ under a first cell at this `height`, from what the face `remembered` and from the logarithmic `law`; m/s.
#[inline(always)]
pub(crate) fn friction_velocity<F: Lanes>(height: F, wall: &Wall<F>, remembered: F, law: F) -> F {
    let lift = height * law / wall.viscosity * LIFT;
    // The flow may have slowed since the step began.
    law.towards(remembered.min(law * 3.0), ((lift - SUBLAYER) * (1.0 / (CLEAR - SUBLAYER))).at_least(0.0).at_most(1.0))
}

impl VirtualWall {
    /// From the logarithmic law.
    pub fn new(layer: &Layer<f64>) -> Self {
        Self {
            friction: Layer { height: layer.height * (1.0 + LIFT), ..*layer }.friction_velocity(&layer.wall()),
            inverse_karman: 2.5,
        }
    }

    /// The speed on the virtual wall: their Eq. 3.19, m/s.
    pub fn slip(&self, layer: &Layer<f64>) -> f64 {
        let Wall { viscosity, stretch, .. } = layer.wall();
        let lift = LIFT * layer.height * self.friction / viscosity;
        self.friction / stretch * (lift.min(SUBLAYER) + self.inverse_karman * (lift / SUBLAYER).max(1.0).ln())
    }

    /// Their Eq. 3.12 is logistic in the wall stress, and is integrated exactly for a `duration` (s). The stress stays
    /// between that of Couette flow and ρu²/4, which removes the singularity where the flow stops.
    ///
    /// 𝒦₁ follows Eq. 3.18 with the delay h/u_τ; without one, it and the slip would swing from step to step.
    pub fn advance(&mut self, layer: &Layer<f64>, outer: &Outer, duration: f64) {
        let (wall, height, speed) = (layer.wall(), layer.height * (1.0 + LIFT), layer.speed.max(1e-12));
        let (stress, time) =
            (wall.density * self.friction.powi(2), 2.0 * duration / (layer.gas.density * speed * height));
        let growth = (time * outer.force.mul_add(height, outer.stress)).clamp(-30.0, 30.0);
        let mean_gain = if growth == 0.0 { 1.0 } else { growth.exp_m1() / growth };
        let stress = stress * growth.exp() / (1.0 + time * stress * mean_gain);
        let couette = (wall.viscosity * speed * wall.stretch / height).sqrt();
        self.friction = (stress / wall.density).sqrt().min(0.5 * speed).max(couette);
        let weight = -(-duration * self.friction / height).exp_m1();
        self.inverse_karman = self.inverse_karman.towards(2.0 * outer.alignment.max(0.0).sqrt() / MIXING, weight);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::state::Derived;
    use crate::physics::turbulence::wall_model::Thermal;

    fn layer() -> Layer<f64> {
        let gas = Derived::from_row([1.0, 300.0, 347.0, 1e9, 1e-6, 1e3, 0.0, 0.0]);
        Layer {
            gas,
            height: 0.1,
            speed: 2.0,
            thermal: Thermal::Adiabatic,
            viscosity_exponent: 0.0,
            turbulent_prandtl: 0.9,
        }
    }

    #[test]
    fn the_stress_obeys_its_equation_and_settles_at_that_of_the_outer_flow() {
        let (outer, mut wall) = (Outer { stress: 0.008, force: 0.01, alignment: 0.5 }, VirtualWall::new(&layer()));
        let (start, mut stress) = (wall, wall.friction.powi(2));
        for _ in 0..10_000 {
            stress += 1e-3 * 2.0 * stress / 2.0 * ((outer.stress - stress) / 0.136 + outer.force);
        }
        wall.advance(&layer(), &outer, 10.0);
        assert!((wall.friction.powi(2) / stress - 1.0).abs() < 1e-4 && wall.friction > 1.1 * start.friction);
        wall.advance(&layer(), &outer, 400.0);
        assert!((wall.friction.powi(2) - 0.00936).abs() < 1e-7);
        assert!((1.0 / wall.inverse_karman - 1.0 / std::f64::consts::PI).abs() < 1e-3, "vortices at 45°");
        let lift = 0.036 * wall.friction / 1e-6;
        assert!((wall.slip(&layer()) / wall.friction - 11.0 - wall.inverse_karman * (lift / 11.0).ln()).abs() < 1e-6);
    }
}
