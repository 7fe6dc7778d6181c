//! The file that asks every group of a job to stop. Users may make it too.

use std::fs::{self, File};
use std::io;

use super::disk;
use super::folder::Folder;
use super::names::STOP;
use crate::error::{Error, Result};

/// Looks at the folder's listing, which shows another node's new file sooner than a lookup does.
/// If that fails, the next look will tell.
pub fn is_there(folder: &Folder) -> bool {
    disk::entries(folder.path()).is_ok_and(|names| names.iter().any(|name| name == STOP))
}

/// If this fails, the other groups carry on until they are told themselves.
pub fn create(folder: &Folder) {
    File::create_new(folder.join(STOP)).ok();
}

/// Takes the request back. A stop file with anything in it is kept under another name.
pub fn clear(folder: &Folder) -> Result<()> {
    let path = folder.join(STOP);
    let clear = || -> io::Result<()> {
        if !disk::names(folder.path())?.iter().any(|name| name == STOP) {
            return Ok(());
        }
        match disk::needing(&path, || fs::symlink_metadata(&path))? {
            entry if entry.is_file() && entry.len() == 0 => fs::remove_file(&path),
            _ => fs::rename(&path, folder.join(disk::unused_name(folder.path(), "stop.done")?)),
        }
    };
    clear().map_err(|cause| Error::cannot_remove(&path, cause))
}
