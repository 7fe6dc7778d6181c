//! How long a fluid's entries in the cell tables are.

use super::cell_sums::{WIDE, plain_sum_words};
use super::collision_bits::collision_words;
use super::prefetch::OWN_CACHE_BYTES;
use crate::fluid::cells::Domain;
use crate::fluid::collision::AnyRule;
use crate::fluid::model::Model;

/// In words.
#[derive(Clone, Copy)]
pub struct TableShape {
    pub sum_words: usize,
    /// The sums in a step whose cells are observed. If they are longer, they end in wide sums.
    pub observed_words: usize,
    pub collision_words: usize,
}

impl TableShape {
    pub fn of(model: &Model) -> Self {
        let dimension = model.grid.dimension;
        let Some(needs) = AnyRule::of(model).map(|rule| rule.needs(dimension)) else {
            let sum_words = plain_sum_words(model);
            return Self {
                sum_words,
                observed_words: sum_words,
                collision_words: collision_words(dimension),
            };
        };
        Self {
            sum_words: needs.sum_words,
            observed_words: needs.sum_words + if needs.fresh_velocities { WIDE } else { 0 },
            collision_words: needs.collision_words,
        }
    }

    /// Where observed sums have the wide sums of the particles' velocities.
    pub fn observed_place(&self) -> usize {
        if self.observed_words > self.sum_words { self.sum_words } else { 0 }
    }

    /// Those that a usual step touches of one cell.
    pub fn cell_bytes(&self) -> usize {
        8 * (self.sum_words + self.collision_words)
    }

    pub fn bytes(&self, domain: &Domain) -> usize {
        domain.slots() * 8 * (self.observed_words + self.collision_words)
    }

    /// Whether the tables outgrow their half of a core's own cache, so that sorting and prefetching pay.
    #[inline(always)]
    pub fn is_large(&self, domain: &Domain) -> bool {
        domain.layers.count * domain.layer_stride * self.cell_bytes() >= *OWN_CACHE_BYTES / 2
    }
}
