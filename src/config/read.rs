//! From [`Settings`] to a [`Config`]: the defaults and limits that involve several keys.

use super::declare::{Fallback, Key, Section};
use super::form::{Integer, List, Number, Parsed};
use super::keys::{Collision, Config, Fluid, KEYS, MAX_STEPS, PATHS, Thermostat};
use super::settings::Settings;
use crate::error::Result;

const MAX_PARTICLES: u64 = 10_000_000_000_000;
/// In thermal speeds.
const MAX_MEAN_SPEED: f64 = 100.0;

const DEFAULT_WARMUP: u64 = 1000;

impl Config {
    /// Checks `settings` and fills in the defaults.
    pub fn new(settings: &Settings) -> Result<Self> {
        let mut config = Self::read(&settings.entries)?;
        let is_estimated =
            |key: &&Key| matches!(key.fallback, Fallback::Estimated(..)) && !settings.has(key.name);
        config.estimated = KEYS.iter().filter(is_estimated).map(|key| key.name).collect();
        config.fluid.complete(settings)?;
        config.complete_solids(settings)?;
        config.check_flow(settings)?;
        config.complete_solutes(settings)?;
        let Collision { rule, thermostat, .. } = config.collision;
        if rule.traits().is_thermostat && thermostat != Thermostat::None {
            let problem =
                format!("can't be combined with collision.rule = \"{rule}\", which is a thermostat itself");
            return Err(settings.blame("collision.thermostat", &problem));
        }
        if config.fluid.tau != 1.0 && !Settings::TEMPERATURE_KEYS.iter().any(|key| settings.is_chosen(key)) {
            let Fluid { tau, kt, .. } = config.fluid;
            config.notes.push(format!(
                "fluid.tau = {tau} alone leaves the mean free path τ√kT at 1, which makes kT = {}. For kT = 1, set fluid.kT = 1",
                kt as f32
            ));
        }
        config.complete_measure(settings)?;
        config.complete_shells(settings)?;
        config.complete_fields(settings)?;
        if !settings.has("run.warmup") {
            let settled = config.flow().map_or(0.0, |_| config.settling_steps()).max(config.solute_warmup());
            config.run.warmup = (settled as u64).clamp(DEFAULT_WARMUP, MAX_STEPS);
        }
        config.check_grid().map_err(|problem| settings.blame("run.grid", &problem))?;
        if config.output.save_modes && config.measure.modes.is_empty() {
            return Err(settings.blame("output.save_modes", "there are no modes to save"));
        }
        if config.output.snapshot_every.is_some() && config.particles() > u32::MAX.into() {
            return Err(settings.blame("output.snapshot_every", "a GSD frame holds fewer than 2³² particles"));
        }
        Ok(config)
    }

    fn check_grid(&self) -> Parsed<()> {
        let (Some(grid), cells) = (&self.run.grid, &self.fluid.cells) else { return Ok(()) };
        List(cells.len()..=cells.len(), Integer).check_length(grid.len())?;
        if grid[0] != 1 {
            Err("x is never cut, so the first entry must be 1".into())
        } else if grid.iter().zip(cells).any(|(ranks, cells)| ranks > cells) {
            Err(format!("has more ranks along an axis than fluid.cells = {cells:?} has cells"))
        } else if grid.iter().product::<usize>() < self.run.slabs {
            Err(format!("has fewer ranks than run.slabs = {}", self.run.slabs))
        } else {
            Ok(())
        }
    }
}

impl Fluid {
    /// Fills in what the other keys imply, and checks them together.
    fn complete(&mut self, settings: &Settings) -> Result<()> {
        self.complete_temperature(settings)?;
        if !settings.has("fluid.mean_velocity") {
            self.mean_velocity = vec![0.0; self.dimension()];
        }
        let fits = List(self.dimension()..=self.dimension(), Number).check_length(self.mean_velocity.len());
        fits.map_err(|problem| settings.blame("fluid.mean_velocity", &problem))?;
        if self.particles_in(1.0) < 2 {
            return Err(settings.blame("fluid.density", "leaves fewer than 2 particles in the box"));
        }
        if self.particles_in(1.0) > MAX_PARTICLES {
            return Err(settings.blame(
                "fluid.cells",
                &format!("the box would hold more than {:e} particles", MAX_PARTICLES as f64),
            ));
        }
        if self.mean_velocity.iter().map(|u| u * u).sum::<f64>() > MAX_MEAN_SPEED.powi(2) * self.kt {
            return Err(
                settings.blame("fluid.mean_velocity", &format!("is more than {MAX_MEAN_SPEED} times √kT"))
            );
        }
        Ok(())
    }

    /// kT and λ = τ√kT, from whichever is given.
    fn complete_temperature(&mut self, settings: &Settings) -> Result<()> {
        let (kt, implied) = (self.kt, self.tau * self.kt.sqrt());
        if !settings.has("fluid.kT") {
            self.kt = (self.mean_free_path / self.tau).powi(2);
        } else if settings.has("fluid.mean_free_path") {
            if (self.mean_free_path / implied - 1.0).abs() > 1e-6 {
                let problem =
                    format!("contradicts kT = {kt}, which gives τ√kT = {implied}; set only one of them");
                return Err(settings.blame("fluid.mean_free_path", &problem));
            }
        } else if PATHS.contains(&implied) {
            self.mean_free_path = implied;
        } else {
            let problem = format!(
                "gives a mean free path of {implied:e}, outside {:e} to {:e}",
                PATHS.start(),
                PATHS.end()
            );
            return Err(settings.blame("fluid.kT", &problem));
        }
        Ok(())
    }
}
