//! The public Rust interface. It runs on one rank, and never starts MPI.

use std::fmt;
use std::path::Path;
use std::time::Instant;

use crate::config::{self, Settings};
use crate::error::refuse;
use crate::fluid::{Kernel, Particle};
use crate::measure::{Ensemble, Probes};
use crate::output::{Reuse, Status, Summary, claim};
use crate::parallel::{Comm, ProcessGrid};
use crate::run::{ResourceEstimate, RunQueue, RunSet, Signals, Stepper, StopPolicy, configure, memory};

/// Why something could not be done. Its text names the cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(crate::error::Error);

impl Error {
    /// Whether the input is at fault, and not the machine.
    pub fn is_bad_input(&self) -> bool {
        matches!(self.0, crate::error::Error::Input(_))
    }
}

/// A checked config for one run, with the keys of the command line's configs.
#[derive(Clone, Debug)]
pub struct Config(config::Config);

impl Config {
    /// Reads TOML. Paths in it are relative to the working directory.
    pub fn parse(toml: &str) -> Result<Self, Error> {
        let read = || {
            let settings = Settings::parse(toml, "config")?;
            if !settings.swept().is_empty() {
                refuse!("a Config is one run: make one for each point, in place of [sweep]");
            }
            configure(&settings, &Comm::solo())
        };
        read().map(Self).map_err(Error)
    }

    /// Physics that is allowed, but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }
}

/// A fluid to step and to look at yourself: the first replica of a config, with no measurements.
///
/// It goes through the same states as a run of that config, bit for bit.
pub struct Simulation {
    stepper: Stepper,
    probes: Probes,
}

impl Simulation {
    /// The fluid at step 0. The config's `run.steps` and `run.warmup` are not used.
    pub fn new(config: &Config) -> Result<Self, Error> {
        let mut config = config.0.clone();
        (config.measure.modes, config.measure.green_kubo, config.run.replicas) = (Vec::new(), false, 1);
        config.measure.field_bins = None;
        let start = || {
            memory::require(&Comm::solo(), ResourceEstimate::new(&config, 1)?.memory(0))?;
            let mut stepper = Stepper::new(
                &config,
                &Comm::solo(),
                Comm::solo(),
                ProcessGrid::WHOLE,
                Kernel::available()[0],
            )?;
            stepper.start(&config, 0)?;
            Ok(Self { stepper, probes: Probes::default() })
        };
        start().map_err(Error)
    }

    /// Streams and collides that many times.
    pub fn advance(&mut self, steps: u64) -> Result<(), Error> {
        self.stepper
            .advance_to(self.stepper.step.saturating_add(steps), &mut self.probes, false)
            .map_err(Error)
    }

    /// The time since step 0.
    pub fn time(&self) -> f64 {
        self.stepper.step as f64 * self.stepper.patch.model().tau
    }

    /// Shows `observe` every particle, as it is after the last collision. They come cell by cell:
    /// a particle's place in that order changes from step to step.
    pub fn for_each_particle(&mut self, mut observe: impl FnMut(&Particle)) {
        let Ok(()) =
            self.stepper.patch.visit_cells::<std::convert::Infallible>(self.stepper.step, |_, particles| {
                particles.iter().for_each(&mut observe);
                Ok(())
            });
    }

    /// The `state_hash` of a run with one replica that ended here.
    pub fn state_hash(&mut self) -> String {
        let mut ensemble = Ensemble::default();
        ensemble.add_to_hash(&self.stepper.totals());
        ensemble.hash_text()
    }
}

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
pub struct Results(Summary);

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

#[cfg(test)]
mod tests;
