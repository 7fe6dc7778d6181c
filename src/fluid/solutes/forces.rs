//! The forces between beads, as kicks: what they add to the momenta in half an MD step.
//!
//! Each is rounded to whole quanta, and then added to one bead and taken from another. So momentum is exact, and two
//! ranks that work out the same force get the same.

use super::bead::Entry;
use super::beads::{Beads, Rewind};
use super::neighbours::{List, PADDING};
use super::space::Space;
use crate::fluid::kernels::{INTEGER_ROUNDER, MAX_WIDTH, Simd, Task, append_lanes, largest, quanta};
use crate::theory::{BondLaw, PairLaw};

/// Stands for a squared length of zero, whose direction is unknown.
const TINY: f64 = 1e-100;

/// The kicks that are worked out before any is added: one long loop would wait on its own stores.
const BATCH: usize = 128;
/// The beads that stay in the caches near a core.
const CACHED: usize = 4096;
const GROUP: usize = 4;
/// Pairs in one mask.
const SCREENED: usize = 64;

/// A force along the line between two beads.
trait Central {
    /// −U′(r)/r, from r².
    fn over_distance<S: Simd>(&self, square: S::Real) -> S::Real;
}

impl Central for BondLaw {
    #[inline(always)]
    fn over_distance<S: Simd>(&self, square: S::Real) -> S::Real {
        match *self {
            Self::Harmonic { k, r0: 0.0 } => S::real(-k),
            Self::Harmonic { k, r0 } => S::real(k * r0) / S::sqrt(S::max(square, S::real(TINY))) - S::real(k),
            Self::Fene { k, r0 } => S::real(k * r0 * r0) / (square - S::real(r0 * r0)),
        }
    }
}

/// Within the cutoff.
impl Central for PairLaw {
    #[inline(always)]
    fn over_distance<S: Simd>(&self, square: S::Real) -> S::Real {
        let inverse = S::real(self.sigma * self.sigma) / square;
        let (sixth, strength) =
            (inverse * inverse * inverse, 24.0 * self.epsilon / (self.sigma * self.sigma));
        (inverse * sixth) * S::mul_add(sixth, S::real(2.0 * strength), S::real(-strength))
    }
}

#[inline(always)]
fn dot<S: Simd, const D: usize>(a: [S::Real; D], b: [S::Real; D]) -> S::Real {
    let mut sum = a[0] * b[0];
    for axis in 1..D {
        sum = S::mul_add(a[axis], b[axis], sum);
    }
    sum
}

/// The places and the kicks of the beads that some lists were made for.
struct Columns<'a> {
    space: Space,
    places: &'a [Entry],
    kicks: &'a mut [Entry],
    /// Quanta of a kick for a unit of force.
    scale: f64,
    batch: [Entry; BATCH],
}

impl Columns<'_> {
    #[inline(always)]
    fn places<S: Simd, const N: usize>(&self, groups: &[[u32; N]], member: usize) -> [S::Word; 4] {
        let groups = &groups[..S::WIDTH];
        // SAFETY: lists hold indices of the places that they were made for.
        unsafe { S::gather4(|lane| self.places.as_ptr().add(groups[lane][member] as usize).cast()) }
    }

    #[inline(always)]
    fn ways<S: Simd, const D: usize>(&self, pairs: &[[u32; 2]], nearest: bool) -> [S::Real; D] {
        self.space.between_lanes::<S, D>(
            self.places::<S, 2>(pairs, 0),
            self.places::<S, 2>(pairs, 1),
            nearest,
        )
    }

    /// Fetches the entries of a column for one vector of groups from `first`, if there are so many.
    #[inline(always)]
    fn prefetch<S: Simd, const N: usize>(column: &[Entry], groups: &[[u32; N]], first: usize) {
        if column.len() > CACHED
            && let Some(groups) = groups.get(first..first + S::WIDTH)
        {
            S::prefetch(groups.as_ptr().wrapping_add(4 * BATCH));
            for &index in groups.as_flattened() {
                S::prefetch(column.as_ptr().wrapping_add(index as usize));
            }
        }
    }

    /// The same for the places of the second beads of some near pairs, and for the list itself. The first beads come
    /// in order, and have just been partners.
    #[inline(always)]
    fn prefetch_partners<S: Simd>(&self, pairs: &[[u32; 2]], first: usize) {
        if self.places.len() > CACHED
            && let Some(pairs) = pairs.get(first..first + S::WIDTH)
        {
            S::prefetch(pairs.as_ptr().wrapping_add(4 * BATCH));
            pairs.iter().for_each(|pair| S::prefetch(self.places.as_ptr().wrapping_add(pair[1] as usize)));
        }
    }

    /// Adds a kick to one bead, and takes it from another.
    #[inline(always)]
    fn hand_over<S: Simd>(&mut self, kick: &Entry, to: u32, from: u32) {
        S::add_words(&mut self.kicks[to as usize].0, &kick.0);
        S::add_words(&mut self.kicks[from as usize].0, &kick.0.map(u64::wrapping_neg));
    }

    /// Takes the first `count` of up to a batch of pairs, which are padded to whole vectors.
    #[inline(always)]
    fn push_apart<S: Simd, const D: usize>(
        &mut self,
        law: &impl Central,
        (pairs, count): (&[[u32; 2]], usize),
        nearest: bool,
        extremes: &mut Extremes<S>,
    ) {
        for first in (0..count).step_by(S::WIDTH) {
            Self::prefetch::<S, 2>(self.kicks, pairs, first);
            Self::prefetch::<S, 2>(self.places, pairs, first + BATCH);
            let way = self.ways::<S, D>(&pairs[first..], nearest);
            let (square, mut kick) = (dot::<S, D>(way, way), [S::word(0); 4]);
            let factor = law.over_distance::<S>(square) * S::real(self.scale);
            for axis in 0..D {
                kick[axis] = whole::<S>(factor * way[axis]);
            }
            S::store4(bytemuck::cast_slice_mut(&mut self.batch[first..]), kick);
            extremes.note(square);
        }
        // The indices of several pairs are read before any kick is stored, which they might have to wait for.
        let (groups, rest) = pairs[..count].as_chunks::<GROUP>();
        for (group, &pairs) in groups.iter().enumerate() {
            for (number, [first, second]) in pairs.into_iter().enumerate() {
                self.hand_over::<S>(&{ self.batch[GROUP * group + number] }, second, first);
            }
        }
        for (number, &[first, second]) in (count - rest.len()..).zip(rest) {
            self.hand_over::<S>(&{ self.batch[number] }, second, first);
        }
    }

    /// Returns the largest r².
    #[inline(always)]
    fn pull_bonds<S: Simd, const D: usize>(
        &mut self,
        law: &BondLaw,
        list: &List<Option<BondLaw>, 2>,
        nearest: bool,
    ) -> f64 {
        let mut extremes = Extremes::<S>::new();
        for first in (0..list.count).step_by(BATCH) {
            self.push_apart::<S, D>(
                law,
                (&list.padded[first..], BATCH.min(list.count - first)),
                nearest,
                &mut extremes,
            );
        }
        extremes.finish()[1]
    }

    /// Most listed pairs are beyond their cutoff, so those within are picked out first. Returns their least r².
    #[inline(always)]
    fn push_pairs<S: Simd, const D: usize>(&mut self, list: &List<PairLaw, 2>) -> f64 {
        let (mut extremes, limit) = (Extremes::<S>::new(), S::real(list.law.cutoff * list.law.cutoff));
        let (mut numbers, mut near, mut count) = ([0; BATCH + PADDING], [[0; 2]; BATCH + PADDING], 0);
        for first in (0..list.count).step_by(SCREENED) {
            let (lanes, mut mask) = (SCREENED.min(list.count - first), 0);
            for lane in (0..lanes).step_by(2 * S::WIDTH) {
                let mut signs = [S::word(0); 2];
                for half in 0..2 {
                    self.prefetch_partners::<S>(&list.padded, first + lane + half * S::WIDTH + BATCH);
                    let way = self.ways::<S, D>(&list.padded[first + lane + half * S::WIDTH..], true);
                    signs[half] = S::bits(dot::<S, D>(way, way) - limit) >> 63;
                }
                mask |= u64::from(S::equal_mask(S::low_halves(signs[0], signs[1]), S::coord(1))) << lane;
            }
            count = append_lanes(&mut numbers, count, mask & u64::MAX >> (SCREENED - lanes), first);
            if count > BATCH - SCREENED || count > 0 && first + lanes == list.count {
                for number in 0..count.next_multiple_of(S::WIDTH) {
                    near[number] = list.padded[numbers[number.min(count - 1)] as usize];
                }
                self.push_apart::<S, D>(&list.law, (&near, std::mem::take(&mut count)), true, &mut extremes);
            }
        }
        extremes.finish()[0]
    }

    /// With the bonds u and w, and cos θ = u·w/(|u||w|), the force of k (1 − cos θ) on the last bead is
    /// k (u/(|u||w|) − w cos θ/w²). That on the first is minus the same with u and w swapped.
    #[inline(always)]
    fn straighten<S: Simd, const D: usize>(&mut self, list: &List<f64, 3>, nearest: bool) {
        const HALF: usize = BATCH / 2;
        for start in (0..list.count).step_by(HALF) {
            let (angles, count) = (&list.padded[start..], HALF.min(list.count - start));
            for first in (0..count).step_by(S::WIDTH) {
                Self::prefetch::<S, 3>(self.kicks, angles, first);
                let middle = self.places::<S, 3>(&angles[first..], 1);
                let u = self.space.between_lanes::<S, D>(
                    self.places::<S, 3>(&angles[first..], 0),
                    middle,
                    nearest,
                );
                let w = self.space.between_lanes::<S, D>(
                    middle,
                    self.places::<S, 3>(&angles[first..], 2),
                    nearest,
                );
                let (uu, ww) =
                    (S::max(dot::<S, D>(u, u), S::real(TINY)), S::max(dot::<S, D>(w, w), S::real(TINY)));
                let inverse = S::real(1.0) / (uu * ww);
                let across = S::sqrt(inverse) * S::real(list.law * self.scale);
                let along = dot::<S, D>(u, w) * across * inverse;
                let (mut on_first, mut on_last) = ([S::word(0); 4], [S::word(0); 4]);
                for axis in 0..D {
                    on_first[axis] = whole::<S>(S::neg_mul_add(across, w[axis], along * ww * u[axis]));
                    on_last[axis] = whole::<S>(S::neg_mul_add(along * uu, w[axis], across * u[axis]));
                }
                S::store4(bytemuck::cast_slice_mut(&mut self.batch[first..]), on_first);
                S::store4(bytemuck::cast_slice_mut(&mut self.batch[HALF + first..]), on_last);
            }
            for (number, &[first, middle, last]) in angles[..count].iter().enumerate() {
                self.hand_over::<S>(&{ self.batch[number] }, first, middle);
                self.hand_over::<S>(&{ self.batch[HALF + number] }, last, middle);
            }
        }
    }
}

/// The largest −r² and r² in each lane.
struct Extremes<S: Simd>([S::Real; 2]);

impl<S: Simd> Extremes<S> {
    #[inline(always)]
    fn new() -> Self {
        Self([S::real(f64::NEG_INFINITY), S::real(0.0)])
    }

    #[inline(always)]
    fn note(&mut self, square: S::Real) {
        self.0 = [S::max(self.0[0], S::real(0.0) - square), S::max(self.0[1], square)];
    }

    /// The least and the largest r².
    #[inline(always)]
    fn finish(self) -> [f64; 2] {
        let mut lanes = [f64::NEG_INFINITY; MAX_WIDTH];
        S::store(&mut lanes, self.0[0]);
        [-lanes.into_iter().fold(f64::NEG_INFINITY, f64::max), largest::<S>(self.0[1])]
    }
}

/// The nearest integer, which for −x is minus that for x.
#[inline(always)]
pub(super) fn whole<S: Simd>(value: S::Real) -> S::Word {
    S::bits(value + S::real(INTEGER_ROUNDER)) - S::bits(S::real(INTEGER_ROUNDER))
}

/// Adds all forces to the kicks. The lists must be those of the places.
pub struct AddForces<'a>(pub &'a mut Beads);

impl Task for AddForces<'_> {
    /// Whether no bond is broken and no two beads overlap.
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) -> bool {
        let Beads { laws, state: Rewind { space, places, kicks, .. }, lists, identities, .. } = self.0;
        assert!(places.len() == kicks.len() && places.len() == lists.places);
        let (scale, mut is_sound) = (laws.md_step() / 2.0 / laws.quantum, true);
        if laws.field.forces.iter().any(|force| *force != [0.0; 3]) {
            for (kick, identity) in kicks.iter_mut().zip(identities) {
                for (word, part) in kick.0.iter_mut().zip(laws.field.forces[identity.kind as usize]) {
                    *word = word.wrapping_add_signed(quanta(part * scale, 1.0));
                }
            }
        }
        let mut columns = Columns { space: *space, places, kicks, scale, batch: [Entry::default(); BATCH] };
        for (list, &limit) in lists.bonds.iter().zip(&laws.longest_bonds) {
            if let Some(law) = &list.law {
                is_sound &= columns.pull_bonds::<S, D>(law, list, laws.bonds_wrap) < limit * limit;
            }
        }
        for list in lists.angles.iter().filter(|list| list.law > 0.0) {
            columns.straighten::<S, D>(list, laws.bonds_wrap);
        }
        for (list, &overlap) in lists.pairs.iter().zip(&lists.overlaps) {
            is_sound &= columns.push_pairs::<S, D>(list) > overlap * overlap;
        }
        is_sound
    }
}
