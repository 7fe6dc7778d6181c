//! A flow among solids: its permeability, and the force and the torque on each solid.

use std::collections::BTreeMap;

use nalgebra::Vector3;
use serde::Serialize;

use super::observations::{Observations, runaway};
use super::stokes;
use crate::analysis::estimate::{Estimate, Measured, NoFit};
use crate::config::Config;
use crate::fluid::IMPULSE_WORDS;

/// About that of a sampled porosity. A lone mask's has none.
const POROSITY_ERROR: f64 = 1e-4;

/// What `flow` has in summary.json besides the fields of every flow.
#[derive(Clone, Debug, Serialize)]
pub struct GeneralFlow {
    pub porosity: f64,
    /// U, the flow through a unit of the whole cross-section, along the force.
    pub superficial_velocity: Estimate,
    /// νU/g.
    pub permeability: Estimate,
    pub permeability_viscosity: KnownViscosity,
    /// The force on all solids along the body force, with that on all particles as its theory.
    pub drag: Estimate,
    /// That on the first solid with a spin, about the axis of that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub torque: Option<Estimate>,
    /// Of the mean speed in the pores or of the fastest surface, and of that length.
    pub reynolds_number: Option<f64>,
    pub reynolds_length: Option<f64>,
    /// For the table of a sweep.
    #[serde(skip)]
    pub porosity_estimate: Estimate,
    #[serde(skip)]
    pub solids: BTreeMap<String, SolidResults>,
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// The ν in the permeability and the Reynolds number.
#[derive(Clone, Debug, Serialize)]
pub struct KnownViscosity {
    pub value: Option<f64>,
    pub source: &'static str,
}

/// `solids.NAME` in summary.json. In 2D the torque has one component, about z.
#[derive(Clone, Debug, Serialize)]
pub struct SolidResults {
    pub force: Vec<Estimate>,
    pub torque: Vec<Estimate>,
}

impl KnownViscosity {
    fn of(config: &Config) -> Self {
        let source = match config.analysis.known_viscosity {
            Some(_) => "analysis.known_viscosity",
            None if config.collision.angular_momentum => "the theory of sampled single cells",
            None => "the theory's formula",
        };
        let value = config.analysis.known_viscosity.unwrap_or_else(|| config.theory().viscosity().total);
        Self { value: value.is_finite().then_some(value), source }
    }
}

fn torque_caveat(config: &Config) -> Option<String> {
    (!config.collision.angular_momentum)
        .then(|| "torques are right only with collision.angular_momentum = true".into())
}

fn solids(observations: &Observations) -> BTreeMap<String, SolidResults> {
    let (config, interval) = (observations.config, observations.config.sample_interval());
    let all = observations
        .measure(|sample| sample.impulses.as_flattened().iter().map(|impulse| impulse / interval).collect());
    let (dimension, turns) =
        (config.fluid.dimension(), if config.fluid.dimension() == 2 { 5..6 } else { 3..6 });
    let of_solid = |(index, name): (usize, &str)| {
        let word = |word: usize| {
            Estimate::new(
                all.as_ref().map(|all| all[IMPULSE_WORDS * index + word]).map_err(NoFit::clone),
                f64::NAN,
            )
        };
        let torque = turns.clone().map(|turn| word(turn).with_caveat(torque_caveat(config))).collect();
        (name.to_owned(), SolidResults { force: (0..dimension).map(word).collect(), torque })
    };
    config.solid_names().enumerate().map(of_solid).collect()
}

impl GeneralFlow {
    pub fn new(observations: &Observations) -> Self {
        let config = observations.config;
        let (direction, acceleration) = (Vector3::from(config.force_direction()), config.acceleration());
        let viscosity = KnownViscosity::of(config);
        let velocity =
            observations.measure_one(|sample| config.porosity() * observations.drift(sample).dot(&direction));
        let permeability = match viscosity.value {
            _ if acceleration == 0.0 => Err(NoFit::because("a permeability needs a [force]")),
            _ if config.runs_away() => Err(runaway()),
            None => Err(NoFit::because("this fluid has no theory for ν: set analysis.known_viscosity")),
            Some(nu) => velocity.clone().map(|u| Measured {
                value: u.value * nu / acceleration,
                error: u.error * nu / acceleration.abs(),
            }),
        };
        let (length, speed) =
            (config.flow_length(), observations.mean_speed().map(|speed| speed.max(config.surface_speed())));
        let reynolds = length.zip(viscosity.value).map(|(length, nu)| length / nu);
        let doubts = stokes::doubts(observations, reynolds);
        let moving = (config.surface_speed() != 0.0)
            .then(|| "surfaces move, and may add to the flow that the force drives".to_owned());
        Self {
            porosity: config.porosity(),
            superficial_velocity: Estimate::new(velocity, f64::NAN),
            permeability: Estimate::new(permeability, f64::NAN)
                .with_caveat(config.doubts_of_pores().into_iter().chain(doubts.clone()).chain(moving).next()),
            permeability_viscosity: viscosity,
            drag: Estimate::new(
                observations.drag(),
                if config.runs_away() { f64::NAN } else { acceleration * config.particles() as f64 },
            ),
            torque: observations
                .torque()
                .map(|torque| Estimate::new(torque, f64::NAN).with_caveat(torque_caveat(config))),
            porosity_estimate: Estimate::new(
                Ok(Measured { value: config.porosity(), error: POROSITY_ERROR }),
                f64::NAN,
            ),
            reynolds_number: reynolds.zip(speed).map(|(factor, speed)| factor * speed),
            reynolds_length: length,
            solids: solids(observations),
            warnings: doubts,
        }
    }
}
