//! Whether a flow is the steady, laminar one at kT that its fit assumes.

use std::f64::consts::TAU;

use super::profiles::{Fitted, Profiles};
use crate::analysis::estimate::{Fit, Measured, NoFit};
use crate::analysis::jackknife::Jackknife;
use crate::analysis::judgement::{Regime, misfit, root_mean_square};
use crate::config::{Config, Flow};
use crate::measure::Block;

/// The share by which the temperature may be off kT.
const WARMTH: f64 = 0.05;
/// The share of the profile's size by which its shape may be off.
const SHAPE: f64 = 0.02;
/// The share of the drive's power that other motion may take.
const SECONDARY: f64 = 0.03;
/// Below this U L_y/ν no flow here is unstable.
const STABLE_REYNOLDS: f64 = 6.0;
/// The share of kT to which the thermostats are exact.
const THERMOSTAT: f64 = 5e-4;
/// The least change of a result that counts as unsteady.
pub const DRIFT: f64 = 0.01;

fn regime(config: &Config) -> Regime {
    match config.shear {
        Some(shear) => Regime::of_shear(&config.theory(), shear.rate),
        None => Regime::of_momentum(&config.theory(), TAU / config.fluid.cells[1] as f64),
    }
}

/// What may be wrong with a viscosity that has passed the checks.
pub fn caveat(config: &Config) -> Option<String> {
    config.instability().map(|instability| instability.message).or_else(|| regime(config).caveat())
}

fn unless(is_wrong: bool, reason: impl FnOnce() -> String) -> Fit<()> {
    if is_wrong { Err(NoFit::because(reason())) } else { Ok(()) }
}

/// `blocks` are those of `fitted`, replica after replica.
pub fn check(profiles: &Profiles, blocks: &[Block], fitted: &Fitted, temperature: Measured) -> Fit<()> {
    let config = profiles.config;
    if let Some(instability) = config.instability().filter(|instability| instability.is_certain) {
        return Err(NoFit::because(instability.message));
    }
    let halves = halves(config, blocks);
    halves.iter().try_for_each(|halves| check_crossing(profiles, halves, fitted.viscosity))?;
    check_temperature(config, temperature)?;
    unless(!fitted.is_clear(), || {
        "the flow is lost in thermal noise: drive it harder, or run longer".into()
    })?;
    regime(config).check(fitted.viscosity.value)?;
    check_start(profiles, blocks, fitted.viscosity)?;
    halves.iter().try_for_each(|halves| check_drift(profiles, halves, fitted.viscosity))?;
    check_other_motion(profiles, fitted, temperature)?;
    let mean = fitted.velocity.iter().sum::<f64>() / fitted.velocity.len() as f64;
    let size = root_mean_square(fitted.velocity.iter().map(|u| u - mean));
    misfit(&fitted.residuals, size * (SHAPE + 4.0 * regime(config).allowance())).map_or(Ok(()), |sigmas| {
        Err(NoFit::because(format!(
            "the profile is not the laminar one: it departs from the best fit by {sigmas:.0} errors. \
             Drive the flow less, widen the box along y, raise run.warmup, or start with no mean velocity along y"
        )))
    })
}

fn check_temperature(config: &Config, Measured { value, error }: Measured) -> Fit<()> {
    let (kt, particles) = (config.fluid.kt, config.particles() as f64);
    // The motion of the whole fluid is no part of the temperature.
    unless((value / kt - 1.0).abs() > WARMTH + 1.0 / particles + 2.0 * error / kt, || {
        let remedy = match config.collision.is_thermostatted() {
            true => "Drive the flow less",
            false => "Set collision.thermostat = \"maxwell\"",
        };
        format!(
            "the flow was at {:.2} times fluid.kT, so its viscosity is another fluid's. {remedy}",
            value / kt
        )
    })
}

/// A flow that starts from rest lacks the share (t_r/T) e^(−t_w/t_r) of its steady profile, where t_r is
/// its relaxation time, t_w the warm-up, and T the time measured. All replicas lack it alike.
pub fn lack_of_start(config: &Config, blocks: &[Block]) -> f64 {
    let (run, relaxation) = (&config.run, config.relaxation_time() / config.fluid.tau);
    let steps = blocks.iter().map(|block| block.samples * config.measure.every).sum::<u64>() as f64;
    let lack = relaxation * run.replicas as f64 / steps * libm::exp(-(run.warmup as f64) / relaxation);
    if config.flow() != Some(Flow::LeesEdwards) && run.initial_state.is_none() { lack } else { 0.0 }
}

fn check_start(profiles: &Profiles, blocks: &[Block], viscosity: Measured) -> Fit<()> {
    unless(
        lack_of_start(profiles.config, blocks) > DRIFT.max(2.0 * viscosity.error / viscosity.value),
        || {
            format!(
                "the flow had not settled when the measurement began: set run.warmup to {:.0} or more",
                profiles.config.settling_steps().ceil()
            )
        },
    )
}

/// The mean sums of the replicas' first halves and of their second ones, each with its samples.
pub type Halves = [(Vec<f64>, f64); 2];

/// `None` if the replicas' blocks can't be told apart.
pub fn halves(config: &Config, blocks: &[Block]) -> Option<Halves> {
    let each = blocks.len() / config.run.replicas;
    (each >= 2 && blocks.len().is_multiple_of(config.run.replicas)).then(|| {
        [0..each / 2, each / 2..each].map(|half| {
            let own: Vec<_> =
                blocks.chunks(each).flat_map(|replica| &replica[half.clone()]).cloned().collect();
            let samples = own.iter().map(|block| block.samples).sum::<u64>() as f64;
            (Jackknife::new(own, 1).mean(), samples)
        })
    })
}

/// A fluid that moves at V across uniform shear slows at V × rate along x. With a mean velocity U, it
/// carries U V through the sliding boundary, which is no stress.
fn check_crossing(profiles: &Profiles, [early, late]: &Halves, viscosity: Measured) -> Fit<()> {
    let Config { shear: Some(shear), run, .. } = profiles.config else { return Ok(()) };
    let [first, second] = [early, late].map(|(mean, _)| {
        let [density, velocity, _] = profiles.of(mean);
        let momentum: f64 = density.iter().zip(velocity).filter(|&(&n, _)| n > 0.0).map(|(n, u)| n * u).sum();
        momentum / density.iter().sum::<f64>()
    });
    let between = (early.1 + late.1) / 2.0 * profiles.config.sample_interval() / run.replicas as f64;
    let crossing = (first - second) / (between * shear.rate);
    let bias = crossing * f64::midpoint(first, second) / shear.rate;
    unless(bias.abs() > DRIFT * viscosity.value.abs(), || {
        format!(
            "the flow is not steady: the whole fluid moves along y at {crossing:.1e}. Subtract the mean velocity from run.initial_state"
        )
    })
}

fn check_drift(profiles: &Profiles, halves: &Halves, viscosity: Measured) -> Fit<()> {
    let [early, late] =
        halves.each_ref().map(|(mean, samples)| (profiles.viscosity(mean).unwrap_or(f64::NAN), samples));
    let error = viscosity.error * (early.1 + late.1) / (early.1 * late.1).sqrt();
    // In a noisy flow it is the fluidity 1/ν that has a symmetric error.
    let change = (1.0 / early.0 - 1.0 / late.0).abs() * viscosity.value.powi(2);
    unless(change > 5.0 * error + DRIFT * viscosity.value, || {
        format!(
            "the flow is not steady: it gives a viscosity of {:.3e} early in the run and {:.3e} late. Raise run.warmup, or drive it less",
            early.0, late.0
        )
    })
}

/// Motion that the profile averages out, such as a secondary flow or turbulence, shows as heat that
/// the thermostat has not removed. With a mean square of u′², it takes about the share
/// u′² (2π/L_y)² / ⟨(∂u/∂y)²⟩ of the power that the fit ascribes to viscosity.
fn check_other_motion(profiles: &Profiles, fitted: &Fitted, temperature: Measured) -> Fit<()> {
    let (config, theory) = (profiles.config, profiles.config.theory());
    let (width, viscosity) = (config.fluid.cells[1] as f64, theory.rough_viscosity());
    if !config.collision.is_thermostatted() || config.flow_speed() * width / viscosity < STABLE_REYNOLDS {
        return Ok(());
    }
    let shear = root_mean_square(profiles.gradients(&fitted.velocity).into_iter()).powi(2);
    // Between two collisions, laminar shear heats the fluid too.
    let laminar = 4.0 * shear * theory.tau * (viscosity + theory.kt * theory.tau);
    let excess = temperature.value - theory.kt * (1.0 + THERMOSTAT) - 4.0 * temperature.error;
    let share = (theory.dimension as f64 * excess - laminar) * (TAU / width).powi(2) / shear;
    unless(share > SECONDARY, || {
        "the flow is not laminar: the fluid has much motion that its mean profile lacks. Drive it less, or use a smaller box".into()
    })
}
