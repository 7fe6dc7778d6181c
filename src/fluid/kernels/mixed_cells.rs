//! The collisions of the cells that have beads.
//!
//! The solvent's sums of those cells are copied before the cell pass, and the beads are added to the copy with their
//! masses. The collisions that this gives then take the place of those of the cell pass, which knows nothing of beads.

use bytemuck::{Pod, Zeroable};

use super::dispatch::Collisions;
use super::fixed_point::{INTEGER_ROUNDER, quanta};
use super::gamma_lanes::{BATCH, draw_any_energies};
use super::packed_srd::PackedSrd;
use super::rotation_draws::unit_vector;
use super::row::{MOST_WORDS, Row};
use super::simd::{Kernel, MAX_WIDTH, Simd, Task};
use super::tables::TableView;
use crate::fluid::cells::{BOX, Domain};
use crate::fluid::collision::{CellDraws, CellRule, Member, WithRule};
use crate::fluid::random::{Purpose, StreamKey, normal};

const NO_CELL: u32 = u32::MAX;
/// The unit in which the masses of a cell's beads are added up.
const MASS_UNIT: f64 = 1.0 / (1u64 << 38) as f64;

/// A bead as it comes to a collision.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Visitor {
    pub velocity: [f64; 3],
    /// In cells from the centre of its cell.
    pub place: [f64; 3],
    pub mass: f64,
    pub cell: [u32; 3],
    pub id: u32,
    /// Its rank, and its index there.
    pub home: [u32; 2],
}

struct MixedCell {
    slot: usize,
    /// The same in any domain.
    number: u64,
    /// What its beads weigh more than as many solvent particles.
    excess: i64,
}

#[derive(Default)]
pub struct MixedCells {
    /// All beads in the cells that the tables cover.
    pub visitors: Vec<Visitor>,
    /// What the collision adds to the velocity of each.
    pub changes: Vec<[f64; 3]>,
    cells: Vec<MixedCell>,
    /// The place among the `cells` of each slot, and of each visitor.
    of_slot: Vec<u32>,
    of_visitor: Vec<u32>,
    sums: Vec<u64>,
    collisions: Vec<u64>,
}

/// What the collisions of one step are drawn with.
#[derive(Clone, Copy)]
pub struct MixedStep {
    /// That of the replica.
    pub key: StreamKey,
    pub step: u64,
    pub kt: f64,
    pub is_scaled: bool,
}

impl MixedCells {
    fn find_cells(&mut self, domain: &Domain) {
        self.of_slot.resize(domain.slots(), NO_CELL);
        self.cells.drain(..).for_each(|cell| self.of_slot[cell.slot] = NO_CELL);
        self.of_visitor.clear();
        for visitor in &self.visitors {
            let cell = visitor.cell.map(|index| index as usize);
            let slot = domain.slot(cell);
            if self.of_slot[slot] == NO_CELL {
                self.of_slot[slot] = self.cells.len() as u32;
                self.cells.push(MixedCell { slot, number: domain.cell_number(cell) as u64, excess: 0 });
            }
            let excess = &mut self.cells[self.of_slot[slot] as usize].excess;
            *excess = excess.saturating_add(((visitor.mass - 1.0) / MASS_UNIT) as i64);
            self.of_visitor.push(self.of_slot[slot]);
        }
    }

    /// Collides the visitors with the solvent, whose sums must be complete. Returns the largest mass in a cell.
    pub fn collide(
        &mut self,
        kernel: Kernel,
        collisions: Collisions,
        step: MixedStep,
        tables: TableView,
    ) -> f64 {
        self.find_cells(&tables.domain);
        let (quantum, work) = (tables.quantum, OnKernel { kernel, mixed: self, step, tables });
        match collisions {
            Collisions::Srd(rotation, is_scaled) => work.run(PackedSrd { rotation, quantum, is_scaled }),
            Collisions::Rule(rule, _) => rule.run(work),
        }
    }

    /// Gives the solvent of those cells the same collisions.
    pub fn overwrite(&self, tables: TableView) {
        let words = tables.collision_words;
        for (cell, collision) in self.cells.iter().zip(self.collisions.chunks(words)) {
            tables.collisions[cell.slot * words..][..words].copy_from_slice(collision);
        }
    }
}

struct OnKernel<'a, 'b> {
    kernel: Kernel,
    mixed: &'a mut MixedCells,
    step: MixedStep,
    tables: TableView<'b>,
}

impl WithRule for OnKernel<'_, '_> {
    type Output = f64;

    fn run<R: CellRule>(self, rule: R) -> f64 {
        let Self { kernel, mixed, step, tables } = self;
        kernel.run(tables.domain.grid.dimension, MixedPass { rule, mixed, step, tables })
    }
}

struct MixedPass<'a, 'b, R> {
    rule: R,
    mixed: &'a mut MixedCells,
    step: MixedStep,
    tables: TableView<'b>,
}

/// One number of each of up to a vector of things. The last is repeated.
#[inline(always)]
fn lanes<S: Simd, T>(things: &[T], number: impl Fn(&T) -> f64) -> S::Real {
    let mut numbers = [0.0; MAX_WIDTH];
    for lane in 0..S::WIDTH {
        numbers[lane] = number(&things[lane.min(things.len() - 1)]);
    }
    S::load(&numbers)
}

/// The entries of a table that some cells have, of which the last is repeated.
#[inline(always)]
fn gather<S: Simd>(table: &mut [u64], words: usize, cell: impl Fn(usize) -> usize) -> Row<S> {
    let mut entries = [table.as_mut_ptr(); MAX_WIDTH];
    for lane in 0..S::WIDTH {
        assert!((cell(lane) + 1) * words <= table.len());
        entries[lane] = entries[lane].wrapping_add(cell(lane) * words);
    }
    // SAFETY: each entry has just been checked.
    unsafe { Row::gather(words, &entries) }
}

impl<R: CellRule> MixedPass<'_, '_, R> {
    /// Up to a vector of visitors, from `first`. A bead of mass m stands for ⌈m⌉ equal parts, each light enough for the sums.
    #[inline(always)]
    fn members<S: Simd, const D: usize>(&self, first: usize) -> Member<S, D> {
        let (visitors, zero) = (&self.mixed.visitors[first..], [S::real(0.0); D]);
        let mass = lanes::<S, _>(visitors, |visitor| visitor.mass / visitor.mass.ceil());
        let mut member = Member { velocity: zero, place: zero, fresh: zero, mass: Some(mass) };
        for axis in 0..D {
            member.velocity[axis] = lanes::<S, _>(visitors, |visitor| visitor.velocity[axis]);
            if R::needs(D).places {
                // As for the solvent, m r is a whole number of 2⁻³² cells, so that the centre of mass is exact.
                let (place, rounder) =
                    (lanes::<S, _>(visitors, |visitor| visitor.place[axis]), S::real(INTEGER_ROUNDER / BOX));
                member.place[axis] = (S::mul_add(place, mass, rounder) - rounder) / mass;
            }
            if R::needs(D).fresh_velocities {
                member.fresh[axis] = lanes::<S, _>(&self.mixed.changes[first..], |fresh| fresh[axis]);
            }
        }
        member
    }

    /// Leaves the fresh velocities, which have the variance kT/m, in the changes.
    #[inline(always)]
    fn draw_fresh<const D: usize>(&mut self) {
        let (key, kt) =
            (self.step.key.purpose(Purpose::FreshBeadVelocities).with(self.step.step), self.step.kt);
        for (fresh, visitor) in self.mixed.changes.iter_mut().zip(&self.mixed.visitors) {
            let (mut random, speed) = (key.with(visitor.id.into()).stream(), (kt / visitor.mass).sqrt());
            fresh[..D].fill_with(|| speed * normal(&mut random));
        }
    }

    #[inline(always)]
    fn terms<S: Simd, const D: usize>(&self, member: &Member<S, D>) -> [u64; MOST_WORDS * MAX_WIDTH] {
        let (mut row, mut terms) = (Row::new(), [0; MOST_WORDS * MAX_WIDTH]);
        self.rule.add::<S, D>(member, &mut row);
        row.store(R::needs(D).sum_words, &mut terms);
        terms
    }

    #[inline(always)]
    fn add_visitors<S: Simd, const D: usize>(&mut self) {
        let (words, zero) = (R::needs(D).sum_words, [S::real(0.0); D]);
        // What a term has in it besides its value.
        let bare = self.terms::<S, D>(&Member { velocity: zero, place: zero, fresh: zero, mass: None });
        let square_spacing = self.tables.quantum.wide_square_spacing();
        for first in (0..self.mixed.visitors.len()).step_by(S::WIDTH) {
            let terms = self.terms::<S, D>(&self.members::<S, D>(first));
            let MixedCells { visitors, of_visitor, sums, .. } = &mut *self.mixed;
            for (lane, visitor) in visitors[first..].iter().take(S::WIDTH).enumerate() {
                let (sums, parts) = (
                    &mut sums[of_visitor[first + lane] as usize * words..][..words],
                    visitor.mass.ceil() as u64,
                );
                let square = visitor.mass * visitor.velocity.iter().map(|v| v * v).sum::<f64>();
                for word in 0..words {
                    sums[word] = sums[word].wrapping_add(match word {
                        3 => 1 | (quanta(square, square_spacing) as u64) << 32,
                        _ => terms[lane * words + word]
                            .wrapping_sub(bare[word])
                            .wrapping_mul(parts)
                            .wrapping_add(bare[word]),
                    });
                }
            }
        }
    }

    /// Returns the largest mass.
    #[inline(always)]
    fn solve<S: Simd, const D: usize>(&mut self) -> f64 {
        let (needs, MixedStep { key, step, kt, is_scaled }) = (R::needs(D), self.step);
        let (key, MixedCells { cells, sums, collisions, .. }) =
            (key.purpose(Purpose::MixedCells).with(step), &mut *self.mixed);
        collisions.resize(cells.len().next_multiple_of(MAX_WIDTH) * needs.collision_words, 0);
        let mut heaviest = 0f64;
        for (batch, cells) in cells.chunks(BATCH).enumerate() {
            let (mut keys, mut axes, mut freedoms, mut energies) =
                ([key; BATCH], [0; BATCH], [0; BATCH], [0.0; BATCH]);
            for (i, cell) in cells.iter().enumerate() {
                let count = sums[(batch * BATCH + i) * needs.sum_words + 3] as i32;
                (keys[i], axes[i]) = (key.with(2 * cell.number), key.with(2 * cell.number + 1).word());
                freedoms[i] = R::freedom(D, count);
                heaviest = heaviest.max(f64::from(count & i32::MAX) + cell.excess as f64 * MASS_UNIT);
            }
            if is_scaled {
                energies = draw_any_energies(freedoms, keys);
                (0..BATCH).for_each(|i| energies[i] = if freedoms[i] > 0 { energies[i] } else { 0.0 });
            }
            for lane in (0..cells.len()).step_by(S::WIDTH) {
                let (first, last, bits) =
                    (batch * BATCH + lane, cells.len() - 1 - lane, S::load_word(&axes[lane..]));
                let sense = S::from_bits(S::bits(S::real(1.0)) | (bits << 63));
                let draws = CellDraws::<S> {
                    axis: if D == 2 { [S::real(0.0), S::real(0.0), sense] } else { unit_vector::<S>(bits) },
                    energy: if is_scaled {
                        Some(S::load_single(&energies[lane..]) * S::real(kt))
                    } else {
                        None
                    },
                    excess_mass: Some(lanes::<S, _>(&cells[lane..], |cell| cell.excess as f64 * MASS_UNIT)),
                };
                let (mut row, mut collision) =
                    (gather::<S>(sums, needs.sum_words, |lane| first + lane.min(last)), Row::new());
                self.rule.solve::<S, D>(&mut row, &draws, &mut collision);
                collision.store(needs.collision_words, &mut collisions[first * needs.collision_words..]);
            }
        }
        heaviest
    }

    #[inline(always)]
    fn apply<S: Simd, const D: usize>(&mut self) {
        let needs = R::needs(D);
        for first in (0..self.mixed.visitors.len()).step_by(S::WIDTH) {
            let Member { velocity, place, fresh, .. } = self.members::<S, D>(first);
            let MixedCells { of_visitor, collisions, changes, .. } = &mut *self.mixed;
            let cell = |lane: usize| of_visitor[(first + lane).min(of_visitor.len() - 1)] as usize;
            let mut collision = gather::<S>(collisions, needs.collision_words, cell);
            let after = self.rule.apply::<S, D>(
                &mut collision,
                place,
                if needs.fresh_velocities { fresh } else { velocity },
            );
            for axis in 0..D {
                let mut parts = [0.0; MAX_WIDTH];
                S::store(&mut parts, after[axis] - velocity[axis]);
                changes[first..]
                    .iter_mut()
                    .zip(&parts[..S::WIDTH])
                    .for_each(|(change, &part)| change[axis] = part);
            }
        }
    }
}

impl<R: CellRule> Task for MixedPass<'_, '_, R> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd, const D: usize>(mut self) -> f64 {
        let (needs, MixedCells { cells, sums, changes, visitors, .. }) = (R::needs(D), &mut *self.mixed);
        sums.clear();
        for cell in &*cells {
            sums.extend_from_slice(&self.tables.sums[cell.slot * self.tables.sum_words..][..needs.sum_words]);
        }
        changes.resize(visitors.len(), [0.0; 3]);
        if needs.fresh_velocities {
            self.draw_fresh::<D>();
        }
        self.add_visitors::<S, D>();
        let heaviest = self.solve::<S, D>();
        self.apply::<S, D>();
        heaviest
    }
}
