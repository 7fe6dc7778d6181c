//! Four numbers that `rustfft` takes for one.
//!
//! Its scalar algorithms then transform four fields at once. Each lane gets the same operations on every
//! CPU, which its own SIMD code would not promise.

use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

use bytemuck::{Pod, Zeroable};
use num_complex::Complex;
use rustfft::num_traits::{FromPrimitive, Num, One, ParseFloatError, Signed, Zero};
use wide::f32x4;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(transparent)]
pub struct Quad(pub f32x4);

// SAFETY: it is a transparent wrapper of a type that is so.
unsafe impl Zeroable for Quad {}
// SAFETY: as above.
unsafe impl Pod for Quad {}

/// One Fourier coefficient of four fields.
pub type Wave = Complex<Quad>;

/// A [`Wave`] in a parcel.
pub type WaveWords = [u32; 8];

impl Quad {
    #[inline(always)]
    pub fn splat(value: f32) -> Self {
        Self(f32x4::splat(value))
    }

    fn each(self, other: Self, operation: impl Fn(f32, f32) -> f32) -> Self {
        let [left, right] = [self, other].map(|quad| quad.0.to_array());
        Self([0, 1, 2, 3].map(|lane| operation(left[lane], right[lane])).into())
    }
}

macro_rules! by_lane {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Quad {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}

by_lane!(Add add, Sub sub, Mul mul, Div div);

impl Rem for Quad {
    type Output = Self;

    fn rem(self, other: Self) -> Self {
        self.each(other, f32::rem)
    }
}

impl Neg for Quad {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0 ^ f32x4::splat(-0.0))
    }
}

impl Zero for Quad {
    #[inline(always)]
    fn zero() -> Self {
        Self::default()
    }

    fn is_zero(&self) -> bool {
        *self == Self::default()
    }
}

impl One for Quad {
    fn one() -> Self {
        Self::splat(1.0)
    }
}

impl Num for Quad {
    type FromStrRadixErr = ParseFloatError;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, ParseFloatError> {
        f32::from_str_radix(text, radix).map(Self::splat)
    }
}

impl Signed for Quad {
    fn abs(&self) -> Self {
        Self(self.0.abs())
    }

    fn abs_sub(&self, other: &Self) -> Self {
        self.each(*other, |left, right| (left - right).max(0.0))
    }

    fn signum(&self) -> Self {
        self.each(*self, |value, _| value.signum())
    }

    fn is_positive(&self) -> bool {
        self.0.to_array().iter().all(Signed::is_positive)
    }

    fn is_negative(&self) -> bool {
        self.0.to_array().iter().all(Signed::is_negative)
    }
}

impl FromPrimitive for Quad {
    fn from_i64(value: i64) -> Option<Self> {
        Some(Self::splat(value as f32))
    }

    fn from_u64(value: u64) -> Option<Self> {
        Some(Self::splat(value as f32))
    }

    fn from_f64(value: f64) -> Option<Self> {
        Some(Self::splat(value as f32))
    }
}
