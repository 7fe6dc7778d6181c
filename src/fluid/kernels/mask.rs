//! Masks, which mark some lanes: by one bit for each, or by all the bits of each.

use super::simd::Simd;
use crate::fluid::particles::BUNDLE;

/// The lanes that `mask` marks, in rising order.
#[inline(always)]
pub fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// The mask of those lanes of a bundle whose word is not zero.
#[inline(always)]
pub fn nonzero<S: Simd>(words: &[u32; BUNDLE]) -> u64 {
    let mut zeros = 0;
    for lane in (0..BUNDLE).step_by(2 * S::WIDTH) {
        zeros |= u64::from(S::equal_mask(S::load_coord(&words[lane..]), S::coord(0))) << lane;
    }
    !zeros
}

/// Appends `first` plus each lane that `mask` marks to the first `count` of `list`, and returns the new count.
/// It writes up to seven entries more, which spares a branch that is hard to predict.
#[inline(always)]
pub fn append_lanes(list: &mut [u32], count: usize, mut mask: u64, first: usize) -> usize {
    let end = count + mask.count_ones() as usize;
    for eight in list[count..].as_chunks_mut::<8>().0 {
        for entry in eight {
            *entry = first as u32 + mask.trailing_zeros();
            mask &= mask.wrapping_sub(1);
        }
        if mask == 0 {
            break;
        }
    }
    end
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
