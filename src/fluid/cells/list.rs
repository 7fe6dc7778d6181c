//! The particles of each cell, in an order that doesn't depend on how they are stored.

use crate::fluid::particles::Particles;

/// Working space, filled when it is first used.
#[derive(Default)]
pub struct CellList {
    /// Where each slot's run of `order` ends.
    ends: Vec<u32>,
    order: Vec<u32>,
    keys: Vec<u64>,
}

impl CellList {
    /// Entries past the last particle's, which may be read.
    pub const PADDING: usize = 16;

    /// Groups one entry of each particle by their `cells`, which are offsets among that many slots.
    pub fn group(&mut self, cells: &[u32], entries: impl Iterator<Item = u32>, slots: usize) {
        self.ends.clear();
        self.ends.resize(slots, 0);
        cells.iter().for_each(|&cell| self.ends[cell as usize / 4] += 1);
        self.ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        self.order.resize(cells.len() + Self::PADDING, 0);
        for (entry, &cell) in entries.zip(cells) {
            let end = &mut self.ends[cell as usize / 4];
            self.order[*end as usize] = entry;
            *end += 1;
        }
    }

    /// Where each slot's run of entries ends, and all entries.
    pub fn runs(&mut self) -> (&[u32], &mut [u32]) {
        (&self.ends, &mut self.order)
    }

    /// Orders each group of indices by x, and equal x by the rest of the particle.
    pub fn order(&mut self, particles: &Particles) {
        let (x, mut start) = (particles.word(0), 0);
        let compare = |&i: &u32, &j: &u32| {
            let [i, j] = [i as usize, j as usize];
            let by_state = particles.phase_point(i).cmp(&particles.phase_point(j));
            by_state.then_with(|| particles.extras(i).cmp(particles.extras(j)))
        };
        for &end in &self.ends {
            let group = &mut self.order[std::mem::replace(&mut start, end as usize)..end as usize];
            self.keys.clear();
            self.keys.extend(group.iter().map(|&i| u64::from(x[i as usize]) << 32 | u64::from(i)));
            self.keys.sort_unstable();
            group.iter_mut().zip(&self.keys).for_each(|(index, &key)| *index = key as u32);
            if self.keys.windows(2).any(|pair| pair[0] >> 32 == pair[1] >> 32) {
                group.sort_unstable_by(compare);
            }
        }
    }

    /// The entries of a slot.
    pub fn cell(&self, slot: usize) -> &[u32] {
        &self.order
            [slot.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[slot] as usize]
    }
}
