//! Lanes in single precision, for differences and coefficients: half the memory and, without AVX-512, half the work.

use super::pack::{Pack, arithmetic, plain_methods};
use super::{Lanes, WIDTH, Wide, transpose};
use fearless_simd::{Simd, f32x4, f32x8, f64x2, mask32x8, prelude::*};

/// A [`super::Row`] in single precision.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable, serde::Serialize, serde::Deserialize,
)]
#[repr(C, align(32))]
pub struct SingleRow(pub [f32; WIDTH]);

impl SingleRow {
    #[inline(always)]
    pub fn narrowed(values: [f64; WIDTH]) -> Self {
        Self(std::array::from_fn(|i| values[i] as f32))
    }

    #[inline(always)]
    pub fn widened(&self) -> [f64; WIDTH] {
        std::array::from_fn(|i| f64::from(self.0[i]))
    }
}

/// The single-precision partner of a [`Wide`] type; the methods are as there.
pub trait Single: Lanes {
    fn load(row: &SingleRow) -> Self;
    fn store(self) -> SingleRow;
    fn broadcast(value: f32) -> Self;
    fn transpose(rows: [Self; WIDTH]) -> [Self; WIDTH];
    /// `pair − base` in the first two lanes. The others are zero.
    fn pair_difference(pair: &[f64; 2], base: &[f64; 2]) -> Self;

    #[inline(always)]
    fn gather(rows: &[SingleRow], index: &[u32; WIDTH], stride: usize, offset: usize) -> [Self; WIDTH] {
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

    #[inline(always)]
    fn columns(rows: &[SingleRow], stride: usize) -> [Self; WIDTH] {
        Self::gather(rows, &[0, 1, 2, 3, 4, 5, 6, 7], stride, 0)
    }

    #[inline(always)]
    fn set_columns(columns: [Self; WIDTH], rows: &mut [SingleRow]) {
        Self::outlined(
            #[inline(always)]
            || {
                for (row, values) in rows[..WIDTH].iter_mut().zip(&Self::transpose(columns)) {
                    *row = values.store();
                }
            },
        )
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct SinglePack<S: Simd>(pub(super) f32x8<S>);

arithmetic!(SinglePack, f32);

impl<S: Simd> Lanes for SinglePack<S> {
    type Mask = mask32x8<S>;

    plain_methods!();

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::broadcast(value as f32)
    }
    #[inline(always)]
    fn exp(self) -> Self {
        Pack::widen(self).exp().narrow()
    }
    #[inline(always)]
    fn ln(self) -> Self {
        Pack::widen(self).ln().narrow()
    }
}

impl<S: Simd> Single for SinglePack<S> {
    #[inline(always)]
    fn load(row: &SingleRow) -> Self {
        Self(f32x8::load_array_ref(Pack::token(), &row.0))
    }
    #[inline(always)]
    fn store(self) -> SingleRow {
        SingleRow(self.0.to_array())
    }
    #[inline(always)]
    fn broadcast(value: f32) -> Self {
        Self(f32x8::splat(Pack::token(), value))
    }
    #[inline(always)]
    fn transpose(rows: [Self; WIDTH]) -> [Self; WIDTH] {
        Self::outlined(
            #[inline(always)]
            || transpose::singles(rows),
        )
    }
    #[inline(always)]
    fn pair_difference(pair: &[f64; 2], base: &[f64; 2]) -> Self {
        let simd = Pack::<S>::token();
        let difference = f64x2::load_array_ref(simd, pair) - f64x2::load_array_ref(simd, base);
        Self(simd.narrow_f64x2(difference, f64x2::splat(simd, 0.0)).combine(f32x4::splat(simd, 0.0)))
    }
}
