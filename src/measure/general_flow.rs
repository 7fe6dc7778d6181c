//! A general flow in time: the momentum of a few large regions, and what the solids take up.

use super::blocks::{Block, Blocks};
use super::fields::{FIELD_WORDS, FieldProbe, field_bins, field_units};
use super::profile::profile_block;
use super::wide::{join, split};
use crate::codec::named;
use crate::config::Config;
use crate::fluid::{IMPULSE_WORDS, Impulses, Patch};
use crate::parallel::Comm;

/// Words gathered before a reduction.
const BATCH_WORDS: usize = 16384;

/// Groups of the fields' bins, up to 64 of them, x fastest.
#[derive(Clone, Copy)]
pub struct Regions {
    bins: [usize; 3],
    counts: [usize; 3],
}

impl Regions {
    pub fn of(config: &Config) -> Self {
        let bins = field_bins(config).unwrap_or([1; 3]);
        Self { bins, counts: bins.map(|bins| bins.min(if config.fluid.dimension() == 2 { 8 } else { 4 })) }
    }

    pub fn len(&self) -> usize {
        self.counts.iter().product()
    }

    /// The one that a bin is in.
    #[inline(always)]
    pub fn number(&self, bin: [usize; 3]) -> usize {
        (0..3).rev().fold(0, |number, axis| {
            number * self.counts[axis] + bin[axis] * self.counts[axis] / self.bins[axis]
        })
    }
}

/// The places of a block, or their means.
pub struct FlowSample<'a> {
    /// Each one's count n, its momentum P and its Σv², after streaming.
    pub regions: &'a [[f64; FIELD_WORDS]],
    /// Σ P²/n over the regions that have particles, and the number of those.
    pub bulk_square: f64,
    pub occupied: f64,
    /// The rest is summed since the sample before. See [`Impulses`].
    pub detours: [f64; 3],
    pub impulses: &'a [[f64; IMPULSE_WORDS]],
}

impl<'a> FlowSample<'a> {
    /// `None` if there are no places.
    pub fn new(regions: &Regions, places: &'a [f64]) -> Option<Self> {
        let (regions, rest) = places.split_at_checked(regions.len() * FIELD_WORDS)?;
        let (&detours, rest) = rest.split_first_chunk()?;
        let (impulses, &[bulk_square, occupied]) = rest.split_last_chunk()?;
        Some(Self {
            regions: regions.as_chunks().0,
            bulk_square,
            occupied,
            detours,
            impulses: impulses.as_chunks().0,
        })
    }
}

fn impulse_words(config: &Config) -> usize {
    3 + IMPULSE_WORDS * config.solid_names().count()
}

pub fn general_places(config: &Config) -> usize {
    Regions::of(config).len() * FIELD_WORDS + impulse_words(config) + 2
}

/// What a group's rank 0 has summed so far.
#[derive(Clone)]
pub struct GeneralSums {
    blocks: Blocks,
    /// The impulses that have been reduced since the last sample.
    impulses: Vec<i128>,
}

named!(GeneralSums { blocks, impulses });

impl GeneralSums {
    pub fn new(config: &Config) -> Self {
        let blocks = Blocks::new(1, general_places(config), profile_block(config), config.run.replicas);
        Self { blocks, impulses: vec![0; impulse_words(config)] }
    }

    pub fn finish(self) -> Vec<Block> {
        self.blocks.finish()
    }
}

pub struct GeneralProbe {
    regions: Regions,
    /// What the fields' bins held at the last sample.
    earlier: Vec<[i64; FIELD_WORDS]>,
    /// Since the last sample or reduction.
    impulses: Vec<i128>,
    /// Those of the words of a sample, which has the impulses first.
    units: Vec<f64>,
    batch: Vec<[u64; 2]>,
}

impl GeneralProbe {
    pub fn new(config: &Config, patch: &Patch) -> Self {
        let (regions, [linear, angular]) = (Regions::of(config), Impulses::units(patch.model()));
        let of_solids = config.solid_names().flat_map(|_| [[linear; 3], [angular; 3]]).flatten();
        let of_regions = (0..regions.len()).flat_map(|_| field_units(config.fluid.kt));
        Self {
            earlier: vec![[0; FIELD_WORDS]; regions.len()],
            impulses: vec![0; impulse_words(config)],
            units: [linear; 3].into_iter().chain(of_solids).chain(of_regions).collect(),
            batch: Vec::new(),
            regions,
        }
    }

    /// Call this once the collisions of a step are prepared.
    pub fn count_step(&mut self, patch: &Patch) {
        let terms = patch.impulses().into_iter().flat_map(Impulses::all);
        self.impulses.iter_mut().zip(terms).for_each(|(sum, term)| *sum += i128::from(term));
    }

    /// Takes the sample that `fields` has just had.
    pub fn sample(&mut self, fields: &FieldProbe) {
        self.batch.extend(self.impulses.iter_mut().map(|sum| split(std::mem::take(sum))));
        let (Regions { bins, counts }, mut now) =
            (self.regions, vec![[0i64; FIELD_WORDS]; self.earlier.len()]);
        for ([y, z], row) in fields.rows() {
            for (part, sums) in now[self.regions.number([0, y, z])..][..counts[0]].iter_mut().enumerate() {
                let [first, end] = [part, part + 1].map(|part| (part * bins[0]).div_ceil(counts[0]));
                *sums = row[first..end]
                    .iter()
                    .fold(*sums, |sums, bin| std::array::from_fn(|word| sums[word].wrapping_add(bin[word])));
            }
        }
        let changes = now
            .as_flattened()
            .iter()
            .zip(self.earlier.as_flattened())
            .map(|(now, &earlier)| now.wrapping_sub(earlier));
        self.batch.extend(changes.map(|change| split(change.into())));
        self.earlier = now;
    }

    /// Call this when the fields' bins have been cleared.
    pub fn restart(&mut self) {
        self.earlier.fill([0; FIELD_WORDS]);
    }

    pub fn is_full(&self) -> bool {
        2 * self.batch.len() >= BATCH_WORDS
    }

    /// Sums the waiting samples over the group, into the `sums` of its rank 0.
    pub fn reduce(&mut self, group: &Comm, sums: Option<&mut GeneralSums>) {
        self.batch.extend(self.impulses.iter_mut().map(|sum| split(std::mem::take(sum))));
        let mut reduced = vec![[0; 2]; self.batch.len()];
        group.sum_to_root(self.batch.as_flattened(), reduced.as_flattened_mut());
        self.batch.clear();
        let Some(GeneralSums { blocks, impulses }) = sums else { return };
        for sample in reduced.chunks(self.units.len()) {
            let (own, regions) = sample.split_at(impulses.len());
            impulses.iter_mut().zip(own).for_each(|(sum, term)| *sum += join(term));
            if regions.is_empty() {
                continue;
            }
            let words = impulses.iter_mut().map(std::mem::take).chain(regions.iter().map(join));
            let mut values: Vec<_> = words.zip(&self.units).map(|(word, unit)| word as f64 * unit).collect();
            values.rotate_left(own.len());
            let occupied =
                values[..regions.len()].as_chunks::<FIELD_WORDS>().0.iter().filter(|region| region[0] > 0.0);
            let bulk = occupied.fold([0.0; 2], |[square, count], [n, x, y, z, _]| {
                [square + (x * x + y * y + z * z) / n, count + 1.0]
            });
            blocks.add_sample(
                values.into_iter().chain(bulk).enumerate().map(|(place, value)| (place, value, 1.0)),
            );
        }
    }
}
