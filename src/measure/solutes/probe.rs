//! Sampling a rank's beads, and bringing the samples together on rank 0.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::history::{Frame, Moment, SoluteSample, SoluteSums};
use super::molecules::{MoleculeSums, Ruler};
use crate::config::{BeadCensus, Config};
use crate::fluid::{Beads, Space, StreamKey};
use crate::parallel::Comm;

/// The molecules that are followed, if there are more. They are picked at random.
const FOLLOWED: u64 = 2048;
/// Sums of molecules that wait for a reduction.
const BATCH: u64 = 4096;
/// That of m v²/kT and of a bond's length.
const UNIT: f64 = 1.0 / (1u64 << 30) as f64;

/// The axes from which the temperature comes: those along which nothing flows, or else all.
pub fn quiet_axes(config: &Config) -> Vec<usize> {
    let quiet: Vec<_> = (0..3).filter(|&axis| config.is_quiet(axis)).collect();
    if quiet.is_empty() { (0..config.fluid.dimension()).collect() } else { quiet }
}

/// One rank's share of one sample.
#[derive(Serialize, Deserialize)]
struct Share {
    step: u64,
    squares: i128,
    lengths: i128,
    molecules: Vec<(u32, MoleculeSums)>,
}

pub struct SoluteProbe {
    pub every: u64,
    census: BeadCensus,
    space: Space,
    ruler: Ruler,
    frame: Frame,
    axes: Vec<usize>,
    kt: f64,
    tau: f64,
    batch: Vec<Share>,
}

impl SoluteProbe {
    pub fn new(config: &Config, beads: &Beads) -> Option<Self> {
        let (census, space) = (config.solution.as_ref()?.census.clone(), beads.state.space);
        Some(Self {
            every: config.measure.solutes_every?,
            ruler: Ruler::new(&space, census.heaviest),
            frame: Frame::of(config),
            axes: quiet_axes(config),
            kt: config.fluid.kt,
            tau: config.fluid.tau,
            batch: Vec::new(),
            census,
            space,
        })
    }

    /// About the most memory that the sums of one replica take.
    pub fn stored_bytes(config: &Config) -> f64 {
        config
            .solution
            .as_ref()
            .map_or(0.0, |own| SoluteSums::bytes(config, own.census.molecules.min(FOLLOWED) as f64))
    }

    fn is_followed(&self, molecule: u32) -> bool {
        self.census.molecules <= FOLLOWED
            || StreamKey::new(0, molecule as usize).word() < u64::MAX / self.census.molecules * FOLLOWED
    }

    /// Call this at the end of `step`.
    pub fn sample(&mut self, beads: &Beads, step: u64) {
        let (frame, whole) =
            (self.frame.velocity(step as f64 * self.tau), |value: f64| i128::from((value / UNIT) as i64));
        let (mut squares, mut molecules) = (0, FxHashMap::<u32, MoleculeSums>::default());
        for (identity, place, _, velocity) in beads.each() {
            let square: f64 = self.axes.iter().map(|&axis| (velocity[axis] - frame[axis]).powi(2)).sum();
            squares += whole(identity.mass * square / self.kt);
            if self.is_followed(identity.molecule) {
                let own = MoleculeSums::of_bead(&self.ruler, identity, place);
                molecules
                    .entry(identity.molecule)
                    .and_modify(|sums| sums.merge(&self.ruler, &own))
                    .or_insert(own);
            }
        }
        let lengths = beads.bond_lengths().map(|(_, length)| whole(length)).sum();
        self.batch.push(Share { step, squares, lengths, molecules: molecules.into_iter().collect() });
    }

    pub fn is_full(&self) -> bool {
        self.batch.len() as u64 * (self.census.molecules.min(FOLLOWED) + 16) >= BATCH
    }

    /// Adds the waiting samples of the group to the `sums` of its rank 0.
    pub fn reduce(&mut self, group: &Comm, sums: Option<&mut SoluteSums>) {
        if self.batch.is_empty() {
            return;
        }
        let ranks = group.gather(std::mem::take(&mut self.batch));
        let Some(sums) = sums else { return };
        for number in 0..ranks[0].len() {
            let (shares, mut molecules) =
                (ranks.iter().map(|rank| &rank[number]), BTreeMap::<u32, MoleculeSums>::new());
            for (molecule, own) in shares.clone().flat_map(|share| &share.molecules) {
                molecules
                    .entry(*molecule)
                    .and_modify(|sums| sums.merge(&self.ruler, own))
                    .or_insert_with(|| own.clone());
            }
            let molecules: Vec<_> = molecules.values().map(|sums| sums.finish(&self.ruler)).collect();
            let mean = |part: fn(&Share) -> i128, count: u64| {
                shares.clone().map(part).sum::<i128>() as f64 * UNIT / count.max(1) as f64
            };
            let sample = SoluteSample {
                temperature: self.kt
                    * mean(|share| share.squares, self.census.beads() * self.axes.len() as u64),
                bond_length: mean(|share| share.lengths, self.census.bonds()),
                ..SoluteSample::default()
            };
            let [time, interval] = [ranks[0][number].step, self.every].map(|steps| steps as f64 * self.tau);
            sums.add(sample, &molecules, &Moment { space: self.space, frame: self.frame, time, interval });
        }
    }
}
