//! The well-stirred reactor of Candler et al. (2017), Eq. 1, in concentrations c (mol/m³) and temperature:
//!
//! dc/dt = ω̇ + χ (c_eq − c), and dT/dt = −Σ u_s (dc_s/dt) / Σ c_s c_v,s at constant energy and density.

use evm_mechanisms::kinetics::{Exponential, Kinetics, Scratch};
use evm_support::simd::Lanes;

pub(super) struct Equations<'a, F> {
    pub kinetics: &'a Kinetics,
    pub chi: F,
    /// c_eq.
    pub target: &'a [F],
    pub scratch: Scratch<'a, F>,
}

impl<F: Lanes> Equations<'_, F> {
    /// Sets `rates` to dy/dt at y = (c, T) and, with `JACOBIAN`, the columns of `jacobian` to its derivatives.
    #[inline(always)]
    pub fn evaluate<const JACOBIAN: bool>(
        &mut self,
        exponential: impl Exponential<F>,
        y: &[F],
        rates: &mut [F],
        jacobian: &mut [F],
    ) {
        let (n, zero) = (self.target.len(), F::splat(0.0));
        self.kinetics.evaluate_by::<F, JACOBIAN>(exponential, y[n], y, &mut self.scratch, rates, jacobian);
        let Scratch { heat_capacity, heat_capacity_slope, energy, .. } = &self.scratch;
        for s in 0..n {
            rates[s] = (self.target[s] - y[s]).mul_add(self.chi, rates[s]);
        }
        let inverse_capacity = -dot(heat_capacity, y).inverse();
        rates[n] = dot(energy, rates) * y[n] * inverse_capacity;
        if JACOBIAN {
            let by_temperature = dot(heat_capacity_slope, y).mul_add(rates[n], dot(heat_capacity, rates));
            for (j, column) in jacobian.chunks_exact_mut(n + 1).enumerate() {
                column[j] -= if j < n { self.chi } else { zero };
                let direct = if j < n { heat_capacity[j] * rates[n] } else { by_temperature };
                column[n] = dot(energy, column).mul_add(y[n], direct) * inverse_capacity;
            }
        }
    }

    /// The change in temperature that would give the last `y` evaluated this `energy` over R, in K mol/m³.
    #[inline(always)]
    pub fn temperature_drift(&self, y: &[F], energy: F) -> F {
        (energy - dot(self.scratch.energy, y) * y[self.target.len()]) / dot(self.scratch.heat_capacity, y)
    }
}

/// Over the length of the shorter.
#[inline(always)]
pub(super) fn dot<F: Lanes>(a: &[F], b: &[F]) -> F {
    let mut sum = F::splat(0.0);
    for (&a, &b) in a.iter().zip(b) {
        sum = a.mul_add(b, sum);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use evm_mechanisms::Mechanism;
    use evm_mechanisms::kinetics::Exact;

    #[test]
    fn the_jacobian_is_the_derivative_of_the_rates() {
        let kinetics = Kinetics::new(&Mechanism::load("burke2012").unwrap());
        let n = kinetics.species();
        let (target, mut memory) = (vec![0.3; n], vec![0.0; Scratch::<f64>::size(n)]);
        let mut equations =
            Equations { kinetics: &kinetics, chi: 1e5, target: &target, scratch: Scratch::new(&mut memory, n) };
        let y: Vec<f64> = (0..n).map(|s| 0.2 + 0.1 * s as f64).chain([1700.0]).collect();
        let (mut rates, mut jacobian) = (vec![0.0; n + 1], vec![0.0; (n + 1) * (n + 1)]);
        equations.evaluate::<true>(Exact, &y, &mut rates, &mut jacobian);
        for j in 0..=n {
            let [below, above] = [1.0 - 1e-5, 1.0 + 1e-5].map(|factor| {
                let (mut y, mut rates) = (y.clone(), rates.clone());
                y[j] *= factor;
                equations.evaluate::<false>(Exact, &y, &mut rates, &mut []);
                rates
            });
            for i in 0..=n {
                let error = (above[i] - below[i]) / 2e-5 - jacobian[j * (n + 1) + i] * y[j];
                assert!(error.abs() <= 1e-7 * rates[i].abs(), "entry ({i}, {j}) is off by {error}");
            }
        }
    }
}
