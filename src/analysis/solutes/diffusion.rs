//! The mean square displacement of the molecules' centres of mass, and its slope.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use super::samples::Samples;
use crate::analysis::correlation::Curve;
use crate::analysis::estimate::{Fit, Measured, NoFit};
use crate::config::Config;
use crate::measure::{LagSample, lag_in_samples};
use crate::theory::image_drag;

/// Times that the box's slowest flow, and a bead's velocity, get to decay before the slope is taken.
const FLOW_DECAYS: f64 = 5.0;
const VELOCITY_DECAYS: f64 = 10.0;
/// By how many errors, and by what share, a later slope must differ to show that an earlier one is not yet D.
const SIGMAS: f64 = 3.0;
const TOLERANCE: f64 = 0.02;
pub const LASTING: &str = "the displacement is linear only after";

/// The time from which the displacement can be linear: a few L²/(4π²ν).
pub fn linear_from(config: &Config) -> f64 {
    let longest = config.fluid.cells.iter().max().map_or(1.0, |&side| side as f64);
    let of_flow = match config.walls.is_some() || !config.solid.is_empty() {
        true => config.relaxation_time(),
        false => config.theory().decay_times(2.0 * PI / longest).shear,
    };
    let automatic = (FLOW_DECAYS * of_flow).max(VELOCITY_DECAYS * config.bead_memory());
    config.analysis.diffusion_range.map_or(automatic, |[_, end]| end / 2.0).max(config.solute_interval())
}

pub struct Displacement<'a> {
    samples: &'a Samples<'a>,
    /// Those that D is taken along: where the fluid has no end and, if there are any such, doesn't flow.
    pub axes: Vec<usize>,
}

impl<'a> Displacement<'a> {
    pub fn new(samples: &'a Samples<'a>) -> Self {
        let open = (0..3).filter(|&axis| samples.config.is_open(axis));
        let quiet: Vec<_> = open.clone().filter(|&axis| samples.config.is_quiet(axis)).collect();
        Self { samples, axes: if quiet.is_empty() { open.collect() } else { quiet } }
    }

    /// About the mean way, along some axes.
    fn square(lag: &LagSample, axes: &[usize]) -> f64 {
        axes.iter().map(|&axis| lag.square[axis] - lag.way[axis] * lag.way[axis]).sum()
    }

    /// The slope between two lags, over 2 for each axis.
    fn slope(&self, lags: &[LagSample], range: &RangeInclusive<usize>) -> Option<f64> {
        let [first, last] =
            [range.start(), range.end()].map(|&index| Some(Self::square(lags.get(index)?, &self.axes)));
        let time = self.samples.time(*range.end()) - self.samples.time(*range.start());
        Some((last? - first?) / (2.0 * self.axes.len() as f64 * time))
    }

    fn measure(&self, range: &RangeInclusive<usize>) -> Fit<Measured> {
        self.samples
            .measure(LASTING, self.samples.time(*range.end()) / 2.0, |_, lags| self.slope(lags, range))
    }

    fn nearest_lag(&self, time: f64) -> usize {
        (0..200)
            .find(|&index| self.samples.time(index) + self.samples.time(index + 1) >= 2.0 * time)
            .unwrap_or(200)
    }

    /// From a lag to twice that.
    fn octave(first: usize) -> RangeInclusive<usize> {
        first..=(first..).find(|&index| lag_in_samples(index) >= 2 * lag_in_samples(first)).unwrap_or(first)
    }

    /// Whether the slope in one of the three octaves after `range` is clearly another.
    fn still_bends(&self, range: &RangeInclusive<usize>) -> bool {
        let later =
            std::iter::successors(Some(Self::octave(*range.end())), |range| Some(Self::octave(*range.end())));
        later.take(3).any(|later| {
            let change =
                |_: &_, lags: &[LagSample]| Some(self.slope(lags, &later)? / self.slope(lags, range)? - 1.0);
            let change = self.samples.measure(LASTING, self.samples.time(*later.start()), change);
            change.is_ok_and(|change| change.value.abs() > TOLERANCE + SIGMAS * change.error)
        })
    }

    /// D, and the lags that it is from.
    pub fn fit(&self) -> Fit<(Measured, RangeInclusive<usize>)> {
        if self.axes.is_empty() {
            return Err(NoFit::because("the solids enclose the fluid, so the displacement levels off"));
        }
        if let Some(times) = self.samples.config.analysis.diffusion_range {
            let range = self.nearest_lag(times[0])..=self.nearest_lag(times[1]);
            if range.start() == range.end() {
                return Err(NoFit::because("analysis.diffusion_range is too narrow to hold two lags"));
            }
            return Ok((self.measure(&range)?, range));
        }
        let mut range = Self::octave(self.nearest_lag(linear_from(self.samples.config)).max(1));
        let mut has_moved = false;
        while self.still_bends(&range) {
            (range, has_moved) = (Self::octave(*range.end()), true);
        }
        if has_moved {
            // A slope that has changed counts only once a later one confirms it.
            self.samples.require(LASTING, 2.0 * self.samples.time(*range.end()))?;
        }
        Ok((self.measure(&range)?, range))
    }

    /// What the periodic images take off D, for the formula's viscosity. `None` unless that is known.
    pub fn finite_size_correction(&self) -> Option<f64> {
        let (config, fluid) = (self.samples.config, &self.samples.config.fluid);
        let sides: [usize; 3] = fluid.cells[..].try_into().ok()?;
        let viscosity = config.analysis.known_viscosity.unwrap_or(config.theory().viscosity().total);
        let correction =
            image_drag(sides.map(|side| side as f64)) * fluid.kt / (6.0 * PI * fluid.density * viscosity);
        (config.is_undriven() && correction.is_finite()).then_some(correction)
    }

    /// Along the axes of D together, with its straight line, and then along each axis of the box.
    pub fn curves(&self, fit: Option<&(Measured, RangeInclusive<usize>)>) -> Vec<Curve> {
        let (samples, all) = (self.samples, Vec::from_iter(0..self.samples.config.fluid.dimension()));
        let times = || (0..samples.lags.len()).map(|index| samples.time(index));
        let line = |time: f64| {
            fit.map_or(f64::NAN, |(diffusion, range)| {
                let rise =
                    2.0 * self.axes.len() as f64 * diffusion.value * (time - samples.time(*range.start()));
                Self::square(&samples.lags[*range.start()], &self.axes) + rise
            })
        };
        let curve = |axes: &[usize], has_line: bool| {
            let values =
                |_: &_, lags: &[LagSample]| Some(lags.iter().map(|lag| Self::square(lag, axes)).collect());
            let measured = samples.apply(4.0 * linear_from(samples.config), values).unwrap_or_default();
            Curve::new(
                times().collect(),
                &measured,
                std::iter::empty(),
                times().filter(|_| has_line).map(line),
            )
        };
        let together = curve(if self.axes.is_empty() { &all } else { &self.axes }, true);
        [together].into_iter().chain(all.chunks(1).map(|axis| curve(axis, false))).collect()
    }
}
