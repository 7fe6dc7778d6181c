//! A whole run, and what it measured.

use std::fmt;
use std::path::Path;
use std::time::Instant;

use super::config::Config;
use super::error::Error;
use crate::fluid::Kernel;
use crate::output::{Reuse, Status, Summary, claim};
use crate::parallel::Comm;
use crate::run::{RunQueue, RunSet, Signals, StopPolicy};

/// Runs and measures `config` as the command line does, into a new or empty `folder`.
pub fn run(config: &Config, folder: impl AsRef<Path>) -> Result<Results, Error> {
    let (config, comm) = (&config.0, Comm::solo());
    let sets = [RunSet { name: String::new(), keys: Vec::new(), configs: vec![config.clone()] }];
    let work = || {
        let queue = RunQueue::new(&sets);
        queue.check(&comm)?;
        let (folder, lock) = claim(Some(folder.as_ref()), Reuse::Refuse, &queue.contents())?;
        let mut policy = StopPolicy::new(
            Signals::default(),
            Instant::now(),
            config.run.wall_time.map(|time| time.0),
            &folder,
            lock.tenure.clone(),
            &comm,
        )?;
        let mut harvest = queue.run(&folder, &comm, Kernel::available()[0], &mut policy, &mut |_| {})?;
        Ok(Results(harvest.summaries.remove(&0).expect("a lone run is analysed on rank 0")))
    };
    work().map_err(Error)
}

/// What a run measured. It displays as the command line's table.
#[derive(Debug)]
pub struct Results(pub(super) Summary);

impl Results {
    /// The value and the standard error of an estimate, named by its place in summary.json, such
    /// as `transport.shear_viscosity`. `None` if there is no such estimate, or no fit for it.
    pub fn estimate(&self, name: &str) -> Option<(f64, f64)> {
        let summary = serde_json::json!(self.0);
        let estimate = summary.pointer(&format!("/{}", name.replace('.', "/")))?;
        estimate["value"].as_f64().zip(estimate["error"].as_f64())
    }

    /// `false` if `run.wall_time` stopped the run early.
    pub fn is_finished(&self) -> bool {
        self.0.status == Status::Finished
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}
