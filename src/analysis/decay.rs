//! Exponential fits, A exp(−D k² t): ν from the vorticity and D_T from the entropy.

use std::ops::Range;

use super::correlation::Correlation;
use super::estimate::{Fit, Measured, NoFit};
use super::judgement::{Regime, check_equilibrium};
use super::least_squares;

#[derive(Clone, Copy, Debug)]
pub struct Decay {
    pub amplitude: f64,
    pub diffusivity: Measured,
}

/// A exp(−`rate` · lag), by lag.
pub fn exponential(amplitude: f64, rate: f64) -> impl Iterator<Item = f64> {
    (0u32..).map(move |lag| amplitude * libm::exp(-rate * f64::from(lag)))
}

/// An exponential fitted to some lags of a curve.
pub struct Solution {
    pub amplitude: f64,
    /// The decay time, in lags.
    pub decay: f64,
    pub residuals: Vec<f64>,
}

/// `guess` is a decay time, in lags.
pub fn solve(curve: &[f64], lags: Range<usize>, guess: f64) -> Option<Solution> {
    let model = |p: &[f64]| -> Vec<_> {
        lags.clone().map(|lag| p[0] * libm::exp(-p[1] * lag as f64 / guess)).collect()
    };
    let best = least_squares::fit(&curve[lags.clone()], &[1.0, 1.0], model).filter(|best| best[1] > 0.0)?;
    let residuals = curve[lags.clone()].iter().zip(model(&best)).map(|(data, fit)| data - fit).collect();
    Some(Solution { amplitude: best[0], decay: guess / best[1], residuals })
}

/// Fits over `analysis.fit_range`, in decay times that the data themselves give. `expected` is
/// the theory's decay time, and only decides whether the run is worth fitting.
pub fn fit(correlation: &Correlation, expected: f64, regime: Regime) -> Fit<Decay> {
    correlation.require(expected)?;
    let (mean, interval) = (correlation.jackknife(expected).mean(), correlation.interval);
    let crossing = mean.iter().position(|&value| value < mean[0] / std::f64::consts::E);
    let mut decay = crossing.ok_or_else(|| correlation.too_few_lags())? as f64 * interval;
    let failed =
        || NoFit::because("the correlation is not an exponential decay: use a larger box, or run longer");
    let lags =
        |decay: f64| correlation.fit_lags(correlation.config.analysis.fit_range[0], decay, mean.len(), 3);
    for _ in 0..2 {
        decay = solve(&mean, lags(decay)?, decay / interval).ok_or_else(failed)?.decay * interval;
    }
    correlation.require(decay)?;

    let lags = lags(decay)?;
    let results = correlation.jackknife(decay).apply(|mean| {
        let best = solve(mean, lags.clone(), decay / interval)?;
        let diffusivity = 1.0 / (best.decay * interval * correlation.k * correlation.k);
        Some([vec![mean[0], best.amplitude, diffusivity], best.residuals].concat())
    });
    let Some(&[start, amplitude, diffusivity, ref residuals @ ..]) = results.as_deref() else {
        return Err(failed());
    };
    check_equilibrium(start)?;
    regime.check(diffusivity.value)?;
    regime.check_residuals(residuals, "an exponential decay")?;
    Ok(Decay { amplitude: amplitude.value, diffusivity })
}
