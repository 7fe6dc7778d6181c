//! `srd-mpi run` and `srd-mpi paper`.

use std::time::Instant;

use super::args::{Launch, PaperArgs, RunArgs};
use super::logging;
use super::print::print;
use super::progress::ProgressDisplay;
use crate::analysis::forecast;
use crate::error::Result;
use crate::output::{Folder, Reuse, Status, Tenure, claim, names};
use crate::parallel::{Comm, slurm};
use crate::run::{Harvest, RunQueue, RunSet, Signals, StopPolicy, paper, resume};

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
        warn(&queue, comm);
        let description =
            queue.describe(args.ranks.map_or(comm.size(), |ranks| ranks as usize), comm.threads())?;
        comm.on_root(|| print(&description))?;
        return if args.ranks.is_some() {
            Ok(Status::Finished)
        } else {
            queue.check(comm).map(|()| Status::Finished)
        };
    }
    queue.check(comm)?;

    let reuse = match (args.resume, args.overwrite) {
        (true, _) => Reuse::Keep,
        (_, true) => Reuse::Overwrite,
        _ => Reuse::Refuse,
    };
    let mut lock = None;
    let folder = comm.on_root(|| {
        let (folder, held) = claim(args.out.as_deref(), reuse, &queue.contents())?;
        lock = Some(held);
        logging::copy_to(&folder.join(names::LOG)).map(|()| folder)
    })?;
    resume::inherit(sets, &folder, comm)?;
    let queue = RunQueue::new(sets);
    warn(&queue, comm);
    tracing::info!(
        "{} run(s) on {} rank(s), {} kernel, into {}",
        queue.configs().len(),
        comm.size(),
        kernel.name(),
        folder.path().display()
    );

    let wall_time = queue.configs().iter().filter_map(|config| config.run.wall_time).map(|time| time.0).min();
    let queue_time = comm.on_root(slurm::time_left).map(|left| left + startup.start.elapsed());
    let mut policy = StopPolicy::new(
        startup.signals.clone(),
        startup.start,
        wall_time.into_iter().chain(queue_time).min(),
        &folder,
        lock.as_ref().map_or_else(Tenure::default, |lock| lock.tenure.clone()),
        comm,
    )?;
    let mut display = ProgressDisplay::new(comm.is_root());
    let harvest = queue.run(&folder, comm, kernel, &mut policy, &mut |share| display.update(share))?;
    drop(display);
    let status = harvest.status;

    // The other ranks wait: a launcher kills rank 0 once one of them leaves with status 75.
    comm.on_root(|| conclude(sets, &folder, harvest))?;
    match status {
        Status::Finished => tracing::info!("finished; results are in {}", folder.path().display()),
        Status::Stopped => tracing::warn!(
            "stopped early with a checkpoint; carry on with --resume --out {}",
            folder.path().display()
        ),
    }
    Ok(status)
}

fn warn(queue: &RunQueue, comm: &Comm) {
    if !comm.is_root() {
        return;
    }
    let all =
        queue.configs().into_iter().flat_map(|config| config.warnings().into_iter().chain(forecast(config)));
    all.collect::<std::collections::BTreeSet<_>>().iter().for_each(|warning| tracing::warn!("{warning}"));
}
