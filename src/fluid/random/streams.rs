//! Random streams keyed by what they are for, never by the rank that draws them.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

/// The values are part of every result: append, never renumber.
#[derive(Clone, Copy)]
pub enum Purpose {
    LayerCounts = 1,
    Particles = 2,
    Shift = 3,
    Rotations = 4,
    VirtualParticles = 5,
    Thermostat = 7,
    FreshVelocities = 8,
    Refills = 9,
    Survey = 10,
    Placement = 11,
    BeadVelocities = 12,
    FreshBeadVelocities = 13,
    MixedCells = 14,
}

/// A point in the tree seed → replica → purpose → step → place.
#[derive(Clone, Copy, Debug)]
pub struct StreamKey(u64);

impl StreamKey {
    pub fn new(seed: u64, replica: usize) -> Self {
        Self(0).with(seed).with(replica as u64)
    }

    #[inline(always)]
    pub fn purpose(self, purpose: Purpose) -> Self {
        self.with(purpose as u64)
    }

    /// The branch with that index. The mixer is SplitMix64's, a bijection with full avalanche.
    #[inline(always)]
    pub fn with(self, index: u64) -> Self {
        let mut z = self.0.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        Self(z ^ (z >> 31))
    }

    /// One random word, for where a stream would cost too much.
    #[inline(always)]
    pub fn word(self) -> u64 {
        self.0
    }

    /// It is seeded as by `seed_from_u64`, which a kernel would have to call.
    #[inline(always)]
    pub fn stream(self) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::from_seed(bytemuck::cast([0, 1, 2, 3].map(|index| self.with(index).0.to_le())))
    }
}
