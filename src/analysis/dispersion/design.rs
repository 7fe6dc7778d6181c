//! What a shell's fit is made of: its lags, its model, its weights, and the noise to expect.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::analysis::coefficient::Coefficient;
use crate::analysis::decay::exponential;
use crate::analysis::estimate::{Fit, NoFit};
use crate::analysis::least_squares::{jacobian, response};
use crate::config::Config;
use crate::measure::{Channel, LAGS, Shell, phase};
use crate::theory::{Longitudinal, Waves};

/// A fit starts once the relaxing flux is under this share of the correlation, or at this share of a decay time.
const LEFT_OF_FLUX: f64 = 0.002;
const LATEST_START: f64 = 0.5;
const FEWEST_LAGS: usize = 3;
/// White noise that the weights allow for besides the cells' own. It keeps them from leaning on two lags alone.
const SLACK: f64 = 0.02;

/// The share of ν, at k = 1, up to which its long-time tail counts as slight.
const SLIGHT_TAIL: f64 = 0.004;
/// The share of an amplitude that may come from the kinetic stress, whose formula is not exact.
const SURE_AMPLITUDE: f64 = 0.01;

/// The fits of a shell. The fluctuations of one are independent of the other's.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// ν, from the vorticity.
    Shear,
    /// Γ, c and without a thermostat D_T, from the sound and the entropy.
    Longitudinal,
}

impl Kind {
    pub const ALL: [Self; 2] = [Self::Shear, Self::Longitudinal];

    /// The fit that gives a coefficient.
    pub fn of(which: Coefficient) -> Self {
        if which == Coefficient::Viscosity { Self::Shear } else { Self::Longitudinal }
    }
}

/// Some lags of one series.
struct Window {
    channel: Channel,
    is_imaginary: bool,
    lags: Range<usize>,
    /// The time from one lag to the next, and the correlation's decay time in lags.
    interval: f64,
    decay: f64,
}

/// Its parameters are all near 1: those that [`Design::waves`] takes, and then any amplitudes of its channels.
pub struct Design<'a> {
    config: &'a Config,
    shell: &'a Shell,
    kind: Kind,
    guess: Waves,
    windows: Vec<Window>,
    /// Set where it is known, and so no parameter.
    amplitude: Option<f64>,
    settles_early: bool,
}

/// The time from one lag of a channel to the next.
pub fn interval(config: &Config, shell: &Shell, channel: Channel) -> f64 {
    shell.strides[channel as usize] as f64
        * config.shells().map_or(1, |(_, every)| every) as f64
        * config.fluid.tau
}

/// A channel's correlation by lag, if the fluid has those coefficients.
pub fn line_shape(config: &Config, waves: Waves, shell: &Shell, channel: Channel) -> Vec<[f64; 2]> {
    let (k, interval, real) = (shell.k, interval(config, shell, channel), |value: f64| [value, 0.0]);
    match channel {
        Channel::Density => waves.sound.exact(k, interval).take(LAGS).map(real).collect(),
        Channel::Entropy => waves.sound.exact_entropy(k, interval).take(LAGS).map(real).collect(),
        Channel::Vorticity => {
            exponential(1.0, waves.viscosity * k * k * interval).take(LAGS).map(real).collect()
        }
        Channel::Sound => {
            let gain = config.theory().spared_damping(k).sqrt();
            let turned = waves.sound.exact_sound(k, interval, gain).zip(0..LAGS);
            let turned = turned.map(|(value, lag)| value * phase(-shell.carrier * k * interval * lag as f64));
            turned.map(|value| [value.re, value.im]).collect()
        }
    }
}

/// Whether a coefficient is as good as final at the first lags of a fit. So it is in a liquid in 3D. In a gas, and in
/// 2D, long-time tails make it grow with the time at which it is taken.
fn settles_early(config: &Config) -> bool {
    let theory = config.theory();
    let waves = theory.rough_waves(config.fluid.lowest_wave_number());
    theory.dimension == 3 && theory.missing_tails(waves)[0][0] < SLIGHT_TAIL * waves.viscosity
}

/// That of the vorticity, where equipartition and the formulas give it. Much of the noise of a decay rate is that of
/// the amplitude.
fn known_amplitude(config: &Config, k: f64) -> Option<f64> {
    let theory = config.theory();
    let amplitude = theory.shear_amplitude(k);
    let is_usual = config.collision.grid_shift && config.run.initial_state.is_none();
    let is_sure = (amplitude / theory.spared_damping(k) - 1.0).abs() < SURE_AMPLITUDE;
    (is_usual && is_sure).then_some(amplitude)
}

impl<'a> Design<'a> {
    /// Its lags span `analysis.fit_range` in the decay times of `guess`.
    pub fn new(config: &'a Config, shell: &'a Shell, kind: Kind, guess: Waves) -> Fit<Self> {
        let ([shear, heat, sound], [stress, flux]) =
            (guess.decay_times(shell.k), config.theory().flux_memories(shell.k, LEFT_OF_FLUX));
        let of_sound = |is_imaginary| (Channel::Sound, is_imaginary, sound, stress.max(flux));
        let series = match kind {
            Kind::Shear => vec![(Channel::Vorticity, false, shear, stress)],
            Kind::Longitudinal => {
                vec![of_sound(false), of_sound(true), (Channel::Entropy, false, heat, flux)]
            }
        };
        let [start, end] = config.analysis.fit_range;
        let measured = series.into_iter().filter(|series| shell.strides[series.0 as usize] > 0);
        let windows = measured.map(|(channel, is_imaginary, decay, memory)| {
            let interval = interval(config, shell, channel);
            let (decay, memory) = (decay / interval, memory / interval);
            let first = (memory.min(LATEST_START * decay).max(start * decay).round() as usize).max(1);
            if decay < 1.0 {
                let remedy = if interval > config.fluid.tau {
                    "lower measure.shell_every"
                } else {
                    "only longer waves, or a larger box, can be fitted"
                };
                Err(NoFit::because(format!("a shell's correlation decays between two samples: {remedy}")))
            } else if first > LAGS - FEWEST_LAGS {
                Err(NoFit::because("a shell's lags end before analysis.fit_range starts"))
            } else {
                let lags = first..((end * decay) as usize).clamp(first + FEWEST_LAGS - 1, LAGS - 1) + 1;
                Ok(Window { channel, is_imaginary, lags, interval, decay })
            }
        });
        let (windows, settles_early) = (windows.collect::<Fit<_>>()?, settles_early(config));
        let amplitude =
            if kind == Kind::Shear && settles_early { known_amplitude(config, shell.k) } else { None };
        Ok(Self { config, shell, kind, guess, windows, amplitude, settles_early })
    }

    fn has_heat(&self) -> bool {
        self.windows.len() == 3
    }

    /// The coefficients that it fits.
    fn unknowns(&self) -> usize {
        self.windows.len()
    }

    pub fn start(&self) -> Vec<f64> {
        vec![1.0; self.unknowns() + usize::from(self.amplitude.is_none()) + usize::from(self.has_heat())]
    }

    /// The guess, with factors of ν; or of Γ, c and D_T.
    pub fn waves(&self, parameters: &[f64]) -> Waves {
        let Waves { viscosity, sound } = self.guess;
        if self.kind == Kind::Shear {
            return Waves { viscosity: parameters[0] * viscosity, sound };
        }
        // The phase of weakly damped sound feels a slight change of c.
        let leverage = (sound.damping(self.shell.k) / 2.0).min(1.0);
        let sound = Longitudinal {
            attenuation: parameters[0] * sound.attenuation,
            sound_speed: (1.0 + leverage * (parameters[1] - 1.0)) * sound.sound_speed,
            thermal_diffusivity: parameters[if self.has_heat() { 2 } else { 0 }] * sound.thermal_diffusivity,
            ..sound
        };
        Waves { viscosity, sound }
    }

    /// How long the slowest of its correlations lasts.
    pub fn lasts(&self) -> f64 {
        match self.kind {
            Kind::Shear => self.guess.decay_times(self.shell.k)[0],
            Kind::Longitudinal => self.guess.sound.lasts(self.shell.k),
        }
    }

    /// The places of its data in a block, if its shell is the `index`th. Then that of a value at lag 0.
    pub fn places(&self, index: usize) -> Vec<usize> {
        let first = |window: &Window| window.channel.place(index) + usize::from(window.is_imaginary) * LAGS;
        let data =
            self.windows.iter().flat_map(|window| window.lags.clone().map(move |lag| first(window) + lag));
        data.chain([first(&self.windows[0])]).collect()
    }

    /// The fitted correlation of a channel, by lag. One that isn't fitted has the amplitude 1.
    pub fn curve(&self, parameters: &[f64], channel: Channel) -> Vec<[f64; 2]> {
        let place =
            self.windows.chunk_by(|a, b| a.channel == b.channel).position(|own| own[0].channel == channel);
        let amplitude =
            place.map_or(1.0, |place| self.amplitude.unwrap_or_else(|| parameters[self.unknowns() + place]));
        let shape = line_shape(self.config, self.waves(parameters), self.shell, channel);
        shape.into_iter().map(|value| value.map(|part| amplitude * part)).collect()
    }

    pub fn model(&self, parameters: &[f64]) -> Vec<f64> {
        let mut values = Vec::new();
        for windows in self.windows.chunk_by(|a, b| a.channel == b.channel) {
            let shape = self.curve(parameters, windows[0].channel);
            for window in windows {
                let parts =
                    shape[window.lags.clone()].iter().map(|value| value[usize::from(window.is_imaginary)]);
                values.extend(parts.map(|value| self.shell.form_factor * value));
            }
        }
        values
    }

    /// The covariance of its data, times the duration of the run. It is Bartlett's, for signals whose correlation
    /// is F ρ^|n|, with white noise for the rest of C(0).
    fn covariance(&self) -> DMatrix<f64> {
        let size = self.windows.iter().map(|window| window.lags.len()).sum();
        let (mut matrix, mut first) = (DMatrix::zeros(size, size), 0);
        for Window { channel, is_imaginary, lags, interval, decay } in &self.windows {
            let (seen, white) = (self.shell.form_factor, 1.0 - self.shell.form_factor + SLACK);
            let overlap = |gap: usize| {
                let own = seen * (gap as f64 + 1.0 / libm::tanh(1.0 / decay)) + 2.0 * white;
                seen * own * libm::exp(-(gap as f64) / decay) + if gap == 0 { white * white } else { 0.0 }
            };
            let overlaps: Vec<_> = (0..2 * lags.end).map(overlap).collect();
            let signals = self.shell.modes as f64 * channel.signals(self.config.fluid.dimension()) as f64;
            let (sign, scale) = (if *is_imaginary { -1.0 } else { 1.0 }, interval / (2.0 * signals));
            for (row, one) in lags.clone().enumerate() {
                for (column, other) in lags.clone().enumerate() {
                    matrix[(first + row, first + column)] =
                        scale * (overlaps[one.abs_diff(other)] + sign * overlaps[one + other]);
                }
            }
            first += lags.len();
        }
        matrix
    }

    /// What the residuals are multiplied by.
    ///
    /// Where the coefficients settle early that makes their noise white, which gives the first lags most weight.
    /// Elsewhere a window's lags count alike, so that the value is that of a fit of single modes.
    pub fn weights(&self) -> Option<DMatrix<f64>> {
        let covariance = self.covariance();
        let covariance = &covariance / covariance.diagonal().max();
        if self.settles_early {
            let identity = DMatrix::identity(covariance.nrows(), covariance.ncols());
            return covariance.cholesky()?.l().solve_lower_triangular(&identity);
        }
        let (mut weights, mut first) = (covariance.diagonal(), 0);
        for window in &self.windows {
            let mut own = weights.rows_mut(first, window.lags.len());
            own.fill(1.0 / own.mean().sqrt());
            first += window.lags.len();
        }
        Some(DMatrix::from_diagonal(&weights))
    }

    /// The derivatives of the model at `parameters`, and those of the best parameters by the data.
    pub fn linearised(&self, parameters: &[f64]) -> Option<[DMatrix<f64>; 2]> {
        let (weights, slopes) = (self.weights()?, jacobian(parameters, |p| self.model(p)));
        let gain = response(&(&weights * &slopes))?.0 * weights;
        Some([slopes, gain])
    }

    /// The errors of ν, D_T, c and Γ that a run of unit duration would have. Those that it doesn't fit are zero.
    pub fn expected_errors(&self) -> Option<[f64; 4]> {
        let [_, gain] = self.linearised(&self.start())?;
        let spread = jacobian(&self.start(), |p| coefficients(self.waves(p)).into()) * gain;
        let variances = (&spread * self.covariance()).component_mul(&spread).column_sum();
        Some(std::array::from_fn(|row| variances[row].sqrt()))
    }
}

/// ν, D_T, c and Γ.
pub fn coefficients(waves: Waves) -> [f64; 4] {
    Coefficient::ALL.map(|which| which.value_in(waves))
}
