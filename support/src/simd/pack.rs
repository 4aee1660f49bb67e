//! The SIMD implementation of [`Wide`], on `fearless_simd`.

use super::single::SinglePack;
use super::{Kernel, Lanes, Row, WIDTH, Wide, transpose};
use fearless_simd::{Level, Simd, f64x2, f64x4, f64x8, mask64x8, prelude::*, u64x8};
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::hint::black_box;
use std::mem::MaybeUninit;

#[inline(always)]
pub(super) fn run_widest<K: Kernel>(kernel: K) -> K::Output {
    let level = Level::new();
    #[cfg(target_arch = "x86_64")]
    if cfg!(feature = "avx2-only") {
        return run(level.as_avx2().expect("a build with the feature `avx2-only` needs a CPU with AVX2"), kernel);
    }
    #[cfg(target_arch = "x86_64")]
    if cfg!(feature = "avx512-only") {
        return run(
            level.as_avx512().expect("a build with the feature `avx512-only` needs a CPU with AVX-512"),
            kernel,
        );
    }
    #[cfg(target_arch = "x86_64")]
    {
        if let Some(simd) = level.as_avx512() {
            return run(simd, kernel);
        }
        if let Some(simd) = level.as_avx2() {
            return run(simd, kernel);
        }
        run(level.as_sse2().expect("every x86-64 CPU has SSE2"), kernel)
    }
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::dispatch!(level, simd => run(simd, kernel))
}

#[inline(never)]
pub(super) fn call<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[inline(always)]
fn run<S: Simd, K: Kernel>(simd: S, kernel: K) -> K::Output {
    with_features(
        simd,
        #[inline(always)]
        || kernel.run::<Pack<S>>(),
    )
}

/// A row on the stack aligns it, so that no spilled register lies across two cache lines.
#[inline(always)]
fn with_features<S: Simd, T>(simd: S, work: impl FnOnce() -> T) -> T {
    simd.vectorize(
        #[inline(always)]
        || {
            black_box(&mut MaybeUninit::<Row>::uninit());
            work()
        },
    )
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Pack<S: Simd>(pub(super) f64x8<S>);

impl<S: Simd> Pack<S> {
    /// The proof that the CPU has the instruction set `S`.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub(super) fn token() -> S {
        const { assert!(size_of::<S>() == 0) };
        // SAFETY: `Pack` is private to this module, and only `run` gives it an `S`, with a real token in hand. A token holds no data.
        unsafe { std::mem::zeroed() }
    }
}

/// The arithmetic operators of a pack whose lanes have the type `$element`.
macro_rules! arithmetic {
    ($pack:ident, $element:ty) => {
        arithmetic!($pack, $element, Add add +, Sub sub -, Mul mul *, Div div /);
        arithmetic!($pack; AddAssign add_assign +=, SubAssign sub_assign -=, MulAssign mul_assign *=);
        impl<S: Simd> std::ops::Neg for $pack<S> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }
    };
    ($pack:ident, $element:ty, $($name:ident $method:ident $operator:tt),*) => {$(
        impl<S: Simd> std::ops::$name for $pack<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0 $operator other.0)
            }
        }
        impl<S: Simd> std::ops::$name<f64> for $pack<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                Self(self.0 $operator other as $element)
            }
        }
    )*};
    ($pack:ident; $($name:ident $method:ident $operator:tt),*) => {$(
        impl<S: Simd> std::ops::$name for $pack<S> {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                self.0 $operator other.0;
            }
        }
    )*};
}
pub(super) use arithmetic;
arithmetic!(Pack, f64);

/// The methods of [`Lanes`] that `fearless_simd` has under much the same name.
macro_rules! plain_methods {
    () => {
        #[inline(always)]
        fn mul_add(self, factor: Self, offset: Self) -> Self {
            Self(self.0.mul_add(factor.0, offset.0))
        }
        #[inline(always)]
        fn sqrt(self) -> Self {
            Self(self.0.sqrt())
        }
        #[inline(always)]
        fn abs(self) -> Self {
            Self(self.0.abs())
        }
        #[inline(always)]
        fn min(self, other: Self) -> Self {
            Self(self.0.min(other.0))
        }
        #[inline(always)]
        fn max(self, other: Self) -> Self {
            Self(self.0.max(other.0))
        }
        #[inline(always)]
        fn below(self, other: Self) -> Self::Mask {
            self.0.simd_lt(other.0)
        }
        #[inline(always)]
        fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
            Self(mask.select(yes.0, no.0))
        }
        #[inline(always)]
        fn any(mask: Self::Mask) -> bool {
            mask.any_true()
        }
        #[inline(always)]
        fn outlined<T>(work: impl FnOnce() -> T) -> T {
            if const { cfg!(target_arch = "x86_64") && size_of::<S::f64s>() == 16 } {
                super::pack::call(work)
            } else {
                work()
            }
        }
    };
}
pub(super) use plain_methods;

/// Adding this rounds a number to an integer, which then stands in the low bits of the sum.
const ROUNDER: f64 = (3u64 << 51) as f64;
const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: u64 = 1023;

/// 1/k!, the Taylor series of exp. On |r| ≤ ln(2)/2 the first term left out is 6e-15.
const EXP_SERIES: [f64; 12] = {
    let mut terms = [1.0; 12];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

/// ln((1 + s)/(1 − s)) / s as a series in s².
const LN_SERIES: [f64; 9] =
    [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0, 2.0 / 11.0, 2.0 / 13.0, 2.0 / 15.0, 2.0 / 17.0];

impl<S: Simd> Lanes for Pack<S> {
    type Mask = mask64x8<S>;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(f64x8::splat(Self::token(), value))
    }

    plain_methods!();

    /// exp(x) = 2ⁿ exp(r), with x = n ln 2 + r.
    #[inline(always)]
    fn exp(self) -> Self {
        Self::outlined(
            #[inline(always)]
            || {
                let x = Self::splat(700.0).min(Self::splat(-700.0).max(self));
                let shifted = x.scale_add(LOG2_E, Self::splat(ROUNDER));
                let remainder = (shifted - ROUNDER).scale_add(-LN_2, x);
                let bits: u64x8<S> = shifted.0.to_bits();
                remainder.polynomial(&EXP_SERIES) * Self(f64x8::from_bits((bits + EXPONENT_BIAS) << MANTISSA_BITS))
            },
        )
    }

    /// ln(x) = n ln 2 + ln(m), with x = 2ⁿ m and m between √½ and √2.
    #[inline(always)]
    fn ln(self) -> Self {
        Self::outlined(
            #[inline(always)]
            || {
                let bits: u64x8<S> = self.0.to_bits();
                let biased = (bits + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits())) >> MANTISSA_BITS;
                let mantissa = Self(f64x8::from_bits(bits - (biased << MANTISSA_BITS) + 1f64.to_bits()));
                let exponent = Self(f64x8::from_bits(biased + ROUNDER.to_bits())) - (ROUNDER + EXPONENT_BIAS as f64);
                let s = (mantissa - 1.0) / (mantissa + 1.0);
                exponent.scale_add(LN_2, s * (s * s).polynomial(&LN_SERIES))
            },
        )
    }
}

impl<S: Simd> Wide for Pack<S> {
    type Single = SinglePack<S>;

    #[inline(always)]
    fn narrow(self) -> SinglePack<S> {
        let (low, high) = self.0.split();
        SinglePack(Self::token().narrow_f64x4(low, high))
    }
    #[inline(always)]
    fn widen(single: SinglePack<S>) -> Self {
        let (low, high) = Self::token().widen_f32x8(single.0);
        Self(low.combine(high))
    }
    #[inline(always)]
    fn load(row: &Row) -> Self {
        Self(f64x8::load_array_ref(Self::token(), &row.0))
    }
    #[inline(always)]
    fn store(self) -> Row {
        Row(self.0.to_array())
    }
    #[inline(always)]
    fn bits(mask: Self::Mask) -> u8 {
        mask.to_bitmask() as u8
    }
    #[inline(always)]
    fn mask(bits: u8) -> Self::Mask {
        Self::token().from_bitmask_mask64x8(bits.into())
    }

    #[inline(always)]
    fn transpose(rows: [Self; WIDTH]) -> [Self; WIDTH] {
        Self::outlined(
            #[inline(always)]
            || transpose::doubles(rows),
        )
    }

    #[inline(always)]
    fn unzip(pairs: [[f64; 2]; WIDTH]) -> [Self; 2] {
        let mut quarters = [f64x4::splat(Self::token(), 0.0); 4];
        for i in 0..4 {
            let [low, high] = [&pairs[2 * i], &pairs[2 * i + 1]];
            quarters[i] = f64x2::load_array_ref(Self::token(), low).combine(f64x2::load_array_ref(Self::token(), high));
        }
        let (first, second) = quarters[0].combine(quarters[1]).deinterleave(quarters[2].combine(quarters[3]));
        [Self(first), Self(second)]
    }

    #[inline(always)]
    fn zip([first, second]: [Self; 2]) -> [[f64; 2]; WIDTH] {
        let (low, high) = first.0.interleave(second.0);
        bytemuck::cast([low.to_array(), high.to_array()])
    }

    #[inline(always)]
    fn with_features<T>(work: impl FnOnce() -> T) -> T {
        with_features(Self::token(), work)
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    fn view(rows: &mut [Row]) -> &mut [Self] {
        const { assert!(size_of::<Self>() == size_of::<Row>() && align_of::<Self>() <= align_of::<Row>()) };
        // SAFETY: `f64x8` is documented to have the layout of `[f64; 8]`, as `Row` has, and any bits are valid for both.
        unsafe { std::slice::from_raw_parts_mut(rows.as_mut_ptr().cast(), rows.len()) }
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    fn rows(lanes: &mut [Self]) -> &mut [Row] {
        const { assert!(size_of::<Self>() == size_of::<Row>() && align_of::<Self>() >= align_of::<Row>()) };
        // SAFETY: as in `view`.
        unsafe { std::slice::from_raw_parts_mut(lanes.as_mut_ptr().cast(), lanes.len()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Single;

    struct AgreesWithScalars;

    impl Kernel for AgreesWithScalars {
        type Output = ();
        #[inline(always)]
        fn run<F: Wide>(self) {
            for step in -2000..2000 {
                let x = Row(std::array::from_fn(|lane| f64::from(step) * 0.3456 + lane as f64 * 0.041));
                let exact = Row(x.map(f64::exp));
                let (exp, ln) = (F::load(&x).exp().store(), F::load(&exact).ln().store());
                for lane in 0..WIDTH {
                    assert!((exp[lane] / exact[lane] - 1.0).abs() < 2e-13, "exp({})", x[lane]);
                    assert!((ln[lane] - x[lane]).abs() < 2e-15 * (1.0 + x[lane].abs()), "ln(exp({}))", x[lane]);
                }
            }
            let rows: Vec<Row> = (0..16).map(|i| Row(std::array::from_fn(|k| (10 * i + k) as f64))).collect();
            let gathered = F::gather(&rows, &[7, 0, 1, 1, 2, 3, 5, 4], 2, 1);
            assert_eq!(gathered[3].store().0, [153.0, 13.0, 33.0, 33.0, 53.0, 73.0, 113.0, 93.0]);
            let singles = Vec::from_iter(rows.iter().map(|row| F::load(row).narrow().store()));
            let narrow = F::Single::gather(&singles, &[7, 0, 1, 1, 2, 3, 5, 4], 2, 1);
            assert!((0..WIDTH).all(|k| F::widen(narrow[k]).store() == gathered[k].store()));
            let pairs = Vec::from_iter((0..16).map(|i| [f64::from(i), f64::from(-i)]));
            let halves = F::gather_pairs(&pairs, &[7, 0, 1, 1, 2, 3, 5, 4], 2, 1);
            assert_eq!(halves[1].store().0, [-15.0, -1.0, -3.0, -3.0, -5.0, -7.0, -11.0, -9.0]);
            assert_eq!(F::zip(halves)[6..], [[11.0, -11.0], [9.0, -9.0]]);
            assert_eq!(F::bits(F::mask(0b1001_0110)), 0b1001_0110);
            assert_eq!(F::bits(gathered[0].above(100.0)), 0b0100_0001);
        }
    }

    #[test]
    fn every_instruction_set_agrees_with_scalar_maths() {
        run_widest(AgreesWithScalars);
        #[cfg(target_arch = "x86_64")]
        {
            run(Level::new().as_sse2().unwrap(), AgreesWithScalars);
            if let Some(simd) = Level::new().as_avx2() {
                run(simd, AgreesWithScalars);
            }
        }
    }
}
