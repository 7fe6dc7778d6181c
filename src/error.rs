//! The one error type, split by who has to act on it.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::path::Path;

use serde::{Deserialize, Serialize};

/// Why a command could not be carried out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(from = "Received")]
pub enum Error {
    /// The input is at fault. Every rank reaches this verdict together, before any work.
    #[error("{0}")]
    Input(String),
    /// The machine is at fault: no memory, a full disk. One rank may meet this alone.
    #[error("{0}")]
    Failure(String),
    /// What a `Failure` becomes on its way to other ranks. The rank that met it reports it.
    #[error("{0}")]
    Echo(String),
}

/// An error in a message between ranks.
#[derive(Deserialize)]
enum Received {
    Input(String),
    Failure(String),
    Echo(String),
}

impl From<Received> for Error {
    fn from(received: Received) -> Self {
        match received {
            Received::Input(message) => Self::Input(message),
            Received::Failure(message) | Received::Echo(message) => Self::Echo(message),
        }
    }
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// For a refusal that comes too late for all ranks to agree on it.
    pub fn into_failure(self) -> Self {
        if let Self::Input(message) = self { Self::Failure(message) } else { self }
    }

    pub fn cannot_write(path: &Path, cause: impl Display) -> Self {
        Self::Failure(format!("cannot write {}: {cause}", path.display()))
    }

    pub fn cannot_read(path: &Path, cause: impl Display) -> Self {
        Self::Failure(format!("cannot read {}: {cause}", path.display()))
    }

    pub fn cannot_remove(path: &Path, cause: impl Display) -> Self {
        Self::Failure(format!("cannot remove {}: {cause}", path.display()))
    }

    /// For trouble with a path that the user gave: their fault if the path or the content is
    /// wrong, and else the machine's, which another try may mend.
    pub fn with_given_path(context: impl Display, cause: &io::Error) -> Self {
        use ErrorKind::*;
        let message = format!("{context}: {cause}");
        match cause.kind() {
            NotFound | PermissionDenied | AlreadyExists | NotADirectory | IsADirectory
            | ReadOnlyFilesystem | InvalidFilename | NotSeekable => Self::Input(message),
            _ if cause.raw_os_error().is_none() => Self::Input(message),
            _ => Self::Failure(message),
        }
    }
}

/// Returns an [`Error::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::error::Error::Input(format!($($message)*)))
    };
}
pub(crate) use refuse;
