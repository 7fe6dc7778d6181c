//! A shell's correlations and its S(k,ω), for tables and plots.

use std::f64::consts::PI;

use super::design::{interval, line_shape};
use super::shell_fit::{ShellData, ShellFit};
use crate::analysis::correlation::Curve;
use crate::analysis::estimate::Measured;
use crate::analysis::spectrum::weight;
use crate::config::Window;
use crate::measure::{Channel, LAGS};
use crate::theory::Waves;

/// The bins of a spectrum, from 0 to this many times the highest shell's frequency of sound.
const BINS: usize = 48;
const HIGHEST_PITCH: f64 = 1.3;

/// The correlations of the density, the entropy and the vorticity, and then S(k,ω). `fits` are those of the
/// vorticity, and of the longitudinal fluctuations.
pub fn curves(data: &ShellData, fits: [Option<&ShellFit>; 2]) -> [Curve; 4] {
    let ShellData { config, shell, index, .. } = *data;
    let (theory, rough) = (config.theory(), config.theory().rough_waves(shell.k));
    let formulas = Waves { viscosity: theory.viscosity().total, sound: theory.own_sound() };
    let jackknife = |channel: Channel, decay: f64| {
        data.jackknife(&(channel.place(index)..channel.place(index) + LAGS).collect::<Vec<_>>(), decay)
    };
    // The cells' form factor is in every lag but 0.
    let unsmeared = |mean: &[f64]| -> Vec<_> {
        mean.iter()
            .enumerate()
            .map(|(lag, value)| value / if lag > 0 { shell.form_factor } else { 1.0 })
            .collect()
    };
    let (shear, longitudinal) = (rough.decay_times(shell.k)[0], rough.sound.lasts(shell.k));
    let parts = [
        (Channel::Density, longitudinal, fits[1]),
        (Channel::Entropy, longitudinal, fits[1]),
        (Channel::Vorticity, shear, fits[0]),
    ];
    let [density, entropy, vorticity] = parts.map(|(channel, decay, fit)| {
        let interval = interval(config, shell, channel);
        let measured = jackknife(channel, decay).apply(|mean| Some(unsmeared(mean))).unwrap_or_default();
        let real = |curve: Vec<[f64; 2]>| curve.into_iter().map(|[real, _]| real);
        let times = (0..measured.len()).map(|lag| lag as f64 * interval).collect();
        // Lag 0 is no part of a fit.
        let fitted =
            [f64::NAN].into_iter().chain(fit.into_iter().flat_map(|fit| real(fit.curve(channel)).skip(1)));
        Curve::new(times, &measured, real(line_shape(config, formulas, shell, channel)), fitted)
    });

    let (interval, k_max) =
        (interval(config, shell, Channel::Density), config.shells().map_or(shell.k, |(k, _)| k));
    let width = HIGHEST_PITCH * theory.own_sound_speed() * k_max / BINS as f64;
    let frequencies = (0..BINS).map(|bin| (bin as f64 + 0.5) * width);
    let frequencies: Vec<_> =
        frequencies.take_while(|omega| omega * interval < PI + width * interval / 2.0).collect();
    // The mean of S over each bin, under a Hann window, as a weight for each lag.
    let kernels: Vec<_> = frequencies
        .iter()
        .map(|omega| {
            let [low, high] =
                [omega - width / 2.0, omega + width / 2.0].map(|edge| (edge * interval).min(PI));
            std::array::from_fn::<_, LAGS, _>(|lag| {
                let (n, window) = (lag as f64, 2.0 * weight(Window::Hann, lag as f64 / LAGS as f64));
                (if lag == 0 { high - low } else { window * (libm::sin(high * n) - libm::sin(low * n)) / n })
                    / width
            })
        })
        .collect();
    let transform = |curve: &[f64]| -> Vec<f64> {
        kernels
            .iter()
            .map(|kernel| kernel.iter().zip(curve).map(|(weight, value)| weight * value).sum())
            .collect()
    };
    // With under two samples in a period, the lines of sound would fold back.
    let is_whole = density.x.len() == LAGS && shell.carrier * shell.k * interval < PI;
    let measured: Option<Vec<Measured>> =
        jackknife(Channel::Density, longitudinal).apply(|mean| is_whole.then(|| transform(&unsmeared(mean))));
    let spectrum = measured.map_or_else(Curve::default, |measured| {
        Curve::new(
            frequencies,
            &measured,
            transform(&density.theory).into_iter(),
            transform(&[&[1.0], &density.fit[1..]].concat()).into_iter(),
        )
    });
    [density, entropy, vorticity, spectrum]
}
