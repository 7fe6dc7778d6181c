//! The operations that a step is made of.
//!
//! A collision is only prepared when the cells are complete. The next pass over the particles
//! applies it before they stream, or [`Patch::settle`] does.

use super::contents::Patch;
use super::obstacles::{Obstacles, VirtualStep};
use crate::error::{Error, Result};
use crate::fluid::cells::GridShift;
use crate::fluid::collision::AnyRule;
use crate::fluid::kernels::{
    CellObserver, CellPass, Departures, Drive, DrivenFlight, Flight, FreshVelocities, Outbox, ParticlePass,
    RuleCells, ShowCells, Tables, VirtualSums,
};
use crate::fluid::model::Model;
use crate::fluid::random::{Purpose, StreamKey};

/// How far the particles of a patch have moved in a step.
#[derive(Clone, Copy)]
pub struct Flown {
    /// An upper bound on their speeds.
    pub top_speed: f64,
    /// The change of grid shift, in cells.
    pub shift: [f64; 3],
}

/// What will be measured in a step.
#[derive(Clone, Copy, Default)]
pub struct Watched {
    /// The cells, by a [`CellObserver`].
    pub cells: bool,
    /// The particles as they have flown, through [`Patch::view`].
    pub velocities: bool,
}

impl Patch {
    /// Draws the grid shift of `step`. The particles follow it as they stream.
    pub fn shift_grid(&mut self, step: u64) {
        if self.model.collision.grid_shift {
            let mut random = self.key.purpose(Purpose::Shift).with(step).stream();
            self.next_shift =
                GridShift::draw(&self.model.grid, self.model.boundary.walls().is_some(), &mut random);
        }
    }

    /// Applies the prepared collisions, streams every particle, and adds it to its new cell. Those that
    /// leave the patch and its margins are packed into `outbox`.
    pub fn collide_and_stream(&mut self, step: u64, watched: Watched, outbox: &mut Outbox) -> Result<Flown> {
        let draws = self.rule.is_some_and(|rule| rule.needs(self.dimension()).fresh_velocities);
        if draws && step == 1 && self.model.imported {
            self.part_copies();
        }
        self.tables.make_room(watched.cells);
        let key = self.key.purpose(Purpose::FreshVelocities).with(step);
        let fresh = FreshVelocities::new(key, self.model.kt, draws && !watched.velocities);
        let shifts = [self.shift, self.next_shift];
        self.shift = self.next_shift;
        let speed = if self.model.needs_driven_flight() {
            self.driven_pass(step, shifts, fresh, outbox)
        } else {
            let (model, change) = (&self.model, shifts[1].since(&shifts[0]));
            let flight = [0, 1, 2].map(|axis| Flight::new(&model.grid, axis, model.tau, change[axis]));
            self.pass(flight, None, Some(fresh), outbox)
        };
        let speed = speed.sqrt();
        if speed > self.model.bounds.top_speed {
            return Err(runaway(&self.model, step, speed));
        }
        Ok(Flown {
            top_speed: speed,
            shift: GridShift(shifts[1].since(&shifts[0])).in_cells(&self.model.grid),
        })
    }

    /// The pass of a step under a force, within a boundary or among solids.
    #[inline(never)]
    fn driven_pass(
        &mut self,
        step: u64,
        shifts: [GridShift; 2],
        fresh: FreshVelocities,
        outbox: &mut Outbox,
    ) -> f64 {
        let mut obstacles = self.obstacles.take();
        let mut drive = match &mut obstacles {
            Some(obstacles) => Drive::AmongSolids(obstacles.flight(&self.model, shifts)),
            None => Drive::Simple(DrivenFlight::new(&self.model, step, shifts)),
        };
        let square = self.pass(drive.flight(), Some(&mut drive), Some(fresh), outbox);
        self.flux = drive.flux();
        self.obstacles = obstacles;
        square
    }

    /// Works out the collision of `step` in every cell, with its virtual particles and its beads, and shows the cells
    /// to `observer`.
    pub fn prepare_collisions(&mut self, step: u64, observer: Option<&mut impl CellObserver>) -> Result<()> {
        let key = |purpose| self.key.purpose(purpose).with(step);
        let [for_walls, for_cells @ ..] =
            [Purpose::VirtualParticles, Purpose::Rotations, Purpose::Thermostat].map(key);
        if self.obstacles.is_some() {
            self.on_obstacles(for_walls, Obstacles::add_virtual_particles)?;
        } else if let Some(&slit) = self.model.boundary.walls() {
            let sums = VirtualSums { model: &self.model, slit, key: for_walls, shift: self.shift };
            match self.rule {
                Some(rule) => self.tables.view().run_rule(self.kernel, rule, sums),
                None => self.tables.view().run_srd(self.kernel, sums),
            }
        }
        let heaviest = if self.solutes.is_some() { self.collide_beads(step) } else { 0.0 };
        let fullest = match (self.rule, observer) {
            (Some(rule), observer) => self.rule_cells(rule, for_cells, observer),
            (None, Some(observer)) => self.cell_pass(for_cells, observer),
            (None, None) => self.cell_pass(for_cells, &mut ()),
        };
        self.collision_pending = true;
        if fullest.max(heaviest) > self.model.bounds.capacity {
            return Err(overcrowded(&self.model, step, fullest.max(heaviest)));
        }
        if let Some(solutes) = &self.solutes {
            solutes.mixed.overwrite(self.tables.view());
        }
        if self.obstacles.is_some() {
            self.on_obstacles(for_walls, Obstacles::collide_virtual_particles)
        } else {
            Ok(())
        }
    }

    /// Does `work` on the virtual particles of any solids, which are drawn from `key`.
    fn on_obstacles(
        &mut self,
        key: StreamKey,
        work: fn(&mut Obstacles, &VirtualStep, &mut Tables) -> Result<()>,
    ) -> Result<()> {
        let collisions = self.collisions(self.fresh);
        let Some(obstacles) = &mut self.obstacles else { return Ok(()) };
        work(
            obstacles,
            &VirtualStep { model: &self.model, kernel: self.kernel, collisions, shift: self.shift, key },
            &mut self.tables,
        )
    }

    /// Applies the prepared collisions, so that the particles hold the state at the end of the step.
    pub fn settle(&mut self) {
        if self.collision_pending {
            self.rebin();
        }
    }

    /// Settles, and brings each particle's cell up to date.
    pub(super) fn rebin(&mut self) {
        self.pass(Flight::still(&self.model.grid), None, None, &mut Outbox::default());
    }

    /// With the `next` fresh velocities it sums the particles, and returns an upper bound on their v².
    fn pass(
        &mut self,
        flight: [Flight; 3],
        drive: Option<&mut Drive>,
        next: Option<FreshVelocities>,
        outbox: &mut Outbox,
    ) -> f64 {
        let collisions = self.collisions(next.unwrap_or_default());
        self.fresh = next.unwrap_or_default();
        let pass = ParticlePass {
            collides: std::mem::take(&mut self.collision_pending),
            streams: true,
            adds: next.is_some(),
            flight,
            drive,
            particles: &mut self.particles,
            departures: Departures::new(self.kernel, outbox, &mut self.vacant.end),
        };
        self.tables.view().run_on_particles(self.kernel, collisions, pass)
    }

    /// Returns the most particles in one cell; zero where the sums are compact.
    fn cell_pass(&mut self, keys: [StreamKey; 2], observer: &mut impl CellObserver) -> f64 {
        let (rotation, scratch, kt) = (self.rotation, &mut self.scratch[..], self.model.kt);
        if self.model.is_scaled() {
            self.tables
                .view()
                .run_srd(self.kernel, CellPass::<_, true> { rotation, keys, scratch, observer, kt })
        } else {
            self.tables
                .view()
                .run_srd(self.kernel, CellPass::<_, false> { rotation, keys, scratch, observer, kt })
        }
    }

    /// The same for any other rule.
    fn rule_cells(
        &mut self,
        rule: AnyRule,
        keys: [StreamKey; 2],
        observer: Option<&mut impl CellObserver>,
    ) -> f64 {
        if let Some(observer) = observer {
            let (place, dimension) = (self.tables.shape.observed_place(), self.dimension());
            self.kernel.run(dimension, ShowCells { tables: self.tables.view(), place, observer });
        }
        let kt = self.model.is_scaled().then_some(self.model.kt);
        self.tables.view().run_rule(self.kernel, rule, RuleCells { keys, scratch: &mut self.scratch, kt })
    }
}

#[cold]
fn runaway(model: &Model, step: u64, speed: f64) -> Error {
    let remedy = match () {
        _ if model.runs_away => "Nothing holds a constant force back: add no-slip walls, or drive it less",
        _ if model.collision.is_thermostatted() => "Drive it less",
        _ => "Drive it less, or use a thermostat",
    };
    let [speed, limit] = [speed, model.bounds.top_speed].map(|speed| speed / model.kt.sqrt());
    Error::Failure(format!(
        "the fluid has run away: by step {step} a particle is at {speed:.0} √kT, over the limit of {limit:.0} √kT. {remedy}"
    ))
}

#[cold]
fn overcrowded(model: &Model, step: u64, fullest: f64) -> Error {
    Error::Failure(format!(
        "at step {step} one cell holds the mass of {fullest:.0} particles, and its sums are exact only up to {:.0}. Start from a more even \
         state, or drive the fluid less",
        model.bounds.capacity
    ))
}
