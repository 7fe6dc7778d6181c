//! The passes over the particles that Green-Kubo sums need.

use crate::fluid::{CellList, INTEGER_ROUNDER, MAX_WIDTH, ParticleView, Simd, Task};

/// The three shear stresses and Σ v(0)·v(t), in quanta. At a time origin, it first tags the velocities.
pub struct Products<'a> {
    pub particles: ParticleView<'a>,
    pub flow: [f64; 3],
    pub quantum: f64,
    pub is_origin: bool,
}

/// Entries of a column by which prefetching runs ahead.
const AHEAD: usize = 256;

impl Task for Products<'_> {
    type Output = [u64; 4];

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) -> [u64; 4] {
        let Self { particles: ParticleView { velocity, tags, cells, stride, .. }, flow, quantum, is_origin } =
            self;
        let (count, origins) = (cells.len(), bytemuck::cast_slice_mut::<_, f32>(tags));
        let velocity: [_; D] = std::array::from_fn(|axis| &velocity[axis * stride..][..count]);
        for axis in 0..if is_origin { D } else { 0 } {
            for (origin, v) in origins[axis * stride..].iter_mut().zip(velocity[axis]) {
                *origin = (v - flow[axis]) as f32;
            }
        }
        let origins: [_; D] = std::array::from_fn(|axis| &origins[axis * stride..][..count]);
        let mut sums = Sums::<S> { flow, rounder: INTEGER_ROUNDER * quantum, words: [S::word(0); 4] };
        let whole = count - count % MAX_WIDTH;
        for line in 0..count / MAX_WIDTH {
            let first = line * MAX_WIDTH;
            for axis in 0..D {
                S::prefetch(velocity[axis].as_ptr().wrapping_add(first + AHEAD));
                S::prefetch(origins[axis].as_ptr().wrapping_add(first + AHEAD));
            }
            sums.add(&velocity, &origins, first);
        }
        // What fills the last line moves with the flow, and so adds nothing.
        let (mut last, mut last_origins) = ([[0.0; MAX_WIDTH]; D], [[0.0; MAX_WIDTH]; D]);
        for axis in 0..D {
            last[axis].fill(flow[axis]);
            last[axis][..count - whole].copy_from_slice(&velocity[axis][whole..]);
            last_origins[axis][..count - whole].copy_from_slice(&origins[axis][whole..]);
        }
        sums.add(&last.each_ref().map(|v| &v[..]), &last_origins.each_ref().map(|v| &v[..]), 0);

        let (stresses, mut sample) = (u64::from(D == 3), [0; 4]);
        for (sum, terms) in [1, stresses, stresses, D as u64].into_iter().enumerate() {
            let mut lanes = [0; MAX_WIDTH];
            S::store_word(&mut lanes, sums.words[sum]);
            // Every term brought the bits of the rounder along.
            let excess = (terms * (whole + MAX_WIDTH) as u64).wrapping_mul(sums.rounder.to_bits());
            sample[sum] = lanes.into_iter().fold(excess.wrapping_neg(), u64::wrapping_add);
        }
        sample
    }
}

struct Sums<S: Simd> {
    flow: [f64; 3],
    rounder: f64,
    words: [S::Word; 4],
}

impl<S: Simd> Sums<S> {
    /// Adds [`MAX_WIDTH`] particles, from `first` on.
    #[inline(always)]
    fn add<const D: usize>(&mut self, velocity: &[&[f64]; D], origins: &[&[f32]; D], first: usize) {
        for part in 0..MAX_WIDTH / S::WIDTH {
            let (lane, rounder, mut v) = (first + part * S::WIDTH, S::real(self.rounder), [S::real(0.0); D]);
            for axis in 0..D {
                v[axis] = S::load(&velocity[axis][lane..]) - S::real(self.flow[axis]);
                self.words[3] =
                    self.words[3] + S::bits(S::load_single(&origins[axis][lane..]) * v[axis] + rounder);
            }
            for axis in 0..if D == 3 { D } else { 1 } {
                self.words[axis] = self.words[axis] + S::bits(v[axis] * v[(axis + 1) % D] + rounder);
            }
        }
    }
}

/// Among the pairs and triples of a list's cells, those with equal entries, and all. Where the entries
/// mark earlier cells, that is the share which stays together: in equilibrium it is the same looking
/// back as looking ahead. A triple counts once for each of its three pairs, as in stored sums.
pub struct Partners<'a>(pub &'a mut CellList);

/// The most entries that are compared with another at once.
const WINDOW: usize = CellList::PADDING;
/// Fuller cells are sorted instead.
const FULLEST: usize = 8 * WINDOW;
/// The windows that 32-bit lanes can sum.
const MOST_WINDOWS: usize = u32::MAX as usize / (FULLEST * FULLEST) - FULLEST;

impl Task for Partners<'_> {
    type Output = [i128; 4];

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) -> [i128; 4] {
        let (ends, marks) = self.0.runs();
        let (mut counts, mut start) = ([0; 4], 0);
        let (one, lanes) =
            (S::coord(1), S::load_coord(&std::array::from_fn::<_, WINDOW, _>(|lane| lane as u32)));
        for ends in ends.chunks(MOST_WINDOWS / (FULLEST / (2 * S::WIDTH))) {
            // For each particle with k equals beside itself, k and k(k − 1).
            let (mut once, mut twice, mut all) = (S::coord(0), S::coord(0), [0; 2]);
            for &end in ends {
                let cell = std::mem::replace(&mut start, end as usize)..end as usize;
                let count = cell.len();
                if count > FULLEST {
                    count_by_sorting(&mut marks[cell], &mut counts);
                    continue;
                }
                let pairs = count * count.saturating_sub(1);
                all = [all[0] + pairs as u64, all[1] + (pairs * count.saturating_sub(2)) as u64];
                for first in cell.clone().step_by(2 * S::WIDTH) {
                    let (window, mut equals) = (S::load_coord(&marks[first..]), S::coord(count as u32) - one);
                    for &mark in &marks[cell.clone()] {
                        equals = equals - S::min_coord(window - S::coord(mark), one);
                    }
                    let left = S::coord((cell.end - first) as u32);
                    let k = equals * S::min_coord(left - S::min_coord(lanes, left), one);
                    (once, twice) = (once + k, twice + k * (k - one));
                }
            }
            let [once, twice] = [total::<S>(once), total::<S>(twice)];
            for (count, part) in counts.iter_mut().zip([once / 2, twice / 2, all[0] / 2, all[1] / 2]) {
                *count += i128::from(part);
            }
        }
        counts
    }
}

#[inline(always)]
fn total<S: Simd>(sums: S::Coord) -> u64 {
    let mut lanes = [0; WINDOW];
    S::store_coord(&mut lanes, sums);
    lanes.into_iter().map(u64::from).sum()
}

#[cold]
fn count_by_sorting(marks: &mut [u32], counts: &mut [i128; 4]) {
    let mut count = |at: usize, n: i128| {
        counts[at] += n * (n - 1) / 2;
        counts[at + 1] += n * (n - 1) * (n - 2) / 2;
    };
    marks.sort_unstable();
    marks.chunk_by(u32::eq).for_each(|equals| count(0, equals.len() as i128));
    count(2, marks.len() as i128);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fluid::Kernel;

    proptest! {
        #![proptest_config(crate::testing::seeded(40))]
        #[test]
        fn partners_are_counted_as_by_looking_at_each(
            particles in prop::collection::vec((0..9u32, 0..4u32), 0..400), crowding in 1..10u32,
        ) {
            let cells: Vec<_> = particles.iter().map(|(cell, _)| 4 * (cell / crowding)).collect();
            let mut expected = [0; 4];
            for i in 0..cells.len() {
                let before: Vec<_> = (0..i).filter(|&j| cells[j] == cells[i]).collect();
                let equal = before.iter().filter(|&&j| particles[j].1 == particles[i].1).count();
                for (at, n) in [(0, equal as i128), (2, before.len() as i128)] {
                    expected[at] += n;
                    expected[at + 1] += 3 * (n * (n - 1) / 2);
                }
            }
            for kernel in Kernel::available() {
                let mut list = CellList::default();
                list.group(&cells, particles.iter().map(|&(_, mark)| mark), 10);
                prop_assert_eq!(kernel.run(2, Partners(&mut list)), expected);
            }
        }
    }
}
