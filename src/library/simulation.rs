//! A fluid that its owner steps.

use std::convert::Infallible;

use super::cell_state::{CellState, CellTally};
use super::config::Config;
use super::error::Error;
use crate::fluid::{Kernel, Particle};
use crate::measure::{Ensemble, Probes};
use crate::parallel::{Comm, ThreadTeam, Threads};
use crate::run::{ResourceEstimate, Stepper, memory};

struct Rank {
    stepper: Stepper,
    probes: Probes,
}

// SAFETY: the build without MPI shows that nothing but MPI's handles ties a rank to its thread, and these
// ranks are threads, which have none.
#[cfg(feature = "mpi")]
unsafe impl Send for Rank {}

/// A fluid to step and to look at yourself: the first replica of a config, with no measurements.
///
/// It goes through the same states as a run of that config, bit for bit, on any number of threads.
pub struct Simulation {
    team: ThreadTeam<Rank>,
    cells: Vec<usize>,
    failure: Option<crate::error::Error>,
}

impl Simulation {
    /// The fluid at step 0. The config's `run.steps` and `run.warmup` are not used.
    pub fn new(config: &Config) -> Result<Self, Error> {
        Self::with_threads(config, 1)
    }

    /// The same, cut among that many threads, or fewer if the box is too small for them.
    pub fn with_threads(config: &Config, threads: usize) -> Result<Self, Error> {
        let mut config = config.0.clone();
        (config.measure.modes, config.measure.green_kubo, config.run.replicas) = (Vec::new(), false, 1);
        config.measure.field_bins = None;
        let start = || {
            let resources = ResourceEstimate::new(&config, Threads::parse(&threads.to_string())?.count())?;
            ThreadTeam::new(resources.layout.used(), |comm: Comm| {
                memory::require(&comm, resources.memory(comm.rank()))?;
                let (grid, kernel) = (resources.layout.grid_of(0), Kernel::available()[0]);
                let mut stepper = Stepper::new(&config, &comm, comm.split(0), grid, kernel)?;
                stepper.start(&config, 0)?;
                Ok(Rank { stepper, probes: Probes::default() })
            })
        };
        Ok(Self { team: start().map_err(Error)?, cells: config.fluid.cells, failure: None })
    }

    /// Streams and collides that many times.
    ///
    /// An error, such as a broken bond, leaves the fluid within a step. Every later `advance` gives that
    /// error again. The state then means nothing, and on several threads it reads as empty.
    pub fn advance(&mut self, steps: u64) -> Result<(), Error> {
        if self.failure.is_none() {
            let until = self.step().saturating_add(steps);
            self.failure =
                self.team.work(|rank| rank.stepper.advance_to(until, &mut rank.probes, false)).err();
        }
        self.check()
    }

    /// The error that has ended it, if one has.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), |error| Err(Error(error)))
    }

    /// The steps done.
    pub fn step(&self) -> u64 {
        self.team.members[0].stepper.step
    }

    /// The time since step 0.
    pub fn time(&self) -> f64 {
        self.step() as f64 * self.team.members[0].stepper.patch.model().tau
    }

    /// The cells along each of the box's two or three axes.
    pub fn cells(&self) -> &[usize] {
        &self.cells
    }

    /// Shows `observe` every particle of the solvent, as it is after the last collision. They come cell by
    /// cell: a particle's place in that order changes from step to step.
    pub fn for_each_particle(&mut self, mut observe: impl FnMut(&Particle)) {
        let listed =
            self.team.work(|Rank { stepper, .. }| stepper.send_home().map(|()| stepper.patch.list_cells()));
        if let Err(error) = listed {
            self.failure.get_or_insert(error);
            return;
        }
        let patches = || self.team.members.iter().map(|rank| &rank.stepper.patch);
        for layer in 0..self.team.members[0].stepper.patch.model().grid.layers() {
            for patch in patches().filter(|patch| patch.domain().layers.owns(layer)) {
                let Ok(()) =
                    patch.visit_layers::<Infallible>(self.step(), layer..layer + 1, |_, particles| {
                        particles.iter().for_each(&mut observe);
                        Ok(())
                    });
            }
        }
    }

    /// The beads of any solutes, by their ids. They are never wrapped into the box, so molecules are whole.
    /// Under shear a bead has the velocity of the image of the box that it is in.
    pub fn beads(&self) -> Vec<Particle> {
        let own = self.team.members.iter().filter_map(|rank| rank.stepper.patch.beads());
        let mut beads: Vec<_> = own.flat_map(|beads| beads.unwrapped()).collect();
        beads.sort_unstable_by_key(|&(id, _)| id);
        beads.into_iter().map(|(_, bead)| bead).collect()
    }

    /// The solvent in each of the box's [`cells`](Self::cells), with x the fastest index. They are not shifted.
    pub fn fields(&mut self) -> Vec<CellState> {
        let cells = self.cells.clone();
        let mut tallies = vec![CellTally::default(); cells.iter().product()];
        self.for_each_particle(|particle| {
            let axes = cells.iter().zip(particle.position).rev();
            tallies[axes.fold(0, |index, (count, x)| index * count + x as usize)].add(particle.velocity);
        });
        tallies.into_iter().map(|tally| tally.state(cells.len())).collect()
    }

    /// The `state_hash` of a run with one replica that ended here.
    pub fn state_hash(&mut self) -> String {
        let totals = self.team.work(|rank| Ok(rank.stepper.totals()));
        totals.map_or(String::new(), |totals| {
            let mut ensemble = Ensemble::default();
            ensemble.add_to_hash(&totals);
            ensemble.hash_text()
        })
    }
}
