//! The exponentials of rate coefficients, which take most of the time of an evaluation.

use evm_support::simd::{Dual, Lanes, Row, Wide};
use std::f64::consts::LN_2;

/// A way to find 2ˣ.
pub trait Exponential<F>: Copy {
    /// 2ˣ, with x limited to about ±1010.
    fn exp2(self, x: F) -> F;
}

/// To round-off.
#[derive(Clone, Copy)]
pub struct Exact;

impl<F: Lanes> Exponential<F> for Exact {
    #[inline(always)]
    fn exp2(self, x: F) -> F {
        (x * LN_2).exp()
    }
}

/// To 3e-9, with half the multiplications. It is continuous, so that an integrator's error estimate does not notice.
#[derive(Clone, Copy)]
pub struct Quick;

/// The polynomial that meets 2ʳ at the seven Chebyshev points, stretched so that the outermost are r = ±½.
const POWER_OF_TWO: [f64; 7] = [
    1.0,
    0.693_147_211_009_754_1,
    0.240_226_509_595_757_1,
    0.055_503_182_721_601_846,
    0.009_618_048_926_492_161,
    0.001_340_391_942_277_387_6,
    0.000_154_644_670_421_404_87,
];
/// Adding this rounds a number to an integer, which then stands in the low bits of the sum.
const ROUNDER: f64 = (3u64 << 51) as f64;
const MANTISSA_BITS: u32 = 52;

impl<F: Wide> Exponential<F> for Quick {
    /// 2ˣ = 2ⁿ 2ʳ, with n the nearest integer, which is added to the binary exponent of 2ʳ.
    #[inline(always)]
    fn exp2(self, x: F) -> F {
        let x = F::splat(1010.0).min(F::splat(-1010.0).max(x));
        let shifted = x + ROUNDER;
        let (mut power, whole): (Row, Row) =
            ((x - (shifted - ROUNDER)).polynomial(&POWER_OF_TWO).store(), shifted.store());
        for lane in 0..power.len() {
            power[lane] = f64::from_bits(power[lane].to_bits().wrapping_add(whole[lane].to_bits() << MANTISSA_BITS));
        }
        F::load(&power)
    }
}

/// Another way, with its derivatives.
#[derive(Clone, Copy)]
pub(super) struct Differentiated<E>(pub E);

impl<F: Lanes, E: Exponential<F>> Exponential<Dual<F>> for Differentiated<E> {
    #[inline(always)]
    fn exp2(self, x: Dual<F>) -> Dual<F> {
        let value = self.0.exp2(x.value);
        x.chain(value, value * LN_2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use evm_support::simd::{Kernel, dispatch};

    struct Powers(Row);

    impl Kernel for Powers {
        type Output = Row;
        #[inline(always)]
        fn run<F: Wide>(self) -> Row {
            Quick.exp2(F::load(&self.0)).store()
        }
    }

    #[test]
    fn the_quick_exponential_is_close_continuous_and_bounded() {
        for step in -2900..2900 {
            let x = Row(std::array::from_fn(|lane| f64::from(step) * 0.3456 + lane as f64 * 0.041));
            assert!(dispatch(Powers(x)).iter().zip(x.0).all(|(found, x)| (found / x.exp2() - 1.0).abs() < 3e-9));
        }
        let edges = dispatch(Powers(Row([2.5 - 1e-14, 2.5 + 1e-14, 1e300, -1e300, f64::INFINITY, 0.0, 0.0, 0.0])));
        assert!((edges[1] / edges[0] - 1.0).abs() < 1e-13 && edges.iter().all(|power| power.is_normal()));
    }
}
