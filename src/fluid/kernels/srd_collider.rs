//! The loops of plain SRD in the particle pass.

use super::collision_bits::{PackedRotation, collision_words};
use super::fixed_point::VelocityQuantum;
use super::particle_pass::Collider;
use super::prefetch::{Entries, LAG, prefetch_column};
use super::simd::{MAX_WIDTH, Simd, largest, load_vectors};
use super::tables::TableView;
use crate::fluid::particles::{BUNDLE, Bundle};

/// For `W`-word sums, and with the thermostat if `SCALED`.
pub struct SrdCollider<S: Simd, const W: usize, const SCALED: bool> {
    rotation: PackedRotation,
    /// The largest raised squares.
    fastest: S::Real,
}

impl<S: Simd, const W: usize, const SCALED: bool> SrdCollider<S, W, SCALED> {
    #[inline(always)]
    pub fn new(rotation: PackedRotation) -> Self {
        Self { rotation, fastest: S::real(0.0) }
    }

    /// Applies the collisions of the vector at `lane`, and makes its share of the requests for what lies `ahead`.
    #[inline(always)]
    fn turn<const D: usize>(
        &self,
        bundle: &mut Bundle<D>,
        lane: usize,
        collisions: [S::Word; 4],
        (quantum, kick): (VelocityQuantum, f64),
        ahead: Option<Entries>,
    ) {
        if let Some(sums) = ahead {
            if lane.is_multiple_of(MAX_WIDTH) {
                bundle.velocity.iter().for_each(|column| prefetch_column::<S, _>(column, lane, LAG));
            }
            Entries { words: W, ..sums }.prefetch::<S>(lane, W);
        }
        let v = self.rotation.apply::<S, D, SCALED>(collisions, load_vectors::<S, D>(&bundle.velocity, lane));
        quantum.store_kicked::<S, D>(&mut bundle.velocity, lane, v, kick);
    }
}

/// The collisions of the vector at `lane`.
///
/// # Safety
/// The bundle's cells must be offsets of `table`.
#[inline(always)]
unsafe fn read<S: Simd, const D: usize>(table: *const u64, bundle: &Bundle<D>, lane: usize) -> [S::Word; 4] {
    let (cells, words) = (&bundle.cell[lane..][..S::WIDTH], collision_words(D));
    // SAFETY: passed on to the caller.
    unsafe { S::gather(words, |lane| table.byte_add(cells[lane] as usize * 2 * words)) }
}

impl<S: Simd, const D: usize, const W: usize, const SCALED: bool> Collider<S, D>
    for SrdCollider<S, W, SCALED>
{
    const IS_LIGHT: bool = true;

    #[inline(always)]
    unsafe fn collide(
        &mut self,
        bundle: &mut Bundle<D>,
        tables: &mut TableView,
        kick: f64,
        ahead: Option<Entries>,
    ) {
        let (table, quantum) = (tables.collisions.as_ptr(), tables.quantum);
        // SAFETY: passed on to the caller.
        unsafe {
            if S::WIDTH == MAX_WIDTH {
                // There are registers enough to read the collisions one vector ahead.
                let mut next = read::<S, D>(table, bundle, 0);
                for vector in 1..BUNDLE / MAX_WIDTH {
                    let own = std::mem::replace(&mut next, read::<S, D>(table, bundle, vector * MAX_WIDTH));
                    self.turn(bundle, (vector - 1) * MAX_WIDTH, own, (quantum, kick), ahead);
                }
                return self.turn(bundle, BUNDLE - MAX_WIDTH, next, (quantum, kick), ahead);
            }
            for line in 0..BUNDLE / MAX_WIDTH {
                for part in 0..MAX_WIDTH / S::WIDTH {
                    let lane = line * MAX_WIDTH + part * S::WIDTH;
                    self.turn(bundle, lane, read::<S, D>(table, bundle, lane), (quantum, kick), ahead);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn add(
        &mut self,
        bundle: &mut Bundle<D>,
        tables: &mut TableView,
        lanes: usize,
        _: u64,
        ahead: Option<Entries>,
    ) {
        let (table, quantum, mut fastest) = (tables.sums.as_mut_ptr(), tables.quantum, S::real(0.0));
        for line in 0..lanes.min(BUNDLE).div_ceil(MAX_WIDTH) {
            for part in 0..MAX_WIDTH / S::WIDTH {
                let lane = line * MAX_WIDTH + part * S::WIDTH;
                if let Some(collisions) = ahead {
                    Entries { words: collision_words(D), ..collisions }
                        .prefetch::<S>(lane, collision_words(D));
                }
                let (term, square) = quantum.term::<S, D, W>(load_vectors::<S, D>(&bundle.velocity, lane));
                fastest = S::max(fastest, square);
                let cells = &bundle.cell[lane..][..S::WIDTH];
                // SAFETY: passed on to the caller.
                unsafe { S::scatter_add(term, |lane| table.byte_add(cells[lane] as usize * 2 * W)) };
            }
        }
        self.fastest = S::max(self.fastest, fastest);
    }

    #[inline(always)]
    fn top_square(&self, tables: &TableView) -> f64 {
        tables.quantum.square_bound::<W>(largest::<S>(self.fastest))
    }
}
