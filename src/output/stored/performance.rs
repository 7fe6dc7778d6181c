//! How fast a run was, and where its time went.

use serde::Serialize;

use crate::codec::named;

/// Seconds in each phase of the step.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Phases {
    /// The particle pass and the cell pass, with the mode sums and the packing of leavers.
    pub compute: f64,
    pub sort: f64,
    /// Sending, receiving and unpacking particles.
    pub exchange: f64,
    /// Blocked on another patch.
    pub waiting: f64,
    /// Reducing and correlating the samples.
    pub reduction: f64,
}

named!(Phases { compute, sort, exchange, waiting, reduction });

impl Phases {
    pub fn listed(&self) -> [(&'static str, f64); 5] {
        let Self { compute, sort, exchange, waiting, reduction } = *self;
        [
            ("compute", compute),
            ("sort", sort),
            ("exchange", exchange),
            ("waiting", waiting),
            ("reduction", reduction),
        ]
    }
}

/// Peak resident memory in bytes, set-up included.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct PeakMemory {
    pub total: u64,
    pub largest_rank: u64,
    pub rank_0: u64,
}

named!(PeakMemory { total, largest_rank, rank_0 });

/// `performance` in summary.json. Times and counts cover the measured steps of the last job, and are means over the ranks at work.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Performance {
    /// Processes or threads, the idle ones included.
    pub ranks: usize,
    pub idle_ranks: usize,
    /// Ranks to a replica; the largest number where groups differ.
    pub slabs: usize,
    /// The same along each axis.
    pub grid: Vec<usize>,
    /// What the cost model expects of all the ranks.
    pub expected_efficiency: Option<f64>,
    pub kernel: String,
    /// Over all replicas.
    pub particles: u64,
    pub steps: u64,
    /// The stepping loop of the slowest rank.
    pub seconds: f64,
    pub ns_per_particle_step: Option<f64>,
    pub phase_seconds: Phases,
    pub messages_per_rank_step: f64,
    pub bytes_per_rank_step: f64,
    pub collectives_per_step: f64,
    pub peak_memory: PeakMemory,
}

named!(Performance {
    ranks,
    slabs,
    kernel,
    particles,
    steps,
    seconds,
    ns_per_particle_step,
    phase_seconds,
    messages_per_rank_step,
    bytes_per_rank_step,
    collectives_per_step,
    peak_memory
} later { idle_ranks, grid, expected_efficiency });
