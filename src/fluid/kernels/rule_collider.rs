//! The loops of any [`CellRule`] in the particle pass.

use super::cell_sums::WIDE;
use super::fresh_velocities::FreshVelocities;
use super::mask::set_bits;
use super::particle_pass::Collider;
use super::prefetch::{Entries, LAG, prefetch_column};
use super::row::Row;
use super::simd::{MAX_WIDTH, Simd, largest, load_vectors};
use super::tables::TableView;
use crate::fluid::cells::{BOX, Grid};
use crate::fluid::collision::{CellRule, Member};
use crate::fluid::particles::{BUNDLE, Bundle};

#[repr(C, align(64))]
pub struct RuleCollider<S: Simd, R, const D: usize> {
    /// Of the current bundle: in 2⁻³² of a cell from its centre, and its fresh velocities in thermal speeds.
    pub places: [[i32; BUNDLE]; D],
    pub normals: [[f32; BUNDLE]; D],
    /// The largest raised squares.
    fastest: S::Real,
    rule: R,
    /// Those of the collisions that are applied, and of those that are summed for.
    last: FreshVelocities,
    next: FreshVelocities,
}

impl<S: Simd, R: CellRule, const D: usize> RuleCollider<S, R, D> {
    #[inline(always)]
    pub fn new(rule: R, [last, next]: [FreshVelocities; 2]) -> Self {
        Self {
            places: [[0; BUNDLE]; D],
            normals: [[0.0; BUNDLE]; D],
            fastest: S::real(0.0),
            rule,
            last,
            next,
        }
    }

    #[inline(always)]
    fn find_places(&mut self, bundle: &Bundle<D>, grid: &Grid) {
        for axis in 0..if R::needs(D).places { D } else { 0 } {
            for i in 0..BUNDLE {
                self.places[axis][i] =
                    from_centre(bundle.position[axis][i].wrapping_mul(grid.cells[axis] as u32));
            }
        }
    }

    #[inline(always)]
    fn place(&self, lane: usize) -> [S::Real; D] {
        let mut place = [S::real(0.0); D];
        for axis in 0..if R::needs(D).places { D } else { 0 } {
            place[axis] = S::load_signed(&self.places[axis][lane..]) * S::real(1.0 / BOX);
        }
        place
    }

    /// Adds the vectors that hold the first `lanes` to the sums, with the places and normals that it has.
    ///
    /// # Safety
    /// `cells` must be offsets of `tables`, and those the tables of this rule.
    #[inline(always)]
    pub unsafe fn add_members(
        &mut self,
        velocity: &mut [&mut [f64; BUNDLE]; D],
        (cells, lanes): (&[u32; BUNDLE], usize),
        tables: &mut TableView,
        ahead: Option<Entries>,
    ) {
        // SAFETY: passed on to the caller.
        unsafe {
            if R::needs(D).fresh_velocities && tables.sum_words > R::needs(D).sum_words {
                self.add_vectors::<WIDE>(velocity, (cells, lanes), tables, ahead)
            } else {
                self.add_vectors::<0>(velocity, (cells, lanes), tables, ahead)
            }
        }
    }

    /// # Safety
    /// As for [`RuleCollider::add_members`], with entries that are `OBSERVED` words longer than the rule's.
    #[inline(always)]
    unsafe fn add_vectors<const OBSERVED: usize>(
        &mut self,
        velocity: &mut [&mut [f64; BUNDLE]; D],
        (cells, lanes): (&[u32; BUNDLE], usize),
        tables: &mut TableView,
        ahead: Option<Entries>,
    ) {
        let (needs, quantum, next, table) = (R::needs(D), tables.quantum, self.next, &mut *tables.sums);
        let mut fastest = S::real(0.0);
        for vector in 0..lanes.min(BUNDLE).div_ceil(S::WIDTH) {
            let lane = vector * S::WIDTH;
            if let Some(collisions) = ahead {
                Entries { words: needs.collision_words, ..collisions }
                    .prefetch::<S>(lane, needs.collision_words);
            }
            let mut member = Member {
                velocity: load_vectors::<S, D>(velocity, lane),
                place: self.place(lane),
                fresh: [S::real(0.0); D],
                mass: None,
            };
            fastest = S::max(fastest, quantum.raised_square::<S, D, WIDE>(member.velocity));
            if needs.fresh_velocities {
                member.fresh = next.load::<S, D>(&self.normals, lane);
                if next.replace {
                    for axis in 0..D {
                        S::store(&mut velocity[axis][lane..], member.fresh[axis]);
                    }
                }
            }
            let entries = entries::<S>(table, needs.sum_words + OBSERVED, &cells[lane..]);
            if OBSERVED > 0 {
                let mut observed = Row::<S>::new();
                observed.put_all(quantum.term::<S, D, WIDE>(member.velocity).0);
                // SAFETY: longer entries end in wide sums.
                unsafe { observed.add_to(WIDE, &entries.map(|entry| entry.wrapping_add(needs.sum_words))) };
            }
            let mut terms = Row::new();
            self.rule.add::<S, D>(&member, &mut terms);
            // SAFETY: passed on to the caller.
            unsafe { terms.add_to(needs.sum_words, &entries) };
        }
        self.fastest = S::max(self.fastest, fastest);
    }
}

impl<S: Simd, R: CellRule, const D: usize> Collider<S, D> for RuleCollider<S, R, D> {
    const IS_LIGHT: bool = R::IS_LIGHT && D == 2;

    #[inline(always)]
    unsafe fn collide(
        &mut self,
        bundle: &mut Bundle<D>,
        tables: &mut TableView,
        kick: f64,
        ahead: Option<Entries>,
    ) {
        let (needs, quantum) = (R::needs(D), tables.quantum);
        self.find_places(bundle, &tables.domain.grid);
        if needs.fresh_velocities && !self.last.replace {
            self.last.draw::<S, D>(bundle, &quantum, &mut self.normals);
            for lane in (0..BUNDLE).step_by(S::WIDTH) {
                let fresh = self.last.load::<S, D>(&self.normals, lane);
                for axis in 0..D {
                    S::store(&mut bundle.velocity[axis][lane..], fresh[axis]);
                }
            }
        }
        for vector in 0..BUNDLE / S::WIDTH {
            let lane = vector * S::WIDTH;
            if let Some(sums) = ahead {
                sums.prefetch::<S>(lane, needs.sum_words);
                bundle.velocity.iter().for_each(|column| prefetch_column::<S, _>(column, lane, LAG));
            }
            let entries = entries::<S>(tables.collisions, needs.collision_words, &bundle.cell[lane..]);
            // SAFETY: passed on to the caller.
            let mut collision = unsafe { Row::gather(needs.collision_words, &entries) };
            let v = self.rule.apply::<S, D>(
                &mut collision,
                self.place(lane),
                load_vectors::<S, D>(&bundle.velocity, lane),
            );
            quantum.store_kicked::<S, D>(&mut bundle.velocity, lane, v, kick);
        }
    }

    #[inline(always)]
    unsafe fn add(
        &mut self,
        bundle: &mut Bundle<D>,
        tables: &mut TableView,
        lanes: usize,
        leavers: u64,
        ahead: Option<Entries>,
    ) {
        self.find_places(bundle, &tables.domain.grid);
        // Leavers are summed again where they arrive, and so keep their velocities.
        let mut kept = [std::mem::MaybeUninit::uninit(); BUNDLE];
        let leavers = if R::needs(D).fresh_velocities { leavers } else { 0 };
        if R::needs(D).fresh_velocities {
            self.next.draw::<S, D>(bundle, &tables.quantum, &mut self.normals);
        }
        for i in set_bits(leavers) {
            kept[i].write(bundle.velocity.each_ref().map(|column| column[i]));
        }
        // SAFETY: passed on to the caller.
        unsafe { self.add_members(&mut bundle.velocity, (bundle.cell, lanes), tables, ahead) };
        for i in set_bits(leavers) {
            // SAFETY: it was written above.
            let velocity: [f64; D] = unsafe { kept[i].assume_init() };
            (0..D).for_each(|axis| bundle.velocity[axis][i] = velocity[axis]);
        }
    }

    #[inline(always)]
    fn top_square(&self, tables: &TableView) -> f64 {
        tables.quantum.square_bound::<WIDE>(largest::<S>(self.fastest))
    }
}

/// A place in 2⁻³² of a cell, counted from its centre in place of its lowest corner.
#[inline(always)]
pub fn from_centre(place: u32) -> i32 {
    (place ^ (1 << 31)) as i32
}

/// Where a table with entries of that many `words` has one vector of `cells`.
#[inline(always)]
fn entries<S: Simd>(table: &mut [u64], words: usize, cells: &[u32]) -> [*mut u64; MAX_WIDTH] {
    let mut entries = [table.as_mut_ptr(); MAX_WIDTH];
    for lane in 0..S::WIDTH {
        entries[lane] = entries[lane].wrapping_byte_add((cells[lane] as usize).wrapping_mul(2 * words));
    }
    entries
}
