//! A patch's cell tables.

use std::ops::Range;

use super::fixed_point::VelocityQuantum;
use super::prefetch::Entries;
use super::simd::Simd;
use super::table_shape::TableShape;
use crate::error::Result;
use crate::fluid::cells::Domain;
use crate::fluid::collision::CellRule;
use crate::fluid::particles::{BUNDLE, Buffer};

/// The sums and the collision of every slot of a [`Domain`].
pub struct Tables {
    pub domain: Domain,
    pub quantum: VelocityQuantum,
    pub shape: TableShape,
    /// Words in a cell's sums in this step.
    sum_words: usize,
    buffer: Buffer,
}

/// The tables as a kernel sees them. Both have an entry for every slot.
pub struct TableView<'a> {
    pub domain: Domain,
    pub quantum: VelocityQuantum,
    /// Whether prefetching pays.
    pub is_large: bool,
    pub sums: &'a mut [u64],
    pub sum_words: usize,
    pub collisions: &'a mut [u64],
    pub collision_words: usize,
}

impl TableView<'_> {
    #[inline(always)]
    pub fn sums_of<'a>(&self, cells: &'a [u32; BUNDLE]) -> Entries<'a> {
        Entries { table: self.sums.as_ptr(), words: self.sum_words, cells }
    }

    #[inline(always)]
    pub fn collisions_of<'a>(&self, cells: &'a [u32; BUNDLE]) -> Entries<'a> {
        Entries { table: self.collisions.as_ptr(), words: self.collision_words, cells }
    }
}

/// A kernel that works on the tables of plain SRD, whose sums have `W` words.
pub trait CellTask {
    type Output;
    fn run<S: Simd, const D: usize, const W: usize>(self, tables: TableView) -> Self::Output;
}

/// A kernel that works on those of any other rule.
pub trait RuleTask {
    type Output;
    fn run<S: Simd, R: CellRule, const D: usize>(self, rule: R, tables: TableView) -> Self::Output;
}

impl Tables {
    pub fn new(domain: Domain, quantum: VelocityQuantum, shape: TableShape) -> Result<Self> {
        let buffer = Buffer::zeroed(shape.bytes(&domain), "cell tables")?;
        Ok(Self { domain, quantum, shape, sum_words: shape.sum_words, buffer })
    }

    pub fn clear_sums(&mut self) {
        self.sums_mut(0..self.domain.slots()).fill(0);
    }

    /// Gives the sums the length that they need in the coming step. No cell may have any.
    pub fn make_room(&mut self, is_observed: bool) {
        let words = if is_observed { self.shape.observed_words } else { self.shape.sum_words };
        if words != self.sum_words {
            // Nothing else clears the spare layer, and its words will be those of real cells.
            self.sums_mut(self.domain.slots() - self.domain.layer_stride..self.domain.slots()).fill(0);
            self.sum_words = words;
        }
    }

    /// The sums of some slots, as words.
    pub fn sums(&self, slots: Range<usize>) -> &[u64] {
        &self.buffer.split::<u64, u64>(slots.end * self.sum_words).0[slots.start * self.sum_words..]
    }

    pub fn sums_mut(&mut self, slots: Range<usize>) -> &mut [u64] {
        &mut self.buffer.split_mut::<u64, u64>(slots.end * self.sum_words).0[slots.start * self.sum_words..]
    }

    pub fn view(&mut self) -> TableView<'_> {
        let Self { domain, quantum, shape, sum_words, ref mut buffer } = *self;
        let (sums, collisions) = buffer.split_mut::<u64, u64>(domain.slots() * shape.observed_words);
        TableView {
            domain,
            quantum,
            is_large: shape.is_large(&domain),
            sums: &mut sums[..domain.slots() * sum_words],
            sum_words,
            collisions: &mut collisions[..domain.slots() * shape.collision_words],
            collision_words: shape.collision_words,
        }
    }
}
