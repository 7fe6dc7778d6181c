//! What a job that stops early tells the next one. It is only a hint, and no part of any result.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::output::{Folder, HANDOVER, Listing, ledger};

/// How long a checkpoint of some size took.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Timed {
    pub bytes: f64,
    pub seconds: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Handover {
    ranks: usize,
    pub checkpoint: Option<Timed>,
    /// Whether its time limit left that job no room for work.
    pub got_nowhere: bool,
}

impl Handover {
    /// What holds for a job of that many ranks. A file that can't be understood tells nothing.
    pub fn read(folder: &Folder, ranks: usize) -> Result<Self> {
        let earlier =
            serde_json::from_slice::<Self>(&folder.read(HANDOVER)?.unwrap_or_default()).unwrap_or_default();
        // A timing that left no room may have been bad luck, so it is taken again.
        let checkpoint = earlier.checkpoint.filter(|_| earlier.ranks == ranks && !earlier.got_nowhere);
        Ok(Self { ranks, checkpoint, ..earlier })
    }

    pub fn write(&self, folder: &Folder) -> Result<()> {
        ledger::reserve(folder, Listing::of([HANDOVER]))?;
        folder.write(HANDOVER, |file| Ok(serde_json::to_writer(file, self)?))
    }

    pub fn remove(folder: &Folder) -> Result<()> {
        folder.remove(HANDOVER)
    }
}
