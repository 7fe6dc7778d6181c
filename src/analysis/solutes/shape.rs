//! The size and the shape of the molecules, and how fast they change.

use super::samples::Samples;
use crate::analysis::correlation::Curve;
use crate::analysis::estimate::{Estimate, Fit, Measured, NoFit};
use crate::config::{Config, Solution};
use crate::measure::{LagSample, SoluteSample};
use crate::theory::LoneBond;

const LASTING: &str = "the molecules keep their shape for";

/// The one type of bond, where nothing else acts on its length.
pub fn free_bond(config: &Config) -> Option<LoneBond> {
    let Solution { census, field } = config.solution.as_ref()?;
    let is_tree = census.bonds() + census.molecules == census.beads();
    let is_alone = field.cutoff() == 0.0 && field.bonds.iter().flatten().count() == 1;
    let bond = field.lone_bonds(config.fluid.kt, config.fluid.dimension()).next();
    bond.filter(|_| is_tree && is_alone && config.is_undriven())
}

/// R_g² = ⟨b²⟩ (N² − 1)/(6N) of ideal chains from the config, or NaN.
fn ideal_size(config: &Config) -> f64 {
    let keys = config.solutes.as_ref().zip(config.solution.as_ref());
    let length = keys
        .filter(|(_, own)| own.field.bends.iter().all(|&k| k == 0.0))
        .and_then(|(keys, _)| keys.beads.length);
    free_bond(config)
        .zip(length)
        .map_or(f64::NAN, |(bond, n)| bond.mean_square * (n * n - 1) as f64 / (6 * n) as f64)
}

fn trace(mean: &SoluteSample) -> f64 {
    mean.gyration[..3].iter().sum()
}

pub struct Shape<'a> {
    samples: &'a Samples<'a>,
    /// The first Rouse mode's 1/e time, and that of R_g². They are the longest lag if the run has seen no decay.
    relaxation: f64,
    memory: f64,
}

impl<'a> Shape<'a> {
    pub fn new(samples: &'a Samples<'a>) -> Self {
        let (lags, longest) = (&samples.lags, samples.time(samples.lags.len().max(2) - 1));
        let has_mode = samples.mean.shares[1] > 0.0;
        let relaxation = samples.decay_time(lags.iter().map(|lag| lag.rouse)).unwrap_or(if has_mode {
            longest
        } else {
            0.0
        });
        // The change levels off. The longest lags have too few samples to tell where.
        let late = lags
            .iter()
            .enumerate()
            .filter(|&(index, _)| (0.06..=0.25).contains(&(samples.time(index) / longest)));
        let level = late.clone().map(|(_, lag)| lag.size).sum::<f64>() / late.count().max(1) as f64;
        let of_size = samples.decay_time(lags.iter().map(|lag| level - lag.size)).unwrap_or(longest);
        // A mode that turns over in a flow, or only turns as a rod does, says little about the size.
        Self { samples, relaxation, memory: of_size.max(relaxation / 4.0) }
    }

    fn require(&self, share: f64, lack: &str) -> Fit<()> {
        let census = self.samples.config.solution.as_ref().map(|solution| &solution.census);
        match census {
            Some(census) if census.largest == 1 => Err(NoFit::because("free beads have no shape")),
            Some(census) if census.is_endless => {
                Err(NoFit::because("a molecule is joined to its own periodic image"))
            }
            _ if share == 0.0 && !self.samples.lags.is_empty() => Err(NoFit::because(lack)),
            _ => Ok(()),
        }
    }

    fn estimate(&self, theory: f64, function: impl Fn(&SoluteSample) -> f64) -> Estimate {
        let (samples, config) = (self.samples, self.samples.config);
        let fit =
            self.require(samples.mean.shares[0], "none of the molecules that are followed has two beads");
        let fit = fit.and_then(|()| samples.measure(LASTING, self.memory, |mean, _| Some(function(mean))));
        let steps = 3.0 * self.memory / config.fluid.tau;
        let caveat = ((config.run.warmup as f64) < steps).then(|| {
            format!("the molecules may recall how they started: run.warmup should be {steps:.0} or more")
        });
        Estimate::new(fit, theory).with_caveat(caveat)
    }

    pub fn radius_squared(&self) -> Estimate {
        self.estimate(ideal_size(self.samples.config), trace)
    }

    /// Row by row.
    pub fn tensor(&self) -> Vec<Vec<Estimate>> {
        let dimension = self.samples.config.fluid.dimension();
        let along = ideal_size(self.samples.config) / dimension as f64;
        let entry = |a: usize, b: usize| match a == b {
            true => self.estimate(along, |mean| mean.gyration[a]),
            false => self.estimate(0.0 * along, |mean| mean.gyration[a + b + 2]),
        };
        (0..dimension).map(|a| (0..dimension).map(|b| entry(a, b)).collect()).collect()
    }

    pub fn relaxation_time(&self) -> Fit<Measured> {
        let samples = self.samples;
        self.require(samples.mean.shares[1], "only chains and rings have Rouse modes")?;
        samples.require(LASTING, self.relaxation)?;
        if self.relaxation < samples.interval {
            return Err(NoFit::because(
                "the Rouse mode decays between two samples: lower measure.solutes_every",
            ));
        }
        samples
            .measure(LASTING, self.relaxation, |_, lags| samples.decay_time(lags.iter().map(|lag| lag.rouse)))
    }

    /// The Rouse mode's correlation, and the exponential with its 1/e time.
    pub fn curve(&self, relaxation: Option<f64>) -> Curve {
        let samples = self.samples;
        let normalised =
            |_: &_, lags: &[LagSample]| Some(lags.iter().map(|lag| lag.rouse / lags[0].rouse).collect());
        let measured = samples
            .apply(self.relaxation, normalised)
            .filter(|_| samples.mean.shares[1] > 0.0)
            .unwrap_or_default();
        let times: Vec<_> = (0..measured.len()).map(|index| samples.time(index)).collect();
        let fit = relaxation
            .into_iter()
            .flat_map(|relaxation| times.iter().map(move |time| (-time / relaxation).exp()));
        Curve::new(times.clone(), &measured, std::iter::empty(), fit)
    }
}
