//! The versions of everything that decides a fluid's bits.
//!
//! Raise a number here with any change to the states that its part produces. Plain SRD, and with it
//! the random streams, must stay at 1.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::codec::named;
use crate::config::{Collision, Config, Rule, Thermostat};

const RANDOM_STREAMS: u32 = 1;
const THERMOSTAT: u32 = 2;
const FORCE: u32 = 1;
const WALLS: u32 = 1;
const SOLIDS: u32 = 1;
const SHEAR: u32 = 1;
const SOLUTES: u32 = 1;

fn rule_version(collision: &Collision) -> u32 {
    match (collision.rule, collision.angular_momentum) {
        (Rule::Srd, false) => 1,
        (Rule::Srd, true) => 2,
        (Rule::Andersen, false) => 2,
        (Rule::Andersen, true) => 2,
    }
}

/// The version of each part that one fluid uses. A part that isn't listed is at its first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Dynamics {
    pub versions: BTreeMap<String, u32>,
}

named!(Dynamics { versions });

impl Dynamics {
    /// What this release does for `config`.
    pub fn of(config: &Config) -> Self {
        let collision = &config.collision;
        let rule = collision.rule.to_string()
            + if collision.angular_momentum { "_with_angular_momentum" } else { "" };
        let parts = [
            (true, "random_streams", RANDOM_STREAMS),
            (true, &rule, rule_version(collision)),
            (collision.thermostat == Thermostat::Maxwell, "thermostat", THERMOSTAT),
            (config.force.is_some(), "force", FORCE),
            (config.walls.is_some(), "walls", WALLS),
            (config.is_general(), "solids", SOLIDS),
            (config.shear.is_some(), "shear", SHEAR),
            (config.solutes.is_some(), "solutes", SOLUTES),
        ];
        let used = parts.into_iter().filter(|&(is_used, ..)| is_used);
        Self { versions: used.map(|(_, part, version)| (part.to_owned(), version)).collect() }
    }

    fn version(&self, part: &str) -> u32 {
        self.versions.get(part).copied().unwrap_or(1)
    }

    /// The same, with every part that `config` uses listed.
    pub fn spelt_out(&self, config: &Config) -> Self {
        let firsts = Self::of(config).versions.into_keys().map(|part| (part, 1));
        Self { versions: firsts.chain(self.versions.clone()).collect() }
    }

    /// A warning for each part that was at another version when a run's `earlier` steps were made.
    pub fn changes_since(&self, earlier: &Self) -> Vec<String> {
        let changed = self.versions.iter().filter(|&(part, &version)| earlier.version(part) != version);
        let warning = |(part, version): (&String, &u32)| {
            format!(
                "the dynamics of `{part}` changed from version {} to {version} during this run: the physics is the same, \
                 but its bits will differ from an unbroken run's",
                earlier.version(part)
            )
        };
        changed.map(warning).collect()
    }
}
