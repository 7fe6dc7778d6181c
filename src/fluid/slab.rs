//! One rank's share of one replica, and the operations that a step is made of.

use std::ops::Range;

use rand::RngExt;

use super::bath::Bath;
use super::cell_list::CellList;
use super::cell_pass::{CellObserver, CellPass};
use super::drive::Drive;
use super::grid::{BOX, Domain};

use super::pack::Outbox;
use super::particle_pass::ParticlePass;
use super::particles::{Columns, MAX_PARTICLES, Particles, Touch};
use super::random::{Key, Purpose};
use super::rotation::Rotation;
use super::rules::{CellRule, Member};
use super::simd::Kernel;
use super::sort::{Sort, Sorter};
use super::stream::Flight;
use super::sums::Lattice;
use super::tables::Tables;

use super::{Boundary, Model, Totals, gas};
use crate::error::{Result, refuse};

/// The particles and cells of a run of whole layers.
///
/// A step is [`Slab::stream`], then migration unless the slab is the whole box, then
/// [`Slab::collide`]. The collision is only prepared there: the next pass over the particles
/// applies it, or [`Slab::settle`] does.
pub struct Slab {
    model: Model,
    rotation: Rotation,
    kernel: Kernel,
    key: Key,
    /// The current grid shift: a stored coordinate less this is the laboratory's.
    shift: [u32; 3],
    collision_pending: bool,
    particles: Particles,
    tables: Tables,
    drawn: Vec<u64>,
    sorter: Sorter,
    /// During a migration, the places that leavers have left empty and no arrival has filled.
    vacant: Range<usize>,
    rule: CellRule,
    list: CellList,
    members: Vec<Member>,
    /// The last step's [`Drive::flux`].
    pub flux: i128,
    /// The most particles in one cell at the last collision; zero where the sums are compact.
    pub fullest: f64,
}

impl Slab {
    /// The memory that a slab of these layers takes.
    pub fn bytes(model: &Model, layers: Range<usize>, margin: usize) -> f64 {
        let domain = Domain::new(model.grid, layers, margin);
        let particles = model.mean_particles(&domain);
        // Each particle has its cell, and perhaps a place in a cell list.
        let particle_bytes =
            model.particle_bytes() + 4 + 4 * usize::from(model.tags > 0 || model.collides_by_cell());
        particles * particle_bytes as f64
            + (Tables::bytes(&domain, model.sum_words()) + Sorter::bytes(&domain, particles as usize)) as f64
    }

    /// An empty slab.
    pub fn new(model: &Model, layers: Range<usize>, margin: usize, kernel: Kernel) -> Result<Self> {
        let domain = Domain::new(model.grid, layers, margin);
        let dimension = model.grid.dimension;
        let mean = model.mean_particles(&domain);
        if mean > 0.9 * MAX_PARTICLES as f64 || 4 * domain.slots() > u32::MAX as usize {
            refuse!(
                "a slab of this box has too many cells or particles for one rank: use more ranks, or a higher run.slabs"
            );
        }
        let capacity = (mean + 10.0 * mean.sqrt()) as usize + 64;
        Ok(Self {
            model: *model,
            rotation: Rotation::new(model.angle, &Lattice::new(model.kt)),
            kernel,
            key: Key::new(0, 0),
            shift: [0; 3],
            collision_pending: false,
            particles: Particles::new(dimension, model.words(), capacity)?,
            tables: Tables::new(domain, Lattice::new(model.kt), model.sum_words())?,
            drawn: vec![0; 3 * model.grid.strip_cells()],
            sorter: Sorter::new(&domain, mean as usize)?,
            vacant: 0..0,
            rule: CellRule::new(model),
            list: CellList::default(),
            members: Vec::new(),
            flux: 0,
            fullest: 0.0,
        })
    }

    /// Empties the slab for the replica whose random streams branch from `key`.
    pub fn reset(&mut self, key: Key) {
        (self.key, self.shift, self.collision_pending) = (key, [0; 3], false);
        self.particles.clear();
    }

    /// Fills the slab with its part of the replica's ideal gas.
    pub fn populate(&mut self) -> Result<()> {
        gas::draw(&mut self.particles, &self.model, &self.tables.domain, self.key)
    }

    /// Gives the box, whose totals are `whole`, exactly the model's temperature and mean velocity.
    /// Under shear, also gives it the steady profile.
    pub fn set_temperature(&mut self, whole: &Totals) {
        let mean = whole.mean_velocity(&self.tables.lattice);
        let factor = (self.model.kt / whole.temperature(&self.tables.lattice, self.dimension())).sqrt();
        let count = self.particles.len();
        let columns = self.particles.columns();
        for (axis, column) in columns.velocity.chunks_exact_mut(columns.stride).enumerate() {
            let jump = match self.model.boundary {
                Boundary::Shear(jump) if axis == 0 => jump,
                _ => 0.0,
            };
            for (v, &y) in column[..count].iter_mut().zip(&columns.words[columns.stride..]) {
                let flow = self.model.mean_velocity[axis] + jump * (f64::from(y) / BOX - 0.5);
                *v = self.tables.lattice.round((*v - mean[axis]) * factor + flow);
            }
        }
    }

    /// Streams every particle and bins it on the shifted grid of `step`. Those that leave the slab
    /// and its margins are packed into `outbox`. Returns an upper bound on the speeds.
    pub fn stream(&mut self, step: u64, outbox: &mut Outbox) -> f64 {
        let (model, mut shift) = (self.model, [0; 3]);
        if model.grid_shift {
            let mut random = self.key.purpose(Purpose::Shift).with(step).stream();
            for axis in 0..self.dimension() {
                // Between walls the grid has a spare cell at the top to shift into.
                let centre =
                    if axis == 1 && matches!(model.boundary, Boundary::Walls(_)) { 0.0 } else { 0.5 };
                shift[axis] = ((random.random::<f64>() - centre) * BOX / model.grid.cells[axis] as f64)
                    .floor() as i64 as u32;
            }
        }
        let mut drive = model.is_driven().then(|| Drive::new(&model, step, [self.shift, shift]));
        let free = |axis: usize| {
            Flight::new(&model.grid, axis, model.tau, shift[axis].wrapping_sub(self.shift[axis]))
        };
        let flight = drive.map_or_else(|| [0, 1, 2].map(free), |drive| drive.flight);
        self.shift = shift;
        let square = self.pass(flight, drive.as_mut(), outbox);
        self.flux = drive.map_or(0, |drive| drive.flux);
        square.sqrt()
    }

    /// Applies the pending collision, so that the particles hold the state at the end of the step.
    pub fn settle(&mut self) {
        if self.collision_pending {
            self.rebin();
        }
    }

    /// Settles, and brings each particle's cell up to date.
    fn rebin(&mut self) {
        self.pass(
            [0, 1, 2].map(|axis| Flight::new(&self.model.grid, axis, 0.0, 0)),
            None,
            &mut Outbox::default(),
        );
        self.tables.clear_sums();
    }

    fn pass(&mut self, flight: [Flight; 3], drive: Option<&mut Drive>, outbox: &mut Outbox) -> f64 {
        let collision = std::mem::take(&mut self.collision_pending).then_some(self.rotation);
        let (kernel, scaled) = (self.kernel, self.model.thermostat);
        let (particles, vacant) = (&mut self.particles, &mut self.vacant.end);
        if scaled || drive.is_some() {
            self.tables.run(
                kernel,
                ParticlePass::<true> { kernel, collision, flight, scaled, drive, particles, outbox, vacant },
            )
        } else {
            self.tables.run(
                kernel,
                ParticlePass::<false> { kernel, collision, flight, scaled, drive, particles, outbox, vacant },
            )
        }
    }

    /// Prepares the collision of `step` in every cell, and shows the cells to `observer`.
    pub fn collide(&mut self, step: u64, observer: &mut impl CellObserver) {
        let by_cell = self.model.collides_by_cell();
        if by_cell {
            self.collide_by_cell(self.key.purpose(Purpose::CellRule).with(step));
        } else if let Boundary::Walls(slit) = self.model.boundary {
            let (key, shift) = (self.key.purpose(Purpose::Bath).with(step), self.shift());
            self.tables.run(self.kernel, Bath { model: &self.model, slit, key, shift });
        }
        let (rotation, drawn, kt) = (self.rotation, &mut self.drawn[..], self.model.kt);
        let key = self.key.purpose(Purpose::Rotation).with(step);
        self.fullest = if self.model.thermostat && !by_cell {
            self.tables.run(self.kernel, CellPass::<_, true> { rotation, key, drawn, observer, kt })
        } else {
            self.tables.run(self.kernel, CellPass::<_, false> { rotation, key, drawn, observer, kt })
        };
        self.collision_pending = !by_cell;
    }

    /// Reads and writes every particle and does nothing else: the least that a step could cost.
    pub fn touch(&mut self) {
        self.kernel.run(self.model.grid.dimension, Touch(&mut self.particles));
    }

    /// Restores the cache-friendly order. Call it between steps.
    pub fn sort(&mut self) {
        let sort =
            Sort { sorter: &mut self.sorter, domain: &self.tables.domain, particles: &mut self.particles };
        self.kernel.run(self.model.grid.dimension, sort);
    }

    /// The current grid shift, in cells: cell ξ is centred on ξ + ½ − shift.
    pub fn shift(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| f64::from(self.shift[axis] as i32) / BOX * self.model.grid.cells[axis] as f64)
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn domain(&self) -> &Domain {
        &self.tables.domain
    }

    fn dimension(&self) -> usize {
        self.model.grid.dimension
    }

    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// The particles' velocities and cells, and their tags to write to.
    pub fn tagged(&mut self) -> Tagged<'_> {
        let (count, first_tag) = (self.particles.len(), self.model.words() - self.model.tags);
        let Columns { velocity, words, cells, stride } = self.particles.columns();
        let (coordinates, tags) = words.split_at_mut(first_tag * stride);
        Tagged { velocity, coordinates, cells: &cells[..count], tags, stride }
    }
}

/// A measurement's view of the particles. Column `c` starts at `c * stride`, and is padded by
/// more than 64 entries.
pub struct Tagged<'a> {
    pub velocity: &'a [f64],
    /// On the shifted grid, in units of 2⁻³² of its length.
    pub coordinates: &'a [u32],
    /// Four times the table slot of each particle's cell.
    pub cells: &'a [u32],
    pub tags: &'a mut [u32],
    pub stride: usize,
}

pub use by_cell::Particle;

mod border;
mod by_cell;
mod state;
#[cfg(test)]
mod tests;
