//! What a config takes over from `run.initial_state`.

use super::flow::Flow;
use super::initial_state::Census;
use super::keys::{Config, PATHS, Thermostat};
use super::settings::Settings;
use crate::error::{Result, refuse};

/// The share of kT below which the thermostat finds no motion to scale up.
const FROZEN: f64 = 1e-12;

impl Config {
    /// Takes from the initial state what it fixes: the density and, unless a heat bath or a flow
    /// sets them, the temperature and the mean velocity.
    pub(crate) fn with_initial_state(&self, settings: &Settings, census: &Census) -> Result<Self> {
        let (mut adopted, old) = (settings.clone(), &self.fluid);
        let mut set = |key: &str, value: toml::Value| adopted.replace(key, value, "run.initial_state");
        set("fluid.density", (census.particles as f64 / (old.volume() * self.porosity())).into())?;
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
        let is_stirred = self.grips() || self.flow().is_some_and(|flow| matches!(flow, Flow::Kolmogorov(_)));
        let is_frozen = match self.collision.thermostat {
            Thermostat::Maxwell => census.kt < FROZEN * self.fluid.kt,
            Thermostat::None => self.fluid.tau * census.kt.sqrt() < *PATHS.start(),
        };
        if is_frozen && !is_stirred && !self.collision.rule.traits().is_thermostat {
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
