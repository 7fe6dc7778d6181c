//! The one pass over the particles in a step: finish the last collision, stream, and add each
//! particle to its new cell's sums.
//!
//! A bundle of particles goes through three short loops while it is in the first-level cache. One
//! long loop would be bound by its chain of dependent operations. The last loop trails the others by
//! [`LAG`] bundles, which is the time that it takes to fetch the sums of the new cells from memory. Among
//! solids the first loop leads by several bundles, whose bounces are then worked out together.

use std::ops::Range;

use super::departures::Departures;
use super::drive::Drive;
use super::flight::{Flight, refine};
use super::prefetch::{Entries, LAG};
use super::simd::{MAX_WIDTH, Simd};
use super::stream::stream;
use super::tables::TableView;
use crate::fluid::particles::{BUNDLE, Bundle, Columns, Particles};

/// The two loops that depend on the rule. Each also fetches the entries `ahead`, which the other will need.
pub trait Collider<S: Simd, const D: usize> {
    /// Whether its loops are so short that the pass gains from being compiled for each usual case.
    const IS_LIGHT: bool;

    /// Applies the collisions of the bundle's cells, and then adds `kick`, a whole number of quanta, to v_x.
    ///
    /// # Safety
    /// The cells must be offsets of `tables`, and those the tables of this rule.
    unsafe fn collide(
        &mut self,
        bundle: &mut Bundle<D>,
        tables: &mut TableView,
        kick: f64,
        ahead: Option<Entries>,
    );

    /// Adds the first `lanes` of the bundle, and perhaps the rest of their widest vector, to the sums
    /// of its cells. `leavers` marks those that are to be packed.
    ///
    /// # Safety
    /// As for [`Collider::collide`].
    unsafe fn add(
        &mut self,
        bundle: &mut Bundle<D>,
        tables: &mut TableView,
        lanes: usize,
        leavers: u64,
        ahead: Option<Entries>,
    );

    /// An upper bound on the v² of all that was added.
    fn top_square(&self, tables: &TableView) -> f64;
}

/// Work on the particles that is compiled for each [`Collider`].
pub trait ParticleTask {
    type Output;
    fn run<S: Simd, const D: usize, C: Collider<S, D>>(self, collider: C, tables: TableView) -> Self::Output;
}

pub struct ParticlePass<'a, 'b> {
    /// Whether the tables hold collisions that are still to be applied.
    pub collides: bool,
    /// Whether the particles are to fly and be binned, and then whether they are to be summed.
    pub streams: bool,
    pub adds: bool,
    pub flight: [Flight; 3],
    pub drive: Option<&'a mut Drive<'b>>,
    /// Their cells must be offsets of the tables that the pass runs on.
    pub particles: &'a mut Particles,
    pub departures: Departures<'a>,
}

impl ParticleTask for ParticlePass<'_, '_> {
    /// An upper bound on the v² of the particles that were summed.
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd, const D: usize, C: Collider<S, D>>(self, collider: C, tables: TableView) -> f64 {
        let Self { collides, streams, adds, flight, drive, particles, departures } = self;
        let (count, is_large, lead) =
            (particles.len(), tables.is_large, drive.as_deref().map_or(0, Drive::lead));
        let fine = Some(tables.domain.grid.fine_columns()).filter(|fine| *fine != [None; 3]);
        let any = Stages { collides, streams, adds, fine, lead, is_large, is_inner: false };
        let usual = Stages { collides: true, streams: true, adds: true, fine: None, lead: 0, ..any };
        let end = count.div_ceil(BUNDLE) + lead + LAG;
        let inner = if C::IS_LIGHT && any == usual { LAG..(count / BUNDLE).max(LAG) } else { end..end };
        let kick = drive.as_deref().map_or(0.0, Drive::kick_along_x);
        let mut sweep = Sweep { collider, tables, flight, drive, kick, departures, count, leavers: [0; _] };
        let mut next = 0;
        while next < end {
            let columns = particles.columns();
            next = if !C::IS_LIGHT || !inner.contains(&next) {
                sweep.run::<S, D>(columns, next..if next < inner.start { inner.start } else { end }, any)
            } else if is_large {
                sweep.run::<S, D>(
                    columns,
                    next..inner.end,
                    Stages { is_large: true, is_inner: true, ..usual },
                )
            } else {
                sweep.run::<S, D>(
                    columns,
                    next..inner.end,
                    Stages { is_large: false, is_inner: true, ..usual },
                )
            };
            sweep.departures.pack(particles, D);
        }
        sweep.collider.top_square(&sweep.tables)
    }
}

/// What the turns of a pass do. The usual ones are compiled with constants here.
#[derive(Clone, Copy, PartialEq)]
struct Stages {
    collides: bool,
    streams: bool,
    adds: bool,
    fine: Option<[Option<usize>; 3]>,
    lead: usize,
    is_large: bool,
    /// Whether each loop of each turn has a full bundle.
    is_inner: bool,
}

/// A pass under way.
struct Sweep<'a, 'b, 'c, C> {
    collider: C,
    tables: TableView<'c>,
    flight: [Flight; 3],
    drive: Option<&'a mut Drive<'b>>,
    kick: f64,
    departures: Departures<'a>,
    count: usize,
    /// Those of the bundles that have streamed last, the latest first.
    leavers: [u64; LAG + 1],
}

impl<C> Sweep<'_, '_, '_, C> {
    /// Takes the `turns`, or stops when leavers must be packed. Returns the next turn.
    #[inline(always)]
    fn run<S: Simd, const D: usize>(
        &mut self,
        mut columns: Columns,
        turns: Range<usize>,
        stages: Stages,
    ) -> usize
    where
        C: Collider<S, D>,
    {
        let Self { collider, tables, drive, departures, leavers, .. } = self;
        let Stages { collides, streams, adds, fine, lead, is_large, is_inner } = stages;
        let (flight, kick, count, domain) = (self.flight, self.kick, self.count, tables.domain);
        let (bundles, mut cells) = (count.div_ceil(BUNDLE), [0; BUNDLE]);
        for leading in turns.clone() {
            let (turn, leader) = (leading.wrapping_sub(lead), leading * BUNDLE);
            if is_inner || leading < bundles {
                if collides {
                    let streamed = leading.saturating_sub(lead + 1) * BUNDLE;
                    let ahead = is_large.then(|| tables.sums_of(cells_at(&columns, streamed, &mut cells)));
                    // SAFETY: the particles' cells are offsets of these tables.
                    unsafe { collider.collide(&mut columns.bundle(leader), tables, kick, ahead) };
                } else if kick != 0.0 {
                    columns.bundle::<D>(leader).velocity[0].iter_mut().for_each(|v| *v += kick);
                }
                if let Some(drive) = drive {
                    drive.apply(departures.kernel, D, &mut columns, leader, count);
                }
            }
            if leading < lead || !streams {
                continue;
            }
            *leavers = std::array::from_fn(|age| leavers[age.saturating_sub(1)]);
            let first = turn * BUNDLE;
            if is_inner || turn < bundles {
                let lanes = if is_inner { BUNDLE } else { BUNDLE.min(count - first) };
                columns.stop_idle_lanes::<D>(first, lanes);
                if let Some(fine) = fine {
                    std::hint::cold_path();
                    refine::<S, D>(&mut columns, first, &flight, fine);
                }
                let mut bundle = columns.bundle(first);
                leavers[0] = stream::<S, D>(&mut bundle, &domain, &flight, is_large);
                if lanes < BUNDLE {
                    std::hint::cold_path();
                    bundle.cell[lanes..].fill(domain.spare_offset());
                    leavers[0] &= (1 << lanes) - 1;
                }
            }
            if !is_inner && turn < LAG || !adds {
                continue;
            }
            let trailing = first.wrapping_sub(LAG * BUNDLE);
            let cells = is_large.then(|| cells_at(&columns, (leader + LAG * BUNDLE).min(count), &mut cells));
            let ahead = cells.map(|cells| tables.collisions_of(cells));
            // SAFETY: `stream` has made the cells offsets of these tables.
            unsafe { collider.add(&mut columns.bundle(trailing), tables, BUNDLE, leavers[LAG], ahead) };
            if departures.note(trailing, leavers[LAG]) {
                std::hint::cold_path();
                return leading + 1;
            }
        }
        turns.end
    }
}

#[inline(always)]
fn cells_at<'a>(columns: &Columns, first: usize, copy: &'a mut [u32; BUNDLE]) -> &'a [u32; BUNDLE] {
    copy.copy_from_slice(&columns.cells[first..][..BUNDLE]);
    copy
}

/// Adds some particles, whose neighbours in the columns stay as they are, to the sums of their cells.
pub struct Tally<'a> {
    /// Their cells must be offsets of the tables.
    pub particles: &'a mut Particles,
    pub range: Range<usize>,
}

impl ParticleTask for Tally<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize, C: Collider<S, D>>(self, mut collider: C, mut tables: TableView) {
        let (Self { particles, range }, spare) = (self, tables.domain.spare_offset());
        let mut columns = particles.columns();
        for first in range.clone().step_by(BUNDLE) {
            let (mut bundle, lanes) = (columns.bundle(first), BUNDLE.min(range.end - first));
            // Those that share the last vector are added to the spare layer, and kept like leavers.
            let (cells, others) = (*bundle.cell, lanes..lanes.next_multiple_of(MAX_WIDTH));
            let kept = ((1u64 << others.len()) - 1).unbounded_shl(lanes as u32);
            bundle.cell[others].fill(spare);
            // SAFETY: the particles' cells are offsets of these tables.
            unsafe { collider.add(&mut bundle, &mut tables, lanes, kept, None) };
            *bundle.cell = cells;
        }
    }
}
