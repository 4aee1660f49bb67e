//! Three-vectors of numbers or of SIMD lanes.

use crate::simd::{Lanes, Twice, Wide};
use std::ops::{Add, Div, Index, Mul, Neg, Sub};

/// A vector in space.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Vec3<F = f64>(pub [F; 3]);

impl<F: Lanes> Vec3<F> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self([F::splat(0.0); 3])
    }

    /// The first three of `values`.
    #[inline(always)]
    pub fn from_slice(values: &[F]) -> Self {
        Self([values[0], values[1], values[2]])
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> F {
        self[0].mul_add(other[0], self[1].mul_add(other[1], self[2] * other[2]))
    }

    #[inline(always)]
    pub fn cross(self, b: Self) -> Self {
        let a = self;
        Self([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])
    }

    #[inline(always)]
    pub fn norm_squared(self) -> F {
        self.dot(self)
    }

    #[inline(always)]
    pub fn norm(self) -> F {
        self.dot(self).sqrt()
    }

    /// `self * factor + offset`.
    #[inline(always)]
    pub fn mul_add(self, factor: F, offset: Self) -> Self {
        Self([
            self[0].mul_add(factor, offset[0]),
            self[1].mul_add(factor, offset[1]),
            self[2].mul_add(factor, offset[2]),
        ])
    }

    /// What is left after removing the part along the unit vector `normal`.
    #[inline(always)]
    pub fn tangential(self, normal: Self) -> Self {
        normal.mul_add(-self.dot(normal), self)
    }
}

impl<F: Wide> Vec3<F> {
    #[inline(always)]
    pub fn narrow(self) -> Vec3<F::Single> {
        Vec3([self[0].narrow(), self[1].narrow(), self[2].narrow()])
    }

    #[inline(always)]
    pub fn widen(single: Vec3<F::Single>) -> Self {
        Self([F::widen(single[0]), F::widen(single[1]), F::widen(single[2])])
    }
}

impl<F: Copy> Vec3<Twice<F>> {
    #[inline(always)]
    pub fn zip(Vec3([a, b, c]): Vec3<F>, Vec3([d, e, f]): Vec3<F>) -> Self {
        Self([Twice([a, d]), Twice([b, e]), Twice([c, f])])
    }

    /// The first (0) or the second (1) of the two vectors.
    #[inline(always)]
    pub fn half(self, which: usize) -> Vec3<F> {
        Vec3([self[0].0[which], self[1].0[which], self[2].0[which]])
    }
}

impl<F> Index<usize> for Vec3<F> {
    type Output = F;
    #[inline(always)]
    fn index(&self, axis: usize) -> &F {
        &self.0[axis]
    }
}

impl<F: Lanes> Add for Vec3<F> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self[0] + other[0], self[1] + other[1], self[2] + other[2]])
    }
}

impl<F: Lanes> Sub for Vec3<F> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self[0] - other[0], self[1] - other[1], self[2] - other[2]])
    }
}

impl<F: Lanes> Neg for Vec3<F> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self([-self[0], -self[1], -self[2]])
    }
}

impl<F: Lanes> Mul<F> for Vec3<F> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: F) -> Self {
        Self([self[0] * factor, self[1] * factor, self[2] * factor])
    }
}

impl<F: Lanes> Div<F> for Vec3<F> {
    type Output = Self;
    #[inline(always)]
    fn div(self, divisor: F) -> Self {
        Self([self[0] / divisor, self[1] / divisor, self[2] / divisor])
    }
}

impl std::fmt::Display for Vec3 {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [x, y, z] = self.0.map(|value| crate::cli::significant(value, 4));
        write!(out, "({x}, {y}, {z})")
    }
}
