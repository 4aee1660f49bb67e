//! Synthetic turbulence: random Fourier modes (Kraichnan 1970), scaled to given Reynolds stresses (Lund et al. 1998).
//!
//! The modes come in threes of equal amplitude with perpendicular directions. Their sum so has zero mean and exactly
//! unit covariance, which the Cholesky factor of the stresses turns into those. The pattern is frozen and moves with
//! the flow. It is a function of position and time alone, and the same in every run.

use crate::physics::formula::Formula;
use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use std::f64::consts::TAU;

const SHELLS: usize = 32;
/// The least and the greatest wavenumber, times the length.
const WAVENUMBERS: [f64; 2] = [0.6, 8.0];

pub(crate) struct Synthetic {
    /// uu, vv, ww, uv, uw and vw, m²/s².
    stresses: [Formula; 6],
    modes: Vec<Mode>,
}

struct Mode {
    wavevector: Vec3,
    frequency: f64,
    phase: f64,
    amplitude: Vec3,
}

/// From 0 to 1, by Knuth's linear congruential generator.
pub(crate) fn random_numbers(mut seed: u64) -> impl FnMut() -> f64 {
    move || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 11) as f64 / (1_u64 << 53) as f64
    }
}

impl Synthetic {
    /// The spectrum is von Kármán's, with the integral scale `length`. The pattern moves at `convection`.
    pub fn new(stresses: [Formula; 6], length: f64, convection: Vec3) -> Self {
        let mut random = random_numbers(2017);
        let wavenumber =
            |shell: usize| WAVENUMBERS[0] * (WAVENUMBERS[1] / WAVENUMBERS[0]).powf(shell as f64 / (SHELLS - 1) as f64);
        let energy = |shell: usize| wavenumber(shell).powi(5) / (0.56 + wavenumber(shell).powi(2)).powf(17.0 / 6.0);
        let (total, mut modes) = ((0..SHELLS).map(energy).sum::<f64>(), Vec::new());
        while modes.len() < 3 * SHELLS {
            let mut direction = || {
                let (height, angle) = (2.0 * random() - 1.0, TAU * random());
                Vec3([angle.cos(), angle.sin(), 0.0]).mul_add((1.0 - height * height).sqrt(), Vec3([0.0, 0.0, height]))
            };
            let (first, other, shell) = (direction(), direction(), modes.len() / 3);
            let second = first.cross(other) / first.cross(other).norm();
            let axes = [first, second, first.cross(second)];
            // A wave that lay along the flow would stand still, and shift the mean.
            if axes.iter().all(|axis| axis.dot(convection).abs() >= 0.25 * convection.norm()) {
                modes.extend((0..3).map(|i| {
                    let wavevector = axes[(i + 1) % 3] * (wavenumber(shell) / length);
                    Mode {
                        wavevector,
                        frequency: wavevector.dot(convection),
                        phase: TAU * random(),
                        amplitude: axes[i] * (2.0 * energy(shell) / total).sqrt(),
                    }
                }));
            }
        }
        Self { stresses, modes }
    }

    pub fn velocity(&self, point: Vec3, time: f64) -> Result<Vec3> {
        let [uu, vv, ww, uv, uw, vw] = self.stresses.each_ref().map(|stress| stress.at(point, time));
        let over = |value: f64, pivot: f64| if value == 0.0 { 0.0 } else { value / pivot };
        let root = |rest: f64, whole: f64| {
            if rest > -1e-12 * whole {
                rest.max(0.0).sqrt()
            } else if rest == 0.0 {
                0.0
            } else {
                f64::NAN
            }
        };
        let first = Vec3([root(uu, uu), 0.0, 0.0]);
        let second = Vec3([over(uv, first[0]), root(vv - over(uv * uv, uu), vv), 0.0]);
        let [a, b] = [over(uw, first[0]), over(vw - over(uv * uw, uu), second[1])];
        let third = Vec3([a, b, root(ww - a * a - b * b, ww)]);
        let wave = |sum: Vec3, mode: &Mode| {
            mode.amplitude.mul_add((mode.wavevector.dot(point) - mode.frequency * time + mode.phase).cos(), sum)
        };
        let unit = self.modes.iter().fold(Vec3::zero(), wave);
        let velocity = Vec3([first, second, third].map(|row| row.dot(unit)));
        if velocity.norm().is_finite() {
            Ok(velocity)
        } else {
            Err(Error::input(format!("no turbulence has the stresses given at {point}")))
        }
    }
}
