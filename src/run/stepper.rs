//! One time step of one replica, on one rank.

use super::bead_stepper::BeadStepper;
use super::timing::Clock;
use crate::config::{Config, StateFile};
use crate::error::{Error, Result};
use crate::fluid::{Flown, Kernel, Particle, Patch, Solids, StreamKey, Totals};
use crate::measure::{Accumulators, Probes, measured_model};
use crate::parallel::{BeadExchange, Comm, Exchange, HaloExtent, ProcessGrid};

/// This rank's patch of whichever replica its group is running.
pub struct Stepper {
    pub group: Comm,
    pub patch: Patch,
    exchange: Exchange,
    beads: Option<BeadStepper>,
    sort_every: Option<u64>,
    /// Steps since the particles were last in order; `None` if they never were.
    unsorted_for: Option<u64>,
    /// Steps done, the warm-up included.
    pub step: u64,
    pub clock: Clock,
}

impl Stepper {
    /// Reserves this rank's patch in `group`. All ranks of `comm` must call this together, and all get
    /// the same outcome.
    pub fn new(
        config: &Config,
        comm: &Comm,
        group: Comm,
        process_grid: ProcessGrid,
        kernel: Kernel,
    ) -> Result<Self> {
        let model = measured_model(config);
        let halo = HaloExtent::new(&model, process_grid);
        let mut patch =
            comm.agree(Patch::new(&model, halo.domain(group.rank()), kernel))?.with_solutes(config);
        if config.is_general() {
            // The files were sound when the job began.
            let masks = comm.on_root(|| config.read_surveyed_masks().map_err(Error::into_failure))?;
            patch = comm.agree(patch.with_solids(Solids::new(config, masks)))?;
        }
        let exchange = Exchange::new(&group, &patch, halo);
        let beads = model.beads.map(|_| BeadStepper::new(BeadExchange::new(&group, model.grid, halo)));
        let sort_every = patch.sort_interval(config.theory().rough().self_diffusion().total * model.tau);
        Ok(Self {
            group,
            patch,
            exchange,
            beads,
            sort_every,
            unsorted_for: None,
            step: 0,
            clock: Clock::new(),
        })
    }

    /// The observers of its steps, which go on from `accumulators`.
    pub fn probes(&self, config: &Config, accumulators: Accumulators) -> Probes {
        Probes::new(config, &self.patch, &self.group, self.exchange.process_grid(), accumulators)
    }

    /// Empties the patch for a replica that stands at `step`.
    pub fn reset(&mut self, config: &Config, replica: usize, step: u64) {
        self.patch.reset(StreamKey::new(config.run.seed, replica));
        self.patch.solutes_mut().into_iter().for_each(|(solutes, _)| solutes.beads.reset(step));
        self.exchange.reset();
        (self.step, self.unsorted_for) = (step, None);
    }

    /// Begins a replica from an ideal gas or from `run.initial_state`, and returns its totals.
    pub fn start(&mut self, config: &Config, replica: usize) -> Result<Totals> {
        self.reset(config, replica, 0);
        let key = StreamKey::new(config.run.seed, replica);
        let of_beads = BeadStepper::deal(config, &self.group, &mut self.patch, key)?;
        if let Some(path) = &config.run.initial_state {
            let file = StateFile::open(path.as_ref(), config.fluid.dimension());
            let read = file.and_then(|file| {
                file.read(|position, velocity| self.patch.insert(&Particle { position, velocity }))
            });
            // The file was sound when the job began.
            self.group.agree(read).map_err(Error::into_failure)?;
        } else {
            self.populate(config.particles())?;
            let mut drawn = self.patch.totals();
            self.group.sum_exactly(&mut drawn.words());
            self.patch.set_temperature(&drawn, of_beads);
        }
        self.wake_beads()?;
        let totals = self.totals();
        if totals.count
            != i128::from(config.particles() + self.patch.model().beads.map_or(0, |beads| beads.count))
        {
            return Err(Error::Failure("run.initial_state has changed while the job ran".into()));
        }
        Ok(totals)
    }

    /// Readies any beads for their first step, once the patch has them.
    pub fn wake_beads(&mut self) -> Result<()> {
        let both = self.beads.as_mut().zip(self.patch.solutes_mut());
        both.map_or(Ok(()), |(stepper, (solutes, _))| {
            stepper.begin(&self.group, &mut solutes.beads, self.step)
        })
    }

    /// Draws an ideal gas. Particles that fall into a solid are drawn again, until none is missing.
    fn populate(&mut self, total: u64) -> Result<()> {
        let (mut missing, mut round) = (total, 0);
        while missing > 0 {
            self.patch.populate(missing, round)?;
            let mut count = self.patch.len() as i128;
            self.group.sum_exactly(&mut [&mut count]);
            (missing, round) = (total - count as u64, round + 1);
        }
        Ok(())
    }

    /// The algorithm.
    fn take_step(&mut self, step: u64, probes: &mut Probes) -> Result<()> {
        self.patch.shift_grid(step);
        let flown = self.patch.collide_and_stream(step, probes.watched(step), &mut self.exchange.outbox)?;
        self.exchange_particles(flown)?;
        probes.after_streaming(&mut self.patch, step);
        if let Some(beads) = &mut self.beads {
            beads.advance(&self.group, &mut self.patch, step)?;
        }
        self.patch.prepare_collisions(step, probes.cell_observer(step).as_mut())?;
        if let Some((beads, (solutes, _))) = self.beads.as_mut().zip(self.patch.solutes_mut()) {
            beads.exchange.answer(&self.group, solutes);
            self.clock.count_beads(beads.exchange.take_traffic());
        }
        probes.after_collisions(&mut self.patch, step);
        Ok(())
    }

    fn exchange_particles(&mut self, flown: Flown) -> Result<()> {
        if self.group.size() > 1 {
            self.clock.phases.compute += self.clock.lap();
            let traffic = self.exchange.migrate(&self.group, &mut self.patch, flown)?;
            self.clock.count_exchange(traffic);
        }
        Ok(())
    }

    fn sort_if_due(&mut self) {
        if self.sort_every.is_some_and(|every| self.unsorted_for.is_none_or(|steps| steps >= every)) {
            self.patch.sort();
            self.unsorted_for = Some(0);
            self.clock.phases.sort += self.clock.lap();
        }
        self.unsorted_for = self.unsorted_for.map(|steps| steps + 1);
    }

    /// Advances to step `until`. The clock runs only if `timed`.
    pub fn advance_to(&mut self, until: u64, probes: &mut Probes, timed: bool) -> Result<()> {
        let before = self.clock.clone();
        self.clock.lap();
        while self.step < until {
            self.sort_if_due();
            self.step += 1;
            self.take_step(self.step, probes)?;
            self.clock.count_step();
            if probes.is_full() || self.step == until {
                probes.reduce(&self.group, &self.patch, self.step == until);
                self.clock.phases.reduction += self.clock.lap();
            }
        }
        if !timed {
            self.clock = before;
        }
        Ok(())
    }

    /// Leaves each patch with just the particles of its own cells, as they are at the end of the step.
    pub fn send_home(&mut self) -> Result<()> {
        self.exchange.send_home(&self.group, &mut self.patch)
    }

    /// The totals of the whole box, on every rank of the group.
    pub fn totals(&mut self) -> Totals {
        let mut totals = self.patch.totals();
        self.patch.beads().into_iter().for_each(|beads| beads.add_to(&mut totals));
        self.group.sum_exactly(&mut totals.words());
        totals
    }
}

#[cfg(test)]
mod tests;
