//! What passes between a patch and its neighbours: particles, and the sums of the cells they share.

use super::contents::Patch;
use crate::error::Result;
use crate::fluid::cells::Direction;
use crate::fluid::kernels::{Outbox, Pack, Simd, Tally, Task, Unpack};
use crate::fluid::particles::BUNDLE;

impl Patch {
    /// The size of a packed particle, in `u32`s.
    pub fn packed_words(&self) -> usize {
        self.particles.packed_words()
    }

    /// What this patch's particles add to the cells that it shares with the neighbour in that direction, in
    /// pieces. Take it before anything arrives.
    pub fn shared_sums(&self, direction: Direction) -> impl Iterator<Item = &[u32]> {
        self.tables.domain.shared_slots(direction).map(|slots| bytemuck::cast_slice(self.tables.sums(slots)))
    }

    /// Adds the [`Patch::shared_sums`] of the neighbour in that direction, which `words` starts with.
    /// Returns the rest.
    pub fn add_shared_sums<'a>(&mut self, direction: Direction, mut words: &'a [u32]) -> &'a [u32] {
        for slots in self.tables.domain.shared_slots(direction) {
            let (sums, terms) = (self.tables.sums_mut(slots), words.as_chunks().0);
            words = &words[2 * sums.len()..];
            self.kernel.run(self.model.grid.dimension, AddSums { sums, terms });
        }
        words
    }

    /// Takes in particles that another patch packed.
    pub fn immigrate(&mut self, packed: &[u32]) -> Result<()> {
        let words = self.packed_words();
        let (refill, rest) = packed.split_at(packed.len().min(self.vacant.len() * words));
        let end = self.particles.len();
        self.particles.resize(end + rest.len() / words)?;
        self.unpack(refill, self.vacant.start);
        self.unpack(rest, end);
        self.vacant.start += refill.len() / words;
        Ok(())
    }

    /// Adds packed particles that go to a neighbour to the sums of the cells shared with it.
    pub fn count_in(&mut self, packed: &[u32]) -> Result<()> {
        let end = self.particles.len();
        self.particles.resize(end + packed.len() / self.packed_words())?;
        self.unpack(packed, end);
        self.particles.resize(end)
    }

    fn unpack(&mut self, packed: &[u32], first: usize) {
        if packed.is_empty() {
            return;
        }
        let (range, domain) = (first..first + packed.len() / self.packed_words(), self.tables.domain);
        self.kernel
            .run(domain.grid.dimension, Unpack { particles: &mut self.particles, domain, packed, first });
        let (collisions, tally) =
            (self.collisions(self.fresh), Tally { particles: &mut self.particles, range });
        self.tables.view().run_on_particles(self.kernel, collisions, tally);
    }

    /// Ends the migration of a step: closes the gap that no arrival filled.
    pub fn compact(&mut self) {
        self.particles.remove(std::mem::take(&mut self.vacant));
    }

    /// Starts a migration between steps: settles, and packs the particles in the margins.
    /// [`Patch::end_eviction`] ends it.
    pub fn evict(&mut self, outbox: &mut Outbox) {
        self.settle();
        let (domain, last) = (self.tables.domain, self.dimension() - 1);
        for first in (0..self.particles.len()).step_by(BUNDLE) {
            let [y, z] = [1, last].map(|axis| &self.particles.word(axis)[first..]);
            let bundle = y.iter().zip(z).take(BUNDLE).enumerate();
            let mask = bundle.fold(0, |mask, (lane, (&y, &z))| mask | u64::from(!domain.holds(y, z)) << lane);
            if mask != 0 {
                let (columns, vacant) = (&mut self.particles.columns(), &mut self.vacant.end);
                self.kernel.run(last + 1, Pack { columns, bundles: &[(first, mask)], outbox, vacant });
            }
        }
    }

    /// Between steps no cell has any sums, so those of the arrivals are dropped.
    pub fn end_eviction(&mut self) {
        self.compact();
        self.tables.clear_sums();
    }
}

/// A kernel, since wide loads fetch more of another core's cache lines at a time.
struct AddSums<'a> {
    sums: &'a mut [u64],
    terms: &'a [[u32; 2]],
}

impl Task for AddSums<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        for (sum, &term) in self.sums.iter_mut().zip(self.terms) {
            *sum = sum.wrapping_add(bytemuck::cast(term));
        }
    }
}
