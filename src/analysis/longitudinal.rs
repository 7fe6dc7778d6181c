//! Fits of linear hydrodynamics to the density correlation, alone or with the entropy's. They give
//! c, Γ and D_T.

use std::f64::consts::FRAC_PI_2;

use super::correlation::Correlation;
use super::estimate::{Fit, Measured, NoFit};
use super::judgement::{Regime, check_equilibrium};
use super::least_squares;
use crate::config::DensityModel;
use crate::theory::{Longitudinal, Theory};

/// The Γk/c above which the small-k expansion puts c off by 1%, and by 4%.
const SMALL_DAMPING: [f64; 2] = [0.35, 0.7];
/// The Γk/c above which a correlation may show only c²/Γ, and not each of them.
const STRONG_DAMPING: f64 = 1.0;
/// The longest time between samples then, in decay times of the fast heat mode.
const COARSEST_HEAT: f64 = 0.5;
/// The relative error of c up to which it counts as shown.
const CLEAR_SPEED: f64 = 0.08;
/// The relative error beyond which D_T no longer has a standard error.
const CLEAR_DIFFUSIVITY: f64 = 0.35;

#[derive(Clone, Debug)]
pub struct LongitudinalFit {
    /// Of the density, and of the entropy if that was fitted too.
    pub amplitudes: Vec<f64>,
    pub shape: Longitudinal,
    pub sound_speed: Fit<Measured>,
    pub attenuation: Measured,
    pub thermal_diffusivity: Fit<Measured>,
    /// D_ℓ = Γ − (2/d) D_T, the viscous part of Γ.
    pub viscous: Measured,
}

/// The model's density correlation, by lag.
pub fn density_line_shape(
    model: DensityModel,
    shape: Longitudinal,
    k: f64,
    interval: f64,
) -> Box<dyn Iterator<Item = f64>> {
    match model {
        DensityModel::Exact => Box::new(shape.exact(k, interval)),
        DensityModel::SmallK => {
            Box::new((0u32..).map(move |lag| shape.small_k(k, f64::from(lag) * interval)))
        }
    }
}

/// Γk/c, as the formulas give it.
fn damping(theory: &Theory, k: f64) -> f64 {
    theory.rough_longitudinal(k, &theory.decay_times(k)).damping(k)
}

/// Whether damping is so strong that the density alone can't tell c, Γ and D_T apart.
pub fn is_overdamped(density: &Correlation) -> bool {
    damping(&density.config.theory(), density.k) >= STRONG_DAMPING
}

/// What is doubtful about the values of a line shape at wave number `k`.
pub fn caveat(theory: &Theory, k: f64, model: DensityModel) -> Option<String> {
    Regime::of_sound(theory, k).caveat().or_else(|| {
        (model == DensityModel::SmallK && damping(theory, k) > SMALL_DAMPING[0]).then(|| {
            "sound is damped so much that the small-k line shape is off by a percent or more: use the exact one".into()
        })
    })
}

/// Fits the amplitudes, c, Γ and D_T, from lag 1 to the end of `analysis.fit_range` in units of the
/// slowest mode's decay time. Where damping hides c, it is held at the ideal gas's, which is exact.
pub fn fit(
    density: &Correlation,
    entropy: Option<&Correlation>,
    model: DensityModel,
) -> Fit<LongitudinalFit> {
    let (k, theory) = (density.k, density.config.theory());
    let times = theory.decay_times(k);
    let guess = theory.rough_longitudinal(k, &times);
    let damping = guess.damping(k);
    if model == DensityModel::SmallK && damping > SMALL_DAMPING[1] {
        return Err(NoFit::because(format!(
            "sound is too strongly damped for the small-k line shape, at Γk/c = {damping:.2}: set analysis.density_model = \"exact\""
        )));
    }
    density.require(times.longitudinal)?;
    let is_overdamped = is_overdamped(density);
    let heat_rate = guess.heat_capacity_ratio * guess.thermal_diffusivity * k * k;
    if is_overdamped && heat_rate * density.interval > COARSEST_HEAT {
        let ballistic = Regime::of_sound(&theory, k).forecast().map(NoFit::because);
        return Err(ballistic.unwrap_or_else(|| density.too_coarse("heat evens out between two samples")));
    }
    let is_resolved = guess.sound_speed * k * density.interval <= FRAC_PI_2;
    let fitter = |holds_speed| Fitter { density, entropy, model, holds_speed, is_overdamped };
    let free = || match is_resolved {
        true => fitter(false).fit(guess),
        false => Err(density.too_coarse("a sound period spans under four samples")),
    };
    let is_clear =
        |fit: &LongitudinalFit| fit.sound_speed.as_ref().is_ok_and(|c| c.error < CLEAR_SPEED * c.value);
    let mut fit = match is_overdamped {
        true => {
            entropy.and_then(|_| free().ok()).filter(is_clear).map_or_else(|| fitter(true).fit(guess), Ok)
        }
        false => free(),
    }?;
    if damping > SMALL_DAMPING[1]
        && fit.thermal_diffusivity.as_ref().is_ok_and(|d| d.error > CLEAR_DIFFUSIVITY * d.value)
    {
        fit.thermal_diffusivity = Err(NoFit::because(
            "damped sound hides the heat mode in the noise: run longer, or use a larger box",
        ));
    }
    Ok(fit)
}

/// A curve's changes over stretches that grow with the lag, and last what is left of it, each over
/// the root of its length.
///
/// The noise of a decaying correlation adds up from lag to lag like a random walk, so these have
/// about equal and independent noise. A fit of the curve itself would let the slow mode's noise
/// drown a fast mode.
fn increments(curve: &[f64]) -> impl Iterator<Item = f64> {
    let starts =
        std::iter::successors(Some(0), |&lag| Some(lag + 1 + lag / 4)).take_while(|&lag| lag < curve.len());
    starts.map(|lag| {
        let length = 1 + lag / 4;
        let (end, length) = curve.get(lag + length).map_or((0.0, curve.len()), |&end| (end, length));
        (curve[lag] - end) / (length as f64).sqrt()
    })
}

struct Fitter<'a> {
    density: &'a Correlation<'a>,
    entropy: Option<&'a Correlation<'a>>,
    model: DensityModel,
    holds_speed: bool,
    is_overdamped: bool,
}

struct Solution {
    amplitudes: Vec<f64>,
    shape: Longitudinal,
    residuals: Vec<f64>,
}

impl Fitter<'_> {
    fn curves(&self) -> usize {
        1 + usize::from(self.entropy.is_some())
    }

    /// The first `lags` of the density correlation, and then as many of any entropy's.
    fn series(&self, lags: usize) -> Correlation<'_> {
        self.density.joined(self.entropy, lags)
    }

    /// `mean` is that of a [`Fitter::series`].
    fn solve(&self, mean: &[f64], guess: Longitudinal) -> Option<Solution> {
        let (k, interval, lags) = (self.density.k, self.density.interval, mean.len() / self.curves());
        // The amplitudes come first, and then factors of the guess's Γ, D_T and any free c.
        let shape = |p: &[f64]| Longitudinal {
            attenuation: p[self.curves()] * guess.attenuation,
            thermal_diffusivity: p[self.curves() + 1] * guess.thermal_diffusivity,
            sound_speed: p.get(self.curves() + 2).unwrap_or(&1.0) * guess.sound_speed,
            ..guess
        };
        let model = |p: &[f64]| -> Vec<_> {
            let density =
                density_line_shape(self.model, shape(p), k, interval).take(lags).skip(1).map(|c| p[0] * c);
            let entropy =
                self.entropy.iter().flat_map(|_| shape(p).exact_entropy(k, interval).take(lags).skip(1));
            density.chain(entropy.map(|c| p[1] * c)).collect()
        };
        let data: Vec<_> = mean.chunks(lags).flat_map(|curve| &curve[1..]).copied().collect();
        let start = vec![1.0; self.curves() + 2 + usize::from(!self.holds_speed)];
        let weigh = |curves: &[f64]| match self.is_overdamped {
            true => curves.chunks(lags - 1).flat_map(increments).collect(),
            false => curves.to_vec(),
        };
        let best = least_squares::fit(&weigh(&data), &start, |p| weigh(&model(p)))
            .filter(|best| best.iter().all(|&p| p > 0.0))?;
        let residuals = data.iter().zip(model(&best)).map(|(data, fit)| data - fit).collect();
        Some(Solution { amplitudes: best[..self.curves()].to_vec(), shape: shape(&best), residuals })
    }

    fn fit(&self, guess: Longitudinal) -> Fit<LongitudinalFit> {
        let (density, k) = (self.density, self.density.k);
        let failed = || {
            NoFit::because(
                "the correlations do not follow linear hydrodynamics at this wave number: use a larger box, or run longer",
            )
        };
        let available = density.jackknife(guess.lasts(k)).mean().len();
        let series = |shape: &Longitudinal| {
            density
                .fit_lags(0.0, shape.lasts(k), available, 6 / self.curves())
                .map(|lags| self.series(lags.end))
        };
        let shape =
            self.solve(&series(&guess)?.jackknife(guess.lasts(k)).mean(), guess).ok_or_else(failed)?.shape;
        density.require(shape.lasts(k))?;

        let results = series(&shape)?.jackknife(shape.lasts(k)).apply(|mean| {
            let Solution { amplitudes, shape, residuals } = self.solve(mean, shape)?;
            let start = mean[mean.len() - mean.len() / self.curves()];
            let coefficients =
                vec![start, shape.sound_speed, shape.attenuation, shape.thermal_diffusivity, shape.viscous()];
            Some([coefficients, amplitudes, residuals].concat())
        });
        let Some(&[start, speed, attenuation, diffusivity, viscous, ref rest @ ..]) = results.as_deref()
        else {
            return Err(failed());
        };
        let (amplitudes, residuals) = rest.split_at(self.curves());
        let regime = Regime::of_sound(&density.config.theory(), k);
        check_equilibrium(start)?;
        regime.check(attenuation.value)?;
        let mut curves = residuals.chunks(residuals.len() / self.curves());
        curves.try_for_each(|residuals| regime.check_residuals(residuals, "that of linear hydrodynamics"))?;
        Ok(LongitudinalFit {
            amplitudes: amplitudes.iter().map(|amplitude| amplitude.value).collect(),
            shape: Longitudinal {
                sound_speed: speed.value,
                attenuation: attenuation.value,
                thermal_diffusivity: diffusivity.value,
                ..shape
            },
            sound_speed: match self.holds_speed {
                true => Err(NoFit::because(
                    "sound is overdamped, and too little of it shows: use a larger box, or run longer",
                )),
                false => Ok(speed),
            },
            attenuation,
            thermal_diffusivity: Ok(diffusivity),
            viscous,
        })
    }
}
