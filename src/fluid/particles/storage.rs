//! Particle storage: one array for each component.

use std::ops::Range;
use std::slice::ChunksExactMut;

use super::buffer::Buffer;
use crate::error::{Error, Result};

/// Particles that the kernels work on at a time, one for each bit of a mask.
pub const BUNDLE: usize = 64;

/// Entries past the last particle that the kernels may read and overwrite.
const PADDING: usize = 3 * BUNDLE;

/// Most particles on one rank: indices are `u32`.
pub const MAX_PARTICLES: usize = 4_000_000_000;

/// The particles of one patch, in no meaningful order.
///
/// There is an `f64` column for each velocity component and any number of `u32` columns, the
/// first of which are the coordinates. Sorting and migration move every column alike, so whatever
/// a particle has to carry is just one more column.
pub struct Particles {
    buffer: Buffer,
    dimension: usize,
    words: usize,
    stride: usize,
    len: usize,
}

/// All columns at once. Column `c` starts at `c * stride`.
pub struct Columns<'a> {
    pub velocity: &'a mut [f64],
    pub words: &'a mut [u32],
    /// Each particle's cell, as an offset of the patch's [`Domain`](crate::fluid::Domain). The kernels use
    /// these unchecked, so nothing else may ever be written here, not even in the padding.
    pub(in crate::fluid) cells: &'a mut [u32],
    pub stride: usize,
}

/// [`BUNDLE`] neighbouring particles.
pub struct Bundle<'a, const D: usize> {
    pub velocity: [&'a mut [f64; BUNDLE]; D],
    pub position: [&'a mut [u32; BUNDLE]; D],
    pub(in crate::fluid) cell: &'a mut [u32; BUNDLE],
}

impl Columns<'_> {
    #[inline(always)]
    pub fn each(&mut self) -> (ChunksExactMut<'_, f64>, ChunksExactMut<'_, u32>) {
        (self.velocity.chunks_exact_mut(self.stride), self.words.chunks_exact_mut(self.stride))
    }

    #[inline(always)]
    pub fn swap(&mut self, i: usize, j: usize) {
        let (velocity, words) = self.each();
        velocity.for_each(|column| column.swap(i, j));
        words.for_each(|column| column.swap(i, j));
        self.cells.swap(i, j);
    }

    /// Stops what fills the bundle at `first` after its `lanes` particles. It has met the collisions of
    /// stale cells, and must not count as fast.
    #[inline(always)]
    pub fn stop_idle_lanes<const D: usize>(&mut self, first: usize, lanes: usize) {
        if lanes < BUNDLE {
            std::hint::cold_path();
            self.bundle::<D>(first).velocity.iter_mut().for_each(|column| column[lanes..].fill(0.0));
        }
    }

    /// The coordinates and the velocities of up to a bundle of particles. The other lanes are zero.
    #[inline(always)]
    pub fn gather<const D: usize>(&self, indices: &[u32]) -> ([[u32; BUNDLE]; D], [[f64; BUNDLE]; D]) {
        let (mut position, mut velocity) = ([[0; BUNDLE]; D], [[0.0; BUNDLE]; D]);
        let words: [_; D] = std::array::from_fn(|axis| &self.words[axis * self.stride..][..self.stride]);
        let reals: [_; D] = std::array::from_fn(|axis| &self.velocity[axis * self.stride..][..self.stride]);
        for (lane, &index) in (0..BUNDLE).zip(indices) {
            for axis in 0..D {
                (position[axis][lane], velocity[axis][lane]) =
                    (words[axis][index as usize], reals[axis][index as usize]);
            }
        }
        (position, velocity)
    }

    /// The particles from index `first` on.
    #[inline(always)]
    pub fn bundle<const D: usize>(&mut self, first: usize) -> Bundle<'_, D> {
        let stride = self.cells.len();
        assert!(self.velocity.len().min(self.words.len()) >= D * stride);
        let cell = self.cells[first..].first_chunk_mut().expect("the padding completes the last bundle");
        let (velocity, words) = (self.velocity.as_mut_ptr(), self.words.as_mut_ptr());
        let start = |axis: usize| axis.wrapping_mul(stride).wrapping_add(first);
        // SAFETY: by the checks above each array lies within its own column, and `self` stays
        // borrowed for as long as they live.
        unsafe {
            Bundle {
                velocity: std::array::from_fn(|axis| &mut *velocity.add(start(axis)).cast()),
                position: std::array::from_fn(|axis| &mut *words.add(start(axis)).cast()),
                cell,
            }
        }
    }
}

impl Particles {
    /// No particles yet, with `words` `u32` columns and room for `capacity`.
    pub fn new(dimension: usize, words: usize, capacity: usize) -> Result<Self> {
        // The odd remainder staggers the columns over the cache sets.
        let stride = (capacity + PADDING).next_multiple_of(1024) + 80;
        let buffer = Buffer::zeroed(stride * (8 * dimension + 4 * words + 4), "particles")?;
        Ok(Self { buffer, dimension, words, stride, len: 0 })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn capacity(&self) -> usize {
        self.stride - PADDING
    }

    /// The size of one particle, in `u32`s.
    #[inline(always)]
    pub fn packed_words(&self) -> usize {
        2 * self.dimension + self.words
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Sets the count, growing the storage if it must. New particles hold stale values.
    pub fn resize(&mut self, len: usize) -> Result<()> {
        if len > MAX_PARTICLES {
            return Err(Error::Failure(format!("{len} particles on one rank: use more ranks")));
        }
        if len > self.capacity() {
            let mut larger = Self::new(self.dimension, self.words, len + len / 2)?;
            let mut columns = larger.columns();
            let (velocity, words) = columns.each();
            for (axis, column) in velocity.enumerate() {
                column[..self.len].copy_from_slice(self.velocity(axis));
            }
            for (index, column) in words.enumerate() {
                column[..self.len].copy_from_slice(self.word(index));
            }
            columns.cells[..self.len].copy_from_slice(self.cells());
            *self = larger;
        }
        self.len = len;
        Ok(())
    }

    /// Drops the particles at `range`, and fills their places with the last ones.
    pub fn remove(&mut self, range: Range<usize>) {
        let last = (self.len - range.len()).max(range.end)..self.len;
        self.len -= range.len();
        let mut columns = self.columns();
        let (velocity, words) = columns.each();
        velocity.for_each(|column| column.copy_within(last.clone(), range.start));
        words.for_each(|column| column.copy_within(last.clone(), range.start));
        columns.cells.copy_within(last, range.start);
    }

    #[inline(always)]
    pub fn velocity(&self, axis: usize) -> &[f64] {
        let (velocity, _) = self.buffer.split::<f64, u32>(self.dimension * self.stride);
        &velocity[axis * self.stride..][..self.len]
    }

    #[inline(always)]
    pub fn word(&self, column: usize) -> &[u32] {
        let (_, words) = self.buffer.split::<f64, u32>(self.dimension * self.stride);
        &words[column * self.stride..][..self.len]
    }

    /// The coordinates of one particle, each with the bits of its velocity. In 2D y comes twice.
    pub fn phase_point(&self, index: usize) -> [(u32, u64); 3] {
        [0, 1, self.dimension - 1].map(|axis| (self.word(axis)[index], self.velocity(axis)[index].to_bits()))
    }

    /// What one particle has in the `u32` columns after its coordinates.
    pub fn extras(&self, index: usize) -> impl Iterator<Item = u32> {
        (self.dimension..self.words).map(move |column| self.word(column)[index])
    }

    /// The view for a measurement whose tags are the last `tags` columns.
    pub fn view(&mut self, tags: usize) -> ParticleView<'_> {
        let (count, first_tag) = (self.len, self.words - tags);
        let Columns { velocity, words, cells, stride } = self.columns();
        let (coordinates, tags) = words.split_at_mut(first_tag * stride);
        ParticleView { velocity, coordinates, cells: &cells[..count], tags, stride }
    }

    /// The cell of each particle; see [`Columns`].
    pub fn cells(&self) -> &[u32] {
        self.word(self.words)
    }

    #[inline(always)]
    pub fn columns(&mut self) -> Columns<'_> {
        let (velocity, words) = self.buffer.split_mut(self.dimension * self.stride);
        let (words, cells) = words.split_at_mut(self.words * self.stride);
        Columns { velocity, words, cells: &mut cells[..self.stride], stride: self.stride }
    }
}

/// A measurement's view of the particles. Column `c` starts at `c * stride`, and is padded by
/// more than 64 entries.
pub struct ParticleView<'a> {
    pub velocity: &'a [f64],
    /// On the shifted grid, in units of 2⁻³² of its length.
    pub coordinates: &'a [u32],
    /// Four times the table slot of each particle's cell.
    pub cells: &'a [u32],
    pub tags: &'a mut [u32],
    pub stride: usize,
}
