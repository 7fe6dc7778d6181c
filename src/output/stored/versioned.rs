//! The envelope of every stored value: a versioned header with a checksum.
//!
//! | Bytes | Content, little-endian |
//! |---|---|
//! | 0 to 7 | `SRD-MPI` and a letter for the kind |
//! | 8 to 15 | XXH3-64 of all that follows |
//! | 16 to 19 | the version of the payload's format |
//! | 20 on | the payload, in bincode |
//!
//! The envelope itself never changes, so any release can tell damage from a newer format.

use std::io::Write;
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use crate::codec::{Decode, Encode, decode_named, encode_named};
use crate::error::Error;
use crate::output::files::{Folder, disk};

/// A value that is kept on disk.
pub trait Versioned: Encode + Decode<()> {
    const MAGIC: [u8; 8];
    /// A new field needs no new version. Raise it only if an older release would misread the file.
    const VERSION: u32;

    /// Turns the payload of an older `version` into one of today's.
    fn migrate(version: u32, _payload: &[u8]) -> Result<Vec<u8>, String> {
        Err(format!("there never was a version {version}"))
    }
}

/// Why a stored file can't be used. The message names the file.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize, thiserror::Error)]
pub enum Unreadable {
    #[error("{0}")]
    Missing(String),
    /// It was read, and failed a check.
    #[error("{0}")]
    Damaged(String),
    #[error("{0}")]
    Newer(String),
    /// Reading failed, which says nothing about the file.
    #[error("{0}")]
    Failed(String),
}

impl Unreadable {
    pub fn missing(path: &Path) -> Self {
        Self::Missing(format!("{} is missing", path.display()))
    }

    pub fn damaged(path: &Path, how: impl std::fmt::Display) -> Self {
        Self::Damaged(format!("{} {how}", path.display()))
    }

    pub fn io(path: &Path, cause: &std::io::Error) -> Self {
        match cause.kind() {
            std::io::ErrorKind::UnexpectedEof => Self::damaged(path, "is truncated"),
            _ => Self::Failed(Error::cannot_read(path, cause).to_string()),
        }
    }
}

impl From<Unreadable> for Error {
    fn from(problem: Unreadable) -> Self {
        match problem {
            Unreadable::Failed(message) => Self::Failure(message),
            other => Self::Input(other.to_string()),
        }
    }
}

/// The message for a file of a format that this release doesn't know.
fn newer(path: &Path, version: u32, known: u32) -> String {
    format!(
        "{} has format version {version}, and this srd-mpi reads up to version {known}: use a newer srd-mpi",
        path.display()
    )
}

/// Refuses a JSON file whose `format` is above `known`.
pub fn check_json_format(bytes: &[u8], path: &Path, known: u32) -> Result<(), Error> {
    #[derive(serde::Deserialize)]
    struct Head {
        format: u32,
    }
    match serde_json::from_slice(bytes) {
        Ok(Head { format }) if format > known => Err(Error::Input(newer(path, format, known))),
        _ => Ok(()),
    }
}

pub fn seal<T: Versioned>(value: &T) -> Vec<u8> {
    let body = [&T::VERSION.to_le_bytes()[..], &encode_named(value)].concat();
    [&T::MAGIC[..], &xxh3_64(&body).to_le_bytes(), &body].concat()
}

/// Replaces the file `name` in `folder`.
pub fn save<T: Versioned>(value: &T, folder: &Folder, name: &str) -> Result<(), Error> {
    folder.write(name, |file| file.write_all(&seal(value)))
}

/// For a file that can be made again: `None` if it is missing, damaged or newer.
pub fn open_if_sound<T: Versioned>(path: &Path) -> Result<Option<T>, Error> {
    match open(path) {
        Err(problem @ Unreadable::Failed(_)) => Err(problem.into()),
        opened => Ok(opened.ok()),
    }
}

pub fn open<T: Versioned>(path: &Path) -> Result<T, Unreadable> {
    let bytes = disk::read(path).map_err(|cause| Unreadable::io(path, &cause))?;
    unseal(&bytes.ok_or_else(|| Unreadable::missing(path))?, path)
}

fn unseal<T: Versioned>(bytes: &[u8], path: &Path) -> Result<T, Unreadable> {
    let checked = || {
        let (checksum, body) = bytes.strip_prefix(&T::MAGIC)?.split_first_chunk()?;
        body.split_first_chunk().filter(|_| u64::from_le_bytes(*checksum) == xxh3_64(body))
    };
    let (version, payload) = checked()
        .ok_or_else(|| Unreadable::damaged(path, "is truncated or damaged: its checksum is wrong"))?;
    let decoded = match u32::from_le_bytes(*version) {
        version if version > T::VERSION => return Err(Unreadable::Newer(newer(path, version, T::VERSION))),
        version if version < T::VERSION => {
            T::migrate(version, payload).and_then(|payload| decode_named(&payload))
        }
        _ => decode_named(payload),
    };
    decoded.map_err(|cause| Unreadable::damaged(path, format!("is damaged: {cause}")))
}
