//! Everything that one launch runs: one config, the points of a sweep, or several sweeps.

use std::fmt::Write;
use std::time::{Duration, Instant};

use super::plan::size;
use super::schedule::{Schedule, check_ranks};
use super::{Control, Job, Progress, Study, memory, resume};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::fluid::Kernel;
use crate::output::checkpoint::Shelf;
use crate::output::{Contents, Folder, Listing, Status, Stored, Summary, ledger};
use crate::parallel::Comm;

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
enum Stage {
    New,
    Begun,
    Finished,
}

pub struct Campaign<'a> {
    studies: &'a [Study],
    /// Every run: its study, and its index there.
    runs: Vec<(&'a Study, usize)>,
}

impl<'a> Campaign<'a> {
    pub fn new(studies: &'a [Study]) -> Self {
        Self {
            studies,
            runs: studies
                .iter()
                .flat_map(|study| (0..study.configs.len()).map(move |index| (study, index)))
                .collect(),
        }
    }

    pub fn configs(&self) -> Vec<&'a Config> {
        self.runs.iter().map(|&(study, index)| &study.configs[index]).collect()
    }

    /// What it writes in its result folder.
    pub fn contents(&self) -> Contents<'a> {
        match self.studies {
            [single] if single.name.is_empty() => single.contents(),
            studies => Contents::Figures(
                studies.iter().map(|study| (study.name.clone(), study.contents())).collect(),
            ),
        }
    }

    fn schedule(&self, ranks: usize) -> Result<Schedule<'a>> {
        check_ranks(&self.configs(), ranks)?;
        Schedule::new(self.configs().into_iter().enumerate(), ranks)
    }

    /// Refuses a launch whose ranks are too many, or whose nodes are too small.
    pub fn check(&self, comm: &Comm) -> Result<()> {
        memory::require(comm, self.schedule(comm.size())?.memory(comm.rank()))
    }

    /// The layout, memory and disk that it would take on that many ranks.
    pub fn describe(&self, ranks: usize) -> Result<String> {
        let Schedule { teams, slots } = self.schedule(ranks)?;
        let mut text = String::new();
        if slots.len() > 1 {
            let disk = size(slots.iter().map(|slot| slot.plan.disk()).sum());
            writeln!(
                text,
                "{} runs in {} team(s) of ranks, with up to {disk} of disk in all. The costliest:",
                slots.len(),
                teams.len()
            )
            .ok();
        }
        Ok(text + &slots[0].plan.to_string())
    }

    /// Runs whatever isn't finished in `root`, and writes the results.
    pub fn run(
        &self,
        root: &Folder,
        comm: &Comm,
        kernel: Kernel,
        control: &mut Control,
        progress: Progress,
    ) -> Result<Status> {
        let configs = self.configs();
        let folders: Vec<_> = self.runs.iter().map(|&(study, index)| study.run_folder(root, index)).collect();
        let stages = comm.on_root(|| self.stages(root))?;
        let at = |stage: Stage| (0..stages.len()).filter(|&run| stages[run] == stage).collect::<Vec<_>>();
        let with_folders =
            |stage| at(stage).into_iter().map(|run| (configs[run], &folders[run])).collect::<Vec<_>>();
        resume::verify(&with_folders(Stage::Begun), comm)?;
        comm.on_root(|| self.prepare(root, &with_folders(Stage::Finished)))?;
        let pending = (0..stages.len()).filter(|&run| stages[run] != Stage::Finished);
        let schedule = Schedule::new(pending.map(|run| (run, configs[run])), comm.size())?;

        let colour = schedule.teams.iter().position(|team| team.contains(&comm.rank())).unwrap_or(0);
        let team = comm.split(colour);
        let own: Vec<_> = schedule.slots.iter().filter(|slot| slot.team == colour).collect();
        let (mut done, total) = (0.0, own.iter().map(|slot| slot.cost).sum::<f64>());
        let (mut stopped, mut next_table) = (false, Instant::now());
        for slot in own {
            let (config, folder) = (configs[slot.run], &folders[slot.run]);
            stopped |= control.stopping;
            if control.stopping {
                break;
            }
            let takes_part = slot.ranks.contains(&comm.rank());
            let crew = team.split(takes_part.into());
            if takes_part {
                crew.on_root(|| ledger::reserve(folder, Listing::of_replicas(config)))?;
                let mut progress = |share: f64| progress((done + share * slot.cost) / total);
                // Other teams are at work by now, so not all ranks would learn of a refusal.
                let job = Job::new(config, &crew, kernel).map_err(Error::into_failure)?;
                if let Some(stored) = job.run(folder, control, &mut progress)? {
                    stopped |= stored.record.stopped;
                    control.check_tenure()?;
                    Summary::new(config, &stored).write(folder, Some(&stored))?;
                    ledger::settle(folder)?;
                    self.update_table(self.runs[slot.run].0, root, &mut next_table)?;
                }
            }
            control.stopping = team.max([control.stopping.into()]) == [1.0];
            done += slot.cost;
        }

        let status = if comm.max([stopped.into()]) == [1.0] { Status::Stopped } else { Status::Finished };
        comm.on_root(|| {
            self.sweeps().try_for_each(|study| {
                self.update_table(study, root, &mut Instant::now())?;
                ledger::settle(&study.folder(root))
            })
        })?;
        control.conclude(status, comm)?;
        comm.on_root(|| ledger::settle(root)).map(|()| status)
    }

    fn sweeps(&self) -> impl Iterator<Item = &'a Study> {
        self.studies.iter().filter(|study| study.is_sweep())
    }

    /// How far each run has come.
    fn stages(&self, root: &Folder) -> Result<Vec<Stage>> {
        let mut stages = Vec::new();
        for study in self.studies {
            let mut own = vec![Stage::New; study.configs.len()];
            for index in study.begun(root)? {
                let is_finished = resume::is_finished(&study.configs[index], &study.run_folder(root, index))?;
                own[index] = if is_finished { Stage::Finished } else { Stage::Begun };
            }
            stages.extend(own);
        }
        Ok(stages)
    }

    /// Reserves what several teams write. Makes the results of `finished` runs again, in case the
    /// analysis has changed or a failure cut them short.
    fn prepare(&self, root: &Folder, finished: &[(&Config, &Folder)]) -> Result<()> {
        if let Contents::Figures(studies) = self.contents() {
            ledger::reserve(root, Listing::of(studies.into_iter().map(|(name, _)| name)))?;
        }
        self.sweeps()
            .try_for_each(|study| ledger::reserve(&study.folder(root), study.contents().listing()))?;
        finished.iter().try_for_each(|&(config, folder)| {
            let stored = Stored::read(folder.path())?;
            (0..config.run.replicas).for_each(|replica| Shelf::new(folder, replica).tidy());
            // Doing all points again in each job of a chain would leave a large sweep no time.
            if self.runs.len() > 1 && Summary::is_current(folder, config, &stored)? {
                folder.sync()?;
            } else {
                Summary::new(config, &stored).write(folder, None)?;
            }
            ledger::settle(folder)
        })
    }

    /// Rewrites a sweep's table and report, unless that would take over a twentieth of the time.
    fn update_table(&self, study: &Study, root: &Folder, not_before: &mut Instant) -> Result<()> {
        let start = Instant::now();
        if study.is_sweep() && start >= *not_before {
            study.table(root)?.write(&study.folder(root))?;
            *not_before = start + (20 * start.elapsed()).min(Duration::from_secs(600));
        }
        Ok(())
    }
}
