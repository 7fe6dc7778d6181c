//! The one pass over the particles in a step: finish the last collision, stream, and add each
//! particle to its new cell's sums.
//!
//! A block of particles goes through three short loops while it is in the first-level cache. One
//! long loop would be bound by its chain of dependent operations. In a large slab the last loop,
//! which adds to the sums, also prefetches what the next block needs.

use super::collide::collide;
use super::drive::Drive;
use super::grid::Domain;

use super::pack::{Outbox, Pack};
use super::particles::{BLOCK, Block, Columns, Particles};
use super::rotation::{Rotation, record_words};
use super::simd::{Kernel, Simd, largest, load_pair};
use super::stream::{Flight, fine_columns};
use super::sums::{Lattice, Terms, WIDE};
use super::tables::{CellTask, Cells};

/// Blocks whose leavers are packed together, while they are still in cache.
const PACKED_BLOCKS: usize = 16;

/// Without `EXTRAS` it ignores `scaled` and `drive`, which so add no code to the plain fluid's pass.
pub struct ParticlePass<'a, const EXTRAS: bool> {
    pub kernel: Kernel,
    /// The collision still to be applied, if any.
    pub collision: Option<Rotation>,
    pub flight: [Flight; 3],
    /// Whether the collision has the thermostat in it.
    pub scaled: bool,
    pub drive: Option<&'a mut Drive>,
    /// Their cells must be offsets of the tables that the pass runs on.
    pub particles: &'a mut Particles,
    /// Receives the particles that leave the slab.
    pub outbox: &'a mut Outbox,
    /// Counts the places at the front that they leave empty.
    pub vacant: &'a mut usize,
}

impl<const EXTRAS: bool> CellTask for ParticlePass<'_, EXTRAS> {
    /// An upper bound on the particles' v².
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd, const D: usize, const W: usize>(self, cells: Cells<W>) -> f64 {
        let Self { kernel, collision, flight, scaled, mut drive, particles, outbox, vacant } = self;
        assert!(W == WIDE || !EXTRAS);
        let Cells { domain, lattice, sums, records } = cells;
        let (count, large) = (particles.len(), domain.is_large());
        let fine = Some(fine_columns(&domain.grid)).filter(|fine| *fine != [None; 3]);
        let mut columns = particles.columns();
        let mut terms = Terms::new();
        let (mut blocks, mut waiting) = ([(0, 0); PACKED_BLOCKS], 0);
        let mut fastest = S::real(0.0);

        let kick = drive.as_ref().filter(|_| EXTRAS).map_or(0.0, |drive| drive.constant_kick());

        for first in (0..count).step_by(BLOCK) {
            let mut block = columns.block(first);
            // SAFETY: the particles' cells are offsets of these tables.
            unsafe {
                match &collision {
                    Some(rotation) if EXTRAS && scaled => {
                        collide::<S, D, true>(&mut block, rotation, &lattice, records, kick)
                    }
                    Some(rotation) => collide::<S, D, false>(&mut block, rotation, &lattice, records, kick),
                    None if kick != 0.0 => block.velocity[0].iter_mut().for_each(|v| *v += kick),
                    None => {}
                }
            }
            if EXTRAS && let Some(drive) = &mut drive {
                drive.apply::<S, D>(&mut block, BLOCK.min(count - first));
            }
            if first + BLOCK > count {
                // The idle lanes have met the collisions of stale cells, and must not count as fast.
                std::hint::cold_path();
                block.velocity.iter_mut().for_each(|column| column[count - first..].fill(0.0));
            }
            if let Some(fine) = fine {
                std::hint::cold_path();
                refine::<S, D>(&mut columns, first, &flight, fine);
                block = columns.block(first);
            }
            let leavers = stream::<S, D, W>(block, &domain, &lattice, &flight, &mut terms, &mut fastest);

            // Offsets and terms are cheaper to load than to pick out of the vectors just stored.
            let terms = std::hint::black_box(&terms);
            let (own, next) = columns.cells[first..][..2 * BLOCK].split_at(BLOCK);
            let table = sums.as_mut_ptr();
            let add = |i: usize| {
                // SAFETY: `stream` has just made the cells offsets of these tables.
                S::add_words(unsafe { &mut *table.byte_add(own[i] as usize * 2 * W) }, &terms.0[i])
            };
            if first + BLOCK > count {
                (0..count - first).for_each(add);
            } else if large {
                for lane in (0..BLOCK).step_by(16) {
                    prefetch_particles::<S, D>(&columns, first + BLOCK + lane);
                    for i in lane..lane + 16 {
                        S::prefetch(
                            records.as_ptr().wrapping_byte_add(next[i] as usize * 2 * record_words(D)),
                        );
                        S::prefetch(table.wrapping_byte_add(next[i] as usize * 2 * W));
                        add(i);
                    }
                }
            } else {
                for lane in (0..BLOCK).step_by(16) {
                    for i in lane..lane + 16 {
                        add(i);
                    }
                }
            }
            if leavers | waiting as u64 == 0 {
                continue;
            }
            // Once there are leavers, whether a block has any is a toss-up: count, and don't branch.
            blocks[waiting % PACKED_BLOCKS] = (first, leavers);
            waiting += usize::from(leavers != 0);
            if waiting == PACKED_BLOCKS && first + BLOCK < count {
                std::hint::cold_path();
                kernel.run(D, Pack { columns: &mut particles.columns(), blocks: &blocks, outbox, vacant });
                (columns, waiting) = (particles.columns(), 0);
            }
        }
        if let Some((first, mask)) = blocks[..waiting].last_mut() {
            *mask &= u64::MAX >> (*first + BLOCK).saturating_sub(count);
            kernel.run(
                D,
                Pack { columns: &mut particles.columns(), blocks: &blocks[..waiting], outbox, vacant },
            );
        }
        lattice.square_bound::<W>(largest::<S>(fastest))
    }
}

/// Moves the particles, and notes their new cells and their terms of the sums. Raises `fastest`
/// to their raised squares, and returns a mask of those that have left the slab.
#[inline(always)]
fn stream<S: Simd, const D: usize, const W: usize>(
    block: Block<D>,
    domain: &Domain,
    lattice: &Lattice,
    flight: &[Flight; 3],
    terms: &mut Terms<W>,
    fastest: &mut S::Real,
) -> u64 {
    let mut leavers = 0;
    for group in 0..BLOCK / (2 * S::WIDTH) {
        let lane = group * 2 * S::WIDTH;
        let mut velocity = [[S::real(0.0); D]; 2];
        let mut position = [S::coord(0); D];
        for axis in 0..D {
            let v = load_pair::<S>(&block.velocity[axis][lane..]);
            position[axis] = flight[axis].advance::<S>(S::load_coord(&block.position[axis][lane..]), v);
            S::store_coord(&mut block.position[axis][lane..], position[axis]);
            [velocity[0][axis], velocity[1][axis]] = v;
        }
        for half in 0..2 {
            let square = lattice.terms::<S, D, W>(velocity[half], &mut terms.0[lane + half * S::WIDTH..]);
            *fastest = S::max(*fastest, square);
        }
        let (offsets, outside) = domain.offsets::<S, D>(position);
        S::store_coord(&mut block.cell[lane..], offsets);
        leavers |= u64::from(outside) << lane;
    }
    leavers
}

/// Advances the extra position bits of the block at `first`, and carries into its coordinates.
#[inline(always)]
fn refine<S: Simd, const D: usize>(
    columns: &mut Columns,
    first: usize,
    flight: &[Flight; 3],
    fine: [Option<usize>; 3],
) {
    for axis in 0..D {
        let Some(column) = fine[axis] else { continue };
        for index in (first..first + BLOCK).step_by(2 * S::WIDTH) {
            let (own, extra) = (axis * columns.stride + index, column * columns.stride + index);
            let mut bits = S::load_coord(&columns.words[extra..]);
            let carry = flight[axis].refine::<S>(&mut bits, load_pair::<S>(&columns.velocity[own..]));
            S::store_coord(&mut columns.words[extra..], bits);
            let position = S::load_coord(&columns.words[own..]) + carry;
            S::store_coord(&mut columns.words[own..], position);
        }
    }
}

/// Prefetches 16 particles, and the cells of those one block further on.
#[inline(always)]
fn prefetch_particles<S: Simd, const D: usize>(columns: &Columns, index: usize) {
    for axis in 0..D {
        let at = axis * columns.stride + index;
        S::prefetch(columns.velocity.as_ptr().wrapping_add(at));
        S::prefetch(columns.velocity.as_ptr().wrapping_add(at + 8));
        S::prefetch(columns.words.as_ptr().wrapping_add(at));
    }
    S::prefetch(columns.cells.as_ptr().wrapping_add(index + BLOCK));
}
