//! Everything that one launch runs: one config, the points of a sweep, or several sweeps.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::{Duration, Instant};

use super::replica::OnProgress;
use super::resources::ResourceEstimate;
use super::runner::ReplicaRunner;
use super::schedule::{Assignment, Schedule};
use super::set::RunSet;
use super::stop_policy::StopPolicy;
use super::{memory, resume};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::fluid::Kernel;
use crate::output::{
    CheckpointStore, Contents, Digest, Folder, Listing, Measurements, Status, Summary, SweepTable, in_bytes,
    ledger, names, publish_run, publish_sweep, versioned,
};
use crate::parallel::Comm;

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
enum Stage {
    New,
    Begun,
    Finished,
}

/// What a launch has made, as rank 0 knows it.
pub struct Harvest {
    pub status: Status,
    /// By the index of the run, for those that this rank has analysed. A lone run is always among them.
    pub summaries: BTreeMap<usize, Summary>,
    /// One for each sweep.
    pub tables: Vec<SweepTable>,
}

pub struct RunQueue<'a> {
    sets: &'a [RunSet],
    /// Every run: its set, and its index there.
    runs: Vec<(&'a RunSet, usize)>,
}

impl<'a> RunQueue<'a> {
    pub fn new(sets: &'a [RunSet]) -> Self {
        Self {
            sets,
            runs: sets.iter().flat_map(|set| (0..set.configs.len()).map(move |index| (set, index))).collect(),
        }
    }

    pub fn configs(&self) -> Vec<&'a Config> {
        self.runs.iter().map(|&(set, index)| &set.configs[index]).collect()
    }

    /// What it writes in its result folder.
    pub fn contents(&self) -> Contents<'a> {
        match self.sets {
            [single] if single.name.is_empty() => single.contents(),
            sets => Contents::Figures(sets.iter().map(|set| (set.name.clone(), set.contents())).collect()),
        }
    }

    fn schedule(&self, ranks: usize) -> Result<Schedule<'a>> {
        Schedule::new(self.configs().into_iter().enumerate(), ranks)
    }

    /// Refuses a launch whose ranks are too few, or whose nodes are too small.
    pub fn check(&self, comm: &Comm) -> Result<()> {
        memory::require(comm, self.schedule(comm.size())?.memory(comm.rank()))
    }

    /// The layout, memory and disk that it would take on that many ranks, of which `threads` share a process.
    pub fn describe(&self, ranks: usize, threads: usize) -> Result<String> {
        let schedule = self.schedule(ranks)?;
        schedule.idle_warning().iter().for_each(|warning| tracing::warn!("{warning}"));
        let Schedule { teams, assignments } = schedule;
        let mut text = String::new();
        if assignments.len() > 1 {
            let disk = in_bytes(assignments.iter().map(|assignment| assignment.resources.disk()).sum());
            writeln!(
                text,
                "{} runs in {} team(s) of ranks, with up to {disk} of disk in all. The costliest, on its team:",
                assignments.len(),
                teams.len()
            )
            .ok();
        }
        Ok(text + &assignments[0].resources.describe(threads))
    }

    /// Runs whatever isn't finished in `root`, and writes the results.
    pub fn run(
        &self,
        root: &Folder,
        comm: &Comm,
        kernel: Kernel,
        policy: &mut StopPolicy,
        progress: OnProgress,
    ) -> Result<Harvest> {
        let (configs, mut summaries) = (self.configs(), BTreeMap::new());
        let folders: Vec<_> = self.runs.iter().map(|&(set, index)| set.run_folder(root, index)).collect();
        let stages = comm.on_root(|| self.stages(root))?;
        let at = |stage: Stage| (0..stages.len()).filter(|&run| stages[run] == stage).collect::<Vec<_>>();
        resume::verify(
            &at(Stage::Begun).into_iter().map(|run| (configs[run], &folders[run])).collect::<Vec<_>>(),
            comm,
        )?;
        comm.on_root(|| {
            self.reserve(root)?;
            for run in at(Stage::Finished) {
                self.keep(&mut summaries, run, self.refresh(configs[run], &folders[run])?);
            }
            at(Stage::Begun)
                .into_iter()
                .filter(|&run| self.runs[run].0.is_sweep())
                .try_for_each(|run| enter_stopped(&folders[run]))
        })?;
        let pending = (0..stages.len()).filter(|&run| stages[run] != Stage::Finished);
        let schedule = Schedule::new(pending.map(|run| (run, configs[run])), comm.size())?;
        if stages.iter().any(|&stage| stage != Stage::New) {
            // `check` has seen neither the defaults that they have inherited, nor how those left are shared out.
            memory::require(comm, schedule.memory(comm.rank()))?;
        }

        schedule.announce();
        let colour = schedule.teams.iter().position(|team| team.contains(&comm.rank())).unwrap_or(0);
        let team = comm.split(colour);
        let own: Vec<_> =
            schedule.assignments.iter().filter(|assignment| assignment.team == colour).collect();
        let (mut done, total) = (0.0, own.iter().map(|assignment| assignment.cost).sum::<f64>());
        let (mut stopped, mut next_table) = (false, Instant::now());
        for &Assignment { run, ref ranks, cost, ref resources, .. } in own {
            let (folder, set) = (&folders[run], self.runs[run].0);
            stopped |= policy.stopping;
            if policy.stopping {
                break;
            }
            let takes_part = ranks.contains(&comm.rank());
            let crew = team.split(takes_part.into());
            let mut progress = |share: f64| progress((done + share * cost) / total);
            if takes_part
                && let Some(summary) = simulate(resources, folder, &crew, kernel, policy, &mut progress)?
            {
                stopped |= summary.status == Status::Stopped;
                self.keep(&mut summaries, run, Some(summary));
                // Rewriting the table may take a twentieth of the time.
                let start = Instant::now();
                if set.is_sweep() && start >= next_table {
                    tabulate(set, root)?;
                    next_table = start + (20 * start.elapsed()).min(Duration::from_secs(600));
                }
            }
            team.rest(|| policy.relay_signal());
            policy.stopping = team.max([policy.stopping.into()]) == [1.0];
            done += cost;
        }

        comm.rest(|| policy.relay_signal());
        let (status, mut tables) = (Status::of(comm.max([stopped.into()]) == [1.0]), Vec::new());
        comm.on_root(|| {
            self.sweeps().try_for_each(|set| {
                tables.push(tabulate(set, root)?);
                ledger::reconcile(&set.folder(root))
            })
        })?;
        policy.conclude(status, comm)?;
        comm.on_root(|| ledger::reconcile(root)).map(|()| Harvest { status, summaries, tables })
    }

    /// A lone sweep may have thousands of points, and needs only their digests.
    fn keep(&self, summaries: &mut BTreeMap<usize, Summary>, run: usize, summary: Option<Summary>) {
        let is_needed = self.sets.len() > 1 || !self.sets[0].is_sweep();
        summaries.extend(summary.filter(|_| is_needed).map(|summary| (run, summary)));
    }

    fn sweeps(&self) -> impl Iterator<Item = &'a RunSet> {
        self.sets.iter().filter(|set| set.is_sweep())
    }

    /// How far each run has come.
    fn stages(&self, root: &Folder) -> Result<Vec<Stage>> {
        let mut stages = Vec::new();
        for set in self.sets {
            let mut own = vec![Stage::New; set.configs.len()];
            for index in set.begun(root)? {
                let is_finished = resume::is_finished(&set.configs[index], &set.run_folder(root, index))?;
                own[index] = if is_finished { Stage::Finished } else { Stage::Begun };
            }
            stages.extend(own);
        }
        Ok(stages)
    }

    /// Reserves what several teams write.
    fn reserve(&self, root: &Folder) -> Result<()> {
        if let Contents::Figures(sets) = self.contents() {
            ledger::reserve(root, Listing::of(sets.into_iter().map(|(name, _)| name)))?;
        }
        self.sweeps().try_for_each(|set| ledger::reserve(&set.folder(root), set.contents().listing()))
    }

    /// Makes the results of a finished run again, in case the analysis has changed or a failure cut
    /// them short. `None` if they are known to be current.
    fn refresh(&self, config: &Config, folder: &Folder) -> Result<Option<Summary>> {
        let measurements = Measurements::open(folder)?;
        (0..config.run.replicas).for_each(|replica| CheckpointStore::new(folder, replica).tidy());
        // Doing all points again in each job of a chain would leave a large sweep no time.
        let is_current = self.runs.len() > 1
            && Digest::read(folder)?.is_some_and(|digest| digest.is_current(config, &measurements));
        let summary = (!is_current).then(|| Summary::new(config, &measurements));
        summary.as_ref().map_or_else(|| folder.sync(), |summary| publish_run(summary, folder, None))?;
        ledger::reconcile(folder).map(|()| summary)
    }
}

/// Runs one config on the ranks of `crew`, whose first writes and returns the results.
fn simulate(
    resources: &ResourceEstimate,
    folder: &Folder,
    crew: &Comm,
    kernel: Kernel,
    policy: &mut StopPolicy,
    progress: OnProgress,
) -> Result<Option<Summary>> {
    let config = resources.config;
    crew.on_root(|| ledger::reserve(folder, Listing::of_replicas(config)))?;
    // Other teams are at work by now, so not all ranks would learn of a refusal.
    let runner = ReplicaRunner::new(config, resources.layout, crew, kernel).map_err(Error::into_failure)?;
    let Some(measurements) = runner.run(folder, policy, progress)? else { return Ok(None) };
    policy.check_tenure()?;
    let summary = Summary::new(config, &measurements);
    publish_run(&summary, folder, Some(&measurements))?;
    ledger::reconcile(folder).map(|()| Some(summary))
}

/// Gives a stopped point that has no digest, as format 1 left it, its row in the table: this
/// job may stop before it gets to that point.
fn enter_stopped(folder: &Folder) -> Result<()> {
    if Digest::read(folder)?.is_none()
        && let Some(measurements) =
            versioned::open_if_sound::<Measurements>(&folder.join(names::MEASUREMENTS))?
        && measurements.ensemble.stopped
    {
        publish_run(&Summary::new(&measurements.config.open()?, &measurements), folder, None)?;
        ledger::reconcile(folder)?;
    }
    Ok(())
}

/// Rewrites a sweep's table and report.
fn tabulate(sweep: &RunSet, root: &Folder) -> Result<SweepTable> {
    let table = SweepTable::gather(&sweep.folder(root), sweep.axes())?;
    publish_sweep(&table, &sweep.folder(root)).map(|()| table)
}
