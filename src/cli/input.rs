//! From the command line to checked input that all ranks agree on.

use super::args::{Cpus, Input, Threads};
use crate::config::{Config, Settings, text};
use crate::error::{Result, refuse};
use crate::fluid::Kernel;
use crate::output::Status;
use crate::parallel::{Comm, on_threads, usable_cpus};
use crate::run::configure;

impl Input {
    /// The config with its overrides. Rank 0 alone reads the file.
    pub fn settings(&self, comm: &Comm) -> Result<Settings> {
        self.settings_over(Settings::embedded(), comm)
    }

    /// The same, with `default` in place of a config that isn't given.
    pub fn settings_over(&self, default: Settings, comm: &Comm) -> Result<Settings> {
        let mut settings = match &self.config {
            Some(path) => Settings::parse(&comm.on_root(|| text::read(path))?, &path.display().to_string())?
                .rooted_at(path.parent().unwrap_or(path)),
            None => default,
        };
        if let Some(path) = self.config.as_ref().filter(|_| settings.is_empty()) {
            tracing::warn!("the config {} sets nothing, so every key has its default", path.display());
        }
        self.set.iter().try_for_each(|assignment| settings.set(assignment))?;
        Ok(settings)
    }
}

/// The one config of a command that has no use for a sweep, with its warnings logged.
pub fn single(settings: &Settings, comm: &Comm) -> Result<Config> {
    let config = configure(settings, comm)?;
    if !settings.swept().is_empty() {
        tracing::warn!("this command ignores [sweep]");
    }
    config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(config)
}

impl Cpus {
    /// Does `work` on the ranks of `world`, or on this process's threads.
    pub fn run(&self, world: &Comm, work: impl Fn(&Comm) -> Result<Status> + Sync) -> Result<Status> {
        let count = match self.threads {
            Threads::Exactly(1) => 1,
            _ if world.size() > 1 => refuse!(
                "--threads can't be combined with the {} MPI ranks of this launch: leave out either --threads or the launcher",
                world.size()
            ),
            Threads::Exactly(count) => count,
            Threads::Auto => usable_cpus(),
        };
        if count > usable_cpus() {
            tracing::info!(
                "{count} threads share {} CPU(s), so a thread that waits gives way",
                usable_cpus()
            );
        }
        if count > 1 { on_threads(count, work) } else { work(world) }
    }

    /// Each rank chooses for its own CPU.
    pub fn kernel(&self, comm: &Comm) -> Result<Kernel> {
        comm.agree(Kernel::named(&self.kernel))
    }
}
