//! Timing the phases of the step, and pooling the times of all ranks.

use std::time::Instant;

use super::memory::peak_resident;
use crate::config::Config;
use crate::fluid::Kernel;
use crate::output::{PeakMemory, Performance, Phases};
use crate::parallel::{Comm, Layout, Traffic};

/// What one rank has spent.
#[derive(Clone)]
pub struct Clock {
    last: Instant,
    pub phases: Phases,
    traffic: Traffic,
    steps: u64,
}

impl Clock {
    pub fn new() -> Self {
        Self { last: Instant::now(), phases: Phases::default(), traffic: Traffic::default(), steps: 0 }
    }

    /// Seconds since the last lap.
    pub fn lap(&mut self) -> f64 {
        let start = std::mem::replace(&mut self.last, Instant::now());
        (self.last - start).as_secs_f64()
    }

    /// Books the lap that has ended a step.
    pub fn count_step(&mut self) {
        self.phases.compute += self.lap();
        self.steps += 1;
    }

    /// Books the lap that an exchange has just taken.
    pub fn count_exchange(&mut self, traffic: Traffic) {
        self.phases.exchange += self.lap() - traffic.waiting.as_secs_f64();
        self.count_traffic(traffic);
    }

    /// Takes the waits of the beads' exchanges out of the lap that they were in.
    pub fn count_beads(&mut self, traffic: Traffic) {
        self.phases.compute -= traffic.waiting.as_secs_f64();
        self.count_traffic(traffic);
    }

    fn count_traffic(&mut self, traffic: Traffic) {
        self.phases.waiting += traffic.waiting.as_secs_f64();
        self.traffic.messages += traffic.messages;
        self.traffic.bytes += traffic.bytes;
        self.traffic.collectives += traffic.collectives;
    }

    /// The performance of the whole job, on every rank.
    pub fn pool(
        &self,
        comm: &Comm,
        config: &Config,
        layout: &Layout,
        group: &Comm,
        kernel: Kernel,
    ) -> Performance {
        let times = self.phases.listed().map(|(_, seconds)| seconds);
        let [compute, sort, exchange, waiting, reduction] =
            comm.sum(times).map(|sum| sum / comm.size() as f64);
        // Threads get equal shares of their process's peak.
        let memory = peak_resident() as f64 / comm.threads().min(comm.size()) as f64;
        let [seconds, largest_rank] = comm.max([times.iter().sum(), memory]);
        let Traffic { messages, bytes, collectives, .. } = self.traffic;
        let [messages, bytes, collectives, rank_steps, total] =
            comm.sum([messages as f64, bytes as f64, collectives as f64, self.steps as f64, memory]);
        let per_step = |count: f64| count / rank_steps.max(1.0);
        let particles = config.particles() * config.run.replicas as u64;
        let [replica_steps] = comm.sum([if group.is_root() { self.steps as f64 } else { 0.0 }]);
        let work = config.particles() as f64 * replica_steps;
        Performance {
            ranks: layout.ranks,
            idle_ranks: layout.idle(),
            slabs: layout.grid_of(0).size(),
            grid: layout.grid_of(0).along_axes(config.fluid.dimension()),
            expected_efficiency: Some(layout.efficiency()),
            kernel: kernel.name().into(),
            particles,
            steps: replica_steps as u64 / config.run.replicas as u64,
            seconds,
            ns_per_particle_step: (work > 0.0).then(|| 1e9 * seconds / work),
            phase_seconds: Phases { compute, sort, exchange, waiting, reduction },
            messages_per_rank_step: per_step(messages),
            bytes_per_rank_step: per_step(bytes),
            collectives_per_step: per_step(collectives),
            peak_memory: PeakMemory {
                total: total as u64,
                largest_rank: largest_rank as u64,
                rank_0: comm.on_root(|| memory as u64),
            },
        }
    }
}
