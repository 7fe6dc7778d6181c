//! Sums over the samples of the solutes, and over pairs of them at lags that grow geometrically.
//!
//! Each level keeps the molecules at the last eight multiples of its own stride, which doubles from one to the next. That
//! gives the lags 0 to 8, then 10, 12, 14, 16, then 20, 24, 28, 32, and so on.

use bytemuck::{Pod, Zeroable};

use super::molecules::Molecule;
use crate::codec::named;
use crate::config::Config;
use crate::fluid::Space;
use crate::measure::blocks::{Block, Blocks};

const KEPT: usize = 8;
const LEVELS: usize = 22;
const LAGS: usize = KEPT + 1 + (LEVELS - 1) * KEPT / 2;
/// Samples in a block at the start of a run.
pub const SOLUTE_BLOCK: u64 = 16;

pub fn lag_in_samples(index: usize) -> u64 {
    match index.checked_sub(KEPT + 1) {
        None => index as u64,
        Some(rest) => ((KEPT / 2 + 1 + rest % (KEPT / 2)) as u64) << (1 + rest / (KEPT / 2)),
    }
}

/// The first places of a block, or their means.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct SoluteSample {
    pub temperature: f64,
    pub bond_length: f64,
    /// Over the molecules that have one, as all that follows.
    pub gyration: [f64; 6],
    /// The share of the molecules that have it, and that have a Rouse mode.
    pub shares: [f64; 2],
}

/// The places of each lag, which follow.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct LagSample {
    /// The way of a centre of mass, in the frame of the box's own, and its square.
    pub way: [f64; 3],
    pub square: [f64; 3],
    /// X₁(t)·X₁(0), and the square of the change in R_g².
    pub rouse: f64,
    pub size: f64,
}

const SAMPLE_PLACES: usize = size_of::<SoluteSample>() / 8;
const LAG_PLACES: usize = size_of::<LagSample>() / 8;

impl SoluteSample {
    /// `None` if there are no places.
    pub fn with_lags(places: &[f64]) -> Option<(&Self, &[LagSample])> {
        let (own, lags) = places.split_at_checked(SAMPLE_PLACES)?;
        Some((&bytemuck::cast_slice(own)[0], bytemuck::cast_slice(lags)))
    }
}

/// What is kept of a molecule: its centre, its Rouse mode and its R_g².
type Memory = ([u64; 3], [f32; 4]);

/// What a group's rank 0 has summed so far.
#[derive(Clone)]
pub struct SoluteSums {
    blocks: Blocks,
    samples: u64,
    /// For each level its last samples, the latest first.
    levels: Vec<Vec<Vec<Memory>>>,
}

named!(SoluteSums { blocks, samples, levels });

/// The motion of the box's centre of mass.
#[derive(Clone, Copy)]
pub struct Frame {
    velocity: [f64; 3],
    acceleration: [f64; 3],
}

impl Frame {
    pub fn of(config: &Config) -> Self {
        let velocity = [0, 1, 2].map(|axis| config.fluid.mean_velocity.get(axis).copied().unwrap_or(0.0));
        Self { velocity, acceleration: config.free_acceleration() }
    }

    pub fn velocity(&self, time: f64) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.velocity[axis] + self.acceleration[axis] * time)
    }
}

/// When a sample is taken, and in what.
pub struct Moment {
    pub space: Space,
    pub frame: Frame,
    pub time: f64,
    /// That between two samples.
    pub interval: f64,
}

impl SoluteSums {
    const PLACES: usize = SAMPLE_PLACES + LAGS * LAG_PLACES;

    pub fn new(config: &Config) -> Self {
        Self {
            blocks: Blocks::new(1, Self::PLACES, SOLUTE_BLOCK, config.run.replicas),
            samples: 0,
            levels: Vec::new(),
        }
    }

    /// About the most memory that those of one replica take, with that many molecules.
    pub fn bytes(config: &Config, molecules: f64) -> f64 {
        (16 * Self::PLACES * Blocks::most(config.run.replicas)) as f64
            + molecules * (LEVELS * KEPT * size_of::<Memory>()) as f64
    }

    /// Adds a sample, which has the same `molecules` as all others. The shapes in `sample` are filled in here.
    pub(super) fn add(&mut self, mut sample: SoluteSample, molecules: &[Molecule], moment: &Moment) {
        let shaped = molecules.iter().filter_map(|molecule| molecule.gyration);
        let counts =
            [shaped.clone().count(), molecules.iter().filter(|molecule| molecule.rouse.is_some()).count()];
        let [per_molecule, per_shape, per_mode] =
            [molecules.len(), counts[0], counts[1]].map(|count| 1.0 / count.max(1) as f64);
        sample.shares = counts.map(|count| count as f64 * per_molecule);
        shaped
            .for_each(|tensor| (0..6).for_each(|place| sample.gyration[place] += tensor[place] * per_shape));
        let memory = |molecule: &Molecule| {
            let ([x, y, z], size) =
                (molecule.rouse.unwrap_or_default(), molecule.gyration.map_or(0.0, |g| g[0] + g[1] + g[2]));
            (molecule.centre, [x, y, z, size].map(|number| number as f32))
        };
        let now: Vec<Memory> = molecules.iter().map(memory).collect();

        let block = self.blocks.current();
        block.samples += 1;
        book(block, 0, bytemuck::cast_slice(&[sample]));
        let mut correlate = |index: usize, earlier: &[Memory]| {
            let (lag, mut sums) = (lag_in_samples(index) as f64 * moment.interval, LagSample::default());
            let carried = moment.frame.velocity(moment.time - lag / 2.0).map(|velocity| velocity * lag);
            for ((centre, shape), (origin, was)) in now.iter().zip(earlier) {
                let (way, product) = (moment.space.between(*origin, *centre, false), |i: usize| {
                    f64::from(shape[i]) * f64::from(was[i])
                });
                for axis in 0..3 {
                    let way = way[axis] - carried[axis];
                    sums.way[axis] += way * per_molecule;
                    sums.square[axis] += way * way * per_molecule;
                }
                sums.rouse += (product(0) + product(1) + product(2)) * per_mode;
                sums.size += f64::from(shape[3] - was[3]).powi(2) * per_shape;
            }
            book(block, SAMPLE_PLACES + index * LAG_PLACES, bytemuck::cast_slice(&[sums]));
        };
        correlate(0, &now);
        // Counted from 1, so that a level takes memory only once the run is as long as its stride.
        self.samples += 1;
        for level in 0..LEVELS.min(1 + self.samples.trailing_zeros() as usize) {
            self.levels.resize(self.levels.len().max(level + 1), Vec::new());
            let (kept, skipped) = (&mut self.levels[level], if level == 0 { 0 } else { KEPT / 2 });
            kept.iter()
                .enumerate()
                .skip(skipped)
                .for_each(|(age, earlier)| correlate(1 + age + level * KEPT / 2, earlier));
            kept.truncate(KEPT - 1);
            kept.insert(0, now.clone());
        }
    }

    pub fn finish(self) -> Vec<Block> {
        self.blocks.finish()
    }
}

fn book(block: &mut Block, first: usize, values: &[f64]) {
    for (place, value) in (first..).zip(values) {
        block.sums[place] += value;
        block.counts[place] += 1.0;
    }
}
