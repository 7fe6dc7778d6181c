//! One job in a result folder, from the claim on it to the results.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;
use std::time::Instant;

use super::queue::{Harvest, RunQueue};
use super::resume;
use super::set::RunSet;
use super::stop_policy::{Signals, StopPolicy};
use crate::analysis::forecast;
use crate::error::{Error, Result};
use crate::fluid::Kernel;
use crate::output::{Folder, Reuse, Status, Tenure, claim, names};
use crate::parallel::{Comm, slurm};

pub struct Job<'a> {
    /// `None` for one of the numbered folders.
    pub out: Option<&'a Path>,
    pub reuse: Reuse,
    pub kernel: Kernel,
    /// Time limits count from here.
    pub start: Instant,
    pub signals: Signals,
}

impl Job<'_> {
    /// Runs `sets`. Rank 0 hands run.log to `keep_log` once it has the folder, and calls `conclude` while it still does.
    pub fn run(
        &self,
        sets: &mut [RunSet],
        comm: &Comm,
        keep_log: impl FnOnce(File),
        mut progress: impl FnMut(f64),
        conclude: impl FnOnce(&[RunSet], &Folder, Harvest) -> Result<()>,
    ) -> Result<(Folder, Status)> {
        let queue = RunQueue::new(sets);
        queue.check(comm)?;
        let mut lock = None;
        let folder = comm.on_root(|| {
            let (folder, held) = claim(self.out, self.reuse, &queue.contents())?;
            lock = Some(held);
            let path = folder.join(names::LOG);
            let log = File::options().create(true).append(true).open(&path);
            log.map(keep_log).map(|()| folder).map_err(|cause| Error::cannot_write(&path, cause))
        })?;
        resume::inherit(sets, &folder, comm)?;
        let queue = RunQueue::new(sets);
        warn_of(&queue, comm);
        tracing::info!(
            "{} run(s) on {} rank(s), {} kernel, into {}",
            queue.configs().len(),
            comm.size(),
            self.kernel.name(),
            folder.path().display()
        );

        let wall_time =
            queue.configs().iter().filter_map(|config| config.run.wall_time).map(|time| time.0).min();
        let queue_time = comm.on_root(slurm::time_left).map(|left| left + self.start.elapsed());
        let mut policy = StopPolicy::new(
            self.signals.clone(),
            self.start,
            wall_time.into_iter().chain(queue_time).min(),
            &folder,
            lock.as_ref().map_or_else(Tenure::default, |lock| lock.tenure.clone()),
            comm,
        )?;
        let harvest = queue.run(&folder, comm, self.kernel, &mut policy, &mut progress)?;
        // With it goes any bar that it draws.
        drop(progress);
        let status = harvest.status;

        // The other ranks wait: a launcher kills rank 0 once one of them leaves with status 75.
        comm.on_root(|| conclude(sets, &folder, harvest))?;
        if status == Status::Finished {
            tracing::info!("finished; results are in {}", folder.path().display());
        }
        Ok((folder, status))
    }
}

/// Logs each warning about the configs once.
pub fn warn_of(queue: &RunQueue, comm: &Comm) {
    if !comm.is_root() {
        return;
    }
    let all =
        queue.configs().into_iter().flat_map(|config| config.warnings().into_iter().chain(forecast(config)));
    all.collect::<BTreeSet<_>>().iter().for_each(|warning| tracing::warn!("{warning}"));
}
