//! D_T from the entropy correlation, which is one exponential only while sound is weakly damped.

use super::correlation::Correlation;
use super::decay::{self, exponential};
use super::estimate::{Fit, Measured};
use super::judgement::{Regime, root_mean_square};
use super::longitudinal::{self, LongitudinalFit};
use crate::config::DensityModel;
use crate::theory::Longitudinal;

/// The bias of D_T, and the residuals, up to which an exponential is the model of choice.
const SLIGHT: [f64; 2] = [0.02, 0.01];
/// The bias up to which it still stands in where the full fit can't be made.
const BEARABLE: f64 = 0.1;

#[derive(Clone, Debug)]
pub struct Heat {
    pub diffusivity: Measured,
    amplitude: f64,
    /// The fit of entropy and density together; `None` for an exponential.
    pub joint: Option<LongitudinalFit>,
}

impl Heat {
    /// The fitted correlation, by lag.
    pub fn curve(&self, formula: Longitudinal, k: f64, interval: f64) -> impl Iterator<Item = f64> {
        let (model, shape) = match &self.joint {
            Some(joint) => (DensityModel::Exact, joint.shape),
            None => (
                DensityModel::SmallK,
                Longitudinal { thermal_diffusivity: self.diffusivity.value, ..formula },
            ),
        };
        entropy_line_shape(model, shape, k, interval).map(|c| self.amplitude * c)
    }
}

/// The model's entropy correlation, by lag.
pub fn entropy_line_shape(
    model: DensityModel,
    shape: Longitudinal,
    k: f64,
    interval: f64,
) -> Box<dyn Iterator<Item = f64>> {
    match model {
        DensityModel::Exact => Box::new(shape.exact_entropy(k, interval)),
        DensityModel::SmallK => Box::new(exponential(1.0, shape.thermal_diffusivity * k * k * interval)),
    }
}

/// What fitting an exponential does to exact hydrodynamics: the relative error of D_T, and the
/// root mean square of the residuals.
fn bias(shape: Longitudinal, k: f64, [start, end]: [f64; 2]) -> [f64; 2] {
    /// Lags in a decay time.
    const LAGS: f64 = 32.0;
    let lags = ((start * LAGS) as usize).max(1)..(end * LAGS) as usize + 4;
    let curve: Vec<_> =
        shape.exact_entropy(k, 1.0 / (LAGS * shape.thermal_diffusivity * k * k)).take(lags.end).collect();
    decay::solve(&curve, lags, LAGS).map_or([f64::INFINITY; 2], |best| {
        [(LAGS / best.decay - 1.0).abs(), root_mean_square(best.residuals.into_iter())]
    })
}

/// Fits an exponential, and counts its bias into the error. Where that bias is more than slight,
/// fits exact linear hydrodynamics to the entropy and the density together.
pub fn fit(entropy: &Correlation, density: &Correlation) -> Fit<Heat> {
    let (theory, k) = (entropy.config.theory(), entropy.k);
    let times = theory.decay_times(k);
    let [bias, residuals] = bias(theory.rough_longitudinal(k, &times), k, entropy.config.analysis.fit_range);
    let simple = || {
        decay::fit(entropy, times.heat, Regime::of_heat(&theory, k)).map(|fit| {
            let Measured { value, error } = fit.diffusivity;
            let diffusivity = Measured { value, error: libm::hypot(error, bias * value) };
            Heat { diffusivity, amplitude: fit.amplitude, joint: None }
        })
    };
    let full = || {
        let fit = longitudinal::fit(density, Some(entropy), DensityModel::Exact)?;
        Ok(Heat {
            diffusivity: fit.thermal_diffusivity.clone()?,
            amplitude: fit.amplitudes[1],
            joint: Some(fit),
        })
    };
    if longitudinal::is_overdamped(density) {
        full()
    } else if bias <= SLIGHT[0] && residuals <= SLIGHT[1] {
        // The fluid may be damped more than the formulas say.
        simple().or_else(
            |problem| if problem.steps_needed.is_some() { Err(problem) } else { full().or(Err(problem)) },
        )
    } else {
        full().or_else(|problem| if bias <= BEARABLE { simple().or(Err(problem)) } else { Err(problem) })
    }
}
