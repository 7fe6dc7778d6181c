//! Whether a model describes the data, and whether hydrodynamics can describe the fluid at all.

use super::estimate::{Fit, Measured, NoFit};
use crate::theory::Theory;

/// Above this Knudsen number, a coefficient may be tens of percent off its value at k → 0.
const RAREFIED: f64 = 0.26;
/// Above this one, particles cross the wave before collisions have done their work.
const BALLISTIC: f64 = 0.8;
/// The factors off its formula by which a coefficient shows that they did, above each of the two.
const OFF: [f64; 2] = [2.5, 1.25];
/// Errors by which residuals must exceed what the model allows.
const SIGMAS: f64 = 3.0;

pub fn root_mean_square(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

/// The size of the residuals of a fit in units of their errors, if neither noise nor `allowance`
/// explains them. No model is exact, so without an allowance every long run would fail.
pub fn misfit(residuals: &[Measured], allowance: f64) -> Option<f64> {
    let size = root_mean_square(residuals.iter().map(|residual| residual.value));
    let noise = root_mean_square(residuals.iter().map(|residual| residual.error));
    (size > allowance + SIGMAS * noise).then_some(size / noise)
}

/// How near to hydrodynamics the transport of one quantity is, at one wave number.
#[derive(Clone, Copy, Debug)]
pub struct Regime {
    /// The length over which the flux survives, against that of the gradient.
    knudsen: f64,
    /// The formula's coefficient, or an estimate of it.
    formula: f64,
    problem: &'static str,
    remedy: &'static str,
}

impl Regime {
    fn in_box(knudsen: f64, formula: f64) -> Self {
        Self {
            knudsen,
            formula,
            problem: "the box is too small for this fluid to be hydrodynamic",
            remedy: "Use a larger box or a shorter mean free path, and with SRD an angle far from 0° and 180°",
        }
    }

    pub fn of_momentum(theory: &Theory, k: f64) -> Self {
        Self::in_box(theory.rarefaction(k)[0], theory.rough_viscosity())
    }

    pub fn of_heat(theory: &Theory, k: f64) -> Self {
        Self::in_box(theory.rarefaction(k)[1], theory.rough_diffusivity())
    }

    /// Sound needs both.
    pub fn of_sound(theory: &Theory, k: f64) -> Self {
        let [momentum, heat] = theory.rarefaction(k);
        Self::in_box(momentum.max(heat), theory.rough().sound_attenuation().total)
    }

    /// Under uniform shear, the gradient's length is the thermal speed over the rate.
    pub fn of_shear(theory: &Theory, rate: f64) -> Self {
        Self {
            problem: "the shear is too fast for this fluid to be Newtonian",
            remedy: "Lower the rate",
            ..Self::of_momentum(theory, rate.abs() / theory.kt.sqrt())
        }
    }

    /// The root mean square by which a correlation that starts at 1 may depart from hydrodynamics.
    pub fn allowance(&self) -> f64 {
        0.004 + 0.03 * self.knudsen.min(BALLISTIC)
    }

    fn explain(&self, consequence: &str) -> String {
        format!("{} (Knudsen number {:.2}), so {consequence}. {}", self.problem, self.knudsen, self.remedy)
    }

    /// Refuses a coefficient that free flight has set, and not collisions.
    pub fn check(&self, coefficient: f64) -> Fit<()> {
        let is_off = |factor: f64| !(1.0 / factor..=factor).contains(&(coefficient / self.formula));
        match self.knudsen > BALLISTIC && is_off(OFF[1]) || self.knudsen > RAREFIED && is_off(OFF[0]) {
            true => Err(NoFit::because(self.explain("a fit would not give its coefficient"))),
            false => Ok(()),
        }
    }

    pub fn caveat(&self) -> Option<String> {
        (self.knudsen > RAREFIED).then(|| {
            self.explain("this value holds for this run only, and may be far from the limit of the formula")
        })
    }

    pub fn forecast(&self) -> Option<String> {
        (self.knudsen > BALLISTIC).then(|| self.explain("some fits will give no value"))
    }

    /// Refuses a fit of a correlation whose `residuals` show that it is not `model`.
    pub fn check_residuals(&self, residuals: &[Measured], model: &str) -> Fit<()> {
        misfit(residuals, self.allowance()).map_or(Ok(()), |sigmas| {
            Err(NoFit::because(format!(
                "the correlation is not {model}: it departs from the best fit by {sigmas:.0} errors. {}",
                self.remedy
            )))
        })
    }
}

/// Refuses a correlation whose value at lag 0 is far from its sum rule, which is 1.
pub fn check_equilibrium(Measured { value, error }: Measured) -> Fit<()> {
    match (value - 1.0).abs() > 0.25 + 2.0 * SIGMAS * error {
        true => Err(NoFit::because(format!(
            "the fluid is not in equilibrium at fluid.kT: its fluctuations are {value:.2} times the sum rule. \
             Raise run.warmup, or start from another state"
        ))),
        false => Ok(()),
    }
}
