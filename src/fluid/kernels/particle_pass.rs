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
        let (is_large, lead, streams) =
            (tables.is_large, self.drive.as_deref().map_or(0, Drive::lead), self.streams);
        if !C::IS_LIGHT || lead > 0 || !streams {
            self.pass::<S, D>(collider, tables, is_large, (lead, streams))
        } else if is_large {
            self.pass::<S, D>(collider, tables, true, (0, true))
        } else {
            self.pass::<S, D>(collider, tables, false, (0, true))
        }
    }
}

impl ParticlePass<'_, '_> {
    #[inline(always)]
    fn pass<S: Simd, const D: usize>(
        self,
        mut collider: impl Collider<S, D>,
        mut tables: TableView,
        is_large: bool,
        (lead, streams): (usize, bool),
    ) -> f64 {
        let Self { collides, adds, flight, mut drive, particles, mut departures, .. } = self;
        let (count, domain) = (particles.len(), tables.domain);
        let fine = Some(domain.grid.fine_columns()).filter(|fine| *fine != [None; 3]);
        let kick = drive.as_deref().map_or(0.0, Drive::kick_along_x);
        let (mut columns, mut leavers, mut cells) = (particles.columns(), [0; LAG + 1], [0; BUNDLE]);
        let bundles = count.div_ceil(BUNDLE);
        for leading in 0..bundles + lead + LAG {
            let (turn, leader) = (leading.wrapping_sub(lead), leading * BUNDLE);
            if leading < bundles {
                if collides {
                    let streamed = leading.saturating_sub(lead + 1) * BUNDLE;
                    let ahead = is_large.then(|| tables.sums_of(cells_at(&columns, streamed, &mut cells)));
                    // SAFETY: the particles' cells are offsets of these tables.
                    unsafe { collider.collide(&mut columns.bundle(leader), &mut tables, kick, ahead) };
                } else if kick != 0.0 {
                    columns.bundle::<D>(leader).velocity[0].iter_mut().for_each(|v| *v += kick);
                }
                if let Some(drive) = &mut drive {
                    drive.apply(departures.kernel, D, &mut columns, leader, count);
                }
            }
            if leading < lead || !streams {
                continue;
            }
            leavers = std::array::from_fn(|age| leavers[age.saturating_sub(1)]);
            let (first, trailing) = (turn * BUNDLE, turn.saturating_sub(LAG) * BUNDLE);
            if turn < bundles {
                let lanes = BUNDLE.min(count - first);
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
            if turn < LAG || !adds {
                continue;
            }
            let cells = is_large.then(|| cells_at(&columns, (leader + LAG * BUNDLE).min(count), &mut cells));
            let ahead = cells.map(|cells| tables.collisions_of(cells));
            // SAFETY: `stream` has made the cells offsets of these tables.
            unsafe { collider.add(&mut columns.bundle(trailing), &mut tables, BUNDLE, leavers[LAG], ahead) };
            if departures.note(trailing, leavers[LAG]) {
                std::hint::cold_path();
                departures.pack(particles, D);
                columns = particles.columns();
            }
        }
        departures.pack(particles, D);
        collider.top_square(&tables)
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
