//! The memory that a node has, and that a rank has used.

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::error::{Error, Result};
use crate::output::in_bytes;
use crate::parallel::{Comm, Limit, Shortage, slurm};

/// Refuses a run whose ranks on some node, this one needing `bytes`, would not fit in that node, in
/// the job's share of it, or in one of their control groups.
pub fn require(comm: &Comm, bytes: f64) -> Result<()> {
    let system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    );
    let of_node = [system.total_memory(), slurm::node_memory().unwrap_or(0)];
    let mut limits = Limit::on_memory();
    limits.extend(of_node.into_iter().filter(|&bytes| bytes > 0).min().and_then(Limit::of_node));
    comm.agree(match Shortage::find(&comm.node(), bytes, limits) {
        None => Ok(()),
        Some(Shortage { ranks, needed, allowed }) => Err(Error::Input(format!(
            "the box does not fit in memory: {ranks} rank(s) on one node need {}, and may have {}. \
             Use more nodes, a higher run.slabs or fewer fluid.cells",
            in_bytes(needed),
            in_bytes(allowed)
        ))),
    })
}

/// This process's peak resident memory in bytes, or 0 where the system doesn't say.
pub fn peak_resident() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    line.and_then(|line| line.trim().strip_suffix(" kB")?.parse::<u64>().ok())
        .map_or(0, |kibibytes| 1024 * kibibytes)
}
