//! Wall stress from the logarithmic law (Pantano et al. 2008, Eqs. 31 to 33), along the velocity.
//!
//! The paper has slow, adiabatic flow. Here the velocity is transformed after van Driest (1951), on the temperature
//! profile of Crocco and Busemann, and the heat flux follows from the Reynolds analogy, with the molecular Prandtl number
//! in the sublayer.

use super::wall_model::{COLDEST, Layer, Thermal, WallFlux};
use evm_support::simd::Lanes;

const KARMAN: f64 = 0.4;
const INTERCEPT: f64 = 5.0;
/// The y⁺ at which the law meets u⁺ = y⁺.
const SUBLAYER: f64 = 10.993;
/// Over a cooled wall the sublayer thickens, so the intercept rises by this times the logarithm of the ratio of temperatures
/// across it. It is fitted to the equilibrium wall model.
const THICKENING: f64 = 1.25;

/// The y⁺ at which u⁺y⁺ is this Reynolds number, by Newton's method.
#[inline(always)]
pub(super) fn height_plus<F: Lanes>(reynolds: F) -> F {
    height_plus_with(reynolds, F::splat(INTERCEPT))
}

/// The same for an `intercept` that may be greater.
#[inline(always)]
fn height_plus_with<F: Lanes>(reynolds: F, intercept: F) -> F {
    let outer = reynolds.at_least(SUBLAYER * SUBLAYER);
    let mut height = outer / outer.ln().scale_add(2.0, intercept - 3.6);
    for _ in 0..2 {
        height = height.scale_add(1.0 / KARMAN, outer) / (height.ln() + 1.0).scale_add(1.0 / KARMAN, intercept);
    }
    F::select(reynolds.below(outer), reynolds.sqrt(), height.max(reynolds.sqrt()))
}

/// The gas on the wall.
pub(crate) struct Wall<F> {
    pub temperature: F,
    pub density: F,
    /// Kinematic, m²/s.
    pub viscosity: F,
    /// Van Driest's velocity at the top of the layer, over the true one.
    pub stretch: F,
    /// What the wall's temperature would be without heat flux.
    recovery: F,
    intercept: F,
}

impl<F: Lanes> Layer<F> {
    #[inline(always)]
    pub fn wall(&self) -> Wall<F> {
        let mut wall =
            self.wall_at(if let Thermal::Temperature(temperature) = self.thermal { Some(temperature) } else { None });
        if let Thermal::HeatFlux(heat) = self.thermal {
            for _ in 0..6 {
                let (_, conductance) = self.transfer(&wall, self.friction_velocity(&wall));
                wall = self.wall_at(Some((wall.recovery + heat / conductance).max(self.gas.temperature * COLDEST)));
            }
        }
        wall
    }

    /// At this `temperature`, or else without heat flux.
    #[inline(always)]
    fn wall_at(&self, temperature: Option<F>) -> Wall<F> {
        let gas = &self.gas;
        let heating = self.speed * self.speed * (0.5 * self.turbulent_prandtl) / gas.cp;
        let first = self.wall_with(temperature, heating);
        // The part of the speed that the sublayer has.
        let part = (self.friction_velocity(&first) * SUBLAYER / self.speed.at_least(1e-12)).at_most(1.0);
        let prandtl = gas.viscosity * gas.cp / (gas.conductivity * self.turbulent_prandtl);
        let wall = self.wall_with(temperature, heating.towards(heating * prandtl, part * part));
        let edge = first.temperature.towards(first.recovery - heating * part, part);
        Wall { intercept: (edge / wall.temperature).at_least(1.0).ln().scale_add(THICKENING, wall.intercept), ..wall }
    }

    /// Friction would warm an adiabatic wall by this `heating`, K.
    #[inline(always)]
    fn wall_with(&self, temperature: Option<F>, heating: F) -> Wall<F> {
        let gas = &self.gas;
        let temperature = temperature.unwrap_or(gas.temperature + heating);
        let (temperature_ratio, middle) =
            (temperature / gas.temperature, (temperature + gas.temperature) * 0.5 + heating * 0.25);
        Wall {
            temperature,
            density: gas.density / temperature_ratio,
            viscosity: gas.viscosity / gas.density * (temperature_ratio.ln() * (1.0 + self.viscosity_exponent)).exp(),
            stretch: ((temperature / middle).sqrt() * 4.0 + temperature_ratio.sqrt() + 1.0) * (1.0 / 6.0),
            recovery: gas.temperature + heating,
            intercept: F::splat(INTERCEPT),
        }
    }

    /// u_τ, m/s.
    #[inline(always)]
    pub fn friction_velocity(&self, wall: &Wall<F>) -> F {
        let reynolds = self.speed.at_least(1e-12) * wall.stretch * self.height / wall.viscosity;
        height_plus_with(reynolds, wall.intercept) * wall.viscosity / self.height
    }

    /// What goes with this friction velocity.
    #[inline(always)]
    pub fn flux(&self, wall: &Wall<F>, friction: F) -> WallFlux<F> {
        let (drag, conductance) = self.transfer(wall, friction);
        WallFlux { drag, heat: conductance * (wall.recovery - wall.temperature), wall_temperature: wall.temperature }
    }

    /// The stress over the speed, and the heat flux over the difference from the recovery temperature.
    #[inline(always)]
    fn transfer(&self, wall: &Wall<F>, friction: F) -> (F, F) {
        let (gas, speed) = (&self.gas, self.speed.at_least(1e-12));
        let drag = wall.density * friction * friction / speed;
        let viscous = (friction * SUBLAYER / speed).at_most(1.0);
        let prandtl = F::splat(self.turbulent_prandtl).towards(gas.viscosity * gas.cp / gas.conductivity, viscous);
        (drag, drag * gas.cp / prandtl)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::state::Derived;

    #[test]
    fn the_law_is_inverted_at_any_height() {
        for height in [0.01_f64, 5.0, 12.0, 100.0, 1e4, 1e7] {
            let speed = if height < SUBLAYER { height } else { height.ln() / 0.4 + 5.0 };
            assert!((height_plus(speed * height) / height - 1.0).abs() < 1e-6, "{height}");
        }
    }

    #[test]
    fn a_cooled_supersonic_layer_is_close_to_the_integrated_one() {
        let gas = Derived::from_row([0.1, 1400.0, 750.0, 1200.0, 5e-5, 0.085, 0.0, 0.0]);
        for thermal in [Thermal::Temperature(300.0), Thermal::Temperature(900.0)] {
            let layer =
                Layer { gas, height: 2e-3, speed: 1500.0, thermal, viscosity_exponent: 0.7, turbulent_prandtl: 0.9 };
            let (own, exact) = (layer.flux(&layer.wall(), layer.friction_velocity(&layer.wall())), layer.solve());
            assert!((own.drag / exact.drag - 1.0).abs() < 0.06 && (own.heat / exact.heat - 1.0).abs() < 0.06);
        }
    }
}
