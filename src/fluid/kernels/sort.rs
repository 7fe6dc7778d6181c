//! Putting particles back in the order of their cells, so that a pass finds the tables in cache.
//!
//! The order, which is a [`Tiling`], changes no result. The particles are first split in place, and
//! each part is then counting-sorted one column at a time, so the scratch space is a small fraction
//! of the particles.

use std::array::from_fn;
use std::ops::Range;

use super::simd::{Simd, Task};
use super::tiling::{CoordinateRange, Region, Tiling};
use crate::error::Result;
use crate::fluid::cells::Domain;
use crate::fluid::particles::{BUNDLE, Buffer, Columns, Particles};

/// Particles in a part, where bands are small enough to choose: its scratch stays in cache.
const PART: usize = 1 << 15;

pub struct Sorter {
    /// Most particles sorted at once.
    part: usize,
    /// One column of a part, then each of its particles' new place.
    scratch: Buffer,
    counts: Vec<u32>,
}

/// Room for a band that is somewhat fuller than the mean. A patch of few bands sorts them in pieces.
fn part(domain: &Domain, particles: usize) -> usize {
    (particles / Tiling::new(domain).bands().max(4) as usize * 9 / 8).max(PART).next_multiple_of(16)
}

impl Sorter {
    pub fn bytes(domain: &Domain, particles: usize) -> usize {
        12 * part(domain, particles)
    }

    /// `particles` is the number that the patch holds on average.
    pub fn new(domain: &Domain, particles: usize) -> Result<Self> {
        let scratch = Buffer::zeroed(Self::bytes(domain, particles), "sorting")?;
        Ok(Self {
            part: part(domain, particles),
            scratch,
            counts: Vec::with_capacity(Tiling::new(domain).tiles()),
        })
    }

    /// Sorts the particles at `range`, which all lie in `region`.
    #[inline(always)]
    fn sort_part<const D: usize>(
        &mut self,
        columns: &mut Columns,
        range: Range<usize>,
        tiling: &Tiling,
        region: &Region,
    ) {
        let (spare, places) = self.scratch.split_mut::<f64, u32>(self.part);
        let places = &mut places[..range.len()];
        let position = from_fn(|axis| &columns.words[axis * columns.stride..][range.clone()]);
        self.counts.resize(tiling.locate::<D>(region, position, places), 0);

        let counts = &mut self.counts[..];
        counts.fill(0);
        for &tile in places.iter() {
            counts[tile as usize] += 1;
        }
        let mut total = 0;
        for count in counts.iter_mut() {
            total += std::mem::replace(count, total);
        }
        for tile in places.iter_mut() {
            let next = &mut counts[*tile as usize];
            *tile = *next;
            *next += 1;
        }

        permute(&mut columns.cells[range.clone()], places, bytemuck::cast_slice_mut(spare));
        let (velocity, words) = columns.each();
        for column in velocity {
            permute(&mut column[range.clone()], places, spare);
        }
        for column in words {
            permute(&mut column[range.clone()], places, bytemuck::cast_slice_mut(spare));
        }
    }
}

pub struct Sort<'a> {
    pub sorter: &'a mut Sorter,
    pub domain: &'a Domain,
    pub particles: &'a mut Particles,
}

impl Task for Sort<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        let Self { sorter, domain, particles } = self;
        let tiling = Tiling::new(domain);
        // Halving the bands and then the rows nests at most as deep as two counts have bits.
        let mut stack: [(Range<usize>, Region); 2 * u32::BITS as usize] = from_fn(|_| Default::default());
        stack[0] = (0..particles.len(), tiling.whole());
        let mut depth = 1;
        let mut columns = particles.columns();
        while depth > 0 {
            depth -= 1;
            let (range, region) = stack[depth].clone();
            if range.len() > sorter.part
                && let Some(([first, second], span)) = tiling.halve(&region)
            {
                let split = partition(&mut columns, range.clone(), span);
                stack[depth] = (split..range.end, second);
                stack[depth + 1] = (range.start..split, first);
                depth += 2;
            } else {
                for first in range.clone().step_by(sorter.part) {
                    let end = range.end.min(first + sorter.part);
                    sorter.sort_part::<D>(&mut columns, first..end, &tiling, &region);
                }
            }
        }
    }
}

/// Moves the particles in `span` to the front, and returns their end.
#[inline(always)]
fn partition(columns: &mut Columns, range: Range<usize>, span: CoordinateRange) -> usize {
    // Nearly all particles are on the right side already, so skip them a bundle at a time.
    let (mut low, mut high) = (range.start, range.end);
    let past = |coordinate: u32| coordinate.wrapping_sub(span.start);
    loop {
        let z = &columns.words[span.axis * columns.stride..][..high];
        while high - low >= BUNDLE
            && z[low..low + BUNDLE].iter().fold(0, |a, &b| past(b).max(a)) < span.length
        {
            low += BUNDLE;
        }
        while high - low >= BUNDLE
            && z[high - BUNDLE..high].iter().fold(!0, |a, &b| past(b).min(a)) >= span.length
        {
            high -= BUNDLE;
        }
        while low < high && past(z[low]) < span.length {
            low += 1;
        }
        while low < high && past(z[high - 1]) >= span.length {
            high -= 1;
        }
        if low == high {
            return low;
        }
        columns.swap(low, high - 1);
    }
}

#[inline(always)]
fn permute<T: Copy>(column: &mut [T], places: &[u32], spare: &mut [T]) {
    let spare = &mut spare[..column.len()];
    for (&value, &place) in column.iter().zip(places) {
        spare[place as usize] = value;
    }
    column.copy_from_slice(spare);
}
