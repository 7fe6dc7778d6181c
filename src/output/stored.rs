//! correlations.bin: the measurements of a run, from which all its results can be made again.

use std::io::Write;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::names::STORED;
use super::sealed::{self, Sealed, Unreadable};
use super::{Folder, Performance};
use crate::error::Result;
use crate::measure::Record;

#[derive(Serialize, Deserialize)]
pub struct Stored {
    /// As TOML.
    pub config: String,
    pub record: Record,
    pub performance: Performance,
}

impl Sealed for Stored {
    const MAGIC: [u8; 8] = *b"SRD-MPIR";
    const VERSION: u32 = 1;
}

impl Stored {
    pub fn open(folder: &Path) -> std::result::Result<Self, Unreadable> {
        sealed::open(&folder.join(STORED))
    }

    pub fn read(folder: &Path) -> Result<Self> {
        Ok(Self::open(folder)?)
    }

    pub fn write(&self, folder: &Folder) -> Result<()> {
        folder.write(STORED, |file| file.write_all(&sealed::seal(self)))
    }
}
