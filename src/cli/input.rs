//! From the command line to checked input that all ranks agree on.

use super::args::{Cpus, Input};
use crate::config::Settings;
use crate::error::{Result, refuse};
use crate::fluid::Kernel;
use crate::output::Status;
use crate::parallel::{Comm, Threads, on_threads, usable_cpus};
use crate::run::read_settings;

impl Input {
    /// The config with its overrides.
    pub fn settings(&self, comm: &Comm) -> Result<Settings> {
        self.settings_over(Settings::embedded(), comm)
    }

    /// The same, with `default` in place of a config that isn't given.
    pub fn settings_over(&self, default: Settings, comm: &Comm) -> Result<Settings> {
        let mut settings = self.config.as_ref().map_or(Ok(default), |path| read_settings(path, comm))?;
        self.set.iter().try_for_each(|assignment| settings.set(assignment))?;
        Ok(settings)
    }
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
            threads => threads.count(),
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
