//! The parameters that the particles and cells need.

use super::bounds::Bounds;
use super::drive::CLEARANCE;
use super::geometry::Slit;
use super::grid::{BOX, Domain, Grid};
use super::stream::fine_columns;
use super::sums::{COMPACT, MAX_COMPACT_DENSITY, WIDE};
use crate::config::{Config, Force, Rule, WallKind};

/// What a particle meets along y.
#[derive(Clone, Copy, Debug)]
pub enum Boundary {
    Periodic,
    Walls(Slit),
    /// Lees-Edwards: each image slides along x this much faster than the one below.
    Shear(f64),
}

/// What defines the simulated fluid.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    /// With walls it has one more cell along y than the box, to cover it at any shift.
    pub grid: Grid,
    pub particles: u64,
    pub kt: f64,
    pub tau: f64,
    /// In radians.
    pub angle: f64,
    pub grid_shift: bool,
    pub rule: Rule,
    pub angular_momentum: bool,
    /// Whether SRD scales each cell to a canonical energy.
    pub thermostat: bool,
    pub force: Option<Force>,
    pub boundary: Boundary,
    /// Whether the particles come from a file, and so may be anything.
    pub imported: bool,
    pub mean_velocity: [f64; 3],
    /// The `u32`s that each particle carries for a measurement.
    pub tags: usize,
    pub bounds: Bounds,
}

impl Model {
    pub fn new(config: &Config, tags: usize) -> Self {
        let fluid = &config.fluid;
        let (mut grid, width) = (Grid::new(&fluid.cells), fluid.cells[1] as f64);
        let boundary = match (config.walls, config.shear) {
            (Some(walls), _) => {
                grid.cells[1] += 1;
                Boundary::Walls(Slit {
                    width,
                    speed: walls.velocity,
                    no_slip: walls.boundary == WallKind::NoSlip,
                })
            }
            (_, Some(shear)) => Boundary::Shear(shear.rate * width),
            _ => Boundary::Periodic,
        };
        Self {
            grid,
            rule: config.collision.rule,
            angular_momentum: config.collision.angular_momentum,
            thermostat: config.collision.rule == Rule::Srd && config.collision.is_thermostatted(),
            force: config.force,
            boundary,
            imported: config.run.initial_state.is_some(),
            particles: fluid.particles(),
            kt: fluid.kt,
            tau: fluid.tau,
            angle: config.collision.angle.to_radians(),
            grid_shift: config.collision.grid_shift,
            mean_velocity: [0, 1, 2].map(|axis| fluid.mean_velocity.get(axis).copied().unwrap_or(0.0)),
            tags,
            bounds: Bounds::new(config),
        }
    }

    /// The lengths of the box; 1 beyond its dimension.
    pub fn sides(&self) -> [f64; 3] {
        let mut sides = self.grid.cells.map(|cells| cells as f64);
        if let Boundary::Walls(slit) = self.boundary {
            sides[1] = slit.width;
        }
        sides
    }

    pub fn density(&self) -> f64 {
        self.particles as f64 / self.sides().iter().product::<f64>()
    }

    pub(super) fn is_driven(&self) -> bool {
        self.force.is_some() || !matches!(self.boundary, Boundary::Periodic)
    }

    /// Whether the rule is one that works on a list of each cell's particles.
    pub(super) fn collides_by_cell(&self) -> bool {
        self.rule != Rule::Srd || self.angular_momentum
    }

    /// Whether a step needs nothing of a cell but its sums, so that two slabs can share it.
    pub fn needs_only_sums(&self) -> bool {
        !self.collides_by_cell() && self.tags == 0
    }

    fn is_plain(&self) -> bool {
        !(self.is_driven() || self.collides_by_cell() || self.thermostat)
    }

    /// The factor by which one step can raise the top speed. For plain SRD, |u + R(v − u)| ≤ 2|u| + |v|.
    pub fn speed_gain(&self) -> f64 {
        if self.is_plain() { 3.0 } else { f64::INFINITY }
    }

    /// The nearest y that is clear of any walls, in coordinate units on the unshifted grid.
    pub(super) fn clear_of_walls(&self, y: f64) -> f64 {
        match self.boundary {
            Boundary::Walls(slit) => {
                y.clamp(CLEARANCE, slit.width / self.grid.cells[1] as f64 * BOX - CLEARANCE)
            }
            _ => y,
        }
    }

    pub(super) fn mean_particles(&self, domain: &Domain) -> f64 {
        self.particles as f64 * domain.layers as f64 / self.sides()[self.grid.dimension - 1]
    }

    /// The `u32` columns of a particle: coordinates, extra position bits, tags.
    pub(super) fn words(&self) -> usize {
        self.grid.dimension + fine_columns(&self.grid).iter().flatten().count() + self.tags
    }

    pub(super) fn particle_bytes(&self) -> usize {
        8 * self.grid.dimension + 4 * self.words()
    }

    /// The size of all the particles of a replica.
    pub fn state_bytes(&self) -> f64 {
        self.particles as f64 * self.particle_bytes() as f64
    }

    /// The words of a cell's sums.
    pub(super) fn sum_words(&self) -> usize {
        let at_rest = self.is_plain() && !self.imported && self.mean_velocity == [0.0; 3];
        if self.grid.dimension == 2 && at_rest && self.density() <= MAX_COMPACT_DENSITY {
            COMPACT
        } else {
            WIDE
        }
    }
}
