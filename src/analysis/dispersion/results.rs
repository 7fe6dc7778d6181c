//! `dispersion` in summary.json.

use serde::Serialize;

use super::design::{Kind, coefficients};
use super::forecast::Outlook;
use super::law::Law;
use super::shell_curves::curves;
use super::shell_fit::ShellData;
use crate::analysis::coefficient::Coefficient::{self, Diffusivity, Viscosity};
use crate::analysis::correlation::Curve;
use crate::analysis::estimate::{Estimate, Fit, Measured, NoFit};
use crate::analysis::length::ShellSpan;
use crate::config::Config;
use crate::measure::{Series, Shell, shell_plan};
use crate::theory::{Longitudinal, Waves};

/// The points of a law's curve.
const CURVE_POINTS: usize = 100;
/// The factor by which one error is clearly above another.
const CLEARLY: f64 = 1.5;

#[derive(Clone, Debug, Serialize)]
pub struct Coefficients {
    pub shear_viscosity: Estimate,
    pub thermal_diffusivity: Estimate,
    pub sound_speed: Estimate,
    pub sound_attenuation: Estimate,
}

impl Coefficients {
    /// `fit` gives each with the wave number that its caveat is about.
    fn new(config: &Config, fit: impl Fn(Coefficient) -> Fit<(Measured, f64)>) -> Self {
        let theory = config.theory();
        let formulas = coefficients(Waves { viscosity: theory.viscosity().total, sound: theory.own_sound() });
        let [shear_viscosity, thermal_diffusivity, sound_speed, sound_attenuation] =
            Coefficient::ALL.map(|which| {
                if which == Diffusivity && theory.thermostatted {
                    return no_heat();
                }
                let fit = fit(which);
                let caveat = fit.as_ref().ok().and_then(|&(_, k)| which.regime(&theory, k).caveat());
                Estimate::new(fit.map(|(measured, _)| measured), formulas[which]).with_caveat(caveat)
            });
        Self { shear_viscosity, thermal_diffusivity, sound_speed, sound_attenuation }
    }

    pub fn each(&self) -> [&Estimate; 4] {
        [&self.shear_viscosity, &self.thermal_diffusivity, &self.sound_speed, &self.sound_attenuation]
    }
}

fn no_heat() -> Estimate {
    Estimate::new(Err(NoFit::because("a thermostat destroys the heat mode")), f64::NAN)
}

#[derive(Clone, Debug, Serialize)]
pub struct ShellResults {
    /// The root of its modes' mean k².
    pub k: f64,
    /// k and −k count as one.
    pub modes: u64,
    #[serde(flatten)]
    pub coefficients: Coefficients,
    /// The correlations of the density, the entropy and the vorticity, and S(k,ω).
    #[serde(skip)]
    pub curves: [Curve; 4],
}

impl ShellResults {
    fn new(data: &ShellData) -> Self {
        let (fits, &Shell { k, modes, .. }) = (Kind::ALL.map(|kind| data.fit(kind)), data.shell);
        let own = |which: Coefficient| {
            fits[Kind::of(which) as usize].as_ref().map(|fit| (fit.values[which], k)).map_err(Clone::clone)
        };
        let curves = curves(data, fits.each_ref().map(|fit| fit.as_ref().ok()));
        Self { k, modes, coefficients: Coefficients::new(data.config, own), curves }
    }
}

/// The law of one coefficient, and what the run can be expected to take from it.
struct FittedLaw<'a> {
    outlook: &'a Outlook,
    law: Fit<Law>,
}

impl<'a> FittedLaw<'a> {
    fn new(outlook: &'a Outlook, shells: &[ShellResults], which: Coefficient) -> Self {
        let estimate = |index: usize| shells[index].coefficients.each()[which];
        let law = outlook.law(|index| estimate(index).measured()).ok_or_else(|| {
            let mut estimates = (0..shells.len()).rev().map(estimate);
            let other =
                estimates.find(|estimate| estimate.reason.is_some() && estimate.steps_needed.is_none());
            let why = other.and_then(|estimate| estimate.reason.as_deref());
            NoFit::because(format!(
                "too few shells follow a law in k: {}",
                why.unwrap_or("run longer, or use a larger box")
            ))
        });
        Self { outlook, law }
    }

    /// The value that `pick` takes from it, if the run supports that.
    fn take(&self, pick: fn(&Law) -> Measured) -> Fit<(Measured, &Law)> {
        self.outlook.require(pick)?;
        let law = self.law.as_ref().map_err(Clone::clone)?;
        let measured = pick(law);
        match measured.value > 2.0 * measured.error {
            true => Ok((measured, law)),
            false => Err(NoFit::because("the shells leave the law in k too uncertain: run longer")),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct AtBox {
    pub k: f64,
    #[serde(flatten)]
    pub coefficients: Coefficients,
}

/// Their theory is mode coupling, with the measured coefficients where there are any.
#[derive(Clone, Debug, Serialize)]
pub struct LogSlopes {
    pub shear_viscosity: Estimate,
    pub thermal_diffusivity: Estimate,
}

impl LogSlopes {
    /// From each coefficient's value in the box, and its law.
    fn new(config: &Config, in_box: &[Fit<(Measured, &Law)>; 4]) -> Self {
        let (theory, k) = (config.theory(), config.fluid.lowest_wave_number());
        let rough = theory.rough_waves(k);
        let [viscosity, thermal_diffusivity, _, attenuation] = Coefficient::ALL.map(|which| {
            in_box[which].as_ref().map_or(which.value_in(rough), |(measured, _)| measured.value)
        });
        let sound = Longitudinal { attenuation, thermal_diffusivity, ..rough.sound };
        let slopes = theory.log_slopes(Waves { viscosity, sound });
        let [shear_viscosity, heat] = [Viscosity, Diffusivity].map(|which| {
            let law = in_box[which].clone().map(|(_, law)| law);
            let middle = law.as_ref().map_or(k, |law| (law.range[0] * law.range[1]).sqrt());
            Estimate::new(law.map(Law::log_slope), slopes[which as usize])
                .with_caveat(which.regime(&theory, middle).caveat())
        });
        Self { shear_viscosity, thermal_diffusivity: if theory.thermostatted { no_heat() } else { heat } }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Dispersion {
    /// The steps of a replica that the shells span.
    pub steps: u64,
    #[serde(rename = "box")]
    pub at_box: AtBox,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<Coefficients>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_slope: Option<LogSlopes>,
    pub shells: Vec<ShellResults>,
    /// The law of each coefficient against k, if it has one.
    #[serde(skip)]
    pub laws: [Curve; 4],
    /// The steps of a replica that came before the shells.
    #[serde(skip)]
    missed: u64,
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Limit,
    Box,
    LowestModes,
}

impl Source {
    pub const ALL: [Self; 3] = [Self::Limit, Self::Box, Self::LowestModes];

    /// The best, given the error of each that has a value: the first that isn't clearly less precise than the lowest
    /// modes alone. Their error is itself uncertain, and choosing it whenever it is low would favour low values.
    pub fn best([limit, at_box, lowest]: [Option<f64>; 3]) -> Option<Self> {
        let beats_lowest = |error: Option<f64>| {
            error.is_some_and(|error| lowest.is_none_or(|lowest| error <= CLEARLY * lowest))
        };
        let fits = [beats_lowest(limit), beats_lowest(at_box), lowest.is_some()];
        Self::ALL.into_iter().zip(fits).find_map(|(source, fits)| fits.then_some(source))
    }
}

/// For each of ν, D_T, c and Γ, why the shells of a whole run of `config` won't give it, if they won't.
pub fn shortfalls(config: &Config) -> Option<[Fit<()>; 4]> {
    let ((_, every), tau, replicas) = (config.shells()?, config.fluid.tau, config.run.replicas as f64);
    let duration = (config.run.steps / every * every) as f64 * tau * replicas;
    let outlooks = Outlook::of(config, &shell_plan(config), ShellSpan { duration, replicas, tau, missed: 0 });
    Some(outlooks.map(|outlook| outlook.require(Law::in_box)))
}

impl Dispersion {
    /// `steps` are those measured over all replicas. `None` if the run has no shells.
    pub fn new(config: &Config, series: &Series, steps: u64) -> Option<Self> {
        let ((_, every), tau, replicas) = (config.shells()?, config.fluid.tau, config.run.replicas as u64);
        let plan = if series.shell_plan.is_empty() { shell_plan(config) } else { series.shell_plan.clone() };
        let spanned = series.shells.iter().map(|block| block.samples).sum::<u64>() * every;
        let missed =
            Some(steps.saturating_sub(spanned) / replicas).filter(|&missed| missed >= every).unwrap_or(0);
        let span = ShellSpan { duration: spanned as f64 * tau, replicas: replicas as f64, tau, missed };

        let data = |(index, shell)| ShellData { config, shell, index, blocks: &series.shells, span };
        let shells: Vec<_> = plan.iter().enumerate().map(|shell| ShellResults::new(&data(shell))).collect();
        let outlooks = Outlook::of(config, &plan, span);
        let laws = Coefficient::ALL.map(|which| FittedLaw::new(&outlooks[which], &shells, which));

        let (k, is_flat) = (config.fluid.lowest_wave_number(), config.fluid.dimension() == 2);
        let in_box = laws.each_ref().map(|law| law.take(Law::in_box));
        let limit =
            |which: Coefficient| laws[which].take(Law::limit).map(|(value, law)| (value, law.range[0]));
        Some(Self {
            steps: spanned / replicas,
            at_box: AtBox {
                k,
                coefficients: Coefficients::new(config, |which| {
                    in_box[which].clone().map(|(value, _)| (value, k))
                }),
            },
            limit: (!is_flat).then(|| Coefficients::new(config, limit)),
            log_slope: is_flat.then(|| LogSlopes::new(config, &in_box)),
            laws: in_box.map(|own| {
                own.map_or_else(|_| Curve::default(), |(_, law)| curve(law, if is_flat { k } else { 0.0 }))
            }),
            shells,
            missed,
        })
    }

    /// Those of the slopes that the run is precise enough to compare with their theory.
    pub fn telling_slopes(&self) -> impl Iterator<Item = (&'static str, &Estimate)> {
        let slopes = self
            .log_slope
            .iter()
            .flat_map(|slopes| [("ν", &slopes.shear_viscosity), ("D_T", &slopes.thermal_diffusivity)]);
        slopes
            .filter(|(_, slope)| slope.error.zip(slope.theory).is_some_and(|(error, theory)| error < theory))
    }

    pub fn warning(&self) -> Option<String> {
        (self.missed > 0).then(|| {
            format!(
                "this run began without shells: they span {} steps, and lack the {} before",
                self.steps, self.missed
            )
        })
    }
}

/// The law from `k` to its last shell.
fn curve(law: &Law, k: f64) -> Curve {
    let places =
        (0..=CURVE_POINTS).map(|point| k + (law.range[1] - k) * (point as f64 / CURVE_POINTS as f64).powi(2));
    let values: Vec<_> = places.clone().map(|k| law.mean_at(k)).collect();
    Curve::new(places.collect(), &values, std::iter::empty(), std::iter::empty())
}
