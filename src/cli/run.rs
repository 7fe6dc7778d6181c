//! `srd-mpi run` and `srd-mpi paper`.

use std::time::Instant;

use super::args::{Launch, PaperArgs, RunArgs};
use super::progress::Reporter;
use super::{logging, print};
use crate::analysis::forecast;
use crate::error::Result;
use crate::output::{Folder, Reuse, Status, Stored, Summary, Tenure, claim, names};
use crate::parallel::{Comm, slurm};
use crate::run::{Campaign, Control, Signals, Study, paper, resume};

/// What has to be set up before MPI starts.
pub struct Early {
    pub start: Instant,
    pub signals: Signals,
}

pub fn run(args: &RunArgs, early: &Early, comm: &Comm) -> Result<Status> {
    let mut studies = [Study::new("", &args.input.settings(comm)?, comm)?];
    launch(&mut studies, &args.launch, early, comm, |studies, folder, _| match &studies[0] {
        sweep if sweep.is_sweep() => print(&sweep.table(folder)?),
        single => print(&Summary::new(&single.configs[0], &Stored::read(folder.path())?)),
    })
}

pub fn paper(args: &PaperArgs, early: &Early, comm: &Comm) -> Result<Status> {
    let mut studies = paper::studies(args.quick, &args.set, comm)?;
    launch(&mut studies, &args.launch, early, comm, |studies, folder, status| {
        if status == Status::Stopped {
            return Ok(());
        }
        paper::write_figures(studies, folder)?;
        print(&format!("{}\n", folder.join(names::REPORT).display()))
    })
}

/// Runs `studies` into a result folder. Rank 0 then calls `conclude`.
fn launch(
    studies: &mut [Study],
    args: &Launch,
    early: &Early,
    comm: &Comm,
    conclude: impl Fn(&[Study], &Folder, Status) -> Result<()>,
) -> Result<Status> {
    let campaign = Campaign::new(studies);
    let kernel = args.kernel.choose(comm)?;
    if args.dry_run {
        warn(&campaign);
        let description = campaign.describe(args.ranks.map_or(comm.size(), |ranks| ranks as usize))?;
        comm.on_root(|| print(&description))?;
        return if args.ranks.is_some() {
            Ok(Status::Finished)
        } else {
            campaign.check(comm).map(|()| Status::Finished)
        };
    }
    campaign.check(comm)?;

    let reuse = match (args.resume, args.overwrite) {
        (true, _) => Reuse::Keep,
        (_, true) => Reuse::Overwrite,
        _ => Reuse::Refuse,
    };
    let mut lock = None;
    let folder = comm.on_root(|| {
        let (folder, held) = claim(args.out.as_deref(), reuse, &campaign.contents())?;
        lock = Some(held);
        logging::copy_to(&folder.join(names::LOG)).map(|()| folder)
    })?;
    resume::inherit(studies, &folder, comm)?;
    let campaign = Campaign::new(studies);
    warn(&campaign);
    tracing::info!(
        "{} run(s) on {} rank(s), {} kernel, into {}",
        campaign.configs().len(),
        comm.size(),
        kernel.name(),
        folder.path().display()
    );

    let wall_time =
        campaign.configs().iter().filter_map(|config| config.run.wall_time).map(|span| span.0).min();
    let queue_time = comm.on_root(slurm::time_left).map(|left| left + early.start.elapsed());
    let mut control = Control::new(
        early.signals.clone(),
        early.start,
        wall_time.into_iter().chain(queue_time).min(),
        &folder,
        lock.as_ref().map_or_else(Tenure::default, |lock| lock.tenure.clone()),
        comm,
    )?;
    let mut reporter = Reporter::new(comm.is_root());
    let status = campaign.run(&folder, comm, kernel, &mut control, &mut |share| reporter.update(share))?;
    drop(reporter);

    // The other ranks wait: a launcher kills rank 0 once one of them leaves with status 75.
    comm.on_root(|| conclude(studies, &folder, status))?;
    match status {
        Status::Finished => tracing::info!("finished; results are in {}", folder.path().display()),
        Status::Stopped => tracing::warn!(
            "stopped early with a checkpoint; carry on with --resume --out {}",
            folder.path().display()
        ),
    }
    Ok(status)
}

fn warn(campaign: &Campaign) {
    let all = campaign
        .configs()
        .into_iter()
        .flat_map(|config| config.warnings().into_iter().chain(forecast(config)));
    all.collect::<std::collections::BTreeSet<_>>().iter().for_each(|warning| tracing::warn!("{warning}"));
}
