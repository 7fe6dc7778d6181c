//! The memory that a node has, and that a rank has used.

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::error::{Error, Result, refuse};
use crate::output::in_bytes;
use crate::parallel::{Comm, Limit, Shortage, slurm};

/// What the program and MPI take in a process, and a thread besides, whatever the box.
const PROCESS_BYTES: f64 = 25e6;
const THREAD_BYTES: f64 = 0.5e6;

/// The share of those of one rank among that many `threads`.
pub fn overhead(threads: usize) -> f64 {
    (PROCESS_BYTES + THREAD_BYTES * (threads - 1) as f64) / threads as f64
}

/// Refuses a run whose ranks on some node, this one needing `bytes` for it, would not fit in that node, in
/// the job's share of it, or in one of their control groups.
pub fn require(comm: &Comm, bytes: f64) -> Result<()> {
    let system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    );
    let of_node = [system.total_memory(), slurm::node_memory().unwrap_or(0)];
    let mut limits = Limit::on_memory();
    limits.extend(of_node.into_iter().filter(|&bytes| bytes > 0).min().and_then(Limit::of_node));
    comm.agree(match Shortage::find(&comm.node(), overhead(comm.threads()) + bytes, limits) {
        None => Ok(()),
        Some(Shortage { ranks, needed, allowed }) => Err(Error::Input(format!(
            "the box does not fit in memory: {ranks} rank(s) on one node need {}, and may have {}. \
             Use {}a higher run.slabs where replicas run side by side, or fewer fluid.cells",
            in_bytes(needed),
            in_bytes(allowed),
            if comm.threads() > 1 { "" } else { "more nodes, " }
        ))),
    })
}

/// Refuses more beads than this rank can line up. It does so alone, before they are dealt out.
pub fn require_for_lineup(beads: u64) -> Result<()> {
    const BEAD_BYTES: f64 = 60.0;
    let bytes = BEAD_BYTES * beads as f64;
    let is_short = bytes > 1e8 && require(&Comm::solo(), bytes).is_err();
    if is_short {
        refuse!("the {beads} beads do not fit in memory: rank 0 needs {} to place them", in_bytes(bytes));
    }
    Ok(())
}

/// This process's peak resident memory in bytes, or 0 where the system doesn't say.
pub fn peak_resident() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    line.and_then(|line| line.trim().strip_suffix(" kB")?.parse::<u64>().ok())
        .map_or(0, |kibibytes| 1024 * kibibytes)
}
