//! The blocks of the solutes' samples, and what a function of their means comes to.

use crate::analysis::estimate::{Fit, Measured, NoFit};
use crate::analysis::jackknife::Jackknife;
use crate::analysis::length::{self, BLOCK_DECAY_TIMES};
use crate::config::Config;
use crate::measure::{Block, LagSample, SoluteSample, lag_in_samples};

pub struct Samples<'a> {
    pub config: &'a Config,
    blocks: &'a [Block],
    /// The time between two samples, and that measured over all replicas.
    pub interval: f64,
    duration: f64,
    /// Over the whole run. There are no lags if there was no sample.
    pub mean: SoluteSample,
    pub lags: Vec<LagSample>,
}

impl<'a> Samples<'a> {
    pub fn new(config: &'a Config, blocks: &'a [Block]) -> Self {
        let (interval, places) = (config.solute_interval(), Jackknife::new(blocks.to_vec(), 1).mean());
        let (mean, lags) =
            SoluteSample::with_lags(&places).map(|(mean, lags)| (*mean, lags.to_vec())).unwrap_or_default();
        let duration = blocks.iter().map(|block| block.samples).sum::<u64>() as f64 * interval;
        Self { config, blocks, interval, duration, mean, lags }
    }

    /// That of a lag.
    pub fn time(&self, index: usize) -> f64 {
        lag_in_samples(index) as f64 * self.interval
    }

    /// Refuses a run that is too short for something that `lasts`. `what` completes "... about n steps".
    pub fn require(&self, what: &str, lasts: f64) -> Fit<()> {
        length::of_solutes(self.config, self.duration, what, lasts)
    }

    /// `function` of the means, with errors from blocks that are long against what `lasts`. They are only rough unless
    /// [`Samples::require`] passes.
    pub fn apply(
        &self,
        lasts: f64,
        function: impl Fn(&SoluteSample, &[LagSample]) -> Option<Vec<f64>>,
    ) -> Option<Vec<Measured>> {
        let groups =
            ((self.duration / (BLOCK_DECAY_TIMES * lasts)) as usize).max(self.config.run.replicas).max(4);
        Jackknife::new(self.blocks.to_vec(), groups)
            .apply(|places| SoluteSample::with_lags(places).and_then(|(mean, lags)| function(mean, lags)))
    }

    /// One number, from a run that is long enough.
    pub fn measure(
        &self,
        what: &str,
        lasts: f64,
        function: impl Fn(&SoluteSample, &[LagSample]) -> Option<f64>,
    ) -> Fit<Measured> {
        self.require(what, lasts)?;
        let measured = self.apply(lasts, |mean, lags| Some(vec![function(mean, lags)?])).map(|all| all[0]);
        measured
            .filter(|measured| measured.error.is_finite())
            .ok_or_else(|| NoFit::because("it differs too much between parts of the run: run for longer"))
    }

    /// The time at which a correlation by lag has fallen to 1/e of its start, if it has.
    pub fn decay_time(&self, correlation: impl Iterator<Item = f64>) -> Option<f64> {
        let values: Vec<_> = correlation.collect();
        let level = values.first().filter(|&&start| start > 0.0)? / std::f64::consts::E;
        let below = values.iter().position(|&value| value <= level)?;
        let [before, after] = [values[below - 1], values[below]];
        let share = if after > 0.0 {
            (before / level).ln() / (before / after).ln()
        } else {
            (before - level) / (before - after)
        };
        Some(self.time(below - 1) + share * (self.time(below) - self.time(below - 1)))
    }
}
