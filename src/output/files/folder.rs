//! A result folder, and writing whole files into it.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tempfile::TempPath;

use super::disk;
use super::names::{self, FIELDS, PLOTS};
use crate::error::{Error, Result};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Folder {
    /// Any bytes, where a `PathBuf` would travel only as UTF-8.
    path: std::ffi::OsString,
}

impl Folder {
    /// A folder that is, or lies in, one already claimed.
    pub fn at(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into().into() }
    }

    pub fn path(&self) -> &Path {
        Path::new(&self.path)
    }

    pub fn join(&self, name: impl AsRef<Path>) -> PathBuf {
        self.path().join(name)
    }

    /// The folder `name` in this one, or this one for an empty name.
    pub fn child(&self, name: &str) -> Self {
        if name.is_empty() { self.clone() } else { Self::at(self.join(name)) }
    }

    pub fn create(&self) -> Result<()> {
        disk::create_folder(self.path()).map_err(|cause| Error::cannot_write(self.path(), cause))
    }

    /// Whether its path names something that is no folder.
    pub fn is_file(&self) -> Result<bool> {
        let is_file = || Ok(disk::exists(self.path())? && !disk::is_folder(self.path())?);
        is_file()
            .map_err(|cause| Error::with_given_path(format!("cannot read {}", self.path().display()), &cause))
    }

    /// Whether it is named as a point or a study within another result folder.
    pub fn is_nested(&self) -> bool {
        self.path().file_name().and_then(|name| name.to_str()).is_some_and(names::is_result_folder)
    }

    /// Those of a sweep's first `count` points that have a folder in this one.
    pub fn begun_points(&self, count: usize) -> Result<BTreeSet<usize>> {
        let present: BTreeSet<_> = self.names()?.into_iter().collect();
        Ok((0..count).filter(|&index| present.contains(&names::point(index))).collect())
    }

    pub fn has(&self, name: &str) -> Result<bool> {
        disk::exists(&self.join(name)).map_err(|cause| Error::cannot_read(&self.join(name), cause))
    }

    pub fn names(&self) -> Result<Vec<String>> {
        disk::names(self.path()).map_err(|cause| Error::cannot_read(self.path(), cause))
    }

    /// The content of a file; `None` if there is no such file.
    pub fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        disk::read(&self.join(name)).map_err(|cause| Error::cannot_read(&self.join(name), cause))
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        disk::remove_file(&self.join(name)).map_err(|cause| Error::cannot_remove(&self.join(name), cause))
    }

    /// Writes and syncs a file under a temporary name and then renames it, so it is never seen in
    /// part. The name must be reserved in the ledger.
    pub fn write(&self, name: &str, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        let write = || {
            let (file, partial) = self.begin(&names::partial(name))?;
            let mut writer = BufWriter::new(file);
            fill(&mut writer)?;
            disk::close(writer.into_inner()?)?;
            Ok::<_, io::Error>(partial.persist(self.join(name))?)
        };
        write().map_err(|cause| Error::cannot_write(&self.join(name), cause))
    }

    /// Makes a file under a [temporary name](names::partial). It is removed again unless it is persisted.
    pub fn begin(&self, partial: &str) -> io::Result<(File, TempPath)> {
        let file = disk::create_new(&self.join(partial))?;
        Ok((file, TempPath::try_from_path(self.join(partial))?))
    }

    /// Puts the names of all that is written so far on disk.
    pub fn sync(&self) -> Result<()> {
        [self.child(PLOTS), self.child(FIELDS), self.clone()].iter().try_for_each(|folder| {
            disk::sync_folder(folder.path()).map_err(|cause| Error::cannot_write(folder.path(), cause))
        })
    }
}

/// For trouble with the folder that the user has named.
pub fn unwritable(path: &Path, cause: &io::Error) -> Error {
    Error::with_given_path(format!("cannot write to the output folder {}", path.display()), cause)
}
