//! Moving a bundle of particles, and finding their new cells.

use super::binning::cell_offsets;
use super::flight::Flight;
use super::prefetch::{LAG, prefetch_column};
use super::simd::{Simd, load_pair};
use crate::fluid::cells::Domain;
use crate::fluid::particles::{BUNDLE, Bundle};

/// Returns a mask of those that have left the patch.
#[inline(always)]
pub fn stream<S: Simd, const D: usize>(
    bundle: &mut Bundle<D>,
    domain: &Domain,
    flight: &[Flight; 3],
    prefetches: bool,
) -> u64 {
    match (domain.binary, domain.cuts().min(D - 1)) {
        (true, 0) => stream_in::<S, D, true, 0>(bundle, domain, flight, prefetches),
        (true, 1) => stream_in::<S, D, true, 1>(bundle, domain, flight, prefetches),
        (true, _) => stream_in::<S, D, true, 2>(bundle, domain, flight, prefetches),
        (false, 0) => stream_in::<S, D, false, 0>(bundle, domain, flight, prefetches),
        (false, 1) => stream_in::<S, D, false, 1>(bundle, domain, flight, prefetches),
        (false, _) => stream_in::<S, D, false, 2>(bundle, domain, flight, prefetches),
    }
}

#[inline(always)]
fn stream_in<S: Simd, const D: usize, const IS_BINARY: bool, const CUTS: usize>(
    bundle: &mut Bundle<D>,
    domain: &Domain,
    flight: &[Flight; 3],
    prefetches: bool,
) -> u64 {
    let mut leavers = 0;
    for group in 0..BUNDLE / (2 * S::WIDTH) {
        let (lane, mut position) = (group * 2 * S::WIDTH, [S::coord(0); D]);
        if prefetches {
            bundle.position.iter().for_each(|column| prefetch_column::<S, _>(column, lane, LAG));
            prefetch_column::<S, _>(bundle.cell, lane, 2 * LAG);
        }
        for axis in 0..D {
            let v = load_pair::<S>(&bundle.velocity[axis][lane..]);
            position[axis] = flight[axis].advance::<S>(S::load_coord(&bundle.position[axis][lane..]), v);
            S::store_coord(&mut bundle.position[axis][lane..], position[axis]);
        }
        let (offsets, outside) = cell_offsets::<S, D>(domain, position, IS_BINARY, CUTS);
        S::store_coord(&mut bundle.cell[lane..], offsets);
        leavers |= u64::from(outside) << lane;
    }
    leavers
}
