//! What the formulas tell before the first step about the results that a run won't give.

use super::dispersion::shortfalls;
use super::estimate::Fit;
use super::judgement::Regime;
use super::length;
use crate::config::{Config, Flow};

/// The steps that a fit lacks: none if it can be made, and the most if no run would do.
fn steps(fit: &Fit<()>) -> u64 {
    fit.as_ref().map_or_else(|problem| problem.steps_needed.unwrap_or(u64::MAX), |()| 0)
}

/// Of the lowest modes and the shells, whichever gives a value first.
fn sooner(fits: [Option<Fit<()>>; 2]) -> Option<Fit<()>> {
    fits.into_iter().flatten().min_by_key(steps)
}

/// A warning for each reason that a headline result will have no value.
pub fn forecast(config: &Config) -> Vec<String> {
    let (theory, run) = (config.theory(), &config.run);
    let duration = (run.steps / config.measure.every) as f64 * run.replicas as f64 * config.sample_interval();
    let (mut lengths, mut warnings) = (Vec::new(), Vec::new());
    if let Some(k) = config.lowest_wave_number() {
        let (times, of_shells) = (theory.decay_times(k), shortfalls(config));
        let of_shells = |which: usize| of_shells.as_ref().map(|all| all[which].clone());
        lengths.extend(
            sooner([Some(length::of_correlation(config, duration, times.shear)), of_shells(0)])
                .map(|fit| ("ν", fit)),
        );
        if config.collision.is_thermostatted() {
            lengths.extend(of_shells(3).map(|fit| ("c and Γ", fit)));
        } else {
            let of_modes = length::of_correlation(config, duration, times.longitudinal);
            let slowest = [1, 3].into_iter().filter_map(of_shells).max_by_key(steps);
            lengths.extend(sooner([Some(of_modes), slowest]).map(|fit| ("D_T, c and Γ", fit)));
        }
        warnings.extend(Regime::of_sound(&theory, k).forecast());
    }
    if config.flow().is_some_and(|flow| !matches!(flow, Flow::Rest | Flow::Runaway(_))) {
        lengths.push(("ν from the flow", length::of_flow(config, duration)));
    }
    if config.measure.green_kubo {
        lengths.push(("the Green-Kubo sums", length::of_green_kubo(config, run.steps * run.replicas as u64)));
    }
    let needs: Vec<_> = lengths
        .into_iter()
        .filter_map(|(name, length)| Some(format!("{} for {name}", length.err()?.steps_needed?)))
        .collect();
    if !needs.is_empty() {
        warnings.push(format!(
            "the run will be too short for a fit: run.steps is {}, and would have to be {}{}",
            run.steps,
            needs.join(", and "),
            if config.measure.shells { "" } else { ". A smaller box needs fewer steps" }
        ));
    }
    warnings
}
