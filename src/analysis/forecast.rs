//! What the formulas tell before the first step about the results that a run won't give.

use super::judgement::Regime;
use super::length;
use crate::config::{Config, Flow};

/// A warning for each reason that a headline result will have no value.
pub fn forecast(config: &Config) -> Vec<String> {
    let (theory, run) = (config.theory(), &config.run);
    let duration = (run.steps / config.measure.every) as f64 * run.replicas as f64 * config.sample_interval();
    let (mut lengths, mut warnings) = (Vec::new(), Vec::new());
    if let Some(k) = config.lowest_wave_number() {
        let times = theory.decay_times(k);
        lengths.push(("ν", length::of_correlation(config, duration, times.shear)));
        if !config.collision.is_thermostatted() {
            lengths.push(("D_T, c and Γ", length::of_correlation(config, duration, times.longitudinal)));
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
            "the run will be too short for a fit: run.steps is {}, and would have to be {}. A smaller box needs fewer steps",
            run.steps,
            needs.join(", and ")
        ));
    }
    warnings
}
