//! What the table of a sweep needs of a run's results. Other ranks and earlier jobs make most points, so
//! each run leaves this beside its summary.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_64;

use super::quantities::QUANTITIES;
use super::summary::{Status, Summary};
use crate::analysis::Estimate;
use crate::codec::named;
use crate::config::Config;
use crate::error::Result;
use crate::output::files::{DIGEST, Folder, SUMMARY};
use crate::output::stored::{Measurements, Versioned, versioned};

pub struct Digest {
    /// The release and the config that the results were made with.
    version: String,
    config: String,
    /// That of the summary.json which they went into.
    fingerprint: u64,
    pub is_finished: bool,
    pub steps: u64,
    pub seed: u64,
    pub state_hash: String,
    /// By the column of each quantity that the run measures.
    pub headlines: BTreeMap<String, Headline>,
}

named!(Digest { version, config, fingerprint, is_finished, steps, seed, state_hash, headlines });

pub struct Headline {
    /// Value, error and theory.
    pub numbers: [Option<f64>; 3],
    pub has_caveat: bool,
}

named!(Headline { numbers, has_caveat });

impl Versioned for Digest {
    const MAGIC: [u8; 8] = *b"SRD-MPID";
    const VERSION: u32 = 1;
}

/// A checksum of summary.json up to its timings.
fn fingerprint(json: &[u8]) -> u64 {
    const TIMINGS: &[u8] = b"\"performance\"";
    xxh3_64(&json[..json.windows(TIMINGS.len()).rposition(|bytes| bytes == TIMINGS).unwrap_or(0)])
}

impl Digest {
    /// `json` is the text of `summary`.
    pub fn new(summary: &Summary, json: &[u8]) -> Self {
        let headlines = QUANTITIES.iter().filter_map(|quantity| {
            let Estimate { value, error, theory, caveat, .. } = (quantity.estimate)(summary)?;
            let numbers = [value, error, theory].map(|number| number.filter(|number| number.is_finite()));
            Some((quantity.column.into(), Headline { numbers, has_caveat: caveat.is_some() }))
        });
        Self {
            version: summary.version.into(),
            config: summary.config.stored().toml,
            fingerprint: fingerprint(json),
            is_finished: summary.status == Status::Finished,
            steps: summary.steps,
            seed: summary.config.run.seed,
            state_hash: summary.state_hash.clone(),
            headlines: headlines.collect(),
        }
    }

    /// `None` unless `folder` has both a digest and the summary that goes with it.
    pub fn read(folder: &Folder) -> Result<Option<Self>> {
        let Some(digest) = versioned::open_if_sound::<Self>(&folder.join(DIGEST))? else { return Ok(None) };
        let json = folder.read(SUMMARY)?.unwrap_or_default();
        Ok((json.ends_with(b"}\n") && fingerprint(&json) == digest.fingerprint).then_some(digest))
    }

    /// Whether these are the results of `measurements`, as this release analyses them for `config`.
    pub fn is_current(&self, config: &Config, measurements: &Measurements) -> bool {
        self.version == env!("CARGO_PKG_VERSION")
            && self.config == config.stored().toml
            && self.is_finished != measurements.ensemble.stopped
            && self.state_hash == measurements.ensemble.hash_text()
    }
}
