//! The virtual particles of cut cells, as one crowd for each cell.
//!
//! A rule without angular momentum needs only their number n and their momentum P, or for Andersen's rule the sum W
//! of their v − ξ. Each component is normal with the variance n kT, or 2n kT. The solid takes up what the collision adds
//! to their momentum: n v′ − P, where v′ is what it makes of P/n, and for Andersen's rule n w̄ − W.

use super::cut_cells::{BY_PLACE, CutCells, FULL, INDEX_BITS, Phase};
use super::fixed_point::VelocityQuantum;
use super::impulses::{IMPULSE_WORDS, Impulses};
use super::mask::{nonzero, set_bits};
use super::normal_lanes::NormalLanes;
use super::simd::{Simd, Task};
use super::tables::TableView;
use crate::fluid::collision::virtual_density;
use crate::fluid::geometry::Solids;
use crate::fluid::model::Model;
use crate::fluid::particles::{BUNDLE, Particles};
use crate::fluid::random::StreamKey;

/// Those of a bundle of cells.
#[derive(Clone)]
pub struct Crowds {
    slots: [u32; BUNDLE],
    indices: [u64; BUNDLE],
    owners: [u32; BUNDLE],
    /// The cell's solid share, until the count is drawn from it.
    counts: [f32; BUNDLE],
    /// In standard deviations of one particle's term.
    momentum: [[f32; BUNDLE]; 3],
}

impl Crowds {
    pub const EMPTY: Self = Self {
        slots: [0; BUNDLE],
        indices: [0; BUNDLE],
        owners: [0; BUNDLE],
        counts: [0.0; BUNDLE],
        momentum: [[0.0; BUNDLE]; 3],
    };

    /// Fetches the one at that index, which may be past the end of `all`.
    #[inline(always)]
    fn prefetch<S: Simd>(all: &[Self], index: usize) {
        let own = all.as_ptr().wrapping_add(index);
        (0..size_of::<Self>()).step_by(64).for_each(|byte| S::prefetch(own.wrapping_byte_add(byte)));
    }
}

/// How a fluid's crowds enter its sums.
#[derive(Clone, Copy)]
pub struct CrowdRule {
    density: f32,
    /// The standard deviation of one particle's term.
    spread: f64,
    is_andersen: bool,
    quantum: VelocityQuantum,
}

impl CrowdRule {
    pub fn new(model: &Model) -> Self {
        let is_andersen = !model.collision.is_plain_srd();
        let spread = (model.kt * if is_andersen { 2.0 } else { 1.0 }).sqrt();
        Self {
            density: virtual_density(model) as f32 / FULL,
            spread,
            is_andersen,
            quantum: VelocityQuantum::new(model.kt),
        }
    }

    #[inline(always)]
    fn momentum(&self, crowds: &Crowds, axis: usize, lane: usize) -> f64 {
        f64::from(crowds.momentum[axis][lane]) * self.spread
    }
}

/// A cut cell whose virtual particles need places of their own: its slot, its indices, and whether it is the patch's.
pub type PlacedCell = (u32, u64, bool);

/// Draws the crowds of a step, and adds them to the sums. Returns how many bundles they fill.
pub struct AddCrowds<'a> {
    pub rule: CrowdRule,
    pub cells: &'a CutCells,
    pub phase: Phase<'a>,
    pub key: StreamKey,
    pub tables: TableView<'a>,
    /// One more than the cells have bundles.
    pub crowds: &'a mut [Crowds],
    /// Takes the cells that have no crowd.
    pub placed: &'a mut Vec<PlacedCell>,
}

impl Task for AddCrowds<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd, const D: usize>(mut self) -> usize {
        let (mut cut, mut added, cells) = (0, 0, self.cells);
        for bundle in 0..cells.len() {
            let (shares, owners) = (self.phase.shares::<S, D>(bundle), &self.phase.owners[bundle]);
            let (slots, indices) = (&cells.slots[bundle], &cells.indices[bundle]);
            for line in 0..BUNDLE / 8 {
                S::prefetch(indices.as_ptr().wrapping_add(2 * BUNDLE + 8 * line));
                S::prefetch(
                    if line % 2 == 0 { slots } else { owners }.as_ptr().wrapping_add(2 * BUNDLE + 8 * line),
                );
            }
            let (mut is_cut, mut by_place) = ([0; BUNDLE], [0; BUNDLE]);
            for i in 0..BUNDLE {
                is_cut[i] = u32::from((0.0 < shares[i]) & (shares[i] < FULL - 0.01));
                by_place[i] = is_cut[i] & u32::from(owners[i] >= BY_PLACE);
            }
            let (is_cut, by_place) = (nonzero::<S>(&is_cut), nonzero::<S>(&by_place));
            self.placed.extend(set_bits(by_place).map(|i| (slots[i], indices[i], owners[i] == BY_PLACE)));
            for i in set_bits(is_cut ^ by_place).map(|i| i % BUNDLE) {
                let (crowds, lane) = (&mut self.crowds[cut / BUNDLE], cut % BUNDLE);
                (crowds.slots[lane], crowds.indices[lane]) = (slots[i], indices[i]);
                (crowds.owners[lane], crowds.counts[lane]) = (owners[i], shares[i]);
                S::prefetch(
                    self.tables.sums.as_ptr().wrapping_add(slots[i] as usize * self.tables.sum_words),
                );
                cut += 1;
            }
            let is_last = bundle + 1 == cells.len();
            if is_last {
                self.crowds[cut / BUNDLE].counts[cut % BUNDLE..].fill(0.0);
            }
            // One bundle waits while its sums are fetched.
            while added < if is_last { cut.div_ceil(BUNDLE) } else { (cut / BUNDLE).saturating_sub(1) } {
                self.add::<S, D>(added);
                added += 1;
            }
        }
        added
    }
}

impl AddCrowds<'_> {
    #[inline(always)]
    fn add<S: Simd, const D: usize>(&mut self, bundle: usize) {
        const STEP: f32 = 1.0 / (1 << 16) as f32;
        Crowds::prefetch::<S>(self.crowds, bundle + 3);
        let (crowds, rule) = (&mut self.crowds[bundle], self.rule);
        let (mut words, mut normals) = ([[0; BUNDLE]; 3], [[0.0; BUNDLE]; D]);
        for i in 0..BUNDLE {
            let word = self.key.with(crowds.indices[i]).word();
            (words[0][i], words[1][i], words[2][i]) = (word as u32, (word >> 32) as u32, (word >> 16) as u32);
            let uniform = (f32::from((word >> 48) as u16) + 0.5) * STEP;
            crowds.counts[i] = (rule.density * crowds.counts[i] + uniform).floor();
        }
        NormalLanes::new(self.key).draw(std::array::from_fn(|axis| &words[axis]), &[0; BUNDLE], &mut normals);
        let mut terms = [[0; 4]; BUNDLE];
        for axis in 0..D {
            for i in 0..BUNDLE {
                crowds.momentum[axis][i] = normals[axis][i] * crowds.counts[i].sqrt();
            }
        }
        for lane in (0..BUNDLE).step_by(S::WIDTH) {
            let mut momentum = [S::real(rule.spread); D];
            for axis in 0..D {
                momentum[axis] = momentum[axis] * S::load_single(&crowds.momentum[axis][lane..]);
            }
            let term = rule.quantum.crowd_term::<S, D>(
                S::load_single(&crowds.counts[lane..]),
                momentum,
                !rule.is_andersen,
            );
            S::store4(terms[lane..].as_flattened_mut(), term);
        }
        let (sums, length) = (&mut *self.tables.sums, self.tables.sum_words);
        for i in 0..BUNDLE {
            S::add_words(
                sums[crowds.slots[i] as usize * length..].first_chunk_mut().expect("sums are wide"),
                &terms[i],
            );
        }
    }
}

/// Gives `particles` one stand-in for each crowd, whose collision tells what becomes of it.
pub struct StandIns<'a> {
    pub rule: CrowdRule,
    pub crowds: &'a [Crowds],
    pub particles: &'a mut Particles,
}

impl Task for StandIns<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        let (mut columns, weight) = (self.particles.columns(), f64::from(!self.rule.is_andersen));
        for (index, crowds) in self.crowds.iter().enumerate() {
            let bundle = columns.bundle::<D>(index * BUNDLE);
            for i in 0..BUNDLE {
                let share = weight / f64::from(if crowds.counts[i] > 1.0 { crowds.counts[i] } else { 1.0 });
                for axis in 0..D {
                    bundle.velocity[axis][i] = self.rule.momentum(crowds, axis, i) * share;
                }
                bundle.cell[i] = crowds.slots[i].wrapping_mul(4);
            }
        }
    }
}

/// Books what the crowds have taken up, once their stand-ins have collided. It acts at the centres of their cells.
pub struct BookCrowds<'a> {
    pub stand_ins: StandIns<'a>,
    pub solids: &'a Solids,
    /// Those that follow. It fetches the collisions of the next batch, and the crowds a little further on.
    pub next: &'a [Crowds],
    pub tables: TableView<'a>,
    /// The grid shift, in cells.
    pub shift: [f64; 3],
    pub impulses: &'a mut Impulses,
}

impl Task for BookCrowds<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        let Self { stand_ins: StandIns { rule, crowds, particles }, solids, next, tables, shift, impulses } =
            self;
        let (mut columns, period, units) = (particles.columns(), solids.period, impulses.units);
        for (index, crowds) in crowds.iter().enumerate() {
            let (bundle, mut frames) = (columns.bundle::<D>(index * BUNDLE), [[[0.0; BUNDLE]; D]; 2]);
            Crowds::prefetch::<S>(next, index + 2);
            for &slot in next.get(index).iter().flat_map(|crowds| &crowds.slots) {
                S::prefetch(tables.collisions.as_ptr().wrapping_add(slot as usize * tables.collision_words));
            }
            let is_uniform = crowds.owners.iter().fold(true, |all, &owner| all & (owner == crowds.owners[0]));
            for i in 0..if is_uniform { 1 } else { BUNDLE } {
                let solid = &solids.all[(crowds.owners[i] as usize).min(solids.all.len() - 1)];
                for axis in 0..D {
                    (frames[0][axis][i], frames[1][axis][i]) = (solid.pivot[axis], solid.arms[axis]);
                }
            }
            if is_uniform {
                frames.as_flattened_mut().iter_mut().for_each(|column| *column = [column[0]; BUNDLE]);
            }
            let mut words = [[0; BUNDLE]; IMPULSE_WORDS];
            for i in 0..BUNDLE {
                let (mut lever, mut taken) = ([0.0; 3], [0.0; 3]);
                for axis in 0..D {
                    let cell = (crowds.indices[i] >> (INDEX_BITS * axis)) as i32 & ((1 << INDEX_BITS) - 1);
                    let centre = f64::from(cell) + (0.5 - shift[axis]);
                    lever[axis] = period.nearest(axis, centre - frames[0][axis][i]) * frames[1][axis][i];
                    taken[axis] = f64::from(crowds.counts[i]) * bundle.velocity[axis][i]
                        - rule.momentum(crowds, axis, i);
                }
                let own = Impulses::words(units, lever, taken);
                for word in 0..IMPULSE_WORDS {
                    words[word][i] = own[word];
                }
            }
            if is_uniform {
                let sums = words
                    .each_ref()
                    .map(|column| column.iter().fold(0, |sum: i64, &word| sum.wrapping_add(word)));
                impulses.add_words(crowds.owners[0] as usize, sums);
                continue;
            }
            for i in 0..BUNDLE {
                impulses.add_words(crowds.owners[i] as usize, std::array::from_fn(|word| words[word][i]));
            }
        }
    }
}
