//! All the replicas of one config, on a set of ranks.

use std::time::Instant;

use super::replica::{OnProgress, Replica, as_it_stands};
use super::stepper::Stepper;
use super::stop_policy::StopPolicy;
use crate::config::Config;
use crate::error::Result;
use crate::fluid::{Dynamics, Kernel};
use crate::measure::{Accumulators, Ensemble, ReplicaOutcome};
use crate::output::{Folder, Measurements, Performance};
use crate::parallel::{Comm, Layout};

pub struct ReplicaRunner<'a> {
    config: &'a Config,
    comm: &'a Comm,
    layout: Layout,
    stepper: Stepper,
}

impl<'a> ReplicaRunner<'a> {
    /// Reserves the run's memory. `comm` has the ranks that the layout uses, and all get the same outcome.
    pub fn new(config: &'a Config, layout: Layout, comm: &'a Comm, kernel: Kernel) -> Result<Self> {
        let group = layout.group_of(comm.rank());
        let stepper = Stepper::new(config, comm, comm.split(group), layout.grid_of(group), kernel)?;
        Ok(Self { config, comm, layout, stepper })
    }

    fn own_replicas(&self) -> Vec<usize> {
        self.layout.replicas_of(self.layout.group_of(self.comm.rank())).collect()
    }

    /// Runs every replica on from its checkpoint in `folder`. Returns the measurements on rank 0.
    pub fn run(
        mut self,
        folder: &Folder,
        policy: &mut StopPolicy,
        progress: OnProgress,
    ) -> Result<Option<Measurements>> {
        let (replicas, mut outcomes) = (self.own_replicas(), Vec::new());
        for (done, &replica) in replicas.iter().enumerate() {
            outcomes.push(if policy.stopping {
                as_it_stands(folder, replica, &self.stepper.group)?
            } else {
                let mut progress = |share: f64| progress((done as f64 + share) / replicas.len() as f64);
                Replica::open(self.config, replica, &mut self.stepper, folder)?.run(policy, &mut progress)?
            });
        }
        self.comm.rest(|| policy.relay_signal());
        let (ensemble, performance) = (self.gather(outcomes), self.performance());
        let (config, dynamics) = (self.config.stored(), Dynamics::of(self.config));
        Ok(ensemble.map(|ensemble| Measurements { config, dynamics, ensemble, performance }))
    }

    /// Brings the groups' outcomes together in the order of the replicas, on rank 0.
    fn gather(&self, outcomes: Vec<ReplicaOutcome>) -> Option<Ensemble> {
        let mut own = outcomes.into_iter();
        if !self.comm.is_root() {
            if self.stepper.group.is_root() {
                own.for_each(|outcome| self.comm.send(0, &outcome));
            }
            return None;
        }
        let mut all = Ensemble::default();
        for replica in 0..self.config.run.replicas {
            let outcome = match self.layout.leader_of(replica) {
                0 => own.next().expect("rank 0 ran its replicas"),
                leader => self.comm.receive(leader),
            };
            all.add(outcome, self.config);
        }
        Some(all)
    }

    /// Steps and measures as a run does, but keeps and writes nothing.
    pub fn time(&mut self) -> Result<Performance> {
        let run = &self.config.run;
        for replica in self.own_replicas() {
            let stepper = &mut self.stepper;
            stepper.start(self.config, replica)?;
            let accumulators = Accumulators::of_rank(self.config, &stepper.group);
            let mut probes = stepper.probes(self.config, accumulators);
            stepper.advance_to(run.warmup, &mut probes, false)?;
            stepper.group.barrier();
            stepper.advance_to(run.warmup + run.steps, &mut probes, true)?;
        }
        Ok(self.performance())
    }

    /// Nanoseconds a particle-step if a step only read and wrote each particle once.
    pub fn floor(&mut self) -> f64 {
        let steps = (self.config.run.steps / 4).max(3);
        self.comm.barrier();
        let start = Instant::now();
        (0..steps).for_each(|_| self.stepper.patch.touch());
        let [seconds] = self.comm.max([start.elapsed().as_secs_f64()]);
        1e9 * seconds / (steps as f64 * self.config.particles() as f64 * self.layout.groups as f64)
    }

    fn performance(&self) -> Performance {
        self.stepper.clock.pool(
            self.comm,
            self.config,
            &self.layout,
            &self.stepper.group,
            self.stepper.patch.kernel(),
        )
    }
}
