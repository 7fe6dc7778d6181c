//! A patch's cell tables, and running a kernel for the form that they have.

use std::ops::Range;

use super::cell_sums::{COMPACT, WIDE};
use super::collision_bits::collision_words;
use super::fixed_point::VelocityQuantum;
use super::simd::{Kernel, Simd, Task};
use crate::error::Result;
use crate::fluid::cells::Domain;
use crate::fluid::particles::Buffer;

/// The sums and the packed collision of every slot of a [`Domain`].
pub struct Tables {
    pub domain: Domain,
    pub quantum: VelocityQuantum,
    /// Words in a cell's sums.
    sum_words: usize,
    buffer: Buffer,
}

/// The tables as a kernel sees them, with `W`-word sums. Both have an entry for every slot.
pub struct TableView<'a, const W: usize> {
    pub domain: Domain,
    pub quantum: VelocityQuantum,
    pub sums: &'a mut [[u64; W]],
    pub collisions: &'a mut [u64],
}

/// A [`Task`] that works on the tables.
pub trait CellTask {
    type Output;
    fn run<S: Simd, const D: usize, const W: usize>(self, cells: TableView<W>) -> Self::Output;
}

impl Tables {
    pub fn bytes(domain: &Domain, sum_words: usize) -> usize {
        domain.slots() * 8 * (sum_words + collision_words(domain.grid.dimension))
    }

    pub fn new(domain: Domain, quantum: VelocityQuantum, sum_words: usize) -> Result<Self> {
        let buffer = Buffer::zeroed(Self::bytes(&domain, sum_words), "cell tables")?;
        Ok(Self { domain, quantum, sum_words, buffer })
    }

    pub fn clear_sums(&mut self) {
        self.sums_mut(0..self.domain.slots()).fill(0);
    }

    /// The sums of some slots, as words.
    pub fn sums(&self, slots: Range<usize>) -> &[u64] {
        &self.buffer.split::<u64, u64>(slots.end * self.sum_words).0[slots.start * self.sum_words..]
    }

    pub fn sums_mut(&mut self, slots: Range<usize>) -> &mut [u64] {
        &mut self.buffer.split_mut::<u64, u64>(slots.end * self.sum_words).0[slots.start * self.sum_words..]
    }

    pub fn run<T: CellTask>(&mut self, kernel: Kernel, task: T) -> T::Output {
        kernel.run(self.domain.grid.dimension, OnTables { tables: self, task })
    }

    #[inline(always)]
    fn cells<const W: usize>(&mut self) -> TableView<'_, W> {
        let (sums, collisions) = self.buffer.split_mut::<u64, u64>(self.domain.slots() * W);
        let collisions = &mut collisions[..self.domain.slots() * collision_words(self.domain.grid.dimension)];
        TableView { domain: self.domain, quantum: self.quantum, sums: sums.as_chunks_mut().0, collisions }
    }
}

struct OnTables<'a, T> {
    tables: &'a mut Tables,
    task: T,
}

impl<T: CellTask> Task for OnTables<'_, T> {
    type Output = T::Output;

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) -> T::Output {
        if D == 2 && self.tables.sum_words == COMPACT {
            self.task.run::<S, 2, COMPACT>(self.tables.cells())
        } else {
            self.task.run::<S, D, WIDE>(self.tables.cells())
        }
    }
}
