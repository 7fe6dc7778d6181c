//! Packing the particles that left a patch.
//!
//! A packed particle is its velocity components, two `u32` each, and then its `u32` columns.
//!
//! A leaver's place is refilled while it is in cache, by the first particle that the patch still has.
//! The vacant places so gather at the front, where arrivals can be stored side by side.

use std::array::from_fn;

use super::mask::set_bits;
use super::simd::{Simd, Task};
use crate::fluid::cells::Grid;
use crate::fluid::particles::{BUNDLE, Columns};

/// The particles that have left a patch, packed.
#[derive(Default)]
pub struct Outbox(pub Vec<u32>);

impl Outbox {
    /// Hands `visit` each particle, of `words` words, with its row and its layer.
    #[inline(always)]
    pub fn for_each(&self, grid: &Grid, words: usize, mut visit: impl FnMut([usize; 2], &[u32])) {
        let last = grid.dimension - 1;
        for particle in self.0.chunks_exact(words) {
            visit(grid.row_and_layer(particle[2 * last + 3], particle[3 * last + 2]), particle);
        }
    }
}

/// The index of a bundle's first particle, and a mask of its leavers.
pub type Leavers = (usize, u64);

/// Packs the leavers of some bundles, which come in order. All particles up to the last leaver must
/// have had their pass.
pub struct Pack<'a, 'b> {
    pub columns: &'a mut Columns<'b>,
    pub bundles: &'a [Leavers],
    pub outbox: &'a mut Outbox,
    /// The end of the vacant places.
    pub vacant: &'a mut usize,
}

impl Task for Pack<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        if self.columns.words.len() > D * self.columns.stride { self.any() } else { self.plain::<D>() }
    }
}

impl Pack<'_, '_> {
    /// For particles that are only a velocity and coordinates.
    #[inline(always)]
    fn plain<const D: usize>(self) {
        let Self { columns, bundles, outbox: Outbox(packed), vacant } = self;
        let (stride, most, mut front) = (columns.cells.len(), BUNDLE * bundles.len(), *vacant);
        assert!(columns.velocity.len().min(columns.words.len()) >= D * stride);
        packed.reserve(3 * D * most);
        let velocity: [_; D] = from_fn(|axis| columns.velocity.as_mut_ptr().wrapping_add(axis * stride));
        let position: [_; D] = from_fn(|axis| columns.words.as_mut_ptr().wrapping_add(axis * stride));
        let cells = columns.cells.as_mut_ptr();
        // SAFETY: by the checks `index` lies within each column, and `front` is never past
        // it. There are at most `most` leavers, each written in full into the reserved capacity.
        unsafe {
            let mut particle = packed.as_mut_ptr().add(packed.len());
            for &(first, mask) in bundles {
                assert!(front <= first && first <= stride - BUNDLE);
                for index in set_bits(mask).map(|lane| first + lane) {
                    for axis in 0..D {
                        let (v, r) = (velocity[axis], position[axis]);
                        particle
                            .add(2 * axis)
                            .cast::<f64>()
                            .write_unaligned(v.add(index).replace(*v.add(front)));
                        particle.add(2 * D + axis).write(r.add(index).replace(*r.add(front)));
                    }
                    *cells.add(index) = *cells.add(front);
                    (front, particle) = (front + 1, particle.add(3 * D));
                }
            }
            packed.set_len(packed.len() + 3 * D * (front - *vacant));
        }
        *vacant = front;
    }

    /// For particles with any number of columns.
    fn any(self) {
        let Self { columns, bundles, outbox: Outbox(packed), vacant } = self;
        for index in bundles.iter().flat_map(|&(first, mask)| set_bits(mask).map(move |lane| first + lane)) {
            let (velocity, words) = columns.each();
            velocity.for_each(|column| packed.extend(bytemuck::cast::<f64, [u32; 2]>(column[index])));
            packed.extend(words.map(|column| column[index]));
            columns.swap(index, *vacant);
            *vacant += 1;
        }
    }
}
