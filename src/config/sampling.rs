//! Which Fourier modes are measured, how often, and out to what lag.

use std::f64::consts::TAU;

use super::form::{Integer, List, Parsed};
use super::keys::{Config, DEFAULT_MAX_LAGS, Fluid, MAX_STEPS, Measure};
use super::settings::Settings;
use crate::error::Result;
use crate::theory::Theory;

/// Limit on modes × lags, which sets the memory of the correlations.
const MAX_MODE_LAGS: u64 = 1 << 20;
/// Decay times that the default lags span: enough for the line shapes of S(k,ω).
const DECAY_TIMES: f64 = 6.0;
/// Default samples in a sound period or a decay time, whichever is shorter.
const RESOLUTION: f64 = 10.0;

/// Default steps between two samples of a flow's profiles.
const PROFILE_EVERY: u64 = 20;

/// The bins of the mean fields by default, and at most.
const DEFAULT_FIELD_BINS: f64 = (1 << 21) as f64;
const MAX_FIELD_BINS: f64 = (1 << 24) as f64;

impl Config {
    /// Gives `measure.field_bins` a value just if the mean fields are measured.
    pub(super) fn complete_fields(&mut self, settings: &Settings) -> Result<()> {
        if !settings.has("output.mean_fields") {
            self.output.mean_fields = !self.solid.is_empty();
        }
        let (cells, all) =
            (&self.fluid.cells, |bins: &[usize]| bins.iter().map(|&n| n as f64).product::<f64>());
        let coarsened = |width: usize| cells.iter().map(|n| n.div_ceil(width)).collect::<Vec<_>>();
        let default = || (1..).map(coarsened).find(|bins| all(bins) <= DEFAULT_FIELD_BINS);
        let bins = self.measure.field_bins.take().or_else(default).unwrap_or_default();
        let fits = List(cells.len()..=cells.len(), Integer).check_length(bins.len());
        fits.map_err(|problem| settings.blame("measure.field_bins", &problem))?;
        if all(&bins) > MAX_FIELD_BINS {
            return Err(settings.blame("measure.field_bins", "gives more than 2²⁴ bins"));
        }
        if self.output.mean_fields || self.is_general() {
            self.measure.field_bins = Some(bins);
        } else if settings.has("measure.field_bins") {
            self.notes.push("measure.field_bins is left out: it needs output.mean_fields = true".into());
        }
        Ok(())
    }

    pub(super) fn complete_measure(&mut self, settings: &Settings) -> Result<()> {
        let theory = self.theory();
        self.measure.complete_modes(settings, &self.fluid)?;
        self.measure.complete_sampling(settings, &self.fluid, &theory)?;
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

impl Measure {
    fn complete_modes(&mut self, settings: &Settings, fluid: &Fluid) -> Result<()> {
        if !settings.has("measure.modes") {
            self.modes = default_modes(fluid);
        }
        let mut modes = self.modes.iter().enumerate();
        let checked = modes.try_for_each(|(index, mode)| check_mode(mode, &self.modes[..index], fluid));
        checked.map_err(|problem| settings.blame("measure.modes", &problem))
    }

    fn complete_sampling(&mut self, settings: &Settings, fluid: &Fluid, theory: &Theory) -> Result<()> {
        let modes = &self.modes;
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
        let max_lag = settings.has("measure.max_lag").then_some(self.max_lag);
        let every = (every as u64).clamp(1, max_lag.unwrap_or(MAX_STEPS / DEFAULT_MAX_LAGS));
        let every = if settings.has("measure.every") { self.every } else { every };
        let max_lag =
            max_lag.unwrap_or(((span / every as f64).ceil() as u64).clamp(16, default_lags) * every);
        if max_lag < every {
            return Err(settings.blame(
                "measure.max_lag",
                &format!("is less than measure.every = {every}; both count steps"),
            ));
        }
        if max_lag / every > most_lags {
            let problem = format!(
                "gives more than {most_lags} lags for each of {} modes; raise measure.every",
                modes.len()
            );
            return Err(settings.blame("measure.max_lag", &problem));
        }
        (self.every, self.max_lag) = (every, max_lag);
        // G and H fall by a fixed factor each step, which may be negative.
        let slowest = [theory.rough().stress_loss(), theory.rough().velocity_loss()]
            .map(|loss| (1.0 - loss).abs())
            .into_iter()
            .fold(0.0, f64::max);
        if !settings.has("measure.green_kubo_lags") {
            self.green_kubo_lags = ((DECAY_TIMES / libm::log(slowest).abs()) as usize).clamp(20, 1000);
        }
        if !settings.has("measure.profile_bins") {
            self.profile_bins = (4 * fluid.cells[1]).min(1024);
        }
        Ok(())
    }
}

fn check_mode(mode: &[i64], earlier: &[Vec<i64>], fluid: &Fluid) -> Parsed<()> {
    let (dimension, opposite) =
        (fluid.dimension(), mode.iter().map(|m| m.wrapping_neg()).collect::<Vec<_>>());
    let fits = List(dimension..=dimension, Integer).check_length(mode.len());
    fits.map_err(|problem| format!("mode {mode:?} of a {dimension}D box: {problem}"))?;
    if mode.iter().all(|&m| m == 0) {
        Err(format!("mode {mode:?} is zero, and only holds the conserved totals"))
    } else if !fits_grid(mode, fluid) {
        Err(format!("mode {mode:?} is past the grid's limit, half the cells along each axis"))
    } else if let Some(twin) = earlier.iter().find(|&other| other == mode || *other == opposite) {
        Err(format!("{mode:?} is the same mode as {twin:?}"))
    } else {
        Ok(())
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
