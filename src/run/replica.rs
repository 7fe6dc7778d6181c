//! One replica, from its start or its last checkpoint to its end or a stop.

use std::collections::BTreeSet;
use std::time::Instant;

use super::frame_writer::FrameWriter;
use super::stepper::Stepper;
use super::stop_policy::{StopPolicy, Verdict};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::fluid::{Dynamics, Totals};
use crate::measure::{Accumulators, Probes, ReplicaOutcome};
use crate::output::{CheckpointIndex, CheckpointStore, Folder, Manifest, ReplicaProgress};
use crate::parallel::Comm;

/// Told the share of the work that is done.
pub type OnProgress<'a> = &'a mut dyn FnMut(f64);

/// Checkpoints of at least this many bytes get a line in the log.
const LOGGED_BYTES: u64 = 10_000_000;

pub struct Replica<'a> {
    config: &'a Config,
    index: usize,
    stepper: &'a mut Stepper,
    probes: Probes,
    store: CheckpointStore,
    start: Totals,
    dynamics_changes: BTreeSet<String>,
    /// The step of the latest checkpoint.
    saved: Option<u64>,
    frames: FrameWriter<'a>,
}

/// The latest checkpoint's index, and on the group's rank 0 its accumulators.
fn latest(store: &CheckpointStore, group: &Comm) -> Result<Option<(CheckpointIndex, Accumulators)>> {
    let mut accumulators = Accumulators::default();
    let index = group.on_root(|| {
        let Some(&step) = store.steps()?.first() else { return Ok::<_, Error>(None) };
        let Manifest { index, accumulators: stored } =
            store.manifest(step).map_err(|problem| Error::Failure(problem.to_string()))?;
        accumulators = stored;
        Ok(Some(index))
    })?;
    Ok(index.map(|index| (index, accumulators)))
}

/// What a replica has measured up to its latest checkpoint, without loading its particles.
pub fn as_it_stands(folder: &Folder, replica: usize, group: &Comm) -> Result<ReplicaOutcome> {
    let outcome = latest(&CheckpointStore::new(folder, replica), group)?.map(
        |(CheckpointIndex { progress, .. }, accumulators)| ReplicaOutcome {
            step: progress.step,
            totals: progress.end.map(|end| [progress.start, end]),
            series: accumulators.finish(),
            dynamics_changes: progress.dynamics_changes,
        },
    );
    Ok(outcome.unwrap_or_default())
}

impl<'a> Replica<'a> {
    /// Takes the replica up at its latest checkpoint, or begins it if it has none.
    pub fn open(
        config: &'a Config,
        index: usize,
        stepper: &'a mut Stepper,
        folder: &'a Folder,
    ) -> Result<Self> {
        let store = CheckpointStore::new(folder, index);
        let is_root = stepper.group.is_root();
        let mut dynamics_changes = BTreeSet::new();
        let (start, stored, accumulators) = match latest(&store, &stepper.group)? {
            Some((stored, accumulators)) => {
                stepper.reset(config, index, stored.progress.step);
                stepper.group.agree(store.load(&stored, &mut stepper.patch))?;
                stepper.wake_beads()?;
                dynamics_changes.extend(stored.progress.coming_changes(config));
                dynamics_changes.extend(stored.progress.dynamics_changes.iter().cloned());
                (stored.progress.start, Some(stored), accumulators)
            }
            None => (stepper.start(config, index)?, None, Accumulators::of_rank(config, &stepper.group)),
        };
        let mut probes = stepper.probes(config, accumulators);
        if let Some(stored) = &stored {
            stepper.group.agree(store.load_histories(stored, probes.histories()))?;
            if is_root {
                store.tidy();
            }
        }
        let (frames, saved) =
            (FrameWriter::open(config, folder, index, stepper)?, stored.map(|stored| stored.progress.step));
        Ok(Self { config, index, stepper, probes, store, start, dynamics_changes, saved, frames })
    }

    /// Steps to the end, or until `policy` says to stop, and leaves a checkpoint there.
    pub fn run(mut self, policy: &mut StopPolicy, progress: OnProgress) -> Result<ReplicaOutcome> {
        let run = &self.config.run;
        let (first, end) = (self.stepper.step, run.warmup + run.steps);
        let mut pace = 1;
        while self.stepper.step < end && !policy.stopping {
            let (from, began) = (self.stepper.step, Instant::now());
            let counted = run.checkpoint_every.map(|every| (from + 1).next_multiple_of(every));
            let warming = from < run.warmup;
            let until = [counted, self.frames.next_frame(from), warming.then_some(run.warmup), Some(end)]
                .into_iter()
                .flatten()
                .fold(from + pace, u64::min);
            self.stepper.advance_to(until, &mut self.probes, !warming)?;
            self.frames.write_due(self.stepper, &mut self.probes)?;
            progress((until - first) as f64 / (end - first) as f64);

            policy.note_stretch(until - from, began.elapsed());
            let step_seconds = began.elapsed().as_secs_f64() / (until - from) as f64;
            let verdict = self.poll(policy, step_seconds)?;
            pace = verdict.pace;
            if (verdict.checkpoint || counted == Some(until)) && until < end && !policy.stopping {
                self.checkpoint(None, policy)?;
                // If that has used up the time, stopping here needs no second checkpoint.
                self.poll(policy, step_seconds)?;
            }
        }
        let totals = self.stepper.totals();
        self.checkpoint(Some(totals), policy)?;
        if self.stepper.step == end {
            policy.has_ended_a_replica |= first < end;
            self.frames.finish(self.stepper)?;
        }
        Ok(ReplicaOutcome {
            step: self.stepper.step,
            totals: Some([self.start, totals]),
            series: self.probes.finish(&self.stepper.group),
            dynamics_changes: self.dynamics_changes,
        })
    }

    fn poll(&self, policy: &mut StopPolicy, step_seconds: f64) -> Result<Verdict> {
        let (bytes, interval) =
            (self.stepper.patch.model().state_bytes(), self.config.run.checkpoint_interval.0);
        policy.poll(&self.stepper.group, step_seconds, bytes, interval)
    }

    fn checkpoint(&mut self, end: Option<Totals>, policy: &mut StopPolicy) -> Result<()> {
        let (began, step) = (Instant::now(), self.stepper.step);
        if self.saved.replace(step) == Some(step) {
            return Ok(());
        }
        self.stepper.send_home()?;
        self.stepper.group.on_root(|| self.frames.sync())?;
        let progress = ReplicaProgress {
            config: self.config.stored(),
            replica: self.index,
            step,
            start: self.start,
            end,
            dynamics: Dynamics::of(self.config),
            dynamics_changes: self.dynamics_changes.clone(),
        };
        let (accumulators, histories) = self.probes.settle(&self.stepper.group);
        let bytes =
            self.store.write(&self.stepper.group, &self.stepper.patch, progress, accumulators, &histories)?;
        policy.note_checkpoint(self.stepper.patch.model().state_bytes(), began.elapsed());
        if bytes >= LOGGED_BYTES {
            tracing::info!(
                "checkpoint at step {step}: {} MB in {:.2} s",
                bytes / 1_000_000,
                began.elapsed().as_secs_f64()
            );
        }
        Ok(())
    }
}
