//! Taking a folder for a job, without losing anything that is in it.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::ledger::{Inventory, SUBFOLDERS, in_the_way};
use super::listing::Listing;
use super::lock::Lock;
use super::unlisted;
use crate::config::Config;
use crate::error::{Error, Result, refuse};
use crate::output::files::{
    CHECKPOINTS, Folder, LEDGER, LOCK, LOG, MEASUREMENTS, OWNER, STOP, SUMMARY, SWEEP_TABLE, disk, names,
    stop_file, unwritable,
};
use crate::output::stored::CheckpointStore;

/// Where results go when no folder is named: `run-001`, `run-002` and so on, in here.
const DEFAULT_PARENT: &str = "results";

/// What to do with a folder that isn't empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reuse {
    Refuse,
    /// Remove an earlier run's files, and keep all others.
    Overwrite,
    Keep,
}

impl Reuse {
    pub fn of_flags(resume: bool, overwrite: bool) -> Self {
        match (resume, overwrite) {
            (true, _) => Self::Keep,
            (_, true) => Self::Overwrite,
            _ => Self::Refuse,
        }
    }
}

/// What a job is going to write in one folder.
pub enum Contents<'a> {
    Run(&'a Config),
    /// The results of a run, made again.
    Analysis(&'a Config),
    /// The table of a sweep, and a folder for each point.
    Sweep(Vec<Option<Contents<'a>>>),
    /// The paper's figures, and the folders of their studies by name.
    Figures(Vec<(String, Contents<'a>)>),
}

impl Contents<'_> {
    pub fn listing(&self) -> Listing {
        match self {
            Self::Run(config) => Listing::of_results(config).with(Listing::of_replicas(config)),
            Self::Analysis(config) => Listing::of_results(config),
            Self::Sweep(points) => Listing::of_sweep(points.len()),
            Self::Figures(studies) => {
                Listing::of_figures().with(Listing::of(studies.iter().map(|(name, _)| name)))
            }
        }
    }

    fn children(&self) -> Vec<(String, &Self)> {
        match self {
            Self::Run(_) | Self::Analysis(_) => Vec::new(),
            Self::Sweep(points) => {
                let numbered = points.iter().enumerate();
                numbered.filter_map(|(index, point)| Some((names::point(index), point.as_ref()?))).collect()
            }
            Self::Figures(studies) => studies.iter().map(|(name, study)| (name.clone(), study)).collect(),
        }
    }

    /// Whether the job simulates, and so has a log and can be stopped.
    fn has_steps(&self) -> bool {
        matches!(self, Self::Run(_)) || self.children().iter().any(|(_, child)| child.has_steps())
    }

    /// The files that its runs start from.
    fn inputs(&self) -> Vec<(String, &str)> {
        match self {
            Self::Run(config) => {
                let masks =
                    config.solid.iter().map(|(name, solid)| (format!("solid.{name}.file"), &solid.file));
                let all = masks.chain([("run.initial_state".into(), &config.run.initial_state)]);
                let all =
                    all.chain(config.solutes.iter().map(|keys| ("solutes.file".into(), &keys.beads.file)));
                all.filter_map(|(key, path)| Some((key, path.as_deref()?))).collect()
            }
            _ => self.children().into_iter().flat_map(|(_, child)| child.inputs()).collect(),
        }
    }
}

/// What kind of job a listing is of, if it tells.
fn kind(listing: &Listing) -> Option<&'static str> {
    let has = |prefix: &str| listing.names.iter().any(|name| name.starts_with(prefix));
    let kinds = [
        (has(MEASUREMENTS) || has(SUMMARY) || has(CHECKPOINTS), "a single run"),
        (has(SWEEP_TABLE) || has("point-"), "a sweep"),
        (has("study-"), "the paper's figures"),
    ];
    kinds.into_iter().find_map(|(holds, kind)| holds.then_some(kind))
}

/// Makes `path` ready for `contents`, or else a default folder: the last to keep one, else a new one.
pub fn claim(path: Option<&Path>, reuse: Reuse, contents: &Contents) -> Result<(Folder, Lock)> {
    let folder = Folder::at(path.map_or_else(|| default_path(reuse), |path| Ok(path.to_owned()))?);
    disk::create_folder(folder.path()).map_err(|cause| unwritable(folder.path(), &cause))?;
    let survey = Survey::new(reuse, contents)?;
    // Where no job has been, refusing must leave no lock file behind.
    if !folder.has(LOCK)? {
        survey.check_top(&folder, contents)?;
    }
    let lock = Lock::take(&folder)?;
    let inventory = survey.check_top(&folder, contents)?;
    if reuse == Reuse::Overwrite {
        remove_ours(&folder)?;
        if unlisted::has_our_log(&folder)? {
            folder.remove(LOG)?;
        }
    }
    if reuse == Reuse::Overwrite || inventory.ours.names.is_empty() {
        Inventory::default().record(&folder, &Listing::default())?;
    }
    if contents.has_steps() {
        stop_file::clear(&folder)?;
    }
    Ok((folder, lock))
}

/// The checks that come before anything is changed.
struct Survey {
    reuse: Reuse,
    /// Each one's key and path as given, and its path with every link resolved.
    inputs: Vec<(String, PathBuf)>,
}

impl Survey {
    fn new(reuse: Reuse, contents: &Contents) -> Result<Self> {
        let mut given = contents.inputs();
        given.sort_unstable();
        given.dedup();
        let inputs =
            given.into_iter().map(|(key, input)| Ok((format!("{key} {input}"), resolved(input.as_ref())?)));
        Ok(Self { reuse, inputs: inputs.collect::<Result<_>>()? })
    }

    fn check_top(&self, folder: &Folder, contents: &Contents) -> Result<Inventory> {
        let path = folder.path();
        if self.reuse == Reuse::Refuse {
            let entries = disk::entries(path).map_err(|cause| unwritable(path, &cause))?;
            if entries.iter().any(|name| name != LOCK && name != OWNER) {
                refuse!(
                    "the output folder {} is already used: name another with --out, or pass --resume or --overwrite",
                    path.display()
                );
            }
        }
        let inventory = self.check(folder, contents, true)?;
        let has = |name: &str| inventory.present.contains(name);
        if contents.has_steps() {
            let has_our_log = has(LOG) && unlisted::has_our_log(folder)?;
            let has_had_a_job = has_our_log || has(LEDGER) || !inventory.ours.names.is_empty();
            if has(LOG) && !has_our_log && !has(LEDGER) {
                return Err(Error::Input(in_the_way(folder, LOG)));
            }
            if has(STOP) && !has_had_a_job {
                return Err(Error::Input(in_the_way(folder, STOP)));
            }
        }
        if self.reuse == Reuse::Overwrite && !self.inputs.is_empty() {
            self.check_removals(folder)?;
        }
        Ok(inventory)
    }

    /// `is_listed` tells whether the folder above knows this one as its job's.
    fn check(&self, folder: &Folder, contents: &Contents, is_listed: bool) -> Result<Inventory> {
        let (mut inventory, planned) = (Inventory::take(folder)?, contents.listing());
        if self.reuse == Reuse::Overwrite && !is_listed {
            inventory.ours = Listing::default();
        }
        if self.reuse == Reuse::Keep
            && let Some(held) = kind(&inventory.ours).filter(|&held| Some(held) != kind(&planned))
        {
            refuse!(
                "cannot resume {}: it holds {held}, and this is {}",
                folder.path().display(),
                kind(&planned).unwrap_or_default()
            );
        }
        if let Some(name) = inventory.obstacle(&planned) {
            return Err(Error::Input(in_the_way(folder, name)));
        }
        if self.reuse == Reuse::Keep {
            self.protect_inputs(folder, &planned, "the run would replace")?;
        }
        for (name, child) in
            contents.children().into_iter().filter(|(name, _)| inventory.present.contains(name))
        {
            if folder.child(&name).is_file()? {
                return Err(Error::Input(in_the_way(folder, &name)));
            }
            self.check(&folder.child(&name), child, inventory.ours.covers(&name))?;
        }
        Ok(inventory)
    }

    fn check_removals(&self, folder: &Folder) -> Result<()> {
        let ours = Inventory::take(folder)?.ours;
        self.protect_inputs(folder, &ours, "--overwrite would remove")?;
        let mut children = ours.names.iter().filter(|name| names::is_result_folder(name));
        children.try_for_each(|name| self.check_removals(&folder.child(name)))
    }

    fn protect_inputs(&self, folder: &Folder, doomed: &Listing, threat: &str) -> Result<()> {
        for (given, path) in &self.inputs {
            let name = path.strip_prefix(resolved(folder.path())?).ok().and_then(Path::to_str);
            if name.is_some_and(|name| doomed.covers(name)) {
                refuse!("{threat} {given}: name another folder with --out");
            }
        }
        Ok(())
    }
}

fn resolved(path: &Path) -> Result<PathBuf> {
    path.canonicalize().map_err(|cause| Error::cannot_read(path, cause))
}

/// Creating the folder is what claims it, so jobs that start together get different ones.
fn default_path(reuse: Reuse) -> Result<PathBuf> {
    let (parent, name) = (Path::new(DEFAULT_PARENT), |number: u32| format!("run-{number:03}"));
    let taken = disk::create_folder(parent).and_then(|()| disk::names(parent));
    let taken = taken.map_err(|cause| unwritable(parent, &cause))?;
    let number =
        |taken: &String| taken.strip_prefix("run-")?.parse().ok().filter(|&number| name(number) == *taken);
    let last = taken.iter().filter_map(number).max();
    if let Some(last) = last.filter(|_| reuse == Reuse::Keep) {
        return Ok(parent.join(name(last)));
    }
    for path in (last.unwrap_or(0)..1_000_000).map(|number| parent.join(name(number + 1))) {
        match fs::create_dir(&path).and_then(|()| disk::sync_folder(parent)) {
            Ok(()) => return Ok(path),
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
            Err(cause) => return Err(unwritable(&path, &cause)),
        }
    }
    refuse!("{DEFAULT_PARENT} is full: name an output folder with --out")
}

/// Removes what runs have written in `folder`, but for its ledger and log. A folder in it that also
/// holds something else stays.
fn remove_ours(folder: &Folder) -> Result<()> {
    let inventory = Inventory::take(folder)?;
    let Inventory { present, ours, .. } = &inventory;
    // If this is cut short, the ledger still tells what is left, and no summary says that all is there.
    inventory.record(folder, ours)?;
    if ours.covers(SUMMARY) {
        folder.remove(SUMMARY)?;
    }
    let remove_if_empty =
        |path: &Path| disk::remove_empty_folder(path).map_err(|cause| Error::cannot_remove(path, cause));
    for name in present.iter().filter(|name| ours.covers(name) || names::is_partial(name)) {
        if let Some(replica) = names::replica_of(name) {
            CheckpointStore::new(folder, replica).remove_all()?;
        } else if names::is_result_folder(name) {
            let child = folder.child(name);
            remove_ours(&child)?;
            child.remove(LEDGER)?;
            remove_if_empty(child.path())?;
        } else {
            folder.remove(name)?;
        }
    }
    SUBFOLDERS
        .iter()
        .filter(|name| ours.has_below(name))
        .try_for_each(|name| remove_if_empty(&folder.join(name)))
}
