//! The record of what runs have written in a folder. Nothing else is ever removed or replaced.
//!
//! A name is entered before its file is made, and struck off again if the job ends without making
//! it. Each folder's ledger has one writer at a time.

use std::collections::BTreeSet;
use std::io::Write;

use serde::{Deserialize, Serialize};

use super::listing::Listing;
use super::unlisted;
use crate::error::{Error, Result};
use crate::output::files::{
    CHECKPOINTS, DIGEST, FIELDS, Folder, LEDGER, MEASUREMENTS, PLOTS, SWEEP_AXES, disk, names,
};
use crate::output::stored::{CheckpointStore, check_json_format};

const FORMAT: u32 = 1;

/// The folders in a result folder whose entries are listed one by one.
pub const SUBFOLDERS: [&str; 3] = [PLOTS, FIELDS, CHECKPOINTS];

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Ledger {
    format: u32,
    written: Listing,
    /// Those of its names that had no file yet. If a job died since, a file may be someone else's.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    reserved: BTreeSet<String>,
}

/// What a folder holds, and which of it is known to be a run's.
#[derive(Default)]
pub struct Inventory {
    /// The entries of the folder, with those of its [`SUBFOLDERS`] in their place.
    pub present: BTreeSet<String>,
    pub ours: Listing,
    /// The same, with what is reserved but not there.
    entered: Listing,
    /// The ledger on disk.
    recorded: Option<Ledger>,
}

impl Inventory {
    pub fn take(folder: &Folder) -> Result<Self> {
        let mut present = BTreeSet::new();
        for name in folder.names()? {
            if SUBFOLDERS.contains(&name.as_str()) && !folder.child(&name).is_file()? {
                present.extend(folder.child(&name).names()?.iter().map(|inner| format!("{name}/{inner}")));
            } else {
                present.insert(name);
            }
        }
        let recorded = if present.contains(LEDGER) { read(folder)? } else { None };
        let is_unlisted = |ours: &Listing, name: &str| present.contains(name) && !ours.covers(name);
        let mut ours = match recorded.as_ref().map(|ledger| ledger.written.clone()) {
            None => unlisted::recognise(folder, &present)?,
            // A release without ledgers has been at work since, or files were restored by hand.
            Some(ours)
                if is_unlisted(&ours, MEASUREMENTS) || is_unlisted(&ours, &names::checkpoints_of(0)) =>
            {
                ours.with(unlisted::recognise_run(folder, &present)?)
            }
            Some(ours) => ours,
        };
        for name in recorded.iter().flat_map(|ledger| ledger.reserved.intersection(&present)) {
            if !unlisted::looks_like_ours(folder, name)? {
                ours.names.remove(name);
            }
        }
        // Nothing else has these names.
        ours.names
            .extend([DIGEST, SWEEP_AXES].map(String::from).into_iter().filter(|name| present.contains(name)));
        // A replica's folder without a checkpoint in it is free for use, whatever else it holds.
        for replica in present.iter().filter_map(|name| names::replica_of(name)).collect::<Vec<_>>() {
            let name = names::checkpoints_of(replica);
            if !ours.covers(&name)
                && !folder.child(&name).is_file()?
                && CheckpointStore::new(folder, replica).steps()?.is_empty()
            {
                present.remove(&name);
            }
        }
        Ok(Self { ours: ours.clone().narrowed_to(&present), entered: ours, present, recorded })
    }

    /// Something that is no run's, and that writing `planned` would replace or run into.
    pub fn obstacle(&self, planned: &Listing) -> Option<&str> {
        let is_in_the_way = |name: &str| match SUBFOLDERS.contains(&name) {
            true => planned.has_below(name),
            false => planned.covers(name) && !self.ours.covers(name) && !names::is_result_folder(name),
        };
        self.present.iter().map(String::as_str).find(|name| is_in_the_way(name))
    }

    /// Makes `listing` the folder's ledger.
    pub fn record(&self, folder: &Folder, listing: &Listing) -> Result<()> {
        let reserved = listing.names.difference(&self.ours.names).cloned().collect();
        let ledger = Ledger { format: FORMAT, written: listing.clone(), reserved };
        if self.recorded.as_ref() == Some(&ledger) {
            return Ok(());
        }
        folder.write(LEDGER, |file| {
            serde_json::to_writer_pretty(&mut *file, &ledger)?;
            writeln!(file)
        })?;
        disk::sync_folder(folder.path()).map_err(|cause| Error::cannot_write(folder.path(), cause))
    }
}

/// `None` if the ledger is damaged.
fn read(folder: &Folder) -> Result<Option<Ledger>> {
    let bytes = folder.read(LEDGER)?.unwrap_or_default();
    check_json_format(&bytes, &folder.join(LEDGER), FORMAT)?;
    Ok(serde_json::from_slice(&bytes).ok())
}

pub fn in_the_way(folder: &Folder, name: &str) -> String {
    format!(
        "{} is in the way, and no run is known to have written it: move it, or name another folder with --out",
        folder.join(name).display()
    )
}

/// Makes the folder, and enters `planned` in its ledger. Fails if something else has one of the names.
pub fn reserve(folder: &Folder, planned: Listing) -> Result<()> {
    folder.create()?;
    let inventory = Inventory::take(folder).map_err(Error::into_failure)?;
    if let Some(name) = inventory.obstacle(&planned) {
        return Err(Error::Failure(in_the_way(folder, name)));
    }
    inventory.record(folder, &inventory.entered.clone().with(planned))
}

/// Strikes off what was reserved but not written, and clears away what killed jobs left half
/// written. Nothing may be writing in the folder.
pub fn reconcile(folder: &Folder) -> Result<()> {
    let inventory = Inventory::take(folder).map_err(Error::into_failure)?;
    inventory
        .present
        .iter()
        .filter(|name| names::is_partial(name))
        .try_for_each(|name| folder.remove(name))?;
    inventory.record(folder, &inventory.ours)
}
