//! Quantities that follow from a config's keys.

use std::f64::consts::TAU;

use super::keys::{Collision, Config, Fluid, Thermostat};
use super::rule::Rule;
use crate::theory::Theory;

impl Fluid {
    pub fn dimension(&self) -> usize {
        self.cells.len()
    }

    pub fn volume(&self) -> f64 {
        self.cells.iter().map(|&n| n as f64).product()
    }

    /// The whole number nearest to density × that share of the cells.
    pub(super) fn particles_in(&self, share: f64) -> u64 {
        (self.density * self.volume() * share).round() as u64
    }

    /// k = 2π · mode / L along each axis.
    pub fn wave_vector(&self, mode: &[i64]) -> [f64; 3] {
        [0, 1, 2].map(|axis| mode.get(axis).map_or(0.0, |&m| TAU * (m as f64 / self.cells[axis] as f64)))
    }

    pub fn wave_number(&self, mode: &[i64]) -> f64 {
        self.wave_vector(mode).iter().map(|k| k * k).sum::<f64>().sqrt()
    }
}

impl Collision {
    pub fn is_thermostatted(&self) -> bool {
        self.rule.traits().is_thermostat || self.thermostat == Thermostat::Maxwell
    }

    /// Whether the rule is SRD without angular momentum, with or without the thermostat.
    pub fn is_plain_srd(&self) -> bool {
        self.rule == Rule::Srd && !self.angular_momentum
    }
}

impl Config {
    /// The share of the box that the solids leave to the fluid.
    pub(crate) fn porosity(&self) -> f64 {
        self.pores.as_ref().map_or(1.0, |pores| pores.porosity)
    }

    /// Those of one replica.
    pub(crate) fn particles(&self) -> u64 {
        self.fluid.particles_in(self.porosity())
    }

    pub(crate) fn theory(&self) -> Theory {
        let Self { fluid, collision, .. } = self;
        Theory {
            dimension: fluid.dimension(),
            density: fluid.density,
            kt: fluid.kt,
            tau: fluid.tau,
            angle: collision.angle.to_radians(),
            formulas: collision.rule.traits().formulas,
            angular_momentum: collision.angular_momentum,
            thermostatted: collision.is_thermostatted(),
        }
    }

    /// The time between two samples of the modes.
    pub(crate) fn sample_interval(&self) -> f64 {
        self.measure.every as f64 * self.fluid.tau
    }

    /// The longest lag of the modes, in samples.
    pub(crate) fn lags(&self) -> usize {
        (self.measure.max_lag / self.measure.every) as usize
    }

    /// The smallest |k| measured.
    pub(crate) fn lowest_wave_number(&self) -> Option<f64> {
        self.measure.modes.iter().map(|mode| self.fluid.wave_number(mode)).reduce(f64::min)
    }
}
