//! `run` and `theory`, as the command line does them.

use std::path::PathBuf;
use std::time::Instant;

use pyo3::prelude::*;

use super::monitor::Monitor;
use super::source::Source;
use super::tables::Tables;
use crate::fluid::Kernel;
use crate::output::{Folder, Reuse, Status, TheoryTable};
use crate::parallel::{Comm, Threads, on_threads};
use crate::run::{Harvest, Job, RunSet, configure_single};

/// Returns the result folder and its tables, unless it was stopped before it took one.
#[pyfunction]
pub fn run(
    py: Python,
    monitor: &Monitor,
    source: Source,
    out: Option<PathBuf>,
    threads: &str,
    resume: bool,
    overwrite: bool,
) -> PyResult<Option<(PathBuf, Option<Tables>)>> {
    let job = Job {
        out: out.as_deref(),
        reuse: Reuse::of_flags(resume, overwrite),
        kernel: Kernel::available()[0],
        start: Instant::now(),
        signals: monitor.signals.clone(),
    };
    let on_rank = |comm: &Comm| {
        let mut sets = [RunSet::new("", &source.settings(comm)?, comm)?];
        if comm.on_root(|| job.signals.are_raised()) {
            return Ok(None);
        }
        let mut tables = None;
        let progress = |share| {
            if comm.is_root() {
                monitor.note_progress(share);
            }
        };
        let conclude = |_: &[RunSet], _: &Folder, harvest: Harvest| {
            let of_sweep = harvest.tables.first().map(Tables::of_sweep);
            tables = of_sweep.or(harvest.summaries.values().next().map(Tables::of_run));
            Ok(())
        };
        let (folder, status) = job.run(&mut sets, comm, |log| monitor.copy_to(log), progress, conclude)?;
        if status == Status::Stopped {
            let folder = folder.path().display();
            tracing::warn!("stopped early with a checkpoint in {folder}; carry on with resume=True");
        }
        Ok(Some((folder.path().to_owned(), tables)))
    };
    let threads = Threads::parse(threads)?.count();
    Ok(monitor.watch(py, || on_threads(threads, on_rank).inspect_err(|error| tracing::error!("{error}")))?)
}

/// Returns JSON.
#[pyfunction]
pub fn theory(py: Python, monitor: &Monitor, source: Source) -> PyResult<String> {
    monitor.watch(py, || {
        let config = configure_single(&source.settings(&Comm::solo())?, &Comm::solo())?;
        Ok(serde_json::json!(TheoryTable::new(&config)).to_string())
    })
}
