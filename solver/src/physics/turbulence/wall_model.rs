//! The equilibrium wall model (Kawai and Larsson 2012), with semi-local damping (Yang and Lv 2018).
//!
//! Between the wall and the centre of the matching cell, stress and total heat flux are constant:
//!
//! (μ + μ_t) du/dy = τ_w, and (λ + c_p μ_t/Pr_t) dT/dy = q_w − τ_w u,
//!
//! with μ_t = κ y √(ρτ_w) (1 − exp(−y*/17))² and y* = y √(ρτ_w)/μ.

use crate::physics::state::Derived;
use evm_support::simd::Lanes;

const KARMAN: f64 = 0.41;
pub(super) const DAMPING_LENGTH: f64 = 17.0;
const INTERVALS: usize = 14;
const ITERATIONS: usize = 7;
/// A speed or a temperature further up counts for at most this many times that of the first cell, relative to the wall.
const LEVERAGE: f64 = 4.0;

/// What gives the stress and heat flux on no-slip walls.
#[derive(Clone, Copy, Default, PartialEq, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum WallModel {
    #[default]
    None,
    Equilibrium,
    LogLaw,
    VirtualWall,
}

/// What the case prescribes of a wall's temperature.
#[derive(Clone, Copy)]
pub(crate) enum Thermal<F> {
    Adiabatic,
    /// K.
    Temperature(F),
    /// Into the gas, W/m².
    HeatFlux(F),
}

/// However much heat a wall draws, it keeps this part of the gas's temperature.
pub(super) const COLDEST: f64 = 0.01;

#[derive(Clone, Copy)]
pub(crate) struct Layer<F> {
    /// The gas at the top.
    pub gas: Derived<F>,
    /// m.
    pub height: F,
    /// Along the wall and relative to it, m/s.
    pub speed: F,
    pub thermal: Thermal<F>,
    /// d ln μ / d ln T.
    pub viscosity_exponent: f64,
    pub turbulent_prandtl: f64,
}

pub(crate) struct WallFlux<F> {
    /// τ_w over the speed, kg/(m² s).
    pub drag: F,
    /// Into the wall, W/m².
    pub heat: F,
    pub wall_temperature: F,
}

impl<F: Lanes> Layer<F> {
    /// The layer up to a greater `height`, where the same gas at the same pressure has this `speed` and `temperature`.
    #[inline(always)]
    pub fn up_to(&self, height: F, speed: F, temperature: F) -> Self {
        let (gas, warming) = (self.gas, temperature / self.gas.temperature);
        let thickening = (warming.ln() * self.viscosity_exponent).exp();
        let (viscosity, conductivity) = (gas.viscosity * thickening, gas.conductivity * thickening);
        let gas = Derived { density: gas.density / warming, temperature, viscosity, conductivity, ..gas };
        Self { gas, height, speed, ..*self }
    }

    /// The `flux` of a `taller` layer, as it acts on the gas at the top of this one.
    ///
    /// That gas does not set what is taken from it, so the wall could turn it round, or cool it below its own temperature.
    /// Stress and heat flux therefore vanish with its speed and with its excess of recovery temperature. In an attached
    /// boundary layer, those are far from so small.
    #[inline(always)]
    pub fn under(&self, taller: &Self, flux: WallFlux<F>) -> WallFlux<F> {
        let heating = self.speed * self.speed * (0.5 * self.turbulent_prandtl);
        let excess = (self.gas.temperature - flux.wall_temperature).mul_add(self.gas.cp, heating);
        let most = flux.drag * excess * (LEVERAGE / self.turbulent_prandtl);
        let heat = flux.heat.max(most.at_most(0.0)).min(most.at_least(0.0));
        WallFlux { drag: flux.drag * (taller.speed / (self.speed + 1e-30)).at_most(LEVERAGE), heat, ..flux }
    }

    /// Integrates the two equations from the wall, by the midpoint rule in ln(1 + y⁺/5), and iterates on τ_w and T(y).
    #[inline(always)]
    pub fn solve(&self) -> WallFlux<F> {
        let (gas, zero, speed) = (&self.gas, F::splat(0.0), self.speed.at_least(1e-12));
        let reynolds = gas.density * speed * self.height / gas.viscosity;
        // The first guess joins the viscous sublayer to the power law of Werner and Wengle (1991).
        let height_plus = reynolds.sqrt().max(((reynolds * (1.0 / 8.3)).ln() * 0.875).exp());
        let mut stress = gas.density * (speed * height_plus / reynolds) * (speed * height_plus / reynolds);
        let (stretch, acceleration) = ((height_plus * 0.2 + 1.01).ln(), reynolds / (reynolds + 150.0) * 0.7 + 1.0);
        let interval = stretch * (1.0 / INTERVALS as f64);
        let (scale, ratio) = (self.height / (stretch.exp() - 1.0), (interval * 0.5).exp());
        let mut temperatures = [gas.temperature; INTERVALS];
        let mut result = WallFlux { drag: zero, heat: zero, wall_temperature: gas.temperature };
        let (inverse_temperature, stiffness) = (gas.temperature.inverse(), gas.density * gas.temperature);
        for _ in 0..ITERATIONS {
            // Each loop is short, so that the processor overlaps the intervals.
            let (mut thickenings, mut eddies, mut lower) = (temperatures, temperatures, F::splat(1.0));
            for thickening in &mut thickenings {
                *thickening = (*thickening * inverse_temperature).ln() * self.viscosity_exponent;
            }
            for thickening in &mut thickenings {
                *thickening = thickening.exp();
            }
            let mut dampings = thickenings;
            for (eddy, damping) in eddies.iter_mut().zip(&mut dampings) {
                let mixing = scale * (lower * ratio - 1.0) * (stiffness * stress / *eddy).sqrt();
                (*eddy, *damping) = (mixing * KARMAN, mixing / (*damping * gas.viscosity * -DAMPING_LENGTH));
                lower *= ratio * ratio;
            }
            for (eddy, damping) in eddies.iter_mut().zip(&dampings) {
                let damping = damping.exp().complement();
                *eddy *= damping * damping;
            }
            // ∫dy/(μ + μ_t), ∫dy/(λ + λ_t) and ∫(u/τ_w) dy/(λ + λ_t), to the middle of each interval and to the top.
            let (mut sums, mut middles, mut dy) = ([zero; 3], [[zero; 2]; INTERVALS], scale * ratio * interval);
            for (index, middle) in middles.iter_mut().enumerate() {
                let (thickening, eddy) = (thickenings[index], eddies[index]);
                let (slip, resistance) = (
                    dy / gas.viscosity.mul_add(thickening, eddy),
                    dy / (eddy * gas.cp).scale_add(1.0 / self.turbulent_prandtl, gas.conductivity * thickening),
                );
                let heating = slip.scale_add(0.5, sums[0]) * resistance;
                *middle = [resistance.scale_add(0.5, sums[1]), heating.scale_add(0.5, sums[2])];
                sums = [sums[0] + slip, sums[1] + resistance, sums[2] + heating];
                dy *= ratio * ratio;
            }
            let (balanced, dissipation) = (speed / sums[0], (speed / sums[0]) * (speed / sums[0]));
            let recovery = dissipation.mul_add(sums[2], gas.temperature);
            result.wall_temperature = match self.thermal {
                Thermal::Adiabatic => recovery,
                Thermal::Temperature(temperature) => temperature,
                Thermal::HeatFlux(heat) => heat.mul_add(sums[1], recovery).max(gas.temperature * COLDEST),
            };
            result.heat = (recovery - result.wall_temperature) / sums[1];
            for (temperature, [resistance, heating]) in temperatures.iter_mut().zip(middles) {
                *temperature = (result.wall_temperature + result.heat * resistance - dissipation * heating)
                    .max(gas.temperature * COLDEST);
            }
            stress *= ((balanced / stress).ln() * acceleration).exp();
            result.drag = sums[0].inverse();
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layer(height: f64, speed: f64, wall_temperature: Option<f64>, viscosity_exponent: f64) -> Layer<f64> {
        let gas = Derived::from_row([1.0, 300.0, 347.0, 1000.0, 1e-5, 1e-2 / 0.7, 0.0, 0.0]);
        let thermal = wall_temperature.map_or(Thermal::Adiabatic, Thermal::Temperature);
        Layer { gas, height, speed, thermal, viscosity_exponent, turbulent_prandtl: 0.9 }
    }

    #[test]
    fn slow_flow_follows_the_law_of_the_wall() {
        for y_plus in [0.1_f64, 2.0, 100.0, 1e3, 1e5] {
            let u_plus = if y_plus < 5.0 { y_plus } else { y_plus.ln() / 0.41 + 5.1 };
            let friction_velocity = (layer(1e-4 * y_plus, 0.1 * u_plus, None, 0.0).solve().drag * 0.1 * u_plus).sqrt();
            assert!((friction_velocity / 0.1 - 1.0).abs() < 0.012, "y+ = {y_plus}: {friction_velocity}");
        }
    }

    #[test]
    fn a_thin_layer_is_couette_flow() {
        let (height, speed) = (1e-8, 600.0);
        let cooled = layer(height, speed, Some(200.0), 0.0).solve();
        assert!((cooled.heat / ((1e-2 / 0.7 * 100.0 + 0.5 * 1e-5 * speed * speed) / height) - 1.0).abs() < 1e-3);
        let recovery =
            (layer(height, speed, None, 0.0).solve().wall_temperature - 300.0) / (0.5 * speed * speed / 1000.0);
        assert!((recovery - 0.7).abs() < 1e-3);
    }

    /// With both Prandtl numbers 1, total enthalpy is linear in velocity whatever the viscosity (Crocco and Busemann).
    #[test]
    fn a_supersonic_layer_obeys_the_reynolds_analogy() {
        let mut supersonic = Layer { turbulent_prandtl: 1.0, ..layer(1e-4, 1500.0, Some(250.0), 0.7) };
        supersonic.gas.conductivity = 1e-2;
        let flux = supersonic.solve();
        assert!((flux.heat / (flux.drag * (1000.0 * 50.0 + 0.5 * 1500.0 * 1500.0)) - 1.0).abs() < 1e-9);
    }
}
