//! Sums over stretches of a run, from which the errors come.

use serde::{Deserialize, Serialize};

use crate::codec::named;

/// Blocks that the replicas of a run share at least, once it is long enough.
const BLOCKS: usize = 24;

/// Running sums of several series of one length, such as correlations by lag.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Block {
    /// The samples that this block spans.
    pub samples: u64,
    /// The series, one after another.
    pub sums: Vec<f64>,
    /// The number of terms at each place of a series.
    pub counts: Vec<f64>,
}

named!(Block { samples, sums, counts });

impl Block {
    pub fn add(&mut self, other: &Self) {
        self.samples += other.samples;
        for (mine, theirs) in [(&mut self.sums, &other.sums), (&mut self.counts, &other.counts)] {
            mine.resize(theirs.len().max(mine.len()), 0.0);
            mine.iter_mut().zip(theirs).for_each(|(sum, term)| *sum += term);
        }
    }

    pub fn series(&self, index: usize) -> &[f64] {
        &self.sums[index * self.counts.len()..][..self.counts.len()]
    }
}

/// The blocks of one replica. When there are too many, neighbours merge, so their memory is
/// bounded and their edges don't depend on how long the run was meant to be.
#[derive(Clone, Debug, PartialEq)]
pub struct Blocks {
    series: usize,
    places: usize,
    /// Samples in a full block.
    length: u64,
    most: usize,
    /// Those after the first `used` are cleared, and wait to be used again.
    blocks: Vec<Block>,
    used: usize,
}

named!(Blocks { series, places, length, most, blocks, used });

impl Blocks {
    /// The most blocks that one of that many replicas has.
    pub fn most(replicas: usize) -> usize {
        2 * BLOCKS.div_ceil(replicas)
    }

    pub fn new(series: usize, places: usize, first_length: u64, replicas: usize) -> Self {
        let most = Self::most(replicas);
        Self { series, places, length: first_length, most, blocks: Vec::with_capacity(most), used: 0 }
    }

    /// The samples that the next call of [`Blocks::current`] has room for.
    pub fn room(&self) -> u64 {
        match self.blocks[..self.used].last() {
            Some(last) if last.samples < self.length => self.length - last.samples,
            _ if self.used == self.most => 2 * self.length,
            _ => self.length,
        }
    }

    /// The block that the next samples belong to.
    pub fn current(&mut self) -> &mut Block {
        if self.blocks[..self.used].last().is_none_or(|last| last.samples >= self.length) {
            if self.used == self.most {
                self.merge_pairs();
            }
            if self.used == self.blocks.len() {
                self.blocks.push(Block {
                    samples: 0,
                    sums: vec![0.0; self.series * self.places],
                    counts: vec![0.0; self.places],
                });
            }
            self.used += 1;
        }
        &mut self.blocks[self.used - 1]
    }

    /// Books one sample of a single series: for some places, a term and the count that it stands for.
    pub fn add_sample(&mut self, terms: impl IntoIterator<Item = (usize, f64, f64)>) {
        let block = self.current();
        block.samples += 1;
        for (place, term, count) in terms {
            block.sums[place] += term;
            block.counts[place] += count;
        }
    }

    fn merge_pairs(&mut self) {
        self.used /= 2;
        self.length *= 2;
        for pair in 0..self.used {
            let [first, second] = &mut self.blocks[2 * pair..2 * pair + 2] else {
                unreachable!("two blocks")
            };
            first.add(second);
            second.samples = 0;
            second.sums.fill(0.0);
            second.counts.fill(0.0);
            self.blocks.swap(pair, 2 * pair);
        }
    }

    pub fn finish(mut self) -> Vec<Block> {
        self.blocks.truncate(self.used);
        self.blocks
    }
}
