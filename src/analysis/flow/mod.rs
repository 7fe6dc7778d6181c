//! Time-averaged profiles across a flow with the viscosity and slip length that they give, or the results of a
//! flow among solids.

mod general;
mod laminar;
mod observations;
mod profiles;
mod stokes;

use serde::Serialize;

pub use self::general::{GeneralFlow, SolidResults};
use self::observations::Observations;
use self::profiles::Profiles;
use super::correlation::Curve;
use super::estimate::{Estimate, Fit, Measured, NoFit};
use super::jackknife::Jackknife;
use super::length::{self, BLOCK_DECAY_TIMES, FLOW_BLOCKS};
use super::mean_fields::MeanFields;
use crate::config::{Config, Flow};
use crate::measure::{Block, move_to_fluid_frame};

/// A rise of the mean temperature that counts as heating.
const HEATING: f64 = 1.02;

/// `flow` in summary.json.
#[derive(Clone, Debug, Serialize)]
pub struct FlowResults {
    pub viscosity: Estimate,
    /// How far behind the walls the fitted profile reaches their velocity.
    pub slip_length: Estimate,
    /// The mean of the local kT.
    pub temperature: Estimate,
    /// The top speed of the profile over the speed of sound.
    pub mach_number: Option<f64>,
    #[serde(flatten)]
    pub general: Option<GeneralFlow>,
    /// In the order of [`FlowResults::PROFILES`]. A general flow has none.
    #[serde(skip)]
    pub profiles: Vec<Curve>,
}

/// Moves each block into the fluid's own frame. The first release summed in the laboratory's; for
/// later sums this changes nothing. Returns the mean square of the motion that is then left within
/// a block, which for a random walk is a quarter of that from one block to the next.
fn follow_the_fluid(blocks: &mut [Block]) -> f64 {
    let used = blocks.iter_mut().filter(|block| block.samples > 0);
    let frames: Vec<_> =
        used.map(|block| move_to_fluid_frame(&mut block.sums, block.samples as f64)).collect();
    frames.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>()
        / (4 * frames.len().max(2) - 4) as f64
}

/// Also says whether the blocks span enough time for errors.
fn jackknife(config: &Config, blocks: &[Block]) -> (Jackknife, Fit<()>) {
    let duration = blocks.iter().map(|block| block.samples).sum::<u64>() as f64 * config.sample_interval();
    let groups = (duration / (BLOCK_DECAY_TIMES * length::flow_memory(config))).max(FLOW_BLOCKS) as usize;
    (Jackknife::new(blocks.to_vec(), groups.max(config.run.replicas)), length::of_flow(config, duration))
}

impl FlowResults {
    pub const PROFILES: [&str; 3] = ["profile_density", "profile_velocity", "profile_temperature"];

    pub fn of_general(config: &Config, blocks: &[Block], fields: Option<&MeanFields>) -> Self {
        let (jackknife, long_enough) = jackknife(config, blocks);
        let observations = Observations { config, blocks, jackknife, fields, long_enough };
        let none = Estimate::new(
            Err(NoFit::because("only a flow along x without solids has a profile to fit")),
            f64::NAN,
        );
        Self {
            viscosity: none.clone(),
            slip_length: none,
            temperature: Estimate::new(observations.temperature(), config.fluid.kt),
            mach_number: observations.mach_number(),
            general: Some(GeneralFlow::new(&observations)),
            profiles: Vec::new(),
        }
    }

    pub fn of_profiles(config: &Config, flow: Flow, blocks: &[Block]) -> Self {
        let (fluid, profiles, mut blocks) = (&config.fluid, Profiles::new(config, flow), blocks.to_vec());
        let blur =
            if flow.is_unanchored() { follow_the_fluid(&mut blocks) / fluid.dimension() as f64 } else { 0.0 };
        let (jackknife, long_enough) = jackknife(config, &blocks);

        let fitted = match flow {
            Flow::Rest => Err(NoFit::because(match config.walls {
                Some(_) => "nothing drives a flow: give no-slip walls a velocity, or add a force",
                None => "the drive is zero, so the viscosity is the one in equilibrium, under transport",
            })),
            Flow::Runaway(_) => {
                Err(NoFit::because("without no-slip walls a constant force only accelerates the fluid"))
            }
            _ => long_enough.clone().and_then(|()| {
                profiles.fit(&jackknife).ok_or_else(|| NoFit::because("the channel is too narrow for a fit"))
            }),
        };
        let smooth =
            fitted.as_ref().ok().filter(|fitted| fitted.is_clear()).map(|fitted| fitted.velocity.clone());
        let smearing =
            smooth.as_ref().map_or(vec![0.0; profiles.heights.len()], |smooth| profiles.smearing(smooth));
        let local = |mean: &[f64]| {
            let mut local = profiles.of(mean);
            local[2].iter_mut().zip(&smearing).for_each(|(kt, smearing)| *kt -= smearing);
            local
        };
        let temperature = long_enough.map(|()| {
            let mean = jackknife.apply(|mean| {
                let [density, _, temperature] = local(mean);
                let weighted: f64 =
                    density.iter().zip(temperature).filter(|&(&n, _)| n > 0.0).map(|(n, kt)| n * kt).sum();
                Some(vec![weighted / density.iter().sum::<f64>()])
            });
            let Measured { value, error } = mean.unwrap_or_default()[0];
            Measured { value, error: libm::hypot(error, blur) }
        });
        let fitted = fitted.and_then(|fitted| {
            laminar::check(&profiles, &blocks, &fitted, temperature.clone()?).map(|()| fitted)
        });
        let pick = |part: fn(&profiles::Fitted) -> Measured| fitted.as_ref().map(part).map_err(NoFit::clone);
        let slip = pick(|fitted| fitted.slip_length)
            .and_then(|slip| config.walls.map(|_| slip).ok_or_else(|| NoFit::because("there are no walls")));

        let viscosity = config.theory().viscosity().total;
        let theories: [&dyn Fn(f64) -> f64; 3] =
            [&|_| fluid.density, &|y| config.steady_velocity(y, viscosity), &|_| fluid.kt];
        let curves = [0, 1, 2].map(|index| {
            let measured = jackknife.apply(|mean| local(mean).into_iter().nth(index)).unwrap_or_default();
            let fit = fitted.iter().filter(|_| index == 1).flat_map(|fitted| fitted.velocity.iter().copied());
            Curve::new(
                profiles.heights[..measured.len()].to_vec(),
                &measured,
                profiles.heights.iter().map(|&y| theories[index](y)),
                fit,
            )
        });
        let speeds = smooth.as_ref().unwrap_or(&curves[1].value);
        Self {
            viscosity: Estimate::new(pick(|fitted| fitted.viscosity), viscosity)
                .with_caveat(laminar::caveat(config)),
            slip_length: Estimate::new(slip, 0.0),
            temperature: Estimate::new(temperature, fluid.kt),
            mach_number: speeds.iter().map(|u| u.abs() / config.theory().sound_speed()).reduce(f64::max),
            general: None,
            profiles: curves.into(),
        }
    }

    /// What the measurements show to be wrong with the run.
    pub fn warnings(&self, config: &Config) -> Vec<String> {
        let mut warnings = self.general.as_ref().map_or(Vec::new(), |general| general.warnings.clone());
        if self.general.is_none() && self.temperature.value.is_some() {
            warnings.extend(self.mach_number.and_then(stokes::too_fast));
        }
        let temperatures =
            self.profiles.get(2).map_or(self.temperature.value.as_slice(), |profile| &profile.value);
        let temperatures: Vec<_> = temperatures.iter().filter(|kt| kt.is_finite()).collect();
        let ratio = temperatures.iter().copied().sum::<f64>() / temperatures.len() as f64 / config.fluid.kt;
        if ratio > HEATING && !config.collision.is_thermostatted() {
            let percent = 100.0 * (ratio - 1.0);
            warnings.push(format!("the flow heated the fluid by {percent:.0}% on average, for want of a thermostat: set collision.thermostat = \"maxwell\""));
        }
        warnings
    }
}
