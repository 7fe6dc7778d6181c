//! The parameters that the particles and cells need.

use super::bounds::Bounds;
use super::cells::{BOX, CLEARANCE, Domain, Grid};
use super::geometry::Slit;
use super::particles::Column;
use super::streaming::{Boundary, LeesEdwards};
use crate::config::{Collision, Config, Force, Solution, Thermostat, WallKind};

/// What the [solids](super::Solids) of a general flow come to. Their shapes are too large to copy about.
#[derive(Clone, Copy, Debug)]
pub struct SolidLoad {
    pub porosity: f64,
    /// About the share of the cells that a surface can cut, at some grid shift.
    pub cut_share: f64,
    pub mask_bytes: f64,
}

/// What the [beads](super::Beads) come to.
#[derive(Clone, Copy, Debug)]
pub struct BeadLoad {
    pub count: u64,
    /// Those that are made in a step. One is enough where no force acts.
    pub md_steps: u64,
    pub interacts: bool,
    /// The bonds and angles that a bead is in, on average.
    pub links: f64,
}

impl BeadLoad {
    fn of(config: &Config) -> Option<Self> {
        let (Solution { census, field }, keys) = config.solution.as_ref().zip(config.solutes.as_ref())?;
        Some(Self {
            count: census.beads(),
            md_steps: if field.interacts() || config.has_forced_beads() { keys.beads.md_steps } else { 1 },
            interacts: field.interacts(),
            links: (2 * census.bonds() + 3 * census.angles()) as f64 / census.beads() as f64,
        })
    }

    /// Their size in a checkpoint.
    fn stored_bytes(&self) -> f64 {
        self.count as f64 * (100.0 + 20.0 * self.links)
    }

    /// About the memory that they take, with their lists, their collisions and a copy of their motion.
    pub fn bytes(&self) -> f64 {
        self.count as f64 * (600.0 + 30.0 * self.links)
    }
}

/// What defines the simulated fluid.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    /// With walls it has one more cell along y than the box, to cover it at any shift.
    pub grid: Grid,
    pub particles: u64,
    pub kt: f64,
    pub tau: f64,
    pub collision: Collision,
    /// The collision's, in radians.
    pub angle: f64,
    pub force: Option<Force>,
    pub force_direction: [f64; 3],
    /// Whether nothing holds the force back.
    pub runs_away: bool,
    pub boundary: Boundary,
    pub solids: Option<SolidLoad>,
    pub beads: Option<BeadLoad>,
    /// Whether the particles come from a file, and so may be anything.
    pub imported: bool,
    pub mean_velocity: [f64; 3],
    /// The names of the `u32`s that each particle carries for a measurement.
    pub tags: &'static [&'static str],
    pub bounds: Bounds,
}

impl Model {
    pub fn new(config: &Config, tags: &'static [&'static str]) -> Self {
        let fluid = &config.fluid;
        let (mut grid, [length, width]) =
            (Grid::new(&fluid.cells), [0, 1].map(|axis| fluid.cells[axis] as f64));
        let boundary = match (config.walls, config.shear) {
            (Some(walls), _) => {
                grid.cells[1] += 1;
                Boundary::Walls(Slit {
                    width,
                    speed: walls.velocity,
                    no_slip: walls.boundary == WallKind::NoSlip,
                })
            }
            (_, Some(shear)) => Boundary::Shear(LeesEdwards { jump: shear.rate * width, length }),
            _ => Boundary::Periodic,
        };
        Self {
            grid,
            particles: config.particles(),
            kt: fluid.kt,
            tau: fluid.tau,
            collision: config.collision,
            angle: config.collision.angle.to_radians(),
            force: config.force,
            force_direction: config.force_direction(),
            runs_away: config.runs_away(),
            boundary,
            solids: config.pores.as_ref().map(|pores| SolidLoad {
                porosity: pores.porosity,
                cut_share: (2.0 * pores.crossings.iter().sum::<f64>()).min(1.0),
                mask_bytes: pores
                    .masks
                    .values()
                    .map(|mask| mask.shape.iter().product::<usize>() as f64 / 8.0)
                    .sum(),
            }),
            beads: BeadLoad::of(config),
            imported: config.run.initial_state.is_some(),
            mean_velocity: [0, 1, 2].map(|axis| fluid.mean_velocity.get(axis).copied().unwrap_or(0.0)),
            tags,
            bounds: Bounds::new(config),
        }
    }

    /// The lengths of the box; 1 beyond its dimension.
    pub fn sides(&self) -> [f64; 3] {
        let [x, y, z] = self.grid.cells.map(|cells| cells as f64);
        [x, self.boundary.walls().map_or(y, |walls| walls.width), z]
    }

    /// The rows of a layer and the layers that hold fluid, and so the most parts that each can be cut into.
    pub fn extents(&self) -> [usize; 2] {
        let [_, y, z] = self.sides().map(|side| side as usize);
        if self.grid.dimension == 2 { [1, y] } else { [y, z] }
    }

    /// Roughly what a step costs, over that of the plain fluid.
    pub fn relative_cost(&self) -> f64 {
        let rule = match (self.collision.rule.traits().is_thermostat, self.collision.angular_momentum) {
            (false, false) => 1.0,
            (true, false) => 1.7,
            (true, true) => 2.7,
            (false, true) => 3.3,
        };
        rule * self.solids.map_or(1.0, |solids| 1.0 + 3.0 * solids.cut_share)
            + if self.tags.is_empty() { 0.0 } else { 1.2 }
            + self.beads.map_or(0.0, |beads| {
                beads.count as f64 * (30 + 6 * beads.md_steps) as f64 / self.particles as f64
            })
    }

    /// That in the pores.
    pub fn density(&self) -> f64 {
        self.particles as f64
            / (self.sides().iter().product::<f64>() * self.solids.map_or(1.0, |solids| solids.porosity))
    }

    pub(super) fn needs_driven_flight(&self) -> bool {
        self.force.is_some() || self.solids.is_some() || !matches!(self.boundary, Boundary::Periodic)
    }

    /// Whether the thermostat scales each cell to a canonical energy.
    pub(super) fn is_scaled(&self) -> bool {
        self.collision.thermostat == Thermostat::Maxwell
    }

    /// Whether a step needs nothing of a cell but its sums, so that two patches can share it.
    pub fn needs_only_sums(&self) -> bool {
        self.tags.is_empty()
    }

    /// Whether this is the paper's fluid: SRD alone, in a periodic box.
    pub(super) fn is_plain(&self) -> bool {
        self.collision.is_plain_srd()
            && !self.needs_driven_flight()
            && !self.is_scaled()
            && self.beads.is_none()
    }

    /// The factor by which one step can raise the top speed. For plain SRD, |u + R(v − u)| ≤ 2|u| + |v|.
    pub fn speed_gain(&self) -> f64 {
        if self.is_plain() { 3.0 } else { f64::INFINITY }
    }

    /// The nearest y that is clear of any walls, in coordinate units on the unshifted grid.
    pub(super) fn clear_of_walls(&self, y: f64) -> f64 {
        let top = |walls: &Slit| walls.width / self.grid.cells[1] as f64 * BOX;
        self.boundary.walls().map_or(y, |walls| y.clamp(CLEARANCE, top(walls) - CLEARANCE))
    }

    /// With solids, that of a domain which has as much of the pores as it can.
    pub(super) fn mean_particles(&self, domain: &Domain) -> f64 {
        let filled = self.density() * (self.grid.cells[0] * domain.rows.count * domain.layers.count) as f64;
        if self.solids.is_some() { filled.min(self.particles as f64) } else { filled }
    }

    /// What a particle is made of.
    pub fn columns(&self) -> Vec<Column> {
        Column::all(&self.grid, self.tags)
    }

    /// Those of the columns that are `u32`s.
    pub(super) fn words(&self) -> usize {
        self.columns().len() - self.grid.dimension
    }

    pub fn particle_bytes(&self) -> usize {
        Column::total_bytes(&self.columns())
    }

    /// The size of all the particles of a replica.
    pub fn state_bytes(&self) -> f64 {
        self.particles as f64 * self.particle_bytes() as f64
            + self.beads.map_or(0.0, |beads| beads.stored_bytes())
    }
}
