//! `dispersion` in summary.json.

use serde::Serialize;

use super::design::{Kind, coefficients};
use super::forecast::Outlook;
use super::law::Law;
use super::shell_curves::curves;
use super::shell_fit::{ShellData, regimes};
use crate::analysis::correlation::Curve;
use crate::analysis::estimate::{Estimate, Fit, Measured, NoFit};
use crate::analysis::length::ShellSpan;
use crate::config::Config;
use crate::measure::{Series, shell_plan};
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
    /// Their names in summary.json, and their symbols.
    pub const NAMES: [(&str, &str); 4] = [
        ("shear_viscosity", "ν"),
        ("thermal_diffusivity", "D_T"),
        ("sound_speed", "c"),
        ("sound_attenuation", "Γ"),
    ];

    /// `fit` gives each with the wave number that its caveat is about.
    fn new(config: &Config, fit: impl Fn(usize) -> Fit<(Measured, f64)>) -> Self {
        let theory = config.theory();
        let formulas = coefficients(Waves { viscosity: theory.viscosity().total, sound: theory.own_sound() });
        let [shear_viscosity, thermal_diffusivity, sound_speed, sound_attenuation] =
            [0, 1, 2, 3].map(|which| {
                if which == 1 && theory.thermostatted {
                    return no_heat();
                }
                let fit = fit(which);
                let caveat = fit.as_ref().ok().and_then(|&(_, k)| regimes(&theory, k)[which].caveat());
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

        let shells = plan.iter().enumerate().map(|(index, shell)| {
            let data = ShellData { config, shell, index, blocks: &series.shells, span };
            let fits = [Kind::Shear, Kind::Longitudinal].map(|kind| data.fit(kind));
            let own = |which: usize| {
                fits[which.min(1)].as_ref().map(|fit| (fit.values[which], shell.k)).map_err(Clone::clone)
            };
            let curves = curves(&data, fits.each_ref().map(|fit| fit.as_ref().ok()));
            ShellResults {
                k: shell.k,
                modes: shell.modes,
                coefficients: Coefficients::new(config, own),
                curves,
            }
        });
        let shells: Vec<_> = shells.collect();
        let outlooks = Outlook::of(config, &plan, span);
        let laws = [0, 1, 2, 3].map(|which| {
            let estimate = |index: usize| shells[index].coefficients.each()[which];
            outlooks[which].law(|index| estimate(index).measured()).ok_or_else(|| {
                let other = (0..shells.len())
                    .rev()
                    .map(estimate)
                    .find(|estimate| estimate.reason.is_some() && estimate.steps_needed.is_none());
                let why = other
                    .and_then(|estimate| estimate.reason.as_deref())
                    .unwrap_or("run longer, or use a larger box");
                NoFit::because(format!("too few shells follow a law in k: {why}"))
            })
        });
        let taken = |which: usize, pick: fn(&Law) -> Measured| {
            outlooks[which].require(pick)?;
            let law = laws[which].as_ref().map_err(Clone::clone)?;
            let measured = pick(law);
            match measured.value > 2.0 * measured.error {
                true => Ok((measured, law.range[0])),
                false => Err(NoFit::because("the shells leave the law in k too uncertain: run longer")),
            }
        };

        let (k, is_flat) = (config.fluid.lowest_wave_number(), config.fluid.dimension() == 2);
        let in_box = [0, 1, 2, 3].map(|which| taken(which, Law::in_box));
        let reported =
            |which: usize| in_box[which].clone().and_then(|_| laws[which].as_ref().map_err(Clone::clone));
        let log_slope = is_flat.then(|| {
            let (theory, rough) = (config.theory(), config.theory().rough_waves(k));
            let [viscosity, thermal_diffusivity, _, attenuation] = [0, 1, 2, 3].map(|which| {
                in_box[which].as_ref().map_or(coefficients(rough)[which], |(measured, _)| measured.value)
            });
            let sound = Longitudinal { attenuation, thermal_diffusivity, ..rough.sound };
            let slopes = theory.log_slopes(Waves { viscosity, sound });
            let [shear_viscosity, heat] = [0, 1].map(|which| {
                let middle = reported(which).map_or(k, |law| (law.range[0] * law.range[1]).sqrt());
                let caveat = regimes(&theory, middle)[which].caveat();
                Estimate::new(reported(which).map(Law::log_slope), slopes[which]).with_caveat(caveat)
            });
            LogSlopes {
                shear_viscosity,
                thermal_diffusivity: if theory.thermostatted { no_heat() } else { heat },
            }
        });
        Some(Self {
            steps: spanned / replicas,
            at_box: AtBox {
                k,
                coefficients: Coefficients::new(config, |which| {
                    in_box[which].clone().map(|(value, _)| (value, k))
                }),
            },
            limit: (!is_flat).then(|| Coefficients::new(config, |which| taken(which, Law::limit))),
            log_slope,
            laws: [0, 1, 2, 3].map(|which| {
                reported(which)
                    .map_or_else(|_| Curve::default(), |law| curve(law, if is_flat { k } else { 0.0 }))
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
