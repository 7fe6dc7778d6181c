//! Taking in the particles that other patches have packed.

use super::binning::cell_offsets;
use super::simd::{Simd, Task};
use crate::fluid::cells::Domain;
use crate::fluid::particles::{BUNDLE, Bundle, Particles};

/// Stores packed particles from index `first` on, and finds their cells in `domain`.
pub struct Unpack<'a> {
    pub particles: &'a mut Particles,
    pub domain: Domain,
    pub packed: &'a [u32],
    pub first: usize,
}

impl Task for Unpack<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        let Self { particles, domain, packed, first } = self;
        let (words, group) = (particles.packed_words(), 2 * S::WIDTH);
        let mut columns = particles.columns();
        for (batch, first) in packed.chunks(BUNDLE * words).zip((first..).step_by(BUNDLE)) {
            let count = batch.len() / words;
            for word in 3 * D..words {
                let column = &mut columns.words[(word - 2 * D) * columns.stride + first..];
                column
                    .iter_mut()
                    .zip(batch.chunks_exact(words))
                    .for_each(|(to, particle)| *to = particle[word]);
            }
            let mut bundle = columns.bundle::<D>(first);
            let whole = count - count % group;
            for lane in whole..count {
                let particle = &batch[lane * words..][..3 * D];
                for axis in 0..D {
                    bundle.velocity[axis][lane] =
                        bytemuck::cast([particle[2 * axis], particle[2 * axis + 1]]);
                    bundle.position[axis][lane] = particle[2 * D + axis];
                }
            }
            for lane in (0..count).step_by(group) {
                // The next batch may still be in another core's cache.
                for word in (0..group * words).step_by(16) {
                    S::prefetch(batch.as_ptr().wrapping_add((BUNDLE + lane) * words + word));
                }
                if lane < whole {
                    spread::<S, D>(&batch[lane * words..], words, &mut bundle, lane);
                }
                // Particles past the batch only get their own cells again.
                let mut position = [S::coord(0); D];
                for axis in 0..D {
                    position[axis] = S::load_coord(&bundle.position[axis][lane..]);
                }
                S::store_coord(
                    &mut bundle.cell[lane..],
                    cell_offsets::<S, D>(&domain, position, domain.binary, domain.cuts()).0,
                );
            }
        }
    }
}

/// Stores the velocities and coordinates of two vectors of packed particles, of `words` each.
#[inline(always)]
fn spread<S: Simd, const D: usize>(packed: &[u32], words: usize, bundle: &mut Bundle<D>, lane: usize) {
    assert!(words >= 3 * D && packed.len() / (2 * S::WIDTH) >= words);
    let mut ends = [[S::word(0); 2]; 2];
    for half in 0..2 {
        let particle = |lane: usize| packed.as_ptr().wrapping_add((half * S::WIDTH + lane) * words);
        // SAFETY: both reads lie within the first 3 D words of a particle.
        let velocity = unsafe {
            ends[half] = S::gather2(|lane| particle(lane).add(3 * D - 4).cast());
            S::gather(2 * (D - 1), |lane| particle(lane).cast())
        };
        for axis in 0..D {
            S::store(&mut bundle.velocity[axis][lane + half * S::WIDTH..], S::from_bits(velocity[axis]));
        }
    }
    for axis in 0..D {
        // The coordinates are the last D of the four `u32`s in `ends`.
        let (word, shift) = ((4 - D + axis) / 2, 32 * ((D + axis) % 2) as u32);
        S::store_coord(
            &mut bundle.position[axis][lane..],
            S::low_halves(ends[0][word] >> shift, ends[1][word] >> shift),
        );
    }
}
