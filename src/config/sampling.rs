//! Which Fourier modes are measured, how often, and out to what lag.

use std::f64::consts::TAU;

use toml::Value;

use super::Settings;
use super::read::MAX_STEPS;
use super::schema::{Config, Fluid, Measure};
use super::value::{Parsed, count_in, integer, list, switch};
use crate::error::Result;
use crate::theory::Theory;

const MAX_MODES: usize = 1024;
/// Limit on modes × lags, which sets the memory of the correlations.
const MAX_MODE_LAGS: u64 = 1 << 20;
/// Most lags chosen by default.
const DEFAULT_MAX_LAGS: u64 = 1 << 14;
/// Decay times that the default lags span: enough for the line shapes of S(k,ω).
const DECAY_TIMES: f64 = 6.0;
/// Default samples in a sound period or a decay time, whichever is shorter.
const RESOLUTION: f64 = 10.0;

/// Default steps between two samples of a flow's profiles.
const PROFILE_EVERY: u64 = 20;

impl Config {
    pub(super) fn read_measure(&mut self, settings: &Settings) -> Result<()> {
        self.measure = measure(settings, &self.fluid, &self.theory())?;
        if self.is_undriven() {
            return Ok(());
        }
        let measure = &mut self.measure;
        for (key, asked) in [
            ("measure.modes", settings.has("measure.modes") && !measure.modes.is_empty()),
            ("measure.green_kubo", measure.green_kubo),
        ] {
            if asked {
                self.notes.push(format!("{key} is left out: it needs a periodic fluid that nothing drives"));
            }
        }
        (measure.modes, measure.green_kubo) = (Vec::new(), false);
        if !settings.has("measure.every") {
            measure.every = PROFILE_EVERY;
        }
        measure.max_lag = measure.every;
        Ok(())
    }
}

fn measure(settings: &Settings, fluid: &Fluid, theory: &Theory) -> Result<Measure> {
    let modes = settings.get("measure.modes", list(0..=MAX_MODES, |value| mode(value, fluid)))?;
    let modes = modes.unwrap_or_else(|| default_modes(fluid));
    for (index, mode) in modes.iter().enumerate() {
        let opposite: Vec<_> = mode.iter().map(|m| -m).collect();
        if let Some(twin) = modes[..index].iter().find(|&other| other == mode || *other == opposite) {
            return Err(settings.blame("measure.modes", &format!("{mode:?} is the same mode as {twin:?}")));
        }
    }

    let wave_numbers = || modes.iter().map(|mode| fluid.wave_number(mode));
    let (lowest, highest) = (wave_numbers().fold(TAU, f64::min), wave_numbers().fold(0.0, f64::max));
    let resolved = |k: f64| {
        theory.decay_times(k).shortest().min(TAU / (theory.sound_speed() * k)) / RESOLUTION / fluid.tau
    };
    let span = DECAY_TIMES * theory.decay_times(lowest).longest() / fluid.tau;
    let most_lags = MAX_MODE_LAGS / modes.len().max(1) as u64;
    let default_lags = most_lags.min(DEFAULT_MAX_LAGS);

    // Where the lags can't serve all modes, the lowest comes first: it gives the results.
    let every = resolved(highest.max(lowest)).max(resolved(lowest).min(span / 2.0 / default_lags as f64));
    let max_lag = settings.get("measure.max_lag", count_in(1..=MAX_STEPS))?;
    let every = (every as u64).clamp(1, max_lag.unwrap_or(MAX_STEPS / DEFAULT_MAX_LAGS));
    let every = settings.get("measure.every", count_in(1..=MAX_STEPS / DEFAULT_MAX_LAGS))?.unwrap_or(every);
    let max_lag = max_lag.unwrap_or(((span / every as f64).ceil() as u64).clamp(16, default_lags) * every);
    if max_lag < every {
        return Err(settings
            .blame("measure.max_lag", &format!("is less than measure.every = {every}; both count steps")));
    }
    if max_lag / every > most_lags {
        let problem = format!(
            "gives more than {most_lags} lags for each of {} modes; raise measure.every",
            modes.len()
        );
        return Err(settings.blame("measure.max_lag", &problem));
    }
    let green_kubo = settings.get("measure.green_kubo", switch)?.unwrap_or(false);
    // G and H fall by a fixed factor each step, which may be negative.
    let slowest = [theory.rough().stress_loss(), theory.rough().velocity_loss()]
        .map(|loss| (1.0 - loss).abs())
        .into_iter()
        .fold(0.0, f64::max);
    let lags = ((DECAY_TIMES / libm::log(slowest).abs()) as u64).clamp(20, 1000);
    let green_kubo_lags =
        settings.get("measure.green_kubo_lags", count_in(2..=100_000))?.unwrap_or(lags) as usize;
    let profile_bins = settings
        .get("measure.profile_bins", count_in(4..=100_000))?
        .map_or((4 * fluid.cells[1]).min(1024), |bins| bins as usize);
    Ok(Measure { modes, every, max_lag, green_kubo, green_kubo_lags, profile_bins })
}

fn mode(value: &Value, fluid: &Fluid) -> Parsed<Vec<i64>> {
    let dimension = fluid.dimension();
    let mode = list(dimension..=dimension, integer)(value)
        .map_err(|problem| format!("mode {value} of a {dimension}D box: {problem}"))?;
    if mode.iter().all(|&m| m == 0) {
        Err(format!("mode {value} is zero, and only holds the conserved totals"))
    } else if !fits_grid(&mode, fluid) {
        Err(format!("mode {value} is past the grid's limit, half the cells along each axis"))
    } else {
        Ok(mode)
    }
}

fn fits_grid(mode: &[i64], fluid: &Fluid) -> bool {
    mode.iter().zip(&fluid.cells).all(|(m, &cells)| m.unsigned_abs() <= cells as u64 / 2)
}

/// The lowest mode along each axis, one diagonal and one second harmonic, where the box has them.
fn default_modes(fluid: &Fluid) -> Vec<Vec<i64>> {
    let dimension = fluid.dimension();
    let axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].into_iter().take(dimension);
    let modes = axes.chain([[1, 1, 0], [2, 0, 0]]).map(|mode| mode[..dimension].to_vec());
    modes.filter(|mode| fits_grid(mode, fluid)).collect()
}
