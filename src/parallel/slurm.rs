//! What SLURM says about the job that this process is part of.

use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};

use super::launcher::variable;
use crate::config::WallTime;

/// The time until the job's limit, if it has one.
pub fn time_left() -> Option<Duration> {
    let job = variable("SLURM_JOB_ID")?;
    // `squeue` knows of later changes to the limit. The variable exists from SLURM 23.02 on.
    let asked = Command::new("squeue")
        .args(["--noheader", "--format=%L", &format!("--jobs={job}")])
        .stderr(Stdio::null())
        .output();
    // An array's first task shares its number with the array, which lists them all.
    let answer = asked
        .ok()
        .filter(|output| output.status.success())
        .map(|output| String::from_utf8_lossy(&output.stdout).into_owned());
    match answer.filter(|answer| answer.lines().count() == 1) {
        Some(answer) => WallTime::parse(&answer).map(|time| time.0),
        None => Some(
            Duration::from_secs(variable("SLURM_JOB_END_TIME")?)
                .saturating_sub(SystemTime::UNIX_EPOCH.elapsed().ok()?),
        ),
    }
}

/// The bytes that the job may use on this node.
pub fn node_memory() -> Option<u64> {
    let per_cpu = || variable("SLURM_MEM_PER_CPU")?.checked_mul(variable("SLURM_CPUS_ON_NODE")?);
    variable("SLURM_MEM_PER_NODE").or_else(per_cpu)?.checked_mul(1 << 20)
}
