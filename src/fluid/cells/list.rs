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
    /// Groups the particles by their `cells`, which are offsets among that many slots.
    pub fn group(&mut self, cells: &[u32], slots: usize) {
        self.ends.clear();
        self.ends.resize(slots, 0);
        cells.iter().for_each(|&cell| self.ends[cell as usize / 4] += 1);
        self.ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        self.order.resize(cells.len(), 0);
        for (index, &cell) in (0..).zip(cells) {
            let end = &mut self.ends[cell as usize / 4];
            self.order[*end as usize] = index;
            *end += 1;
        }
    }

    /// Orders each group by x, and equal x by the rest of the particle.
    pub fn order(&mut self, particles: &Particles, dimension: usize) {
        let (x, mut start) = (particles.word(0), 0);
        let rest = |i: u32| {
            [0, 1, dimension - 1].map(|axis| {
                (particles.word(axis)[i as usize], particles.velocity(axis)[i as usize].to_bits())
            })
        };
        for &end in &self.ends {
            let group = &mut self.order[std::mem::replace(&mut start, end as usize)..end as usize];
            self.keys.clear();
            self.keys.extend(group.iter().map(|&i| u64::from(x[i as usize]) << 32 | u64::from(i)));
            self.keys.sort_unstable();
            group.iter_mut().zip(&self.keys).for_each(|(index, &key)| *index = key as u32);
            if self.keys.windows(2).any(|pair| pair[0] >> 32 == pair[1] >> 32) {
                group.sort_unstable_by_key(|&i| rest(i));
            }
        }
    }

    /// The indices of the particles in a slot.
    pub fn cell(&self, slot: usize) -> &[u32] {
        &self.order
            [slot.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[slot] as usize]
    }
}
