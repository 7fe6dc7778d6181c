//! The shells' correlations by block, on a group's rank 0.

use super::histories::UNIT;
use super::plan::{Channel, LAGS, Shell, plan};
use crate::codec::named;
use crate::config::Config;
use crate::measure::blocks::{Block, Blocks};

/// Samples in a block at the start of a run.
const FIRST_BLOCK: u64 = 4;

/// A block has one series, with the places of [`Channel::place`]. Its counts are of complex signals.
#[derive(Clone)]
pub struct ShellSums {
    pub plan: Vec<Shell>,
    dimension: usize,
    /// Those so far, and those in the blocks.
    pub samples: u64,
    closed: u64,
    /// The exact sums of the samples between.
    open: Vec<i128>,
    blocks: Blocks,
}

named!(ShellSums { plan, dimension, samples, closed, open, blocks });

impl ShellSums {
    /// `None` if the config measures no shells.
    pub fn new(config: &Config) -> Option<Self> {
        let plan = Some(plan(config)).filter(|plan| !plan.is_empty())?;
        let places = Self::places(plan.len());
        let blocks = Blocks::new(1, places, FIRST_BLOCK, config.run.replicas);
        Some(Self {
            plan,
            dimension: config.fluid.dimension(),
            samples: 0,
            closed: 0,
            open: vec![0; places],
            blocks,
        })
    }

    pub fn places(shells: usize) -> usize {
        shells * Channel::SERIES * LAGS
    }

    /// The number of samples at which the open block is full.
    pub fn block_end(&self) -> u64 {
        self.closed + self.blocks.room()
    }

    /// Adds the sums of all ranks, which bring the samples up to that number.
    pub fn add(&mut self, sums: &[i64], samples: u64) {
        self.open.iter_mut().zip(sums).for_each(|(sum, &term)| *sum += i128::from(term));
        self.samples = samples;
        if samples == self.block_end() {
            self.close();
        }
    }

    fn close(&mut self) {
        let block = self.blocks.current();
        for (sum, open) in block.sums.iter_mut().zip(&mut self.open) {
            *sum += std::mem::take(open) as f64 / (UNIT * UNIT);
        }
        for (index, shell) in self.plan.iter().enumerate() {
            for (channel, stride) in
                Channel::ALL.into_iter().zip(shell.strides).filter(|&(_, stride)| stride > 0)
            {
                let [first, end] = [self.closed, self.samples].map(|sample| sample.div_ceil(stride));
                let (signals, series) = (
                    shell.modes * channel.signals(self.dimension) as u64,
                    1 + usize::from(channel == Channel::Sound),
                );
                for (place, count) in
                    block.counts[channel.place(index)..][..series * LAGS].iter_mut().enumerate()
                {
                    *count += end.saturating_sub(first.max((place % LAGS) as u64)) as f64 * signals as f64;
                }
            }
        }
        block.samples += self.samples - self.closed;
        self.closed = self.samples;
    }

    pub fn finish(mut self) -> (Vec<Shell>, Vec<Block>) {
        if self.samples > self.closed {
            self.close();
        }
        (self.plan, self.blocks.finish())
    }
}
