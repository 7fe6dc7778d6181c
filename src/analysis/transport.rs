//! The transport coefficients of a run, and each mode's own fits and curves.

use serde::Serialize;

use super::correlation::{Correlation, Curve};
use super::decay::{self, Decay, exponential};
use super::estimate::{Estimate, Fit, Measured, NoFit};
use super::heat::{self, Heat, entropy_line_shape};
use super::judgement::Regime;
use super::longitudinal::{self, LongitudinalFit, density_line_shape};
use super::spectrum::{self, structure_factor};
use crate::config::{Config, DensityModel, Flow};
use crate::measure::{Block, Fluctuation};
use crate::theory::heat_capacity;

/// `transport` in summary.json.
#[derive(Clone, Debug, Serialize)]
pub struct Transport {
    pub shear_viscosity: Estimate,
    /// From the entropy correlation.
    pub thermal_diffusivity: Estimate,
    pub thermal_diffusivity_from_density: Estimate,
    pub sound_speed: Estimate,
    pub sound_attenuation: Estimate,
    /// γ = Γ − (2/d) D_T − (2(d − 1)/d) ν_kin − ν_col, with the formulas' viscosities.
    pub bulk_viscosity: Estimate,
    /// The same with ν_kin = measured ν − ν_col.
    pub bulk_viscosity_with_measured_shear: Estimate,
    /// From the Green-Kubo sum, if that was measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub self_diffusion: Option<Estimate>,
}

/// What one line shape makes of the density correlation.
#[derive(Clone, Debug, Serialize)]
pub struct SoundFit {
    pub sound_speed: Estimate,
    pub sound_attenuation: Estimate,
    pub thermal_diffusivity: Estimate,
}

#[derive(Clone, Debug, Serialize)]
pub struct DensityFits {
    pub exact: SoundFit,
    pub small_k: SoundFit,
}

/// The equal-time correlations, for each particle.
#[derive(Clone, Debug, Serialize)]
pub struct SumRules {
    pub density: Estimate,
    pub entropy: Estimate,
    /// For each component normal to k.
    pub momentum: Estimate,
}

/// An entry of `modes` in summary.json.
#[derive(Clone, Debug, Serialize)]
pub struct ModeResults {
    pub mode: Vec<i64>,
    pub k: f64,
    #[serde(flatten)]
    pub transport: Transport,
    pub sum_rules: SumRules,
    /// The length in time of the lag window of S(k,ω).
    pub window_length: f64,
    /// Why S(k,ω) has no values, if it has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spectrum_reason: Option<String>,
    /// The correlations, in the order of [`Fluctuation::ALL`].
    #[serde(skip)]
    pub correlations: [Curve; 3],
    #[serde(skip)]
    pub spectrum: Curve,
}

/// The fits of modes of one |k|, taken together.
#[derive(Clone)]
struct Fits {
    k: f64,
    shear: Fit<Decay>,
    heat: Fit<Heat>,
    density: Fit<LongitudinalFit>,
}

/// The results at the smallest |k|, its density fits by both line shapes, and each mode's results.
pub fn analyze(config: &Config, blocks: &[Block]) -> (Transport, DensityFits, Vec<ModeResults>) {
    let modes = &config.measure.modes;
    let lowest = config.lowest_wave_number().unwrap_or_default();
    let shell: Vec<_> = (0..modes.len())
        .filter(|&mode| config.fluid.wave_number(&modes[mode]) <= lowest * (1.0 + 1e-12))
        .collect();
    let models = [DensityModel::Exact, DensityModel::SmallK];
    let of_shell = (!shell.is_empty()).then(|| correlations(config, blocks, &shell));
    let fits = of_shell
        .as_ref()
        .map_or_else(|| vec![Fits::none(config); 2], |of_shell| Fits::new(config, of_shell, &models));
    let model = config.analysis.density_model;
    let of_mode = |mode: usize| match &of_shell {
        Some(own) if shell == [mode] => {
            mode_results(config, mode, own, &fits[usize::from(model != models[0])])
        }
        _ => {
            let own = correlations(config, blocks, &[mode]);
            mode_results(config, mode, &own, &Fits::new(config, &own, &[model])[0])
        }
    };
    let [exact, small_k] = [0, 1].map(|index| fits[index].transport(config, models[index]));
    let transport = match model {
        DensityModel::Exact => exact.clone(),
        DensityModel::SmallK => small_k.clone(),
    };
    let [exact, small_k] = [exact, small_k].map(|fitted| SoundFit {
        sound_speed: fitted.sound_speed,
        sound_attenuation: fitted.sound_attenuation,
        thermal_diffusivity: fitted.thermal_diffusivity_from_density,
    });
    (transport, DensityFits { exact, small_k }, (0..modes.len()).map(of_mode).collect())
}

/// The correlations of some modes taken together, in the order of [`Fluctuation::ALL`].
fn correlations<'a>(config: &'a Config, blocks: &[Block], modes: &[usize]) -> [Correlation<'a>; 3] {
    Fluctuation::ALL.map(|fluctuation| Correlation::new(config, blocks, fluctuation, modes))
}

impl Fits {
    /// For a run without modes.
    fn none(config: &Config) -> Self {
        let reason = NoFit::because(match config.flow() {
            Some(Flow::Rest) if config.walls.is_some() => {
                "equilibrium fits need a periodic fluid, without walls"
            }
            Some(Flow::General) if !config.solid.is_empty() => {
                "equilibrium fits need a periodic fluid, without solids"
            }
            _ if config.is_undriven() => "no Fourier mode was measured",
            _ => "equilibrium fits need a periodic fluid that nothing drives",
        });
        Self { k: 0.0, shear: Err(reason.clone()), heat: Err(reason.clone()), density: Err(reason) }
    }

    /// One for each of the density's line shapes `models`.
    fn new(
        config: &Config,
        [density, entropy, vorticity]: &[Correlation; 3],
        models: &[DensityModel],
    ) -> Vec<Self> {
        let (theory, k) = (config.theory(), density.k);
        let shear = decay::fit(vorticity, theory.decay_times(k).shear, Regime::of_momentum(&theory, k));
        if config.collision.is_thermostatted() {
            let reason =
                NoFit::because("a thermostat destroys the heat mode, and makes sound no longer adiabatic");
            return vec![Self { k, shear, heat: Err(reason.clone()), density: Err(reason) }; models.len()];
        }
        let heat = heat::fit(entropy, density);
        let of_density = |model: DensityModel| {
            let alone = longitudinal::fit(density, None, model);
            let is_joint = model == DensityModel::Exact && longitudinal::is_overdamped(density);
            match heat.clone().map(|heat| heat.joint) {
                Ok(Some(joint)) if is_joint => Ok(LongitudinalFit {
                    thermal_diffusivity: alone.and_then(|fit| fit.thermal_diffusivity),
                    ..joint
                }),
                Err(problem) if is_joint => Err(problem),
                _ => alone,
            }
        };
        models
            .iter()
            .map(|&model| Self { k, shear: shear.clone(), heat: heat.clone(), density: of_density(model) })
            .collect()
    }

    fn transport(&self, config: &Config, model: DensityModel) -> Transport {
        let theory = config.theory();
        let shear = self.shear.clone().map(|fit| fit.diffusivity);
        let density = |pick: fn(LongitudinalFit) -> Fit<Measured>| self.density.clone().and_then(pick);
        // Transverse and longitudinal fluctuations are independent, so their errors add in squares.
        let bulk = |shear: Fit<Measured>| {
            let (viscous, shear) = (density(|fit| Ok(fit.viscous))?, shear?);
            let explained = theory.viscous_attenuation(shear.value);
            let spread = theory.viscous_attenuation(shear.value + shear.error) - explained;
            if !explained.is_finite() {
                return Err(NoFit::because("the shear viscosity has no finite formula for this fluid"));
            }
            Ok(Measured { value: viscous.value - explained, error: libm::hypot(viscous.error, spread) })
        };
        let (viscosity, diffusivity) = (theory.viscosity().total, theory.thermal_diffusivity().total);
        let [of_momentum, of_heat] =
            [Regime::of_momentum, Regime::of_heat].map(|regime| regime(&theory, self.k).caveat());
        let of_sound = longitudinal::caveat(&theory, self.k, model);
        let of_sound =
            |fit: Fit<Measured>, formula: f64| Estimate::new(fit, formula).with_caveat(of_sound.clone());
        Transport {
            shear_viscosity: Estimate::new(shear.clone(), viscosity).with_caveat(of_momentum),
            thermal_diffusivity: Estimate::new(self.heat.clone().map(|fit| fit.diffusivity), diffusivity)
                .with_caveat(of_heat),
            thermal_diffusivity_from_density: of_sound(density(|fit| fit.thermal_diffusivity), diffusivity),
            sound_speed: of_sound(density(|fit| fit.sound_speed), theory.if_adiabatic(theory.sound_speed())),
            sound_attenuation: of_sound(density(|fit| Ok(fit.attenuation)), theory.sound_attenuation().total),
            bulk_viscosity: of_sound(
                bulk(Ok(Measured { value: viscosity, error: 0.0 })),
                theory.if_adiabatic(0.0),
            ),
            bulk_viscosity_with_measured_shear: of_sound(bulk(shear), theory.if_adiabatic(0.0)),
            self_diffusion: None,
        }
    }
}

fn mode_results(
    config: &Config,
    mode: usize,
    [density, entropy, vorticity]: &[Correlation; 3],
    fits: &Fits,
) -> ModeResults {
    let (theory, model) = (config.theory(), config.analysis.density_model);
    let (k, interval) = (density.k, density.interval);
    let expected = theory.decay_times(k);
    let density_decay = expected.longitudinal;
    let entropy_decay = if expected.is_overdamped() { density_decay } else { expected.heat };

    let rate = |diffusivity: f64| diffusivity * k * k * interval;
    let fitted_density = fits
        .density
        .iter()
        .flat_map(|fit| density_line_shape(model, fit.shape, k, interval).map(|c| c * fit.amplitudes[0]));
    let fitted_shear =
        fits.shear.iter().flat_map(|fit| exponential(fit.amplitude, rate(fit.diffusivity.value)));
    let correlations = [
        density.curve(
            density_decay,
            density_line_shape(model, theory.longitudinal(), k, interval),
            fitted_density,
        ),
        entropy.curve(
            entropy_decay,
            entropy_line_shape(model, theory.longitudinal(), k, interval),
            fits.heat.iter().flat_map(|fit| fit.curve(theory.longitudinal(), k, interval)),
        ),
        vorticity.curve(expected.shear, exponential(1.0, rate(theory.viscosity().total)), fitted_shear),
    ];
    // The formulas set the window, unless the fluid has shown itself to be much slower.
    let measured_decay = fits.density.as_ref().map_or(0.0, |fit| fit.shape.lasts(k));
    let window_decay = if measured_decay > 1.5 * density_decay { measured_decay } else { density_decay };
    let (mut spectrum, window_length) = structure_factor(density, window_decay, &correlations[0].fit);
    let spectrum_reason = spectrum::obstacle(density, density_decay);
    if spectrum_reason.is_some() {
        [&mut spectrum.value, &mut spectrum.error, &mut spectrum.fit]
            .into_iter()
            .for_each(|column| column.fill(f64::NAN));
    }

    let sum_rule = |correlation: &Correlation, decay: f64, curve: &Curve, exact: f64| {
        let measured = correlation
            .require(decay)
            .map(|()| Measured { value: curve.value[0] * exact, error: curve.error[0] * exact });
        Estimate::new(measured, exact)
    };
    let capacity = heat_capacity(theory.dimension);
    let sum_rules = SumRules {
        density: sum_rule(density, density_decay, &correlations[0], 1.0),
        entropy: sum_rule(entropy, entropy_decay, &correlations[1], capacity * theory.kt * theory.kt),
        momentum: sum_rule(vorticity, expected.shear, &correlations[2], theory.kt),
    };
    let mode = config.measure.modes[mode].clone();
    ModeResults {
        mode,
        k,
        transport: fits.transport(config, model),
        sum_rules,
        window_length,
        spectrum_reason,
        correlations,
        spectrum,
    }
}
