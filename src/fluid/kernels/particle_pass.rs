//! The one pass over the particles in a step: finish the last collision, stream, and add each
//! particle to its new cell's sums.
//!
//! A bundle of particles goes through three short loops while it is in the first-level cache. One
//! long loop would be bound by its chain of dependent operations. In a large patch the last loop,
//! which adds to the sums, also prefetches what the next bundle needs.

use super::binning::cell_offsets;
use super::cell_sums::{Terms, WIDE};
use super::collide::collide;
use super::collision_bits::{PackedRotation, collision_words};
use super::driven_flight::DrivenFlight;
use super::fixed_point::VelocityQuantum;
use super::flight::Flight;
use super::pack::{Outbox, Pack};
use super::simd::{Kernel, Simd, largest, load_pair};
use super::tables::{CellTask, TableView};
use crate::fluid::cells::Domain;
use crate::fluid::geometry::Geometry;
use crate::fluid::particles::{BUNDLE, Bundle, Columns, Particles};

/// Bundles whose leavers are packed together, while they are still in cache.
const PACKED_BUNDLES: usize = 16;

pub struct ParticlePass<'a, G> {
    pub kernel: Kernel,
    /// Set if the tables hold collisions that are still to be applied.
    pub rotation: Option<PackedRotation>,
    pub flight: [Flight; 3],
    /// Whether the collision has the thermostat in it.
    pub scaled: bool,
    pub drive: Option<&'a mut DrivenFlight<G>>,
    /// Their cells must be offsets of the tables that the pass runs on.
    pub particles: &'a mut Particles,
    /// Receives the particles that leave the patch.
    pub outbox: &'a mut Outbox,
    /// Counts the places at the front that they leave empty.
    pub vacant: &'a mut usize,
}

/// Without `EXTRAS` it ignores `scaled` and `drive`, which so add no code to the plain fluid's pass.
pub struct CompiledPass<'a, G, const EXTRAS: bool>(pub ParticlePass<'a, G>);

impl<G: Geometry, const EXTRAS: bool> CellTask for CompiledPass<'_, G, EXTRAS> {
    /// An upper bound on the particles' v².
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd, const D: usize, const W: usize>(self, cells: TableView<W>) -> f64 {
        let ParticlePass { kernel, rotation, flight, scaled, mut drive, particles, outbox, vacant } = self.0;
        assert!(W == WIDE || !EXTRAS);
        let TableView { domain, quantum, sums, collisions } = cells;
        let (count, large) = (particles.len(), domain.is_large());
        let fine = Some(domain.grid.fine_columns()).filter(|fine| *fine != [None; 3]);
        let mut columns = particles.columns();
        let mut terms = Terms::new();
        let (mut bundles, mut waiting) = ([(0, 0); PACKED_BUNDLES], 0);
        let mut fastest = S::real(0.0);

        let kick = drive.as_ref().filter(|_| EXTRAS).map_or(0.0, |drive| drive.constant_kick());

        for first in (0..count).step_by(BUNDLE) {
            let mut bundle = columns.bundle(first);
            // SAFETY: the particles' cells are offsets of these tables.
            unsafe {
                match &rotation {
                    Some(rotation) if EXTRAS && scaled => {
                        collide::<S, D, true>(&mut bundle, rotation, &quantum, collisions, kick)
                    }
                    Some(rotation) => {
                        collide::<S, D, false>(&mut bundle, rotation, &quantum, collisions, kick)
                    }
                    None if kick != 0.0 => bundle.velocity[0].iter_mut().for_each(|v| *v += kick),
                    None => {}
                }
            }
            if EXTRAS && let Some(drive) = &mut drive {
                drive.apply::<S, D>(&mut bundle, BUNDLE.min(count - first));
            }
            if first + BUNDLE > count {
                // The idle lanes have met the collisions of stale cells, and must not count as fast.
                std::hint::cold_path();
                bundle.velocity.iter_mut().for_each(|column| column[count - first..].fill(0.0));
            }
            if let Some(fine) = fine {
                std::hint::cold_path();
                refine::<S, D>(&mut columns, first, &flight, fine);
                bundle = columns.bundle(first);
            }
            let leavers = stream::<S, D, W>(bundle, &domain, &quantum, &flight, &mut terms, &mut fastest);

            // Offsets and terms are cheaper to load than to pick out of the vectors just stored.
            let terms = std::hint::black_box(&terms);
            let (own, next) = columns.cells[first..][..2 * BUNDLE].split_at(BUNDLE);
            let table = sums.as_mut_ptr();
            let add = |i: usize| {
                // SAFETY: `stream` has just made the cells offsets of these tables.
                S::add_words(unsafe { &mut *table.byte_add(own[i] as usize * 2 * W) }, &terms.0[i])
            };
            if first + BUNDLE > count {
                (0..count - first).for_each(add);
            } else if large {
                for lane in (0..BUNDLE).step_by(16) {
                    prefetch_particles::<S, D>(&columns, first + BUNDLE + lane);
                    for i in lane..lane + 16 {
                        S::prefetch(
                            collisions.as_ptr().wrapping_byte_add(next[i] as usize * 2 * collision_words(D)),
                        );
                        S::prefetch(table.wrapping_byte_add(next[i] as usize * 2 * W));
                        add(i);
                    }
                }
            } else {
                for lane in (0..BUNDLE).step_by(16) {
                    for i in lane..lane + 16 {
                        add(i);
                    }
                }
            }
            if leavers | waiting as u64 == 0 {
                continue;
            }
            // Once there are leavers, whether a bundle has any is a toss-up: count, and don't branch.
            bundles[waiting % PACKED_BUNDLES] = (first, leavers);
            waiting += usize::from(leavers != 0);
            if waiting == PACKED_BUNDLES && first + BUNDLE < count {
                std::hint::cold_path();
                kernel.run(D, Pack { columns: &mut particles.columns(), bundles: &bundles, outbox, vacant });
                (columns, waiting) = (particles.columns(), 0);
            }
        }
        if let Some((first, mask)) = bundles[..waiting].last_mut() {
            *mask &= u64::MAX >> (*first + BUNDLE).saturating_sub(count);
            kernel.run(
                D,
                Pack { columns: &mut particles.columns(), bundles: &bundles[..waiting], outbox, vacant },
            );
        }
        quantum.square_bound::<W>(largest::<S>(fastest))
    }
}

/// Moves the particles, and notes their new cells and their terms of the sums. Raises `fastest`
/// to their raised squares, and returns a mask of those that have left the patch.
#[inline(always)]
fn stream<S: Simd, const D: usize, const W: usize>(
    bundle: Bundle<D>,
    domain: &Domain,
    quantum: &VelocityQuantum,
    flight: &[Flight; 3],
    terms: &mut Terms<W>,
    fastest: &mut S::Real,
) -> u64 {
    let mut leavers = 0;
    for group in 0..BUNDLE / (2 * S::WIDTH) {
        let lane = group * 2 * S::WIDTH;
        let mut velocity = [[S::real(0.0); D]; 2];
        let mut position = [S::coord(0); D];
        for axis in 0..D {
            let v = load_pair::<S>(&bundle.velocity[axis][lane..]);
            position[axis] = flight[axis].advance::<S>(S::load_coord(&bundle.position[axis][lane..]), v);
            S::store_coord(&mut bundle.position[axis][lane..], position[axis]);
            [velocity[0][axis], velocity[1][axis]] = v;
        }
        for half in 0..2 {
            let square = quantum.terms::<S, D, W>(velocity[half], &mut terms.0[lane + half * S::WIDTH..]);
            *fastest = S::max(*fastest, square);
        }
        let (offsets, outside) = cell_offsets::<S, D>(domain, position);
        S::store_coord(&mut bundle.cell[lane..], offsets);
        leavers |= u64::from(outside) << lane;
    }
    leavers
}

/// Advances the extra position bits of the bundle at `first`, and carries into its coordinates.
#[inline(always)]
fn refine<S: Simd, const D: usize>(
    columns: &mut Columns,
    first: usize,
    flight: &[Flight; 3],
    fine: [Option<usize>; 3],
) {
    for axis in 0..D {
        let Some(column) = fine[axis] else { continue };
        for index in (first..first + BUNDLE).step_by(2 * S::WIDTH) {
            let (own, extra) = (axis * columns.stride + index, column * columns.stride + index);
            let mut bits = S::load_coord(&columns.words[extra..]);
            let carry = flight[axis].refine::<S>(&mut bits, load_pair::<S>(&columns.velocity[own..]));
            S::store_coord(&mut columns.words[extra..], bits);
            let position = S::load_coord(&columns.words[own..]) + carry;
            S::store_coord(&mut columns.words[own..], position);
        }
    }
}

/// Prefetches 16 particles, and the cells of those one bundle further on.
#[inline(always)]
fn prefetch_particles<S: Simd, const D: usize>(columns: &Columns, index: usize) {
    for axis in 0..D {
        let at = axis * columns.stride + index;
        S::prefetch(columns.velocity.as_ptr().wrapping_add(at));
        S::prefetch(columns.velocity.as_ptr().wrapping_add(at + 8));
        S::prefetch(columns.words.as_ptr().wrapping_add(at));
    }
    S::prefetch(columns.cells.as_ptr().wrapping_add(index + BUNDLE));
}
