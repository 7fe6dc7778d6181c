//! The particles that leave a patch during a pass.

use super::pack::{Leavers, Outbox, Pack};
use super::simd::Kernel;
use crate::fluid::particles::Particles;

/// Bundles whose leavers are packed together, while they are still in cache.
const PACKED_BUNDLES: usize = 16;

pub struct Departures<'a> {
    pub kernel: Kernel,
    outbox: &'a mut Outbox,
    /// Counts the places at the front that they leave empty.
    vacant: &'a mut usize,
    bundles: [Leavers; PACKED_BUNDLES],
    waiting: usize,
}

impl<'a> Departures<'a> {
    pub fn new(kernel: Kernel, outbox: &'a mut Outbox, vacant: &'a mut usize) -> Self {
        Self { kernel, outbox, vacant, bundles: [(0, 0); PACKED_BUNDLES], waiting: 0 }
    }

    /// Notes the leavers of the bundle at `first`. Returns whether they must be packed before the next.
    #[inline(always)]
    pub fn note(&mut self, first: usize, leavers: u64) -> bool {
        if leavers | self.waiting as u64 == 0 {
            return false;
        }
        // Once there are leavers, whether a bundle has any is a toss-up: count, and don't branch.
        self.bundles[self.waiting % PACKED_BUNDLES] = (first, leavers);
        self.waiting += usize::from(leavers != 0);
        self.waiting == PACKED_BUNDLES
    }

    /// Packs those that were noted. A pass ends with this.
    #[inline(never)]
    pub fn pack(&mut self, particles: &mut Particles, dimension: usize) {
        let Self { kernel, outbox, vacant, bundles, waiting } = self;
        let bundles = &bundles[..std::mem::take(waiting)];
        if !bundles.is_empty() {
            kernel.run(dimension, Pack { columns: &mut particles.columns(), bundles, outbox, vacant });
        }
    }
}
