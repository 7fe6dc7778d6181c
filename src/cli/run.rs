//! `srd-mpi run` and `srd-mpi paper`.

use std::time::Instant;

use super::args::{Launch, PaperArgs, RunArgs};
use super::logging;
use super::print::print;
use super::progress::ProgressDisplay;
use crate::error::Result;
use crate::output::{Folder, Reuse, Status, names};
use crate::parallel::Comm;
use crate::run::{Harvest, Job, RunQueue, RunSet, Signals, paper, warn_of};

/// What has to be set up before MPI starts.
pub struct Startup {
    pub start: Instant,
    pub signals: Signals,
}

pub fn run(args: &RunArgs, startup: &Startup, comm: &Comm) -> Result<Status> {
    let mut sets = [RunSet::new("", &args.input.settings(comm)?, comm)?];
    launch(&mut sets, &args.launch, startup, comm, |_, _, harvest| {
        harvest.tables.iter().try_for_each(print)?;
        harvest.summaries.values().try_for_each(print)
    })
}

pub fn paper(args: &PaperArgs, startup: &Startup, comm: &Comm) -> Result<Status> {
    let mut sets = paper::studies(args.quick, &args.set, comm)?;
    launch(&mut sets, &args.launch, startup, comm, |sets, folder, harvest| {
        if harvest.status == Status::Stopped {
            return Ok(());
        }
        paper::write_figures(sets, folder, harvest.summaries)?;
        print(&format!("{}\n", folder.join(names::REPORT).display()))
    })
}

/// Runs `sets` into a result folder. Rank 0 then calls `conclude`.
fn launch(
    sets: &mut [RunSet],
    args: &Launch,
    startup: &Startup,
    comm: &Comm,
    conclude: impl Fn(&[RunSet], &Folder, Harvest) -> Result<()>,
) -> Result<Status> {
    let queue = RunQueue::new(sets);
    let kernel = args.cpus.kernel(comm)?;
    if args.dry_run {
        warn_of(&queue, comm);
        let description =
            queue.describe(args.ranks.map_or(comm.size(), |ranks| ranks as usize), comm.threads())?;
        comm.on_root(|| print(&description))?;
        return if args.ranks.is_some() {
            Ok(Status::Finished)
        } else {
            queue.check(comm).map(|()| Status::Finished)
        };
    }
    let job = Job {
        out: args.out.as_deref(),
        reuse: Reuse::of_flags(args.resume, args.overwrite),
        kernel,
        start: startup.start,
        signals: startup.signals.clone(),
    };
    let mut display = ProgressDisplay::new(comm.is_root());
    let (folder, status) =
        job.run(sets, comm, logging::copy_to, move |share| display.update(share), conclude)?;
    if status == Status::Stopped {
        tracing::warn!(
            "stopped early with a checkpoint; carry on with --resume --out {}",
            folder.path().display()
        );
    }
    Ok(status)
}
