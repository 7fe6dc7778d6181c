//! G(nτ), H(nτ), their running sums ν_kin and D, and the chances p₂ and p₃.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::correlation::Curve;
use super::estimate::{Estimate, Fit, Measured, NoFit};
use super::jackknife::Jackknife;
use super::length;
use crate::config::Config;
use crate::measure::{Block, Series};
use crate::theory::{Corrections, Partners, Theory};

/// `green_kubo` in summary.json.
#[derive(Clone, Debug, Serialize)]
pub struct GreenKubo {
    #[serde(flatten)]
    pub curves: GreenKuboCurves,
    /// The running sums at the last lag.
    pub kinetic_viscosity: Estimate,
    pub self_diffusion: Estimate,
    /// Their theory is the limit λ → 0.
    pub p2: Estimate,
    pub p3: Estimate,
    /// G(2τ) − G_c(2τ) and H(2τ) − H_c(2τ). Their theory takes the measured p₂ and p₃.
    pub delta_stress: Estimate,
    pub delta_velocity: Estimate,
    pub corrections_at_rest: Option<Corrections>,
    pub corrections_from_measured: Option<Corrections>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<&'static str>,
}

/// Functions of n, in the order of [`GreenKuboCurves::NAMES`]. Their `theory` is molecular chaos,
/// and their `fit` adds the corrections from the measured p₂ and p₃.
#[derive(Clone, Debug)]
pub struct GreenKuboCurves(pub [Curve; 4]);

impl GreenKuboCurves {
    pub const NAMES: [&str; 4] = ["stress", "velocity", "running_viscosity", "running_diffusion"];
}

impl Serialize for GreenKuboCurves {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (name, curve) in Self::NAMES.iter().zip(&self.0) {
            for (suffix, column) in [("", &curve.value), ("_error", &curve.error), ("_theory", &curve.theory)]
            {
                map.serialize_entry(&format!("{name}{suffix}"), column)?;
            }
        }
        map.end()
    }
}

/// `factor` × the partial sums of `terms`, the first with half its weight.
fn running_sum(terms: &[f64], factor: f64) -> Vec<f64> {
    let start = -terms.first().unwrap_or(&0.0) / 2.0;
    let sums = terms.iter().scan(start, |sum, term| {
        *sum += term;
        Some(factor * *sum)
    });
    sums.collect()
}

/// A correlation and its running sum. `extra` is the correction at each of the first lags.
fn curves(blocks: &[Block], factor: f64, chaos: impl Fn(usize) -> f64, extra: Option<&[f64]>) -> [Curve; 2] {
    let jackknife = Jackknife::new(blocks.to_vec(), usize::MAX);
    let theory: Vec<_> = (0..jackknife.mean().len()).map(chaos).collect();
    let corrected: Vec<_> = extra
        .into_iter()
        .flat_map(|extra| theory.iter().enumerate().map(|(n, c)| c + extra.get(n).unwrap_or(&0.0)))
        .collect();
    let curve = |transform: &dyn Fn(&[f64]) -> Vec<f64>| {
        let measured = jackknife.apply(|mean| Some(transform(mean))).unwrap_or_default();
        let lags = (0..theory.len()).map(|n| n as f64).collect();
        Curve::new(lags, &measured, transform(&theory).into_iter(), transform(&corrected).into_iter())
    };
    [curve(&|terms| terms.to_vec()), curve(&|terms| running_sum(terms, factor))]
}

/// A running sum at the last lag, judged by what molecular chaos says that later lags would add.
/// `loss` is the share of the correlation that one step destroys.
fn total(sum: Fit<Measured>, formula: f64, config: &Config, loss: fn(&Theory) -> f64) -> Estimate {
    let (theory, lags) = (config.theory(), config.measure.green_kubo_lags);
    let loss = Some(loss(&theory)).filter(|loss| !loss.is_nan()).unwrap_or(loss(&theory.rough()));
    let left = libm::pow(1.0 - loss, lags as f64);
    let tail = theory.kt * theory.tau * left * (1.0 - loss) / loss;
    let sum = sum.and_then(|sum| match left.abs() < 1.0 / std::f64::consts::E {
        true => Ok(sum),
        false => Err(NoFit::because(format!(
            "the correlation has not decayed by measure.green_kubo_lags = {lags}, so its sum is far from complete: raise it"
        ))),
    });
    let is_short = sum.as_ref().is_ok_and(|sum| tail.abs() > sum.error.max(0.01 * sum.value.abs()));
    Estimate::new(sum, formula).with_caveat(is_short.then(|| {
        format!("the sum ends at measure.green_kubo_lags = {lags}, and later lags would add about {tail:.1e}: raise it")
    }))
}

impl GreenKubo {
    pub fn new(config: &Config, series: &Series) -> Self {
        let theory = config.theory();
        let lags = config.measure.green_kubo_lags;
        let long_enough =
            length::of_green_kubo(config, series.velocity.iter().map(|block| block.samples).sum());
        let usable = |measured: Option<Measured>| -> Fit<Measured> {
            long_enough.clone()?;
            measured
                .filter(|m| m.error.is_finite())
                .ok_or_else(|| NoFit::because("too few particles shared a cell"))
        };
        let at = |curve: &Curve, n: usize, less: f64| {
            usable(curve.value.get(n).map(|value| Measured { value: value - less, error: curve.error[n] }))
        };

        let chances = Jackknife::new(series.partners.clone(), usize::MAX)
            .apply(|mean| Some(mean.to_vec()))
            .unwrap_or_default();
        let limit = if config.collision.grid_shift {
            Partners::at_rest(theory.dimension)
        } else {
            Partners { p2: 1.0, p3: 1.0 }
        };
        let measured = match chances[..] {
            [p2, p3] => theory.corrections(Partners { p2: p2.value, p3: p3.value }),
            _ => None,
        };
        let extra_stress = measured.as_ref().map(|c| [0.0, 0.0, c.delta_stress]);
        let extra_velocity = measured.as_ref().map(|c| &c.resummed_velocity[..]);
        let (factor, d) = (theory.kt * theory.tau, theory.dimension as f64);
        let [stress, viscosity] = curves(
            &series.stress,
            factor,
            |n| theory.stress_correlation(n),
            extra_stress.as_ref().map(|e| &e[..]),
        );
        let [velocity, diffusion] =
            curves(&series.velocity, factor / d, |n| theory.velocity_correlation(n), extra_velocity);
        let predicted = |pick: fn(&Corrections) -> f64| measured.as_ref().map_or(f64::NAN, pick);
        Self {
            kinetic_viscosity: total(
                at(&viscosity, lags, 0.0),
                theory.viscosity().kinetic,
                config,
                Theory::stress_loss,
            ),
            self_diffusion: total(
                at(&diffusion, lags, 0.0),
                theory.self_diffusion().total,
                config,
                Theory::velocity_loss,
            ),
            p2: Estimate::new(usable(chances.first().copied()), limit.p2).against_limit(),
            p3: Estimate::new(usable(chances.get(1).copied()), limit.p3).against_limit(),
            delta_stress: Estimate::new(
                at(&stress, 2, theory.stress_correlation(2)),
                predicted(|c| c.delta_stress),
            ),
            delta_velocity: Estimate::new(
                at(&velocity, 2, theory.velocity_correlation(2)),
                predicted(|c| c.delta_velocity),
            ),
            curves: GreenKuboCurves([stress, velocity, viscosity, diffusion]),
            corrections_at_rest: theory.corrections(limit),
            corrections_from_measured: measured,
            note: theory.corrections(limit).is_none().then_some(Corrections::SCOPE),
        }
    }
}
