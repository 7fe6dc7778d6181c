//! Masks, which mark some lanes: by one bit for each, or by all the bits of each.

use super::simd::Simd;

/// The lanes that `mask` marks, in rising order.
#[inline(always)]
pub fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// A choice in each lane.
pub struct Mask<S: Simd>(S::Word);

impl<S: Simd> Mask<S> {
    /// The lanes in which a − b has its sign set.
    #[inline(always)]
    pub fn less(a: S::Real, b: S::Real) -> Self {
        Self(S::word(0) - (S::bits(a - b) >> 63))
    }

    #[inline(always)]
    pub fn not(self) -> Self {
        Self(self.0 ^ S::word(u64::MAX))
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline(always)]
    pub fn unless(self, other: Self) -> Self {
        self.and(other.not())
    }

    #[inline(always)]
    pub fn select(self, marked: S::Real, other: S::Real) -> S::Real {
        S::from_bits((S::bits(marked) & self.0) | (S::bits(other) & self.not().0))
    }
}

impl<S: Simd> Clone for Mask<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Simd> Copy for Mask<S> {}
