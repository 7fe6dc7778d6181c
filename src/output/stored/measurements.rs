//! correlations.bin: the measurements of a run, from which all its results can be made again.

use super::format_1;
use super::performance::Performance;
use super::versioned::{self, Unreadable, Versioned};
use crate::codec::named;
use crate::config::StoredConfig;
use crate::fluid::Dynamics;
use crate::measure::Ensemble;
use crate::output::files::{Folder, MEASUREMENTS};

pub struct Measurements {
    pub config: StoredConfig,
    /// Those of the job that wrote this.
    pub dynamics: Dynamics,
    pub ensemble: Ensemble,
    pub performance: Performance,
}

named!(Measurements { config, dynamics, ensemble, performance });

impl Versioned for Measurements {
    const MAGIC: [u8; 8] = *b"SRD-MPIR";
    const VERSION: u32 = 2;

    fn migrate(_: u32, payload: &[u8]) -> std::result::Result<Vec<u8>, String> {
        format_1::migrate_measurements(payload)
    }
}

impl Measurements {
    pub fn open(folder: &Folder) -> std::result::Result<Self, Unreadable> {
        versioned::open(&folder.join(MEASUREMENTS))
    }
}
