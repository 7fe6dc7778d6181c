//! The pass over the cells in a step, for any [`CellRule`]: turn each cell's sums into its collision,
//! and clear them.

use super::cell_pass::CellObserver;
use super::gamma_lanes::{BATCH, draw_any_energies};
use super::rotation_draws::RotationDraws;
use super::row::Row;
use super::scale_bits::CellKeys;
use super::simd::{MAX_WIDTH, Simd, Task};
use super::tables::{RuleTask, TableView};
use crate::fluid::collision::{CellDraws, CellRule};
use crate::fluid::random::StreamKey;

pub struct RuleCells<'a> {
    /// Those of this step's rotations, and of its thermostat.
    pub keys: [StreamKey; 2],
    /// For [`RotationDraws`].
    pub scratch: &'a mut [u64],
    /// That of the thermostat, if it acts.
    pub kt: Option<f64>,
}

impl RuleTask for RuleCells<'_> {
    /// The most particles in any cell.
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd, R: CellRule, const D: usize>(self, rule: R, tables: TableView) -> f64 {
        let Self { keys, scratch, kt } = self;
        let TableView { domain, sums, sum_words, collisions, .. } = tables;
        let (needs, mut rotations, mut fullest) =
            (R::needs(D), RotationDraws::new(keys[0], domain, scratch), 0);
        assert!(sum_words >= needs.sum_words);
        for strip in domain.strips() {
            if needs.rotations {
                rotations.draw::<S, D>(strip.layer, strip.index, strip.cells);
            }
            for first in (0..strip.cells).step_by(BATCH) {
                let cells = BATCH.min(strip.cells - first);
                let sums = &mut sums[(strip.slot + first) * sum_words..][..cells * sum_words];
                let (mut counts, mut energies) = ([0; BATCH], [0.0; BATCH]);
                for cell in 0..cells {
                    counts[cell] = sums[cell * sum_words + 3] as i32;
                    fullest = fullest.max(counts[cell]);
                }
                let kt = kt.filter(|_| !needs.fresh_velocities);
                if kt.is_some() {
                    let keys = CellKeys::new(keys[1], &domain, strip.layer, strip.first).batch(first);
                    energies = draw_any_energies(counts.map(|count| R::freedom(D, count)), keys);
                }
                for vector in 0..cells / S::WIDTH {
                    let lane = vector * S::WIDTH;
                    let mut draws =
                        CellDraws::<S> { axis: [S::real(0.0); 3], energy: None, excess_mass: None };
                    if needs.rotations {
                        draws.axis = rotations.axes::<S, D>(first + lane);
                    }
                    if let Some(kt) = kt {
                        draws.energy = Some(S::load_single(&energies[lane..]) * S::real(kt));
                    }
                    let mut row = read::<S>(&mut sums[lane * sum_words..], sum_words, 0, needs.sum_words);
                    let mut collision = Row::new();
                    rule.solve::<S, D>(&mut row, &draws, &mut collision);
                    let words = needs.collision_words;
                    collision.store(words, &mut collisions[(strip.slot + first + lane) * words..]);
                }
                sums.fill(0);
            }
        }
        fullest.into()
    }
}

/// Reads `words` words, after `skipped`, of each of one vector of entries that are `stride` words long.
#[inline(always)]
fn read<S: Simd>(sums: &mut [u64], stride: usize, skipped: usize, words: usize) -> Row<S> {
    assert!(skipped + words <= stride);
    let mut entries = [sums[..S::WIDTH * stride].as_mut_ptr(); MAX_WIDTH];
    for lane in 0..S::WIDTH {
        entries[lane] = entries[lane].wrapping_add(lane * stride + skipped);
    }
    // SAFETY: by the checks, each lane's words lie within `sums`.
    unsafe { Row::gather(words, &entries) }
}

/// Shows the cells to an observer, before they are cleared.
pub struct ShowCells<'a, O> {
    pub tables: TableView<'a>,
    /// Where a cell's entry has the wide sums of its particles' velocities.
    pub place: usize,
    pub observer: &'a mut O,
}

impl<O: CellObserver> Task for ShowCells<'_, O> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        let Self { tables: TableView { domain, quantum, sums, sum_words, .. }, place, observer } = self;
        for strip in domain.strips().filter(|strip| domain.layers.owns(strip.layer)) {
            for cell in (0..strip.cells).step_by(S::WIDTH) {
                let mut row = read::<S>(&mut sums[(strip.slot + cell) * sum_words..], sum_words, place, 4);
                observer.cells::<S, D>(cell, &quantum.take_moments::<S, D>(&mut row).0);
            }
            observer.end_strip::<S, D>(strip.layer, strip.index, strip.cells);
        }
    }
}
