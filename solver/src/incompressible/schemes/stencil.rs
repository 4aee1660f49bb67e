//! The staggered differences and interpolations of Mattner (2012), on an even, periodic lattice.

use rayon::prelude::*;

/// Standard stencils have the greatest order for their width. Tuned ones give up two orders for less dispersion.
#[derive(Clone, Copy, Debug, serde::Deserialize, schemars::JsonSchema)]
pub(crate) enum Stencil {
    #[serde(rename = "standard-2")]
    Standard2,
    #[serde(rename = "standard-4")]
    Standard4,
    #[serde(rename = "standard-6")]
    Standard6,
    #[serde(rename = "tuned-2")]
    Tuned2,
    #[serde(rename = "tuned-4")]
    Tuned4,
}

impl Stencil {
    /// a, b and c of the difference (Eq. 8), and α, β and γ of the interpolation (Eq. 15): Eqs. 10 to 14, 19 and 20.
    fn coefficients(self) -> [&'static [f64]; 2] {
        match self {
            Self::Standard2 => [&[1.0]; 2],
            Self::Standard4 => [&[9.0 / 8.0, -1.0 / 8.0]; 2],
            Self::Standard6 => [&[150.0 / 128.0, -25.0 / 128.0, 3.0 / 128.0]; 2],
            Self::Tuned2 => [&[1.27, -0.27], &[1.22, -0.22]],
            Self::Tuned4 => [&[1.295, -0.38, 0.085], &[1.245, -0.305, 0.06]],
        }
    }

    /// For cells of this `spacing` (m).
    pub(super) fn difference(self, spacing: f64) -> Taps {
        let weights = self.coefficients()[0]
            .iter()
            .zip((1..).step_by(2))
            .map(|(weight, width)| weight / (f64::from(width) * spacing));
        Taps { weights: weights.collect(), sign: -1.0 }
    }

    pub(super) fn interpolation(self) -> Taps {
        Taps { weights: self.coefficients()[1].iter().map(|weight| 0.5 * weight).collect(), sign: 1.0 }
    }
}

/// The weights of the values at ½, 1½ and more spacings ahead. Those behind have the same, times the `sign`.
pub(super) struct Taps {
    pub weights: Vec<f64>,
    pub sign: f64,
}

impl Taps {
    /// Lagrange's interpolation through so many `pairs` of points.
    pub fn lagrange(pairs: i32) -> Self {
        let square = |pair: i32| f64::from(2 * pair + 1).powi(2);
        let weight = |own: i32| {
            (0..pairs)
                .filter(|&other| other != own)
                .map(|other| square(other) / (square(other) - square(own)))
                .product::<f64>()
        };
        Self { weights: (0..pairs).map(|own| 0.5 * weight(own)).collect(), sign: 1.0 }
    }

    /// For a wave with this kΔ, the modified wavenumber of a difference (Eq. 16), or the transfer function of an
    /// interpolation (Eq. 17).
    pub fn symbol(&self, angle: f64) -> f64 {
        let wave = if self.sign < 0.0 { f64::sin } else { f64::cos };
        self.weights.iter().zip(0..).map(|(weight, pair)| 2.0 * weight * wave((f64::from(pair) + 0.5) * angle)).sum()
    }

    /// Of `values` on a lattice with this `shape`, along an `axis`. Each result lies half a cell ahead of the value with its
    /// index, or else behind it.
    pub fn apply(&self, shape: [usize; 3], axis: usize, is_ahead: bool, values: &[f64]) -> Vec<f64> {
        let ([length, rows, _], count, reach) = (shape, shape[axis], self.weights.len());
        let mut results = vec![0.0; values.len()];
        results.par_chunks_mut(length * rows).enumerate().for_each(|(k, layer)| {
            let mut wrapped = Vec::new();
            for (j, results) in layer.chunks_mut(length).enumerate() {
                let row = |j: usize, k: usize| &values[(k * rows + j) * length..][..length];
                if axis == 0 {
                    let (own, around) = (row(j, k), |first: usize| (first..first + reach).map(|i| i % length));
                    wrapped.clear();
                    wrapped.extend(around(reach * length - reach).map(|i| own[i]));
                    wrapped.extend_from_slice(own);
                    wrapped.extend(around(0).map(|i| own[i]));
                }
                // The row that lies so many cells on, less `reach`.
                let shifted = |cells: usize| match (axis, reach * count + cells - reach) {
                    (0, _) => &wrapped[cells..][..length],
                    (1, on) => row((j + on) % count, k),
                    (_, on) => row(j, (k + on) % count),
                };
                let middle = reach + usize::from(is_ahead);
                for (pair, &weight) in self.weights.iter().enumerate() {
                    let pairs = shifted(middle + pair).iter().zip(shifted(middle - pair - 1));
                    results
                        .iter_mut()
                        .zip(pairs)
                        .for_each(|(sum, (ahead, behind))| *sum += weight * (ahead + self.sign * behind));
                }
            }
        });
        results
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Eq. 18, for a wave of four cells.
    #[test]
    fn the_tuned_stencils_have_their_modified_wavenumbers() {
        let wave = [0.0, 1.0, 0.0, -1.0];
        for (stencil, exact) in [(Stencil::Standard2, 1.0), (Stencil::Tuned2, 1.6992), (Stencil::Tuned4, 1.7155)] {
            for axis in 0..3 {
                let shape = std::array::from_fn(|other| if other == axis { 4 } else { 1 });
                let between = stencil.interpolation().apply(shape, axis, true, &wave);
                let slope = stencil.difference(1.0).apply(shape, axis, false, &between)[0];
                assert!((slope - exact).abs() < 5e-5, "{stencil:?}: {slope}");
            }
        }
    }
}
