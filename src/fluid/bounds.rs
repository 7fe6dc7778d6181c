//! The limits within which every integer sum is exact.
//!
//! In the unit of the [`VelocityQuantum`], which is within √2 of the thermal speed:
//!
//! | Sum | Holds | Kept so by |
//! |---|---|---|
//! | A cell's momentum | 2²⁷ | the top speed times the capacity |
//! | A cell's energy about its mean velocity | 2²⁰ | [`Bounds::check`] |
//! | A cell's Σ r ⊗ v, Σ r rᵀ and fine Σv² | as its momentum; 2⁶² quanta | the capacity |
//! | The box's Σv² | 2⁵⁵ | the top speed |
//! | One flight | 2¹⁹ box lengths, or 2⁷ of a long axis | the top speed |
//! | Fourier modes and Green-Kubo products | 2⁶³ quanta | coarsened quanta |
//! | Profiles, fluxes and triples of partners | 2⁹⁵ quanta | their two words |
//! | A solid's impulse in one step, and mean fields between two gatherings | 2⁶³ quanta | coarse quanta |
//!
//! Input that would pass the top speed is refused, and a run that does pass it, or the capacity, ends.

use super::cells::{FINE_BITS, Grid};
use super::kernels::VelocityQuantum;
use crate::config::{Config, Flow, MAX_FLOW_SPEED, Solution, Thermostat};
use crate::error::{Result, refuse};

/// No fluid may be faster, in thermal speeds. Velocities round to whole quanta up to three times this.
pub const HIGHEST_SPEED: f64 = 10.0 * MAX_FLOW_SPEED;

const CELL_MOMENTUM: f64 = 0.99 * (1u64 << 27) as f64;
const CELL_ENERGY: f64 = (1u64 << 20) as f64;
const BOX_SQUARE: f64 = 0.99 * (1u64 << 55) as f64;
const FLIGHT: f64 = 0.99 * (1u64 << 19) as f64;
/// The most particles whose thermal energy alone stays below [`CELL_ENERGY`].
const LARGEST_CROWD: f64 = (1u64 << 18) as f64;

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// The speed past which a run ends.
    pub top_speed: f64,
    /// What sets it, if it is below [`HIGHEST_SPEED`].
    cause: Option<&'static str>,
    /// The particles in one cell, virtual ones included, past which a run ends.
    pub capacity: f64,
    /// Above the speed that any particle is expected to reach.
    pub usual_speed: f64,
    /// Above the particles that any cell is expected to hold.
    pub usual_crowd: f64,
}

impl Bounds {
    pub fn new(config: &Config) -> Self {
        let (fluid, grid) = (&config.fluid, Grid::new(&config.fluid.cells));
        let (unit, thermal, particles) =
            (VelocityQuantum::new(fluid.kt).unit, fluid.kt.sqrt(), config.particles() as f64);
        let mean_speed = fluid.mean_velocity.iter().map(|u| u * u).sum::<f64>().sqrt();
        let start = config.imported.map_or(mean_speed, |census| census.top_speed());
        let usual_speed = start + config.flow_speed() + config.surface_speed() + 10.0 * thermal;
        let usual_speed = usual_speed + if config.has_forced_beads() { config.gained_speed() } else { 0.0 };

        // A flow may compress the fluid, surfaces add virtual particles, and a file may hold any crowd.
        let mut usual_crowd =
            100.0 + fluid.density * if config.walls.is_some() || config.is_general() { 5.0 } else { 2.0 };
        // A bead counts as its mass in particles.
        if let Some(Solution { census, .. }) = &config.solution {
            usual_crowd +=
                (16.0 * census.heaviest + 2.0 * census.total_mass / fluid.volume()).min(census.total_mass);
        }
        if config.run.initial_state.is_some() {
            let affordable = CELL_MOMENTUM * unit / (3.0 * usual_speed);
            usual_crowd = usual_crowd.max((particles + usual_crowd).min(LARGEST_CROWD).min(affordable));
        }
        let span = |axis: usize| {
            grid.cells[axis] as f64 / if grid.is_long(axis) { f64::from(1 << FINE_BITS) } else { 1.0 }
        };
        let shortest = (0..grid.dimension).map(span).fold(f64::INFINITY, f64::min);
        let limits = [
            (HIGHEST_SPEED * thermal, None),
            (CELL_MOMENTUM * unit / usual_crowd, Some("with this many particles in a cell")),
            (unit * (BOX_SQUARE / particles).sqrt(), Some("with this many particles in the box")),
            (FLIGHT * shortest / fluid.tau, Some("with a mean free path this long")),
        ];
        let (top_speed, cause) =
            limits.into_iter().reduce(|a, b| if b.0 < a.0 { b } else { a }).expect("four limits");
        let capacity = (CELL_MOMENTUM * unit / top_speed).min(LARGEST_CROWD.max(usual_crowd));
        Self { top_speed, cause, capacity, usual_speed, usual_crowd }
    }

    /// Refuses a config whose sums can't be expected to stay exact.
    pub fn check(config: &Config) -> Result<()> {
        let (bounds, thermal) = (Self::new(config), config.fluid.kt.sqrt());
        if let Some(cause) = bounds.cause.filter(|_| bounds.usual_speed > bounds.top_speed) {
            refuse!(
                "the fluid would reach {:.0} √kT, and {cause} the sums are exact only up to {:.0} √kT. Drive it less or for \
                 fewer steps, or lower fluid.mean_velocity or fluid.density",
                bounds.usual_speed / thermal,
                bounds.top_speed / thermal
            );
        }
        if config.has_forced_beads() && bounds.usual_speed > bounds.top_speed {
            refuse!(
                "nothing holds back the force on the beads, which would take the whole fluid to {:.0} √kT, over the limit of \
                 {:.0} √kT. Lower solutes.force, share run.steps among more run.replicas, or add no-slip walls",
                bounds.usual_speed / thermal,
                bounds.top_speed / thermal
            );
        }
        let collision = &config.collision;
        let scales = collision.thermostat == Thermostat::Maxwell && collision.is_plain_srd();
        let (energy, most) =
            (cell_energy(config), CELL_ENERGY * VelocityQuantum::new(config.fluid.kt).unit.powi(2));
        if (scales || !config.measure.modes.is_empty()) && energy > most {
            refuse!(
                "the particles of one cell would differ too much in velocity: by an energy of about {:.1e} kT, where the thermostat \
                 and the Fourier modes are exact only up to {:.1e} kT. Drive the fluid less, or start it nearer fluid.kT",
                energy / config.fluid.kt,
                most / config.fluid.kt
            );
        }
        Ok(())
    }
}

/// A generous estimate of Σ|v − u|²/2 in the fullest and most sheared cell.
fn cell_energy(config: &Config) -> f64 {
    let fluid = &config.fluid;
    let (d, crowd) = (fluid.dimension() as f64, fluid.density + 6.0 * fluid.density.sqrt() + 6.0);
    let (kt, outlier) = config.imported.map_or((0.0, 0.0), |census| (census.kt, census.top_deviation()));
    let sheared = match config.flow() {
        Some(Flow::Runaway(_)) | None => 0.0,
        _ => {
            config.flow_speed() * (8.0 * (1.0 + 4.0 * fluid.mean_free_path) / fluid.cells[1] as f64).min(2.0)
        }
    };
    let spread = sheared.max(2.0 * config.surface_speed());
    (crowd * (d * fluid.kt.max(kt) + spread * spread) + outlier * outlier) / 2.0
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, seeded};

    proptest! {
        #![proptest_config(seeded(512))]
        #[test]
        fn the_limits_keep_each_sum_within_its_word(
            density in -1.0..5.0f64, side in 1.0..3.9f64, path in -6.0..4.0f64, thin in 1..5usize, speed in 0.0..99.0f64,
        ) {
            let (path, side) = (10f64.powf(path), 10f64.powf(side) as usize);
            let config = config(&[
                &format!("fluid.cells=[{side},{thin},{side}]"),
                &format!("fluid.density={}", 10f64.powf(density).min(1e13 / (4 * side * side) as f64)),
                &format!("fluid.mean_free_path={path}"),
                &format!("fluid.mean_velocity=[0,{},0]", speed * path),
            ]);
            let Bounds { top_speed, capacity, usual_speed, .. } = Bounds::new(&config);
            let (fastest, density) = (top_speed / VelocityQuantum::new(config.fluid.kt).spacing, config.fluid.density);
            prop_assert!(capacity * fastest < i64::MAX as f64);
            prop_assert!(config.particles() as f64 * fastest * fastest < i128::MAX as f64);
            prop_assert!(top_speed * crate::fluid::BOX / (thin as f64) < 2f64.powi(51));
            prop_assert!(capacity > density + 40.0 * density.sqrt());
            prop_assert_eq!(Bounds::check(&config).is_ok(), usual_speed <= top_speed);
        }
    }
}
