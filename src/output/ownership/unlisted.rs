//! Recognising the files of runs in a folder that has no ledger, as the first release left them.
//!
//! A name alone proves nothing. A stored config says which names its run wrote, and each text file
//! must also start as that release wrote it.

use std::collections::BTreeSet;

use super::listing::Listing;
use crate::codec::decode_named;
use crate::config::{Config, StoredConfig};
use crate::error::{Error, Result};
use crate::output::files::{
    CHECKPOINTS, Folder, LOG, MEASUREMENTS, STUDIES, SUMMARY, SWEEP_TABLE, disk, names,
};
use crate::output::stored::{CheckpointStore, Measurements, Unreadable, Versioned, format_1};

/// Bytes in which a file shows what it is.
const HEAD: u64 = 1024;

/// The start of a file, as text. `None` for a folder.
fn head(folder: &Folder, name: &str) -> Result<Option<String>> {
    match disk::read_start(&folder.join(name), HEAD) {
        Err(cause) if cause.kind() == std::io::ErrorKind::IsADirectory => Ok(None),
        Err(cause) => Err(Error::cannot_read(&folder.join(name), cause)),
        Ok(bytes) => Ok(bytes.map(|bytes| String::from_utf8_lossy(&bytes).into_owned())),
    }
}

/// Whether run.log is empty, or starts with a time stamp and a level.
pub fn has_our_log(folder: &Folder) -> Result<bool> {
    Ok(head(folder, LOG)?.is_some_and(|text| {
        let mut words = text.split_whitespace();
        let is_stamp = |word: &str| word.len() == 27 && humantime::parse_rfc3339(word).is_ok();
        text.is_empty()
            || words.next().is_some_and(is_stamp)
                && words.next().is_some_and(|level| ["INFO", "WARN", "ERROR"].contains(&level))
    }))
}

/// Whether a file starts as ours of that name do. A full quota or a crash could leave any of them
/// empty, or full of zeros.
pub fn looks_like_ours(folder: &Folder, name: &str) -> Result<bool> {
    let mark = match name.rsplit_once('.').map(|(_, extension)| extension) {
        _ if name == SWEEP_TABLE => ",status,steps,seed,state_hash",
        Some("csv") => ",value,error,theory,",
        Some("svg") => "<svg width=\"700\" height=",
        Some("html") => "<style>\nbody { font: 16px/1.5 system-ui",
        Some("json") => "{\n  \"format\": ",
        Some("npy") => ", )} ",
        Some("gsd") => "srd-mpi\0",
        Some("pvd") => "<VTKFile type=\"Collection\" version=\"1.0\"><Collection>",
        Some("vti") => "<CellData Scalars=\"density\" Vectors=\"velocity\">",
        _ => return Ok(true),
    };
    Ok(head(folder, name)?.is_some_and(|text| text.bytes().all(|byte| byte == 0) || text.contains(mark)))
}

/// Those of `listing` that are present, and look like ours.
fn confirm(folder: &Folder, listing: Listing, present: &BTreeSet<String>) -> Result<Listing> {
    let mut listing = listing.narrowed_to(present);
    for name in listing.names.clone() {
        if !looks_like_ours(folder, &name)? {
            listing.names.remove(&name);
        }
    }
    Ok(listing)
}

/// The config in a sound file, or `None` for one that is missing, damaged or of a newer format.
fn sound(config: std::result::Result<StoredConfig, Unreadable>) -> Result<Option<Config>> {
    match config {
        Err(Unreadable::Failed(message)) => Err(Error::Failure(message)),
        config => Ok(config.ok().and_then(|stored| stored.open().ok())),
    }
}

/// The config of the results in `folder`.
fn config_of_results(folder: &Folder) -> Result<Option<Config>> {
    if let Some(config) = sound(Measurements::open(folder).map(|stored| stored.config))? {
        return Ok(Some(config));
    }
    if head(folder, SUMMARY)?.is_none() {
        return Ok(None);
    }
    let encoded = format_1::config_of_summary(&folder.read(SUMMARY)?.unwrap_or_default());
    Ok(encoded.and_then(|bytes| decode_named::<StoredConfig>(&bytes).ok()?.open().ok()))
}

/// The config of the latest sound manifest of some replica.
fn config_of_checkpoints(folder: &Folder) -> Result<Option<Config>> {
    let stores = folder.child(CHECKPOINTS);
    if stores.is_file()? {
        return Ok(None);
    }
    let replicas: BTreeSet<_> =
        stores.names()?.iter().filter_map(|name| names::numbered(name, "replica")).collect();
    for store in replicas.into_iter().map(|replica| CheckpointStore::new(folder, replica as usize)) {
        for step in store.steps()? {
            if let Some(config) = sound(store.manifest(step).map(|manifest| manifest.index.progress.config))?
            {
                return Ok(Some(config));
            }
        }
    }
    Ok(None)
}

/// The config of the run in `folder`, if any of its files still tells.
pub fn stored_config(folder: &Folder) -> Result<Option<Config>> {
    config_of_results(folder)?.map_or_else(|| config_of_checkpoints(folder), |config| Ok(Some(config)))
}

/// The files of a single run.
pub fn recognise_run(folder: &Folder, present: &BTreeSet<String>) -> Result<Listing> {
    let (results, checkpoints) = (config_of_results(folder)?, config_of_checkpoints(folder)?);
    let has_measurements =
        head(folder, MEASUREMENTS)?.is_some_and(|text| text.as_bytes().starts_with(&Measurements::MAGIC));
    let mut listing = Listing::of([MEASUREMENTS].into_iter().filter(|_| has_measurements));
    if let Some(config) = results.as_ref().or(checkpoints.as_ref().filter(|_| has_measurements)) {
        listing = listing.with(Listing::of_results(config));
    }
    for config in results.iter().chain(&checkpoints) {
        listing = listing.with(Listing::of_replicas(config));
    }
    confirm(folder, listing, present)
}

/// The files of a run, of a sweep, or of the paper's figures.
pub fn recognise(folder: &Folder, present: &BTreeSet<String>) -> Result<Listing> {
    let run = recognise_run(folder, present)?;
    if run.names.iter().any(|name| name != MEASUREMENTS) {
        return Ok(run);
    }
    if present.contains(SWEEP_TABLE) && looks_like_ours(folder, SWEEP_TABLE)? {
        let rows =
            csv::Reader::from_reader(&folder.read(SWEEP_TABLE)?.unwrap_or_default()[..]).records().count();
        if rows > 0 {
            return confirm(folder, Listing::of_sweep(rows), present);
        }
    }
    // A job that was killed early has stored no config yet, but it has a log here or further up. A
    // folder with a log of its own was another job's.
    let is_nested = folder.is_nested();
    if !is_nested && !has_our_log(folder)? {
        return Ok(run);
    }
    let mut listing = Listing::default();
    for name in present.iter().filter(|name| names::is_result_folder(name)) {
        if !folder.child(name).is_file()? && !folder.child(name).has(LOG)? {
            listing.names.insert(name.clone());
        }
    }
    if listing.names.is_empty() {
        let is_replicas =
            |name: &&String| names::is_replica_file(name) || !is_nested && names::replica_of(name).is_some();
        listing = run.with(Listing::of(present.iter().filter(is_replicas)));
    }
    let has_figures = STUDIES.iter().all(|study| listing.covers(&names::study(study)));
    confirm(folder, if has_figures { listing.with(Listing::of_figures()) } else { listing }, present)
}
