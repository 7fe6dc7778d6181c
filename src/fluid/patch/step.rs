//! The operations that a step is made of.
//!
//! SRD's collision is only prepared when the cells are complete. The next pass over the particles
//! applies it before they stream, or [`Patch::settle`] does.

use super::contents::Patch;
use crate::config::ForceKind;
use crate::error::{Error, Result};
use crate::fluid::cells::GridShift;
use crate::fluid::geometry::Geometry;
use crate::fluid::kernels::{
    CellObserver, CellPass, CompiledPass, DrivenFlight, Flight, Outbox, ParticlePass, VirtualSums,
};
use crate::fluid::model::{Model, Solids};
use crate::fluid::random::{Purpose, StreamKey};

/// How far the particles of a patch have moved in a step.
#[derive(Clone, Copy)]
pub struct Flown {
    /// An upper bound on their speeds.
    pub top_speed: f64,
    /// The change of grid shift, in cells.
    pub shift: [f64; 3],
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
    pub fn collide_and_stream(&mut self, step: u64, outbox: &mut Outbox) -> Result<Flown> {
        let (model, shifts) = (&self.model, [self.shift, self.next_shift]);
        let mut drive =
            model.needs_driven_flight().then(|| DrivenFlight::new(model, model.boundary, step, shifts));
        let free = |axis: usize| Flight::new(&model.grid, axis, model.tau, shifts[1].since(&shifts[0])[axis]);
        let flight = drive.as_ref().map_or_else(|| [0, 1, 2].map(free), |drive| drive.flight);
        self.shift = self.next_shift;
        let speed = self.pass(flight, drive.as_mut(), outbox).sqrt();
        self.flux = drive.map_or(0, |drive| drive.flux);
        if speed > self.model.bounds.top_speed {
            return Err(runaway(&self.model, step, speed));
        }
        Ok(Flown {
            top_speed: speed,
            shift: GridShift(shifts[1].since(&shifts[0])).in_cells(&self.model.grid),
        })
    }

    /// Works out the collision of `step` in every cell, with its virtual particles, and shows the cells
    /// to `observer`. A rule that needs the particles themselves collides them at once.
    pub fn prepare_collisions(&mut self, step: u64, observer: Option<&mut impl CellObserver>) -> Result<()> {
        let key = |purpose| self.key.purpose(purpose).with(step);
        let [for_rules, for_walls, for_cells @ ..] =
            [Purpose::CellRules, Purpose::VirtualParticles, Purpose::Rotations, Purpose::Thermostat].map(key);
        self.collision_pending = !self.model.collision.needs_particles();
        if !self.collision_pending {
            self.collide_by_cell(for_rules);
        } else if let Some(&geometry) = self.model.boundary.walls() {
            self.tables.run(
                self.kernel,
                VirtualSums { model: &self.model, geometry, key: for_walls, shift: self.shift },
            );
        }
        let fullest = match observer {
            Some(observer) => self.cell_pass(for_cells, observer),
            None => self.cell_pass(for_cells, &mut ()),
        };
        if fullest > self.model.bounds.capacity {
            Err(overcrowded(&self.model, step, fullest))
        } else {
            Ok(())
        }
    }

    /// Applies the prepared collisions, so that the particles hold the state at the end of the step.
    pub fn settle(&mut self) {
        if self.collision_pending {
            self.rebin();
        }
    }

    /// Settles, and brings each particle's cell up to date.
    pub(super) fn rebin(&mut self) {
        self.pass(
            [0, 1, 2].map(|axis| Flight::new(&self.model.grid, axis, 0.0, 0)),
            None,
            &mut Outbox::default(),
        );
        self.tables.clear_sums();
    }

    /// Returns an upper bound on v².
    fn pass(
        &mut self,
        flight: [Flight; 3],
        drive: Option<&mut DrivenFlight<Solids>>,
        outbox: &mut Outbox,
    ) -> f64 {
        let rotation = std::mem::take(&mut self.collision_pending).then_some(self.rotation);
        let (kernel, scaled) = (self.kernel, self.model.is_scaled());
        let (particles, vacant) = (&mut self.particles, &mut self.vacant.end);
        let pass = ParticlePass { kernel, rotation, flight, scaled, drive, particles, outbox, vacant };
        if scaled || pass.drive.is_some() {
            self.tables.run(kernel, CompiledPass::<_, true>(pass))
        } else {
            self.tables.run(kernel, CompiledPass::<_, false>(pass))
        }
    }

    /// Returns the most particles in one cell; zero where the sums are compact.
    fn cell_pass(&mut self, keys: [StreamKey; 2], observer: &mut impl CellObserver) -> f64 {
        let rotation = self.collision_pending.then_some(self.rotation);
        let (scratch, kt) = (&mut self.scratch[..], self.model.kt);
        if self.collision_pending && self.model.is_scaled() {
            self.tables.run(self.kernel, CellPass::<_, true> { rotation, keys, scratch, observer, kt })
        } else {
            self.tables.run(self.kernel, CellPass::<_, false> { rotation, keys, scratch, observer, kt })
        }
    }
}

#[cold]
fn runaway(model: &Model, step: u64, speed: f64) -> Error {
    let is_held = model.boundary.walls().is_some_and(Geometry::grips);
    let remedy = match model.force {
        Some(force) if force.kind == ForceKind::Constant && !is_held => {
            "Nothing holds a constant force back: add no-slip walls, or drive it less"
        }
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
        "at step {step} one cell holds {fullest} particles, and its sums are exact only up to {:.0}. Start from a more even \
         state, or drive the fluid less",
        model.bounds.capacity
    ))
}
