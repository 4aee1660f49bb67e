//! Products of concentrations, and their derivatives.

use super::Terms;
use evm_support::simd::Lanes;

/// Π c_s^(order_s). The slice of concentrations ends with a 1, which pads `factors`.
pub(super) struct MassAction {
    /// Up to three species that each multiply once.
    factors: [usize; 3],
    count: usize,
    /// Whatever `factors` cannot hold. These count as zero where a concentration is not positive.
    powers: Terms,
}

impl MassAction {
    pub fn new(orders: &Terms, species: usize) -> Self {
        let mut action = Self { factors: [species; 3], count: 0, powers: Vec::new() };
        for &(species, order) in orders {
            if order >= 0.0 && order.fract() == 0.0 && order <= (3 - action.count) as f64 {
                action.factors[action.count..][..order as usize].fill(species);
                action.count += order as usize;
            } else {
                action.powers.push((species, order));
            }
        }
        action
    }

    #[inline(always)]
    pub fn product<F: Lanes>(&self, c: &[F]) -> F {
        let whole = c[self.factors[0]] * c[self.factors[1]] * c[self.factors[2]];
        if self.powers.is_empty() { whole } else { whole * self.fractional(c) }
    }

    #[inline(always)]
    fn fractional<F: Lanes>(&self, c: &[F]) -> F {
        let mut product = F::splat(1.0);
        for &(species, order) in &self.powers {
            let power = (c[species].at_least(1e-300).ln() * order).exp();
            product *= F::select(c[species].above(0.0), power, F::splat(0.0));
        }
        product
    }

    /// Adds `k` × ∂product/∂c_j × ν_i to entry (i, j) of `jacobian`, whose columns are `c.len()` long.
    #[inline(always)]
    pub fn differentiate<F: Lanes>(&self, c: &[F], k: F, net: &Terms, jacobian: &mut [F]) {
        let [a, b, d] = [c[self.factors[0]], c[self.factors[1]], c[self.factors[2]]];
        let k = if self.powers.is_empty() { k } else { k * self.fractional(c) };
        let slopes = [k * b * d, k * a * d, k * a * b];
        for slot in 0..self.count {
            spread(slopes[slot], net, &mut jacobian[self.factors[slot] * c.len()..]);
        }
        for &(species, order) in &self.powers {
            spread(slopes[0] * a * order / c[species].at_least(1e-30), net, &mut jacobian[species * c.len()..]);
        }
    }
}

/// Adds `rate` × ν_i to entry i of `sums`.
#[inline(always)]
pub(super) fn spread<F: Lanes>(rate: F, net: &Terms, sums: &mut [F]) {
    for &(species, coefficient) in net {
        sums[species] = rate.scale_add(coefficient, sums[species]);
    }
}
