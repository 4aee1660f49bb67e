//! Explicit steps. Chemistry acts for half a step before and after (Strang 1968), and never limits the step.

use super::step::Step;
use crate::compressible::fields::patch_sums;
use crate::compressible::flow::Flow;
use crate::compressible::space::{Stage, Update};
use crate::compressible::storage::Variables;
use evm_support::Result;
use evm_support::simd::Lanes;

#[derive(Clone, Copy)]
pub(crate) struct Method {
    /// For each stage: its time as a part of the step, its weight against the start, and its residual's weight in the step.
    stages: &'static [[f64; 3]],
    /// Whether a stage goes on from the last one, and not from the start.
    is_cumulative: bool,
    /// How far its region of stability reaches along the real and along the imaginary axis.
    reach: [f64; 2],
    /// From 0 if that region holds the ellipse through those points, to 1 if it holds only the straight line.
    hollowness: f64,
}

impl Method {
    /// Of third order (Shu and Osher 1988). Each stage is a mean of forward Euler steps, and keeps the bounds that those keep.
    pub const RK3: Self = Self {
        stages: &[[0.0, 1.0, 1.0 / 6.0], [1.0, 0.25, 1.0 / 6.0], [0.5, 2.0 / 3.0, 2.0 / 3.0]],
        is_cumulative: true,
        reach: [2.5, 1.73],
        hollowness: 0.0,
    };

    /// Of second order, with the longest step for a centred flux: Meinke et al. (2002), Sec. 3.1.
    pub const RK5: Self = Self {
        stages: &[
            [0.0, 0.25, 0.0],
            [0.25, 1.0 / 6.0, 0.0],
            [1.0 / 6.0, 0.375, 0.0],
            [0.375, 0.5, 0.0],
            [0.5, 1.0, 1.0],
        ],
        is_cumulative: false,
        reach: [2.5, 3.99],
        hollowness: 0.5,
    };

    /// The inverse of the longest stable step, where these bound the parts of the eigenvalues.
    #[inline(always)]
    pub fn rate<F: Lanes>(&self, [real, imaginary]: [F; 2]) -> F {
        let (a, b) = (real * (1.0 / self.reach[0]), imaginary * (1.0 / self.reach[1]));
        (a * a + b * b + a * b * (2.0 * self.hollowness)).sqrt()
    }
}

pub(crate) struct RungeKutta {
    method: Method,
    /// The state from which the last stages started, if there `has_been_a_stage`.
    pub start: Variables,
    pub has_been_a_stage: bool,
}

impl RungeKutta {
    pub fn new(method: Method, flow: &Flow) -> Self {
        Self { method, start: Variables::new(&flow.model.layout, flow.model.grid.padded()), has_been_a_stage: false }
    }

    pub fn step(&mut self, flow: &mut Flow, time: f64, step: f64) -> Result<Step> {
        let (reaction, Method { stages, is_cumulative, .. }) =
            (flow.model.layout.is_mixture().then_some(0.5 * step), self.method);
        if reaction.is_some() {
            flow.advance_cells(Update { stage: None, reaction })?;
        }
        let (mut outflows, mut greatest_rate) =
            (Variables::with_rows(&flow.model.layout, 1, flow.model.grid.boundary.len()), 0.0);
        for (index, &[offset, weight, share]) in stages.iter().enumerate() {
            // The last stage of the five starts from the middle of the step.
            flow.update_residual(time + offset * step, if is_cumulative { step } else { weight.min(0.5) * step })?;
            outflows.combine(&flow.fields.batch_outflows(&flow.model), |sum, outflow| sum + share * outflow);
            // The first stage needs only the start, and writes over the start of the last step.
            if index == 0 {
                std::mem::swap(&mut self.start, &mut flow.fields.conserved);
                self.has_been_a_stage = true;
            }
            let update = Update {
                stage: Some(Stage {
                    start: &self.start,
                    weights: [weight, f64::from(is_cumulative && index > 0)],
                    step,
                }),
                reaction: reaction.filter(|_| index == stages.len() - 1),
            };
            greatest_rate = flow.advance_cells(update)?.greatest_rate;
        }
        Ok(Step { duration: step, residual: None, greatest_rate, outflows: patch_sums(&flow.model, &outflows) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rustfft::num_complex::Complex64;

    #[test]
    fn the_step_from_the_eigenvalues_is_stable_and_not_much_too_short() {
        for method in [Method::RK3, Method::RK5] {
            let stage = |z: Complex64, u: Complex64, weight: f64| {
                1.0 + weight * (f64::from(method.is_cumulative) * (u - 1.0) + z * u)
            };
            let gain = |z| method.stages.iter().fold(Complex64::ONE, |u, row| stage(z, u, row[1])).norm();
            for angle in (0..=90).map(|degrees| f64::from(degrees).to_radians()) {
                let z = Complex64::new(-angle.cos(), angle.sin()) / method.rate([angle.cos(), angle.sin()]);
                assert!((1..=20).all(|part| gain(z * f64::from(part) / 20.0) <= 1.0 + 1e-12), "{z}");
                assert!(gain(z * 1.5) > 1.0, "{z}");
            }
        }
    }
}
