//! Profiles across a flow, along y, and the momentum flux that goes with them.

use super::blocks::{Block, Blocks};
use super::wide::{join, split};
use crate::codec::named;
use crate::config::{Config, Flow};
use crate::fluid::{BOX, FLUX_UNIT, ParticleView, Patch, Simd, Task, VelocityQuantum, quanta};
use crate::parallel::Comm;

/// Words gathered before a reduction.
const BATCH_WORDS: usize = 16384;

/// Particles whose terms add up in 64 bits: each is below 2⁴², at up to 16,000 thermal speeds.
const PARTICLES_AT_ONCE: usize = 1 << 20;

/// The places of a block: for each bin its count, Σv_x and Σv², and last the flux since the sample
/// before. An [unanchored](crate::config::Flow::is_unanchored) flow has no flux: its bins are in the
/// frame of its centre of mass, and the last place has that frame's velocity.
pub fn profile_places(config: &Config) -> usize {
    3 * config.measure.profile_bins + 1
}

/// Moves the sums of that many samples into the frame of their centre of mass, and returns its velocity.
pub fn move_to_fluid_frame(sums: &mut [f64], samples: f64) -> f64 {
    let (bins, [frame]) = sums.as_chunks_mut::<3>() else { return 0.0 };
    let [count, momentum] = [0, 1].map(|field| bins.iter().map(|bin| bin[field]).sum::<f64>());
    let velocity = momentum / count;
    for [count, momentum, square] in bins {
        *square -= velocity * (2.0 * *momentum - velocity * *count);
        *momentum -= velocity * *count;
    }
    *frame += velocity * samples;
    velocity
}

/// Samples in a block at the start of a run.
pub fn profile_block(config: &Config) -> u64 {
    ((config.relaxation_time() / config.sample_interval()) as u64).clamp(1, 1 << 40)
}

/// What a group's rank 0 has summed so far.
#[derive(Clone)]
pub struct ProfileSums {
    blocks: Blocks,
    /// The flux that has been reduced since the last sample.
    flux: i128,
}

named!(ProfileSums { blocks, flux });

impl ProfileSums {
    pub fn new(config: &Config) -> Self {
        Self {
            blocks: Blocks::new(1, profile_places(config), profile_block(config), config.run.replicas),
            flux: 0,
        }
    }

    pub fn finish(self) -> Vec<Block> {
        self.blocks.finish()
    }
}

pub struct ProfileProbe {
    /// The count, Σv_x and Σv² of some particles, padded to one vector.
    bins: Vec<[u64; 4]>,
    /// The same of the whole sample being taken.
    totals: Vec<[i128; 3]>,
    /// The units of Σv_x, Σv² and the flux.
    quanta: [f64; 3],
    is_unanchored: bool,
    batch: Vec<[u64; 2]>,
    reduced: Vec<[u64; 2]>,
    values: Vec<f64>,
    /// Since the last sample or reduction.
    pub flux: i128,
}

impl ProfileProbe {
    pub fn new(config: &Config) -> Self {
        let VelocityQuantum { unit, spacing } = VelocityQuantum::new(config.fluid.kt);
        let words = (BATCH_WORDS / 2 / profile_places(config)).max(1) * profile_places(config) + 1;
        let quanta = [libm::scalbn(unit, -20), libm::scalbn(unit * unit, -14), spacing * FLUX_UNIT];
        Self {
            bins: vec![[0; 4]; config.measure.profile_bins],
            totals: vec![[0; 3]; config.measure.profile_bins],
            quanta,
            is_unanchored: config.flow().is_some_and(Flow::is_unanchored),
            batch: Vec::with_capacity(words),
            reduced: vec![[0; 2]; words],
            values: Vec::with_capacity(profile_places(config)),
            flux: 0,
        }
    }

    /// Samples the particles as they are after streaming.
    pub fn sample(&mut self, patch: &mut Patch) {
        let (model, shift) = (*patch.model(), patch.shift().in_cells(&patch.model().grid)[1]);
        let (bins, kernel) = (self.bins.len(), patch.kernel());
        let per_cell = bins as f64 / model.sides()[1];
        for first in (0..patch.len()).step_by(PARTICLES_AT_ONCE) {
            let binning = Binning {
                range: first..patch.len().min(first + PARTICLES_AT_ONCE),
                particles: patch.view(),
                scale: model.grid.cells[1] as f64 / BOX * per_cell,
                offset: bins as f64 - shift * per_cell,
                jump: model.boundary.shear().map_or(0.0, |shear| shear.jump),
                units: [self.quanta[0], self.quanta[1]],
                bins: &mut self.bins,
            };
            kernel.run(model.grid.dimension, binning);
            for (totals, bin) in self.totals.iter_mut().zip(&mut self.bins) {
                totals
                    .iter_mut()
                    .zip(std::mem::take(bin))
                    .for_each(|(total, sum)| *total += i128::from(sum as i64));
            }
        }
        let sums = self.totals.as_flattened_mut().iter_mut().chain([&mut self.flux]);
        self.batch.extend(sums.map(|sum| split(std::mem::take(sum))));
    }

    pub fn is_full(&self) -> bool {
        self.batch.len() + 1 == self.reduced.len()
    }

    /// Sums the waiting samples over the group, into the `sums` of its rank 0.
    pub fn reduce(&mut self, group: &Comm, sums: Option<&mut ProfileSums>) {
        self.batch.push(split(std::mem::take(&mut self.flux)));
        let reduced = &mut self.reduced[..self.batch.len()];
        group.sum_to_root(self.batch.as_flattened(), reduced.as_flattened_mut());
        self.batch.clear();
        let Some(sums) = sums else { return };
        for sample in reduced.chunks(self.totals.as_flattened().len() + 1) {
            let Some((flux, bins)) = sample.split_last() else { continue };
            sums.flux += join(flux);
            if !bins.is_empty() {
                let units = [1.0, self.quanta[0], self.quanta[1]].into_iter().cycle();
                self.values.clear();
                self.values.extend(bins.iter().zip(units).map(|(sum, unit)| join(sum) as f64 * unit));
                self.values.push(std::mem::take(&mut sums.flux) as f64 * self.quanta[2]);
                if self.is_unanchored {
                    move_to_fluid_frame(&mut self.values, 1.0);
                }
                sums.blocks
                    .add_sample(self.values.iter().enumerate().map(|(place, &value)| (place, value, 1.0)));
            }
        }
    }
}

/// Adds some particles to their bins.
struct Binning<'a> {
    range: std::ops::Range<usize>,
    particles: ParticleView<'a>,
    /// From a y coordinate to its bin, counted from one box length below the box.
    scale: f64,
    offset: f64,
    /// Under shear, a particle outside the box is seen as its image inside, which is this much slower or faster.
    jump: f64,
    /// Of Σv_x and Σv².
    units: [f64; 2],
    bins: &'a mut [[u64; 4]],
}

impl Task for Binning<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        const BATCH: usize = 64;
        let Self {
            range,
            particles: ParticleView { velocity, coordinates, stride, .. },
            scale,
            offset,
            jump,
            units,
            bins,
        } = self;
        let (mut places, mut sums, mut terms) = ([0; BATCH], [[0; BATCH]; 2], [[0; 4]; BATCH]);
        let count = bins.len() as i32;
        // The columns are padded, so the last batch is whole too.
        for first in range.clone().step_by(BATCH) {
            let y = &coordinates[stride + first..][..BATCH];
            let v: [_; D] = std::array::from_fn(|axis| &velocity[axis * stride + first..][..BATCH]);
            for i in 0..BATCH {
                let raised = quanta((f64::from(y[i]) * scale + offset).floor(), 1.0) as i32;
                let (below, above) = (raised < count, raised >= 2 * count);
                places[i] = raised.wrapping_sub(if below {
                    0
                } else if above {
                    2 * count
                } else {
                    count
                });
                let vx = v[0][i]
                    + if below {
                        jump
                    } else if above {
                        -jump
                    } else {
                        0.0
                    };
                let square = (1..D).fold(vx * vx, |sum, axis| sum + v[axis][i] * v[axis][i]);
                (sums[0][i], sums[1][i]) = (quanta(vx, units[0]) as u64, quanta(square, units[1]) as u64);
            }
            for lane in (0..BATCH).step_by(S::WIDTH) {
                let words =
                    [S::word(1), S::load_word(&sums[0][lane..]), S::load_word(&sums[1][lane..]), S::word(0)];
                S::store4(terms[lane..].as_flattened_mut(), words);
            }
            for (&place, term) in places.iter().zip(&terms).take(range.end - first) {
                S::add_words(&mut bins[place as usize], term);
            }
        }
    }
}
