//! What the formulas tell before the first step about the results that a run won't give.

use super::coefficient::Coefficient;
use super::dispersion::shortfalls;
use super::estimate::Fit;
use super::judgement::Regime;
use super::length;
use super::solutes::linear_from;
use crate::config::{Config, Flow};

/// The steps that a fit lacks: none if it can be made, and the most if no run would do.
fn steps(fit: &Fit<()>) -> u64 {
    fit.as_ref().map_or_else(|problem| problem.steps_needed.unwrap_or(u64::MAX), |()| 0)
}

/// For ν, D_T, c and Γ, whichever of the lowest modes and the shells gives a value first. Those that need the same
/// steps are named together.
fn coefficients(config: &Config, k: f64, duration: f64) -> Vec<(String, Fit<()>)> {
    let (times, of_shells) = (config.theory().decay_times(k), shortfalls(config));
    let has_heat = !config.collision.is_thermostatted();
    let each = Coefficient::of_fluid(config).filter_map(|which| {
        let decay = if which == Coefficient::Viscosity {
            Some(times.shear)
        } else {
            has_heat.then_some(times.longitudinal)
        };
        let of_modes = decay.map(|decay| length::of_correlation(config, duration, decay));
        let fit =
            of_modes.into_iter().chain(of_shells.as_ref().map(|all| all[which].clone())).min_by_key(steps)?;
        Some((which.symbol(), fit))
    });
    let each: Vec<_> = each.collect();
    let named = each.chunk_by(|a, b| steps(&a.1) == steps(&b.1)).map(|same| {
        let symbols = same.iter().map(|&(symbol, _)| symbol).collect::<Vec<_>>().join(", ");
        let name =
            symbols.rsplit_once(", ").map_or(symbols.clone(), |(most, last)| format!("{most} and {last}"));
        (name, same[0].1.clone())
    });
    named.collect()
}

/// A warning for each reason that a headline result will have no value.
pub fn forecast(config: &Config) -> Vec<String> {
    let (theory, run) = (config.theory(), &config.run);
    let duration = (run.steps / config.measure.every) as f64 * run.replicas as f64 * config.sample_interval();
    let (mut lengths, mut warnings) = (Vec::new(), Vec::new());
    if let Some(k) = config.lowest_wave_number() {
        lengths = coefficients(config, k, duration);
        warnings.extend(Regime::of_sound(&theory, k).forecast());
    }
    if config.flow().is_some_and(|flow| !matches!(flow, Flow::Rest | Flow::Runaway(_))) {
        let name = if config.is_general() { "the flow and the forces" } else { "ν from the flow" };
        lengths.push((name.into(), length::of_flow(config, duration)));
    }
    if config.solution.is_some() {
        let duration = run.steps as f64 * run.replicas as f64 * config.fluid.tau;
        lengths
            .push(("D of the solutes".into(), length::of_solutes(config, duration, "", linear_from(config))));
    }
    if config.measure.green_kubo {
        lengths.push((
            "the Green-Kubo sums".into(),
            length::of_green_kubo(config, run.steps * run.replicas as u64),
        ));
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
