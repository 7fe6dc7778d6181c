//! One replica, from its start or its last checkpoint to its end or a stop.

use std::time::Instant;

use super::control::Verdict;
use super::recorder::Recorder;
use super::stepper::Stepper;
use super::{Control, Progress};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::fluid::Totals;
use crate::measure::{Probes, ReplicaRecord, Sums};
use crate::output::Folder;
use crate::output::checkpoint::{Index, Manifest, Position, Shelf};
use crate::parallel::Comm;

/// Checkpoints of at least this many bytes get a line in the log.
const LOGGED_BYTES: u64 = 10_000_000;

pub struct Replica<'a> {
    config: &'a Config,
    index: usize,
    stepper: &'a mut Stepper,
    probes: Probes,
    shelf: Shelf,
    start: Totals,
    /// The step of the latest checkpoint.
    saved: Option<u64>,
    recorder: Recorder<'a>,
}

/// The latest checkpoint's index, and on the group's rank 0 its sums.
fn latest(shelf: &Shelf, group: &Comm) -> Result<Option<(Index, Sums)>> {
    let mut sums = Sums::default();
    let index = group.on_root(|| {
        let Some(&step) = shelf.steps()?.first() else { return Ok::<_, Error>(None) };
        let Manifest { index, sums: stored } =
            shelf.manifest(step).map_err(|problem| Error::Failure(problem.to_string()))?;
        sums = stored;
        Ok(Some(index))
    })?;
    Ok(index.map(|index| (index, sums)))
}

/// What a replica has measured up to its latest checkpoint, without loading its particles.
pub fn as_it_stands(folder: &Folder, replica: usize, group: &Comm) -> Result<ReplicaRecord> {
    let record =
        latest(&Shelf::new(folder, replica), group)?.map(|(Index { position, .. }, sums)| ReplicaRecord {
            step: position.step,
            totals: position.end.map(|end| [position.start, end]),
            series: sums.finish(),
        });
    Ok(record.unwrap_or_default())
}

impl<'a> Replica<'a> {
    /// Takes the replica up at its latest checkpoint, or begins it if it has none.
    pub fn open(
        config: &'a Config,
        index: usize,
        stepper: &'a mut Stepper,
        folder: &'a Folder,
    ) -> Result<Self> {
        let shelf = Shelf::new(folder, index);
        let is_root = stepper.group.is_root();
        let (start, saved, sums) = match latest(&shelf, &stepper.group)? {
            Some((stored, sums)) => {
                stepper.reset(config, index, stored.position.step);
                stepper.group.agree(shelf.load(&stored, &mut stepper.slab))?;
                (stored.position.start, Some(stored.position.step), sums)
            }
            None => (
                stepper.start(config, index)?,
                None,
                if is_root { Sums::new(config) } else { Sums::default() },
            ),
        };
        if is_root && saved.is_some() {
            shelf.tidy();
        }
        let recorder = Recorder::open(config, folder, index, stepper)?;
        let probes = Probes::new(config, &stepper.slab, sums);
        Ok(Self { config, index, stepper, probes, shelf, start, saved, recorder })
    }

    /// Steps to the end, or until `control` says to stop, and leaves a checkpoint there.
    pub fn run(mut self, control: &mut Control, progress: Progress) -> Result<ReplicaRecord> {
        let run = &self.config.run;
        let (first, end) = (self.stepper.step, run.warmup + run.steps);
        let mut pace = 1;
        while self.stepper.step < end && !control.stopping {
            let (from, began) = (self.stepper.step, Instant::now());
            let counted = run.checkpoint_every.map(|every| (from + 1).next_multiple_of(every));
            let warming = from < run.warmup;
            let until = [counted, self.recorder.next_frame(from), warming.then_some(run.warmup), Some(end)]
                .into_iter()
                .flatten()
                .fold(from + pace, u64::min);
            self.stepper.advance_to(until, &mut self.probes, !warming)?;
            self.recorder.record(self.stepper, &mut self.probes)?;
            progress((until - first) as f64 / (end - first) as f64);

            control.note_stretch(until - from, began.elapsed());
            let step_seconds = began.elapsed().as_secs_f64() / (until - from) as f64;
            let verdict = self.poll(control, step_seconds)?;
            pace = verdict.pace;
            if (verdict.checkpoint || counted == Some(until)) && until < end && !control.stopping {
                self.checkpoint(None, control)?;
                // If that has used up the time, stopping here needs no second checkpoint.
                self.poll(control, step_seconds)?;
            }
        }
        let totals = self.stepper.totals();
        self.checkpoint(Some(totals), control)?;
        if self.stepper.step == end {
            control.has_ended_a_replica |= first < end;
            self.recorder.finish(self.stepper)?;
        }
        Ok(ReplicaRecord {
            step: self.stepper.step,
            totals: Some([self.start, totals]),
            series: self.probes.sums.finish(),
        })
    }

    fn poll(&self, control: &mut Control, step_seconds: f64) -> Result<Verdict> {
        let (bytes, interval) =
            (self.stepper.slab.model().state_bytes(), self.config.run.checkpoint_interval.0);
        control.poll(&self.stepper.group, step_seconds, bytes, interval)
    }

    fn checkpoint(&mut self, end: Option<Totals>, control: &mut Control) -> Result<()> {
        let (began, step) = (Instant::now(), self.stepper.step);
        if self.saved.replace(step) == Some(step) {
            return Ok(());
        }
        self.stepper.send_home()?;
        self.stepper.group.on_root(|| self.recorder.sync())?;
        let position =
            Position { config: self.config.to_toml(), replica: self.index, step, start: self.start, end };
        let bytes =
            self.shelf.write(&self.stepper.group, &self.stepper.slab, position, &mut self.probes.sums)?;
        control.note_checkpoint(self.stepper.slab.model().state_bytes(), began.elapsed());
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
