//! The dynamic structure factor S(k,ω), from the density correlation.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use rustfft::FftPlannerScalar;

use super::correlation::{Correlation, Curve};
use crate::config::{DensityModel, Window};

/// Decay times that the lag window spans, if the lags reach that far. Later lags add only noise.
const WINDOW_DECAY_TIMES: f64 = 6.0;

/// Decay times below which the window would shape the lines more than the fluid does.
const FEWEST_DECAY_TIMES: f64 = 2.5;

/// Why the sampling can't give the spectrum of a correlation that lasts `decay`, if it can't.
pub fn obstacle(correlation: &Correlation, decay: f64) -> Option<String> {
    let (config, k) = (correlation.config, correlation.k);
    let shape = config.theory().rough_longitudinal(k, &config.theory().decay_times(k));
    if (config.lags() + 1) as f64 * correlation.interval < FEWEST_DECAY_TIMES * decay {
        let steps = (WINDOW_DECAY_TIMES * decay / config.fluid.tau).ceil();
        Some(format!(
            "measure.max_lag cuts the density correlation off before it has decayed: start a new run with {steps} or more"
        ))
    } else if shape.damping(k) < 2.0 && shape.sound_speed * k * correlation.interval > PI {
        Some(
            correlation
                .too_coarse("a sound period spans under two samples, so its lines would fold back")
                .reason,
        )
    } else {
        None
    }
}

/// The window's weight at the share `x` of its length.
pub fn weight(window: Window, x: f64) -> f64 {
    let flat = match window {
        Window::Hann => 0.0,
        Window::Tukey => 0.5,
        Window::Rectangular => return 1.0,
    };
    0.5 + 0.5 * libm::cos(PI * (x - flat).max(0.0) / (1.0 - flat))
}

/// S(k,ω) = Δt Σ w(t) C(|t|) exp(iωt) over negative and positive lags, from −π/Δt to π/Δt, so
/// that ∫ S dω/2π = C(0). Transforming t ≥ 0 alone would leave a floor at high frequency.
///
/// `fit` is the fitted correlation by lag, and goes through the same window. Also returns the
/// window's length in time.
pub fn structure_factor(correlation: &Correlation, decay: f64, fit: &[f64]) -> (Curve, f64) {
    let (interval, window) = (correlation.interval, correlation.config.analysis.window);
    let jackknife = correlation.jackknife(decay);
    let lags = ((WINDOW_DECAY_TIMES * decay / interval) as usize).max(16).min(jackknife.mean().len());
    if lags == 0 {
        return (Curve::default(), 0.0);
    }
    let size = (3 * lags).next_power_of_two().max(256);
    let fft = FftPlannerScalar::new().plan_fft_forward(size);
    let transform = |correlation: &[f64]| {
        let mut mirrored = vec![Complex64::ZERO; size];
        for (lag, value) in correlation[..lags].iter().enumerate() {
            mirrored[lag] = (interval * value * weight(window, lag as f64 / lags as f64)).into();
            mirrored[(size - lag) % size] = mirrored[lag];
        }
        fft.process(&mut mirrored);
        (0..=size).map(|index| mirrored[(index + size / 2) % size].re).collect::<Vec<_>>()
    };
    let measured = jackknife.apply(|mean| Some(transform(mean))).unwrap_or_default();
    let omega = |index: usize| (index as f64 / size as f64 - 0.5) * TAU / interval;
    let shape = correlation.config.theory().longitudinal();
    let theory = (0..).map(|index| match correlation.config.analysis.density_model {
        DensityModel::Exact => shape.exact_spectrum(correlation.k, omega(index)),
        DensityModel::SmallK => shape.spectrum(correlation.k, omega(index)),
    });
    let curve = Curve::new((0..=size).map(omega).collect(), &measured, theory, transform(fit).into_iter());
    (curve, lags as f64 * interval)
}
