//! Forward-mode automatic differentiation.

use super::Lanes;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

/// A value with its exact derivatives with respect to two variables.
#[derive(Clone, Copy)]
pub struct Dual<F> {
    pub value: F,
    pub slopes: [F; 2],
}

impl<F: Lanes> Dual<F> {
    #[inline(always)]
    pub fn constant(value: F) -> Self {
        Self { value, slopes: [F::splat(0.0); 2] }
    }

    /// Variable number `index`, which is 0 or 1.
    #[inline(always)]
    pub fn variable(value: F, index: usize) -> Self {
        let mut variable = Self::constant(value);
        variable.slopes[index] = F::splat(1.0);
        variable
    }

    /// The chain rule, for a function of `self` with this value and derivative.
    #[inline(always)]
    pub fn chain(self, value: F, derivative: F) -> Self {
        Self { value, slopes: [self.slopes[0] * derivative, self.slopes[1] * derivative] }
    }
}

impl<F: Lanes> Add for Dual<F> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let slopes = [self.slopes[0] + other.slopes[0], self.slopes[1] + other.slopes[1]];
        Self { value: self.value + other.value, slopes }
    }
}

impl<F: Lanes> Neg for Dual<F> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { value: -self.value, slopes: [-self.slopes[0], -self.slopes[1]] }
    }
}

impl<F: Lanes> Sub for Dual<F> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<F: Lanes> Mul for Dual<F> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.chain(self.value * other.value, other.value) + other.chain(F::splat(0.0), self.value)
    }
}

impl<F: Lanes> Div for Dual<F> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let inverse = other.value.inverse();
        let quotient = self.value * inverse;
        let numerator = self - other.chain(F::splat(0.0), quotient);
        numerator.chain(quotient, inverse)
    }
}

impl<F: Lanes> Add<f64> for Dual<F> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: f64) -> Self {
        Self { value: self.value + other, ..self }
    }
}

impl<F: Lanes> Sub<f64> for Dual<F> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: f64) -> Self {
        Self { value: self.value - other, ..self }
    }
}

impl<F: Lanes> Mul<f64> for Dual<F> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: f64) -> Self {
        self.chain(self.value * other, F::splat(other))
    }
}

macro_rules! assignments {
    ($($name:ident $method:ident $operator:tt),*) => {$(
        impl<F: Lanes> $name for Dual<F> {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                *self = *self $operator other;
            }
        }
    )*};
}
assignments!(AddAssign add_assign +, SubAssign sub_assign -, MulAssign mul_assign *);

impl<F: Lanes> Lanes for Dual<F> {
    type Mask = F::Mask;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::constant(F::splat(value))
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, offset: Self) -> Self {
        self * factor + offset
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.chain(root, F::splat(0.5) / root)
    }
    #[inline(always)]
    fn abs(self) -> Self {
        self.max(-self)
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::select(self.below(other), self, other)
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::select(other.below(self), self, other)
    }
    #[inline(always)]
    fn exp(self) -> Self {
        let value = self.value.exp();
        self.chain(value, value)
    }
    #[inline(always)]
    fn ln(self) -> Self {
        self.chain(self.value.ln(), self.value.inverse())
    }
    #[inline(always)]
    fn below(self, other: Self) -> F::Mask {
        self.value.below(other.value)
    }
    #[inline(always)]
    fn select(mask: F::Mask, yes: Self, no: Self) -> Self {
        let slopes = [F::select(mask, yes.slopes[0], no.slopes[0]), F::select(mask, yes.slopes[1], no.slopes[1])];
        Self { value: F::select(mask, yes.value, no.value), slopes }
    }
    #[inline(always)]
    fn any(mask: F::Mask) -> bool {
        F::any(mask)
    }
}
