//! One time step of one replica, on one rank.

use super::timing::Clock;
use crate::config::{Config, ForceKind, Rule, StateFile};
use crate::error::{Error, Result};
use crate::fluid::{Boundary, Kernel, Key, Model, Particle, Slab, Totals, sort_interval};
use crate::measure::{Probes, green_kubo};
use crate::parallel::{Comm, Exchange, Reach, share};

pub fn model(config: &Config) -> Model {
    Model::new(config, green_kubo::tags(config))
}

#[cold]
fn runaway(model: &Model, step: u64, speed: f64) -> Error {
    let is_held = matches!(model.boundary, Boundary::Walls(slit) if slit.no_slip);
    let remedy = match model.force {
        Some(force) if force.kind == ForceKind::Constant && !is_held => {
            "Nothing holds a constant force back: add no-slip walls, or drive it less"
        }
        _ if model.thermostat || model.rule == Rule::Andersen => "Drive it less",
        _ => "Drive it less, or use a thermostat",
    };
    let [speed, limit] = [speed, model.bounds.top_speed].map(|speed| speed / model.kt.sqrt());
    Error::Failure(format!(
        "the fluid has run away: by step {step} a particle is at {speed:.0} √kT, over the limit of {limit:.0} √kT. {remedy}"
    ))
}

#[cold]
fn overcrowded(slab: &Slab, step: u64) -> Error {
    Error::Failure(format!(
        "at step {step} one cell holds {} particles, and its sums are exact only up to {:.0}. Start from a more even \
         state, or drive the fluid less",
        slab.fullest,
        slab.model().bounds.capacity
    ))
}

/// This rank's slab of whichever replica its group is running.
pub struct Stepper {
    pub group: Comm,
    pub slab: Slab,
    exchange: Exchange,
    sort_every: Option<u64>,
    /// Steps since the particles were last in order; `None` if they never were.
    unsorted_for: Option<u64>,
    /// Steps done, the warm-up included.
    pub step: u64,
    pub clock: Clock,
}

impl Stepper {
    /// Reserves this rank's slab. It can fail on one rank alone.
    pub fn empty_slab(config: &Config, group: &Comm, kernel: Kernel) -> Result<Slab> {
        let model = model(config);
        let layers = share(model.grid.layers(), group.size(), group.rank());
        Slab::new(&model, layers, Reach::new(&model, group.size()).margin, kernel)
    }

    /// All ranks of the group must call this together.
    pub fn new(config: &Config, group: Comm, slab: Slab) -> Self {
        let exchange = Exchange::new(&group, &slab);
        let sort_every =
            sort_interval(slab.domain(), config.theory().rough().self_diffusion().total * slab.model().tau);
        Self { group, slab, exchange, sort_every, unsorted_for: None, step: 0, clock: Clock::new() }
    }

    /// Empties the slab for a replica that stands at `step`.
    pub fn reset(&mut self, config: &Config, replica: usize, step: u64) {
        self.slab.reset(Key::new(config.run.seed, replica));
        self.exchange.reset();
        (self.step, self.unsorted_for) = (step, None);
    }

    /// Begins a replica from an ideal gas or from `run.initial_state`, and returns its totals.
    pub fn start(&mut self, config: &Config, replica: usize) -> Result<Totals> {
        self.reset(config, replica, 0);
        if let Some(path) = &config.run.initial_state {
            let file = StateFile::open(path.as_ref(), config.fluid.dimension());
            let read = file.and_then(|file| {
                file.read(|position, velocity| self.slab.insert(&Particle { position, velocity }))
            });
            // The file was sound when the job began.
            self.group.agree(read).map_err(Error::into_failure)?;
        } else {
            self.slab.populate()?;
            let drawn = self.totals();
            self.slab.set_temperature(&drawn);
        }
        let totals = self.totals();
        if totals.count != config.fluid.particles().into() {
            return Err(Error::Failure("run.initial_state has changed while the job ran".into()));
        }
        Ok(totals)
    }

    /// Sorts, streams, migrates, collides and samples.
    pub fn advance(&mut self, probes: &mut Probes) -> Result<()> {
        let Self { group, slab, exchange, clock, .. } = self;
        if self.sort_every.is_some_and(|every| self.unsorted_for.is_none_or(|steps| steps >= every)) {
            slab.sort();
            self.unsorted_for = Some(0);
            clock.phases.sort += clock.lap();
        }
        self.unsorted_for = self.unsorted_for.map(|steps| steps + 1);
        self.step += 1;

        let speed = slab.stream(self.step, &mut exchange.outbox);
        if speed > slab.model().bounds.top_speed {
            return Err(runaway(slab.model(), self.step, speed));
        }
        if group.size() > 1 {
            clock.phases.compute += clock.lap();
            let traffic = exchange.migrate(group, slab, speed)?;
            clock.count_exchange(traffic);
        }
        probes.collide(slab, self.step);
        if slab.fullest > slab.model().bounds.capacity {
            return Err(overcrowded(slab, self.step));
        }
        clock.phases.compute += clock.lap();
        if probes.is_full() {
            probes.reduce(group);
            clock.phases.reduction += clock.lap();
        }
        clock.steps += 1;
        Ok(())
    }

    /// Advances to step `until`. The clock runs only if `timed`.
    pub fn advance_to(&mut self, until: u64, probes: &mut Probes, timed: bool) -> Result<()> {
        let before = self.clock.clone();
        self.clock.lap();
        while self.step < until {
            self.advance(probes)?;
        }
        probes.reduce(&self.group);
        self.clock.phases.reduction += self.clock.lap();
        if !timed {
            self.clock = before;
        }
        Ok(())
    }

    /// Leaves each slab with just the particles of its own layers, as they are at the end of the step.
    pub fn send_home(&mut self) -> Result<()> {
        self.exchange.send_home(&self.group, &mut self.slab)
    }

    /// The totals of the whole box, on every rank of the group.
    pub fn totals(&mut self) -> Totals {
        let mut totals = self.slab.totals();
        self.group.sum_exactly(&mut totals.words());
        totals
    }
}
