//! How far the shells of wave vectors reach, and how often they are sampled.

use std::f64::consts::{PI, TAU};

use super::keys::{Config, DEFAULT_MAX_LAGS, Fluid, MAX_STEPS};
use super::settings::Settings;
use crate::error::Result;

/// The default reach is this wave number, or this Knudsen number if that comes first.
const USUAL_K: f64 = 1.25;
const USUAL_KNUDSEN: f64 = 0.37;
/// A small box goes further, for the four shells of a law: to this many times its lowest k, but not beyond
/// the second number.
const SMALL_BOX: [f64; 2] = [2.3, 2.0];
/// The most wave vectors in the box of indices around the shells, k and −k both counted.
const MAX_WAVE_VECTORS: f64 = (1 << 24) as f64;
/// The default time between samples is this share of the fastest decay time, and at most this turn of sound.
const DECAY_SHARE: f64 = 0.5;
const SOUND_TURN: f64 = 1.2 * PI;

/// The keys that describe the shells.
pub(super) const SHELL_KEYS: [&str; 3] = ["measure.shells", "measure.shell_k_max", "measure.shell_every"];

impl Fluid {
    /// The smallest |k| of the box.
    pub fn lowest_wave_number(&self) -> f64 {
        TAU / self.cells.iter().copied().max().unwrap_or(1) as f64
    }

    /// The highest index along each axis of the modes up to `k`. Half the cells is left out: it has no phase.
    pub fn reach(&self, k: f64) -> Vec<usize> {
        self.cells.iter().map(|&cells| ((k * cells as f64 / TAU) as usize).min((cells - 1) / 2)).collect()
    }

    /// Those in the box of indices around the modes up to `k`.
    pub fn wave_vectors(&self, k: f64) -> f64 {
        self.reach(k).iter().map(|&index| (2 * index + 1) as f64).product()
    }
}

impl Config {
    /// The largest k of the shells and the steps between their samples, if they are measured.
    pub(crate) fn shells(&self) -> Option<(f64, u64)> {
        self.measure.shell_k_max.zip(self.measure.shell_every)
    }

    /// Call it once the modes are known.
    pub(super) fn complete_shells(&mut self, settings: &Settings) -> Result<()> {
        let k = self.measure.shell_k_max.unwrap_or_else(|| self.usual_reach());
        let (is_asked, count) = (self.measure.shells, self.fluid.wave_vectors(k));
        let is_wanted = (is_asked || !settings.has("measure.shells")) && !self.measure.modes.is_empty();
        if is_wanted && settings.has("measure.shell_k_max") {
            if count == 1.0 {
                return Err(settings.blame("measure.shell_k_max", "is below every mode of this box"));
            } else if count > MAX_WAVE_VECTORS {
                return Err(
                    settings.blame("measure.shell_k_max", "takes in more than 2²⁴ wave vectors of this box")
                );
            }
        }
        let is_on = is_wanted && count > 1.0;
        if is_asked && !is_on {
            let need = if is_wanted {
                "a box of over three cells"
            } else {
                "the Fourier modes of a periodic fluid that nothing drives"
            };
            self.notes.push(format!("measure.shells is left out: it needs {need}"));
        }
        let every = self.measure.shell_every.unwrap_or_else(|| self.usual_shell_steps(k));
        let measure = &mut self.measure;
        (measure.shells, measure.shell_k_max, measure.shell_every) =
            (is_on, is_on.then_some(k), is_on.then_some(every));
        Ok(())
    }

    fn usual_reach(&self) -> f64 {
        let [momentum, heat] = self.theory().rarefaction(1.0);
        let small_box = (SMALL_BOX[0] * self.fluid.lowest_wave_number()).min(SMALL_BOX[1]);
        let mut k = USUAL_K.min(USUAL_KNUDSEN / momentum.max(heat)).max(small_box);
        while self.fluid.wave_vectors(1.01 * k) > MAX_WAVE_VECTORS {
            k *= 0.95;
        }
        format!("{k:.2e}").parse().expect("a number")
    }

    fn usual_shell_steps(&self, k: f64) -> u64 {
        let (waves, tau) = (self.theory().rough_waves(k), self.fluid.tau);
        let [shear, heat, sound] = waves.decay_times(k);
        let fastest = shear.min(sound).min(if self.collision.is_thermostatted() { shear } else { heat });
        let steps =
            (DECAY_SHARE * fastest / tau).round().min(SOUND_TURN / (waves.sound.sound_speed * k * tau));
        (steps as u64).clamp(1, MAX_STEPS / DEFAULT_MAX_LAGS)
    }
}
