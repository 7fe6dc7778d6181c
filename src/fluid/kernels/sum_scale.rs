//! Terms of cell sums that are rounded to whole quanta, and so add up to the same bits in any order.

use super::fixed_point::{INTEGER_ROUNDER, VelocityQuantum, coarsened};
use super::row::Row;
use super::simd::Simd;

/// The quantum of a sum, a power of two. A term is the bits of a value plus the rounder.
#[derive(Clone, Copy)]
pub struct SumScale(pub f64);

impl SumScale {
    #[inline(always)]
    fn rounder<S: Simd>(self) -> S::Real {
        S::real(INTEGER_ROUNDER * self.0)
    }

    #[inline(always)]
    pub fn term<S: Simd>(self, value: S::Real) -> S::Word {
        S::bits(value + self.rounder::<S>())
    }

    #[inline(always)]
    pub fn product<S: Simd>(self, a: S::Real, b: S::Real) -> S::Word {
        S::bits(S::mul_add(a, b, self.rounder::<S>()))
    }

    #[inline(always)]
    pub fn dot<S: Simd, const D: usize>(self, a: [S::Real; D], b: [S::Real; D]) -> S::Word {
        let mut sum = self.rounder::<S>();
        for axis in 0..D {
            sum = S::mul_add(a[axis], b[axis], sum);
        }
        S::bits(sum)
    }

    /// One component of a × b.
    #[inline(always)]
    pub fn cross<S: Simd, const D: usize>(self, a: [S::Real; D], b: [S::Real; D], axis: usize) -> S::Word {
        let (i, j) = ((axis + 1) % 3, (axis + 2) % 3);
        S::bits(S::neg_mul_add(a[j], b[i], S::mul_add(a[i], b[j], self.rounder::<S>())))
    }

    /// The value of a sum of `count` terms.
    #[inline(always)]
    pub fn read<S: Simd>(self, sum: S::Word, count: S::Word) -> S::Real {
        // Every term brought the rounder's bits along; their low half is zero.
        let rounders = S::mul_low_halves(count, S::bits(self.rounder::<S>()) >> 32) << 32;
        S::signed_to_real(sum - rounders) * S::real(self.0)
    }
}

impl VelocityQuantum {
    /// For sums of velocities, and of their products with places in a cell.
    #[inline(always)]
    pub fn scale(&self) -> SumScale {
        SumScale(self.spacing)
    }
}

/// Σ v² to the precision of an `f64`, in two words: as wide sums round it, and the rest.
#[derive(Clone, Copy)]
pub struct SquareSum {
    coarse: SumScale,
    rest: SumScale,
}

impl SquareSum {
    /// For up to `capacity` particles.
    pub fn new(quantum: &VelocityQuantum, capacity: f64) -> Self {
        let coarse = quantum.wide_square_spacing();
        let rest = coarsened(libm::scalbn(coarse, -48), 2.0 * coarse, 2.0 * coarse * capacity);
        Self { coarse: SumScale(coarse), rest: SumScale(rest) }
    }

    /// `raised` is the v² plus a rounder that goes with the wide term of `v`.
    #[inline(always)]
    pub fn terms<S: Simd, const D: usize>(&self, v: [S::Real; D], raised: S::Real) -> [S::Word; 2] {
        let mut rest = self.coarse.rounder::<S>() - raised;
        for axis in 0..D {
            rest = S::mul_add(v[axis], v[axis], rest);
        }
        [S::bits(raised), self.rest.term::<S>(rest)]
    }

    #[inline(always)]
    pub fn take<S: Simd>(&self, sums: &mut Row<S>, count: S::Word) -> S::Real {
        self.coarse.read::<S>(sums.take(), count) + self.rest.read::<S>(sums.take(), count)
    }
}
