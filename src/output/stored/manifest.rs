//! manifest.bin: all of a checkpoint but its particles.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::format_1;
use super::part::Part;
use super::versioned::Versioned;
use crate::codec::named;
use crate::config::{Config, StoredConfig};
use crate::fluid::{Column, Dynamics, Totals};
use crate::measure::Accumulators;

/// Where a replica stands, apart from its particles and accumulators.
#[derive(Clone, Serialize, Deserialize)]
pub struct ReplicaProgress {
    pub config: StoredConfig,
    pub replica: usize,
    /// Steps done, the warm-up included.
    pub step: u64,
    pub start: Totals,
    /// The totals now, if a job ended here.
    pub end: Option<Totals>,
    /// Those of the latest steps, and warnings that earlier steps had others.
    pub dynamics: Dynamics,
    pub dynamics_changes: BTreeSet<String>,
}

named!(ReplicaProgress { config, replica, step, start, end, dynamics, dynamics_changes });

impl ReplicaProgress {
    /// Warnings that the steps which `config` has left will be made under other dynamics.
    pub fn coming_changes(&self, config: &Config) -> Vec<String> {
        let has_steps_left = self.step < config.run.warmup + config.run.steps;
        if has_steps_left { Dynamics::of(config).changes_since(&self.dynamics) } else { Vec::new() }
    }
}

/// What every rank needs of a manifest.
#[derive(Clone, Serialize, Deserialize)]
pub struct CheckpointIndex {
    pub progress: ReplicaProgress,
    /// The grid shift that the coordinates include.
    pub(super) shift: [u32; 3],
    /// What each chunk holds, in order.
    pub(super) columns: Vec<Column>,
    pub(super) parts: Vec<Part>,
}

named!(CheckpointIndex { progress, shift, columns, parts });

pub struct Manifest {
    pub index: CheckpointIndex,
    pub accumulators: Accumulators,
}

named!(Manifest { index, accumulators });

impl Versioned for Manifest {
    const MAGIC: [u8; 8] = *b"SRD-MPIC";
    const VERSION: u32 = 2;

    fn migrate(_: u32, payload: &[u8]) -> Result<Vec<u8>, String> {
        format_1::migrate_manifest(payload)
    }
}
