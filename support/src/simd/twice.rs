//! Two values that go through the same arithmetic, instruction by instruction.
//!
//! A processor looks only a short way ahead. Two long chains of operations, one after the other, each wait on their own
//! results; interleaved, one fills the gaps of the other.

use super::Lanes;
use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, MulAssign, Neg, Not, Sub, SubAssign};

/// Of [`Lanes`], or of their masks.
#[derive(Clone, Copy, bytemuck::TransparentWrapper)]
#[repr(transparent)]
pub struct Twice<F>(pub [F; 2]);

impl<F> Twice<F> {
    /// The same memory, two values at a time.
    #[inline(always)]
    pub fn view(values: &mut [F]) -> &mut [Self] {
        bytemuck::TransparentWrapper::wrap_slice_mut(values.as_chunks_mut::<2>().0)
    }
}

macro_rules! binary {
    ($($name:ident $method:ident),*) => {$(
        impl<F: Copy + $name<Output = F>> $name for Twice<F> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self([self.0[0].$method(other.0[0]), self.0[1].$method(other.0[1])])
            }
        }
    )*};
}
binary!(Add add, Sub sub, Mul mul, Div div, BitAnd bitand, BitOr bitor);

macro_rules! unary {
    ($($name:ident $method:ident),*) => {$(
        impl<F: Copy + $name<Output = F>> $name for Twice<F> {
            type Output = Self;
            #[inline(always)]
            fn $method(self) -> Self {
                Self([self.0[0].$method(), self.0[1].$method()])
            }
        }
    )*};
}
unary!(Neg neg, Not not);

macro_rules! mixed {
    ($($name:ident $method:ident $assigning:ident $assign:ident),*) => {$(
        impl<F: Lanes> $name<f64> for Twice<F> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
        impl<F: Lanes> $assigning for Twice<F> {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = (*self).$method(other);
            }
        }
    )*};
}
mixed!(Add add AddAssign add_assign, Sub sub SubAssign sub_assign, Mul mul MulAssign mul_assign);

macro_rules! each {
    ($($method:ident($($argument:ident),*)),*) => {$(
        #[inline(always)]
        fn $method(self $(, $argument: Self)*) -> Self {
            Self([self.0[0].$method($($argument.0[0]),*), self.0[1].$method($($argument.0[1]),*)])
        }
    )*};
}

impl<F: Lanes> Lanes for Twice<F> {
    type Mask = Twice<F::Mask>;

    each!(mul_add(factor, offset), sqrt(), abs(), min(other), max(other), exp(), ln());

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([F::splat(value); 2])
    }
    #[inline(always)]
    fn below(self, other: Self) -> Self::Mask {
        Twice([self.0[0].below(other.0[0]), self.0[1].below(other.0[1])])
    }
    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self([F::select(mask.0[0], yes.0[0], no.0[0]), F::select(mask.0[1], yes.0[1], no.0[1])])
    }
    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        F::any(mask.0[0] | mask.0[1])
    }
    #[inline(always)]
    fn outlined<T>(work: impl FnOnce() -> T) -> T {
        F::outlined(work)
    }
}
