//! Defaults and limits: from [`Settings`] to a [`Config`].

use std::time::Duration;

use super::initial_state::Census;
use super::schema::{
    Analysis, Collision, Config, DensityModel, Fluid, Measure, Output, Rule, Run, Thermostat, WallKind,
    Window,
};
use super::value::{choice, count_in, list, number, number_in, switch};
use super::{Flow, Settings, Span, flow};
use crate::error::{Result, refuse};

const MAX_AXIS: u64 = 1 << 20;
const MAX_DENSITY: f64 = 1e5;
const MAX_PARTICLES: u64 = 10_000_000_000_000;
pub const MAX_STEPS: u64 = 1_000_000_000_000;
const MAX_REPLICAS: u64 = 100_000;
const PATHS: std::ops::RangeInclusive<f64> = 1e-6..=1e4;
/// In thermal speeds.
const MAX_MEAN_SPEED: f64 = 100.0;

/// The share of kT below which the thermostat finds no motion to scale up.
const FROZEN: f64 = 1e-12;

/// Relaxation times of a flow that the default warm-up lasts.
const WARMUP_RELAXATIONS: f64 = 8.0;

impl Config {
    /// Checks `settings` and fills in the defaults.
    pub fn new(settings: &Settings) -> Result<Self> {
        let fluid = fluid(settings)?;
        let (force, walls, shear) = flow::read(settings, &fluid)?;
        let (collision, run, output, analysis) =
            (collision(settings)?, run(settings)?, output(settings)?, analysis(settings)?);
        let mut config = Self {
            fluid,
            collision,
            force,
            walls,
            shear,
            run,
            measure: Measure::default(),
            output,
            analysis,
            imported: None,
            notes: Vec::new(),
            derived: ["measure.every", "measure.max_lag"]
                .into_iter()
                .filter(|key| !settings.has(key))
                .collect(),
        };
        if config.fluid.tau != 1.0 && !Settings::TEMPERATURE_KEYS.iter().any(|key| settings.is_chosen(key)) {
            let Fluid { tau, kt, .. } = config.fluid;
            config.notes.push(format!(
                "fluid.tau = {tau} alone leaves the mean free path τ√kT at 1, which makes kT = {}. For kT = 1, set fluid.kT = 1",
                kt as f32
            ));
        }
        config.read_measure(settings)?;
        if config.flow().is_some() && !settings.has("run.warmup") {
            let settled = WARMUP_RELAXATIONS * config.relaxation_time() / config.fluid.tau;
            config.run.warmup = (settled as u64).clamp(config.run.warmup, MAX_STEPS);
        }
        if config.output.save_modes && config.measure.modes.is_empty() {
            return Err(settings.blame("output.save_modes", "there are no modes to save"));
        }
        if config.output.snapshot_every.is_some() && config.fluid.particles() > u32::MAX.into() {
            return Err(settings.blame("output.snapshot_every", "a GSD frame holds fewer than 2³² particles"));
        }
        Ok(config)
    }

    /// Takes from the initial state what it fixes: the density and, unless a heat bath or a flow
    /// sets them, the temperature and the mean velocity.
    pub(crate) fn adopt(&self, settings: &Settings, census: &Census) -> Result<Self> {
        let (mut adopted, old) = (settings.clone(), &self.fluid);
        let mut set = |key: &str, value: toml::Value| adopted.replace(key, value, "run.initial_state");
        set("fluid.density", (census.particles as f64 / old.volume()).into())?;
        if self.is_undriven() {
            if !self.collision.is_thermostatted() && PATHS.contains(&(old.tau * census.kt.sqrt())) {
                set("fluid.kT", census.kt.into())?;
            }
            set("fluid.mean_velocity", census.mean_velocity[..old.dimension()].to_vec().into())?;
        }
        let mut config = Self::new(&adopted)?;
        census.check_speeds(config.fluid.kt)?;
        config.check_heat(census)?;
        config.imported = Some(*census);
        for (key, was, is) in
            [("fluid.density", old.density, config.fluid.density), ("fluid.kT", old.kt, config.fluid.kt)]
        {
            if (is / was - 1.0).abs() > 1e-3 {
                config.notes.push(format!("{key} is {is:.6}, as in run.initial_state, and not {was}"));
            }
        }
        Ok(config)
    }

    /// Refuses a state with next to no thermal motion, unless something will make some. Rotating
    /// and scaling the velocities about their mean never does.
    fn check_heat(&self, census: &Census) -> Result<()> {
        let is_stirred = self.walls.is_some_and(|walls| walls.boundary == WallKind::NoSlip)
            || self.flow().is_some_and(|flow| matches!(flow, Flow::Kolmogorov(_)));
        let is_frozen = match self.collision.thermostat {
            Thermostat::Maxwell => census.kt < FROZEN * self.fluid.kt,
            Thermostat::None => self.fluid.tau * census.kt.sqrt() < *PATHS.start(),
        };
        if is_frozen && !is_stirred && self.collision.rule == Rule::Srd {
            refuse!(
                "run.initial_state has next to no thermal motion (kT = {:.1e}), and SRD can't make any, not even with its \
                 thermostat. Give the particles random velocities, or use collision.rule = \"andersen\"",
                census.kt
            );
        }
        if self.is_undriven()
            && !self.collision.is_thermostatted()
            && self.fluid.tau * census.kt.sqrt() > *PATHS.end()
        {
            refuse!(
                "run.initial_state is at kT = {:.1e}, which gives a mean free path above {:e}",
                census.kt,
                PATHS.end()
            );
        }
        Ok(())
    }
}

fn output(settings: &Settings) -> Result<Output> {
    Ok(Output {
        save_modes: settings.get("output.save_modes", switch)?.unwrap_or(false),
        final_state: settings.get("output.final_state", switch)?.unwrap_or(false),
        snapshot_every: settings.get("output.snapshot_every", count_in(1..=MAX_STEPS))?,
        fields_every: settings.get("output.fields_every", count_in(1..=MAX_STEPS))?,
    })
}

fn fluid(settings: &Settings) -> Result<Fluid> {
    let cells = settings.get("fluid.cells", list(2..=3, count_in(1..=MAX_AXIS)))?.unwrap_or(vec![32, 32]);
    let dimension = cells.len();
    let tau = settings.get("fluid.tau", number_in(1e-9..=1e9))?.unwrap_or(1.0);
    let (kt, mean_free_path) = temperature(settings, tau)?;
    let mean_velocity = settings.get("fluid.mean_velocity", list(dimension..=dimension, number))?;
    let fluid = Fluid {
        cells: cells.into_iter().map(|n| n as usize).collect(),
        density: settings.get("fluid.density", number_in(1e-6..=MAX_DENSITY))?.unwrap_or(15.0),
        kt,
        mean_free_path,
        tau,
        mean_velocity: mean_velocity.unwrap_or(vec![0.0; dimension]),
    };
    if fluid.particles() < 2 {
        return Err(settings.blame("fluid.density", "leaves fewer than 2 particles in the box"));
    }
    if fluid.particles() > MAX_PARTICLES {
        return Err(settings.blame(
            "fluid.cells",
            &format!("the box would hold more than {:e} particles", MAX_PARTICLES as f64),
        ));
    }
    if fluid.mean_velocity.iter().map(|u| u * u).sum::<f64>() > MAX_MEAN_SPEED.powi(2) * kt {
        return Err(
            settings.blame("fluid.mean_velocity", &format!("is more than {MAX_MEAN_SPEED} times √kT"))
        );
    }
    Ok(fluid)
}

/// kT and λ = τ√kT, from whichever is given.
fn temperature(settings: &Settings, tau: f64) -> Result<(f64, f64)> {
    let path = settings.get("fluid.mean_free_path", number_in(PATHS))?;
    let Some(kt) = settings.get("fluid.kT", number_in(1e-31..=1e27))? else {
        let path = path.unwrap_or(1.0);
        return Ok(((path / tau).powi(2), path));
    };
    let implied = tau * kt.sqrt();
    match path {
        Some(path) if (path / implied - 1.0).abs() <= 1e-6 => Ok((kt, path)),
        Some(_) => {
            let problem =
                format!("contradicts kT = {kt}, which gives τ√kT = {implied}; set only one of them");
            Err(settings.blame("fluid.mean_free_path", &problem))
        }
        None if PATHS.contains(&implied) => Ok((kt, implied)),
        None => {
            let problem = format!(
                "gives a mean free path of {implied:e}, outside {:e} to {:e}",
                PATHS.start(),
                PATHS.end()
            );
            Err(settings.blame("fluid.kT", &problem))
        }
    }
}

fn collision(settings: &Settings) -> Result<Collision> {
    let collision = Collision {
        angle: settings.get("collision.angle", number_in(-360.0..=360.0))?.unwrap_or(120.0),
        grid_shift: settings.get("collision.grid_shift", switch)?.unwrap_or(true),
        rule: settings.get("collision.rule", choice(Rule::CHOICES))?.unwrap_or(Rule::Srd),
        thermostat: settings
            .get("collision.thermostat", choice(Thermostat::CHOICES))?
            .unwrap_or(Thermostat::None),
        angular_momentum: settings.get("collision.angular_momentum", switch)?.unwrap_or(false),
    };
    if collision.rule == Rule::Andersen && collision.thermostat == Thermostat::Maxwell {
        return Err(settings.blame(
            "collision.thermostat",
            "can't be combined with collision.rule = \"andersen\", which is a thermostat itself",
        ));
    }
    Ok(collision)
}

fn run(settings: &Settings) -> Result<Run> {
    Ok(Run {
        steps: settings.get("run.steps", count_in(0..=MAX_STEPS))?.unwrap_or(50_000),
        warmup: settings.get("run.warmup", count_in(0..=MAX_STEPS))?.unwrap_or(1000),
        seed: settings.get("run.seed", count_in(0..=i64::MAX as u64))?.unwrap_or(1),
        replicas: settings.get("run.replicas", count_in(1..=MAX_REPLICAS))?.unwrap_or(1) as usize,
        slabs: settings.get("run.slabs", count_in(1..=MAX_AXIS))?.unwrap_or(1) as usize,
        checkpoint_every: settings.get("run.checkpoint_every", count_in(1..=MAX_STEPS))?,
        checkpoint_interval: settings
            .get("run.checkpoint_interval", Span::read)?
            .unwrap_or(Span(Duration::from_secs(600))),
        wall_time: settings.get("run.wall_time", Span::read)?,
        initial_state: settings.path("run.initial_state")?,
    })
}

fn analysis(settings: &Settings) -> Result<Analysis> {
    let range =
        settings.get("analysis.fit_range", list(2..=2, number_in(0.0..=100.0)))?.unwrap_or(vec![0.1, 1.5]);
    if range[0] >= range[1] {
        return Err(settings.blame("analysis.fit_range", "the start must lie below the end"));
    }
    let density_model = settings.get("analysis.density_model", choice(DensityModel::CHOICES))?;
    Ok(Analysis {
        fit_range: [range[0], range[1]],
        density_model: density_model.unwrap_or(DensityModel::Exact),
        window: settings.get("analysis.window", choice(Window::CHOICES))?.unwrap_or(Window::Tukey),
    })
}
