//! One measured time correlation, and whether the run is long enough to fit it.

use super::estimate::{Fit, Measured, NoFit};
use super::jackknife::Jackknife;
use super::length::{self, BLOCK_DECAY_TIMES};
use crate::config::Config;
use crate::measure::{Block, Fluctuation};
use crate::theory::form_factor;

/// A function of time or frequency, for a table or a plot. What is unknown is NaN.
#[derive(Clone, Debug, Default)]
pub struct Curve {
    pub x: Vec<f64>,
    pub value: Vec<f64>,
    pub error: Vec<f64>,
    pub theory: Vec<f64>,
    pub fit: Vec<f64>,
}

impl Curve {
    pub fn new(
        x: Vec<f64>,
        measured: &[Measured],
        theory: impl Iterator<Item = f64>,
        fit: impl Iterator<Item = f64>,
    ) -> Self {
        let column = |values: &mut dyn Iterator<Item = f64>| {
            values.chain(std::iter::repeat(f64::NAN)).take(x.len()).collect()
        };
        Self {
            value: measured.iter().map(|m| m.value).collect(),
            error: measured.iter().map(|m| m.error).collect(),
            theory: column(&mut { theory }),
            fit: column(&mut { fit }),
            x,
        }
    }
}

/// The mean correlation of one fluctuation over modes of equal |k|, with the cells' form factor
/// divided out.
pub struct Correlation<'a> {
    pub config: &'a Config,
    pub k: f64,
    /// The time from one lag to the next.
    pub interval: f64,
    blocks: Vec<Block>,
}

impl<'a> Correlation<'a> {
    pub fn new(config: &'a Config, blocks: &[Block], fluctuation: Fluctuation, modes: &[usize]) -> Self {
        let pool = |block: &Block| {
            let mut sums = vec![0.0; block.counts.len()];
            for &mode in modes {
                let factor = form_factor(config.fluid.wave_vector(&config.measure.modes[mode]));
                for (lag, (sum, term)) in
                    sums.iter_mut().zip(block.series(fluctuation.series(mode))).enumerate()
                {
                    *sum += term / modes.len() as f64 / if lag > 0 { factor } else { 1.0 };
                }
            }
            Block { samples: block.samples, sums, counts: block.counts.clone() }
        };
        let k = config.fluid.wave_number(&config.measure.modes[modes[0]]);
        Self { config, k, interval: config.sample_interval(), blocks: blocks.iter().map(pool).collect() }
    }

    /// The time measured, over all replicas.
    fn duration(&self) -> f64 {
        self.blocks.iter().map(|block| block.samples).sum::<u64>() as f64 * self.interval
    }

    /// Blocks that are long against `decay`. Replicas are independent however short they are.
    pub fn jackknife(&self, decay: f64) -> Jackknife {
        let groups = (self.duration() / (BLOCK_DECAY_TIMES * decay)) as usize;
        Jackknife::new(self.blocks.clone(), groups.max(self.config.run.replicas))
    }

    /// Refuses a run too short to give honest errors for a correlation that lasts `decay`.
    pub fn require(&self, decay: f64) -> Fit<()> {
        length::of_correlation(self.config, self.duration(), decay)
    }

    /// The first `lags` of this correlation and then of any `other` of the same modes, as one series.
    pub fn joined(&self, other: Option<&Self>, lags: usize) -> Self {
        let blocks =
            self.blocks.iter().enumerate().filter(|(_, block)| block.samples > 0).map(|(index, block)| {
                let parts = || [block].into_iter().chain(other.map(|other| &other.blocks[index]));
                Block {
                    samples: block.samples,
                    sums: parts().flat_map(|part| &part.sums[..lags]).copied().collect(),
                    counts: parts().flat_map(|part| &part.counts[..lags]).copied().collect(),
                }
            });
        Self { blocks: blocks.collect(), ..*self }
    }

    /// The lags from `start` (but not lag 0) to `analysis.fit_range`'s end, in units of `decay`.
    pub fn fit_lags(
        &self,
        start: f64,
        decay: f64,
        available: usize,
        fewest: usize,
    ) -> Fit<std::ops::Range<usize>> {
        let (samples, end) = (decay / self.interval, self.config.analysis.fit_range[1]);
        if samples * end.min(1.0) > available as f64 {
            return Err(self.too_few_lags());
        }
        let lags = ((start * samples).ceil() as usize).max(1)..((end * samples) as usize + 1).min(available);
        if lags.len() >= fewest {
            return Ok(lags);
        }
        Err(self.too_coarse(&format!(
            "the correlation decays too fast, leaving under {fewest} samples in the fit range"
        )))
    }

    /// For a `problem` that closer samples, or else a slower wave, would mend.
    pub fn too_coarse(&self, problem: &str) -> NoFit {
        let remedy = if self.config.measure.every > 1 {
            "lower measure.every"
        } else {
            "use a larger box or a shorter mean free path"
        };
        NoFit::because(format!("{problem}: {remedy}"))
    }

    pub fn too_few_lags(&self) -> NoFit {
        NoFit::because(format!(
            "the correlation has not decayed by measure.max_lag = {}: start a new run with a larger one",
            self.config.measure.max_lag
        ))
    }

    /// The correlation beside two models, each given by lag.
    pub fn curve(
        &self,
        decay: f64,
        theory: impl Iterator<Item = f64>,
        fit: impl Iterator<Item = f64>,
    ) -> Curve {
        let measured = self.jackknife(decay).apply(|mean| Some(mean.to_vec())).unwrap_or_default();
        let times = (0..measured.len()).map(|lag| lag as f64 * self.interval).collect();
        Curve::new(times, &measured, theory, fit)
    }
}
