//! Saying which fluid a config describes.

use super::format::significant;
use crate::config::{Config, Rule, Thermostat};

/// The fluid in one line.
pub fn describe(config: &Config) -> String {
    let fluid = &config.fluid;
    let cells: Vec<_> = fluid.cells.iter().map(usize::to_string).collect();
    let short = |value: f64| significant(value, 6).parse().unwrap_or(value);
    let (density, path, kt, tau) =
        (short(fluid.density), short(fluid.mean_free_path), short(fluid.kt), fluid.tau);
    let collision = &config.collision;
    let mut parts =
        vec![format!("{} cells, M = {density}, λ = {path}, kT = {kt}, τ = {tau}", cells.join(" × "))];
    let rule = collision.rule.traits();
    parts.extend((collision.rule != Rule::Srd).then(|| rule.title.into()));
    parts.extend(rule.uses_angle.then(|| format!("α = {}°", collision.angle)));
    parts.extend(collision.angular_momentum.then(|| "angular momentum kept".into()));
    parts.extend((collision.thermostat == Thermostat::Maxwell).then(|| "thermostat".into()));
    parts.extend(config.force.map(|force| format!("{} force {:e}", force.kind, force.acceleration)));
    let direction = config.force.map(|force| force.direction).filter(|_| config.force_direction()[0] != 1.0);
    parts.extend(direction.map(|direction| format!("along {:?}", &direction.values[..direction.count])));
    parts.extend((!config.solid.is_empty()).then(|| format!("{} solid(s)", config.solid.len())));
    parts.extend(config.walls.map(|walls| format!("{} walls at speed {}", walls.boundary, walls.velocity)));
    parts.extend(config.shear.map(|shear| format!("shear rate {:e}", shear.rate)));
    parts.extend(config.solution.as_ref().map(|solution| format!("{} bead(s)", solution.census.beads())));
    parts.join(", ")
}
