//! Arithmetic written once for single numbers and for SIMD lanes, with the instruction set chosen at run time.
//!
//! A [`Kernel`] and everything that it calls with a [`Wide`] type must be `#[inline(always)]`, and closures are best
//! avoided there: code that is not inlined is compiled without the CPU's features, and runs many times slower.

mod dual;
mod gather;
mod pack;
mod single;
mod transpose;
mod twice;

pub use dual::Dual;
pub use gather::{Channels, Gather};
pub use single::{Single, SingleRow};
use std::ops::{Add, AddAssign, BitAnd, BitOr, Deref, DerefMut, Div, Mul, MulAssign, Neg, Not, Sub, SubAssign};
pub use twice::Twice;

/// The lanes of a [`Wide`] value.
pub const WIDTH: usize = 8;

/// Eight numbers in one cache line: the variables of one cell, or one variable of eight cells.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable, serde::Serialize, serde::Deserialize,
)]
#[repr(C, align(64))]
pub struct Row(pub [f64; WIDTH]);

impl Row {
    pub const ZERO: Self = Self([0.0; WIDTH]);

    /// The numbers of all the rows, one after another.
    #[inline(always)]
    pub fn flatten(rows: &[Self]) -> &[f64] {
        bytemuck::cast_slice(rows)
    }

    #[inline(always)]
    pub fn flatten_mut(rows: &mut [Self]) -> &mut [f64] {
        bytemuck::cast_slice_mut(rows)
    }
}

impl Deref for Row {
    type Target = [f64; WIDTH];
    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Row {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// One `f64`, or several side by side. No operation mixes lanes, apart from `any`.
pub trait Lanes:
    Copy
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// A truth value for each lane.
    type Mask: Copy + BitAnd<Output = Self::Mask> + BitOr<Output = Self::Mask> + Not<Output = Self::Mask>;

    fn splat(value: f64) -> Self;
    /// `self * factor + offset`, fused where the CPU can.
    fn mul_add(self, factor: Self, offset: Self) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// Either operand may come back if one is NaN.
    fn min(self, other: Self) -> Self;
    /// Either operand may come back if one is NaN.
    fn max(self, other: Self) -> Self;
    /// The exponential of `self` limited to ±700.
    fn exp(self) -> Self;
    /// The logarithm of a positive, normal number.
    fn ln(self) -> Self;
    /// Where `self < other`; false for NaN.
    fn below(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    fn any(mask: Self::Mask) -> bool;

    /// Does `work`, which must be `#[inline(always)]`. For x86-64 processors without AVX2 it is a call, and so is compiled
    /// only once. Their code is the longest by far, and few run it; so use this in large functions with several callers.
    #[inline(always)]
    fn outlined<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    /// Where `self > bound`; false for NaN.
    #[inline(always)]
    fn above(self, bound: f64) -> Self::Mask {
        Self::splat(bound).below(self)
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        Self::splat(1.0) / self
    }

    #[inline(always)]
    fn at_least(self, bound: f64) -> Self {
        self.max(Self::splat(bound))
    }

    #[inline(always)]
    fn at_most(self, bound: f64) -> Self {
        self.min(Self::splat(bound))
    }

    /// `1 - self`.
    #[inline(always)]
    fn complement(self) -> Self {
        Self::splat(1.0) - self
    }

    /// `self + weight * (other - self)`.
    #[inline(always)]
    fn towards(self, other: Self, weight: Self) -> Self {
        (other - self).mul_add(weight, self)
    }

    /// `self * factor + offset` for a constant factor.
    #[inline(always)]
    fn scale_add(self, factor: f64, offset: Self) -> Self {
        self.mul_add(Self::splat(factor), offset)
    }

    /// The polynomial with these coefficients, constant term first.
    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        let mut sum = Self::splat(coefficients[N - 1]);
        for power in (0..N - 1).rev() {
            sum = sum.mul_add(self, Self::splat(coefficients[power]));
        }
        sum
    }
}

/// [`WIDTH`] lanes in SIMD registers.
pub trait Wide: Lanes {
    /// The same lanes in single precision.
    type Single: Single;

    fn narrow(self) -> Self::Single;
    fn widen(single: Self::Single) -> Self;
    fn load(row: &Row) -> Self;
    fn store(self) -> Row;
    /// Bit `i` is lane `i`.
    fn bits(mask: Self::Mask) -> u8;
    /// The inverse of [`Self::bits`].
    fn mask(bits: u8) -> Self::Mask;
    /// Swaps the roles of index and lane.
    fn transpose(rows: [Self; WIDTH]) -> [Self; WIDTH];
    /// The first and the second number of each pair.
    fn unzip(pairs: [[f64; 2]; WIDTH]) -> [Self; 2];
    /// The inverse of [`Self::unzip`].
    fn zip(halves: [Self; 2]) -> [[f64; 2]; WIDTH];
    /// Does `work` with the CPU's features, in a function that is not inlined into a kernel. Several kernels can so
    /// share one copy of it. The closure must be `#[inline(always)]`.
    fn with_features<T>(work: impl FnOnce() -> T) -> T;
    /// The same memory as lanes.
    fn view(rows: &mut [Row]) -> &mut [Self];
    /// The inverse of [`Self::view`].
    fn rows(lanes: &mut [Self]) -> &mut [Row];

    /// The entries of eight consecutive rows, `stride` apart: result `k` holds entry `k` of each.
    #[inline(always)]
    fn columns(rows: &[Row], stride: usize) -> [Self; WIDTH] {
        Self::gather(rows, &[0, 1, 2, 3, 4, 5, 6, 7], stride, 0)
    }

    /// The inverse of [`Self::columns`].
    #[inline(always)]
    fn set_columns(columns: [Self; WIDTH], rows: &mut [Row], stride: usize) {
        Self::outlined(
            #[inline(always)]
            || {
                let transposed = Self::transpose(columns);
                for lane in 0..WIDTH {
                    rows[lane * stride] = transposed[lane].store();
                }
            },
        )
    }

    /// The entries of the rows at `index * stride + offset`: result `k` holds entry `k` of each row.
    #[inline(always)]
    fn gather(rows: &[Row], index: &[u32; WIDTH], stride: usize, offset: usize) -> [Self; WIDTH] {
        Self::outlined(
            #[inline(always)]
            || {
                let mut loaded = [Self::splat(0.0); WIDTH];
                for lane in 0..WIDTH {
                    loaded[lane] = Self::load(&rows[index[lane] as usize * stride + offset]);
                }
                Self::transpose(loaded)
            },
        )
    }

    /// The same for rows of two.
    #[inline(always)]
    fn gather_pairs(pairs: &[[f64; 2]], index: &[u32; WIDTH], stride: usize, offset: usize) -> [Self; 2] {
        let mut loaded = [[0.0; 2]; WIDTH];
        for lane in 0..WIDTH {
            loaded[lane] = pairs[index[lane] as usize * stride + offset];
        }
        Self::unzip(loaded)
    }
}

/// Work that [`dispatch`] runs with the widest instructions that the CPU has.
pub trait Kernel: Sized {
    type Output;
    fn run<F: Wide>(self) -> Self::Output;

    /// A method is compiled with the module of its type, and so kernels compile side by side.
    #[inline(never)]
    fn dispatched(self) -> Self::Output {
        pack::run_widest(self)
    }
}

/// Runs `kernel` with AVX-512, AVX2 or the target's baseline (SSE2 or NEON), whichever is the best that the CPU has.
pub fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    kernel.dispatched()
}

impl Lanes for f64 {
    type Mask = bool;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, offset: Self) -> Self {
        self * factor + offset
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn abs(self) -> Self {
        f64::abs(self)
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
    #[inline(always)]
    fn exp(self) -> Self {
        f64::exp(self.clamp(-700.0, 700.0))
    }
    #[inline(always)]
    fn ln(self) -> Self {
        f64::ln(self)
    }
    #[inline(always)]
    fn below(self, other: Self) -> bool {
        self < other
    }
    #[inline(always)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
    #[inline(always)]
    fn any(mask: bool) -> bool {
        mask
    }
}
