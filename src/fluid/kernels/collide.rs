//! Applying the collision that the last cell pass prepared to a bundle of particles.

use super::collision_bits::{PackedRotation, collision_words};
use super::fixed_point::VelocityQuantum;
use super::simd::Simd;
use crate::fluid::particles::{BUNDLE, Bundle};

/// SRD, with the thermostat if `SCALED`. Then adds `kick`, a whole number of quanta, to v_x.
/// The collisions are read one vector ahead.
///
/// # Safety
/// `collisions` must have a collision at each of the bundle's cells.
#[inline(always)]
pub unsafe fn collide<S: Simd, const D: usize, const SCALED: bool>(
    bundle: &mut Bundle<D>,
    rotation: &PackedRotation,
    quantum: &VelocityQuantum,
    collisions: &[u64],
    kick: f64,
) {
    // SAFETY: passed on to the caller.
    let mut words = unsafe { gather::<S, D>(collisions, bundle.cell) };
    for vector in 1..BUNDLE / S::WIDTH {
        // SAFETY: passed on to the caller.
        let next = unsafe { gather::<S, D>(collisions, &bundle.cell[vector * S::WIDTH..]) };
        turn::<S, D, SCALED>(bundle, (vector - 1) * S::WIDTH, words, rotation, quantum, kick);
        words = next;
    }
    turn::<S, D, SCALED>(bundle, BUNDLE - S::WIDTH, words, rotation, quantum, kick);
}

/// # Safety
/// `collisions` must have a collision at each of the first vector of `cells`.
#[inline(always)]
unsafe fn gather<S: Simd, const D: usize>(collisions: &[u64], cells: &[u32]) -> [S::Word; 4] {
    let (cells, words) = (&cells[..S::WIDTH], collision_words(D));
    // SAFETY: passed on to the caller.
    unsafe { S::gather(words, |lane| collisions.as_ptr().byte_add(cells[lane] as usize * 2 * words)) }
}

#[inline(always)]
fn turn<S: Simd, const D: usize, const SCALED: bool>(
    bundle: &mut Bundle<D>,
    lane: usize,
    words: [S::Word; 4],
    rotation: &PackedRotation,
    quantum: &VelocityQuantum,
    kick: f64,
) {
    let mut v = [S::real(0.0); D];
    for axis in 0..D {
        v[axis] = S::load(&bundle.velocity[axis][lane..]);
    }
    v = rotation.apply::<S, D, SCALED>(words, v);
    for axis in 0..D {
        S::store(
            &mut bundle.velocity[axis][lane..],
            quantum.round_and_add::<S>(v[axis], if axis == 0 { kick } else { 0.0 }),
        );
    }
}
