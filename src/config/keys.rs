//! The names that a config may use.

use super::hints;

/// Every key, as `section.name`.
pub const KEYS: &[&str] = &[
    "fluid.cells",
    "fluid.density",
    "fluid.kT",
    "fluid.mean_free_path",
    "fluid.tau",
    "fluid.mean_velocity",
    "collision.angle",
    "collision.grid_shift",
    "collision.rule",
    "collision.thermostat",
    "collision.angular_momentum",
    "force.kind",
    "force.acceleration",
    "walls.boundary",
    "walls.velocity",
    "shear.rate",
    "run.steps",
    "run.warmup",
    "run.seed",
    "run.replicas",
    "run.slabs",
    "run.checkpoint_every",
    "run.checkpoint_interval",
    "run.wall_time",
    "run.initial_state",
    "measure.modes",
    "measure.every",
    "measure.max_lag",
    "measure.green_kubo",
    "measure.green_kubo_lags",
    "measure.profile_bins",
    "output.save_modes",
    "output.final_state",
    "output.snapshot_every",
    "output.fields_every",
    "analysis.fit_range",
    "analysis.density_model",
    "analysis.window",
];

/// The key as [`KEYS`] spells it, or else a message that says what may have been meant.
pub fn canonical(key: &str) -> Result<&'static str, String> {
    let known = KEYS.iter().copied().find(|known| known.eq_ignore_ascii_case(key));
    known.ok_or_else(|| format!("unknown key `{key}`; {}", hints::for_key(key)))
}

pub fn is_section(name: &str) -> bool {
    KEYS.iter()
        .filter_map(|key| key.split('.').next())
        .chain(["sweep"])
        .any(|section| section.eq_ignore_ascii_case(name))
}
