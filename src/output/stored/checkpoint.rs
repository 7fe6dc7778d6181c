//! Checkpoints of one replica: `checkpoints/replica-R/step-S/`, with a part from each patch and a
//! manifest.
//!
//! A checkpoint is written under a temporary name and renamed once all of it is synced, so one
//! with the proper name was whole. The one before it is kept, in case it is damaged later.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::manifest::{CheckpointIndex, Manifest, ReplicaProgress};
use super::part::Part;
use super::versioned::{self, Unreadable};
use crate::error::{Error, Result};
use crate::fluid::{Column, GridShift, Model, Patch};
use crate::measure::{Accumulators, StoredHistories};
use crate::output::files::{Folder, disk, names, numbered};
use crate::parallel::Comm;

const MANIFEST: &str = "manifest.bin";
const DAMAGED: &str = "damaged";
const KEPT: usize = 2;

/// The checkpoints of one replica.
pub struct CheckpointStore {
    path: PathBuf,
}

impl CheckpointStore {
    pub fn new(folder: &Folder, replica: usize) -> Self {
        Self { path: folder.join(names::checkpoints_of(replica)) }
    }

    fn at(&self, step: u64) -> PathBuf {
        self.path.join(format!("step-{step}"))
    }

    fn names(&self) -> Result<Vec<String>> {
        disk::names(&self.path).map_err(|cause| Error::cannot_read(&self.path, cause))
    }

    /// The steps that have a checkpoint, latest first. A folder that holds only a user's files is
    /// what is left of one that was removed.
    pub fn steps(&self) -> Result<Vec<u64>> {
        let mut steps = Vec::new();
        for step in self.names()?.iter().filter_map(|name| numbered(name, "step")) {
            let files =
                disk::names(&self.at(step)).map_err(|cause| Error::cannot_read(&self.at(step), cause))?;
            steps.extend((files.is_empty() || files.iter().any(|name| is_ours(name))).then_some(step));
        }
        steps.sort_unstable_by(|a, b| b.cmp(a));
        Ok(steps)
    }

    /// Writes a checkpoint of a settled patch, on all ranks of `group` at once. Returns its bytes.
    pub fn write(
        &self,
        group: &Comm,
        patch: &Patch,
        progress: ReplicaProgress,
        accumulators: &mut Accumulators,
        histories: &StoredHistories,
    ) -> Result<u64> {
        let (step, name) =
            (progress.step, group.on_root(|| names::partial(&format!("step-{}", progress.step))));
        let partial = self.path.join(name);
        let failed = |cause: io::Error| {
            Error::Failure(format!(
                "cannot write the checkpoint {}: {cause}. Earlier checkpoints are untouched",
                self.at(step).display()
            ))
        };
        let written = group.on_root(|| disk::create_folder(&partial).map_err(failed));
        let written = written.and_then(|()| {
            group.agree(Part::write(&part_path(&partial, group.rank()), patch, histories).map_err(failed))
        });
        let written = written.and_then(|part| {
            let parts = group.gather(part);
            group.on_root(|| {
                let bytes = parts.iter().map(Part::bytes).sum();
                let manifest = Manifest {
                    index: CheckpointIndex {
                        progress,
                        shift: patch.shift().0,
                        columns: patch.model().columns(),
                        parts,
                    },
                    accumulators: std::mem::take(accumulators),
                };
                let committed = self.commit(&partial, &manifest);
                *accumulators = manifest.accumulators;
                committed.map(|()| bytes).map_err(failed)
            })
        });
        if group.is_root() {
            self.tidy();
        }
        written
    }

    fn commit(&self, partial: &Path, manifest: &Manifest) -> io::Result<()> {
        let mut file = disk::create_new(&partial.join(MANIFEST))?;
        file.write_all(&versioned::seal(manifest))?;
        disk::close(file)?;
        disk::sync_folder(partial)?;
        let whole = self.at(manifest.index.progress.step);
        match fs::rename(partial, &whole) {
            // A user's files have kept the folder of a checkpoint that was removed.
            Err(cause) if cause.kind() == io::ErrorKind::DirectoryNotEmpty => {
                let parts = (0..manifest.index.parts.len()).map(part_name);
                let mut files = parts.chain([MANIFEST.into()]);
                files.try_for_each(|name| fs::rename(partial.join(&name), whole.join(&name)))?;
                disk::sync_folder(&whole)?;
            }
            renamed => renamed?,
        }
        disk::sync_folder(&self.path)
    }

    /// Clears away old checkpoints, and what failed jobs left half written. What stays for an error
    /// only takes space, and goes the next time.
    pub fn tidy(&self) {
        let tidy = || {
            for step in self.steps()?.into_iter().skip(KEPT) {
                let (path, doomed) = (self.at(step), self.path.join(names::partial(&format!("step-{step}"))));
                let failed = |cause| Error::cannot_remove(&path, cause);
                // Renamed first, so that a kill can't leave half of one under its proper name.
                if disk::entries(&path).map_err(failed)?.iter().all(|name| name.to_str().is_some_and(is_ours))
                {
                    fs::rename(&path, doomed).map_err(failed)?;
                }
            }
            self.remove(names::is_partial)
        };
        if let Err(problem) = tidy() {
            tracing::warn!("{problem}; an old checkpoint stays for now");
        }
    }

    /// Removes every checkpoint, the damaged ones too, and nothing else.
    pub fn remove_all(&self) -> Result<()> {
        self.remove(|name| {
            let (stem, suffix) = name.split_once('.').unwrap_or((name, DAMAGED));
            let is_set_aside = suffix == DAMAGED || numbered(suffix, DAMAGED).is_some();
            numbered(stem, "step").is_some() && is_set_aside || names::is_partial(name)
        })?;
        disk::remove_empty_folder(&self.path).map_err(|cause| Error::cannot_remove(&self.path, cause))
    }

    fn remove(&self, is_doomed: impl Fn(&str) -> bool) -> Result<()> {
        for path in self.names()?.iter().filter(|name| is_doomed(name)).map(|name| self.path.join(name)) {
            let remove = || {
                let files = disk::names(&path)?;
                files
                    .iter()
                    .filter(|name| is_ours(name))
                    .try_for_each(|name| disk::remove_file(&path.join(name)))?;
                disk::remove_empty_folder(&path)
            };
            remove().map_err(|cause| Error::cannot_remove(&path, cause))?;
        }
        Ok(())
    }

    pub fn manifest(&self, step: u64) -> std::result::Result<Manifest, Unreadable> {
        versioned::open(&self.at(step).join(MANIFEST))
    }

    /// Checks that `model` has a place for every column, and this rank's share of the parts against
    /// their checksums.
    pub fn verify(
        &self,
        group: &Comm,
        index: &CheckpointIndex,
        model: &Model,
    ) -> std::result::Result<(), Unreadable> {
        let (path, known) = (self.at(index.progress.step).join(MANIFEST), model.columns());
        if let Some(Column { name, .. }) = index.columns.iter().find(|column| !known.contains(column)) {
            return Err(Unreadable::Newer(format!(
                "{} gives the particles a column `{name}`, which this srd-mpi would lose: use a newer srd-mpi",
                path.display()
            )));
        }
        if let Some(Column { name, .. }) =
            Column::all(&model.grid, &[]).iter().find(|column| !index.columns.contains(column))
        {
            return Err(Unreadable::damaged(&path, format!("is damaged: it lacks the column `{name}`")));
        }
        let mut parts = index.parts.iter().enumerate().skip(group.rank()).step_by(group.size());
        parts.try_for_each(|(number, part)| part.verify(&part_path(&self.at(index.progress.step), number)))
    }

    /// Gives `patch` its particles and beads, from whichever parts hold them.
    pub fn load(&self, index: &CheckpointIndex, patch: &mut Patch) -> Result<()> {
        patch.set_shift(GridShift(index.shift));
        let domain = *patch.domain();
        let mut adopted = Ok(());
        for (number, part) in index.parts.iter().enumerate() {
            let path = part_path(&self.at(index.progress.step), number);
            let read = part.read_particles(&path, &domain, |chunk| {
                adopted = adopted.clone().and(patch.adopt(chunk, &index.columns))
            });
            let read = read.and_then(|()| part.read_beads(&path, &domain, |words| patch.adopt_beads(words)));
            read.map_err(|problem| Error::Failure(problem.to_string()))?;
        }
        adopted
    }

    /// Fills in the `histories`, if the checkpoint has any.
    pub fn load_histories(&self, index: &CheckpointIndex, mut histories: StoredHistories) -> Result<()> {
        let mut parts = index.parts.iter().enumerate();
        let path = |number| part_path(&self.at(index.progress.step), number);
        let read = parts.try_for_each(|(number, part)| part.read_histories(&path(number), &mut histories));
        read.map_err(|problem| Error::Failure(problem.to_string()))
    }

    /// Keeps a damaged checkpoint for inspection, under a name that no run reads.
    pub fn set_aside(&self, step: u64) -> Result<()> {
        let rename = || {
            let aside = disk::unused_name(&self.path, &format!("step-{step}.{DAMAGED}"))?;
            fs::rename(self.at(step), self.path.join(aside))
        };
        rename().map_err(|cause| Error::cannot_write(&self.path, cause))
    }
}

fn part_name(number: usize) -> String {
    format!("part-{number}.bin")
}

fn part_path(checkpoint: &Path, number: usize) -> PathBuf {
    checkpoint.join(part_name(number))
}

/// Whether a checkpoint's own files have this name.
fn is_ours(name: &str) -> bool {
    name == MANIFEST || name.strip_suffix(".bin").and_then(|stem| numbered(stem, "part")).is_some()
}

#[cfg(test)]
mod tests;
