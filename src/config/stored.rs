//! A config as it is kept with checkpoints and results, and what may differ from it later.

use serde_json::Value;

use super::keys::KEYS;
use super::schema::Fluid;
use super::{Config, Settings};
use crate::error::Result;

/// Keys that change neither the particles nor what has been measured.
const FREE_KEYS: &[&str] = &[
    "run.steps",
    "run.slabs",
    "run.checkpoint_every",
    "run.checkpoint_interval",
    "run.wall_time",
    "output.final_state",
];

impl Config {
    /// TOML with every default filled in. It stays readable when later versions add keys.
    pub(crate) fn to_toml(&self) -> String {
        toml::to_string(self).expect("a config is a table of tables")
    }

    pub(crate) fn from_toml(text: &str) -> Result<Self> {
        Self::new(&Settings::parse(text, "the stored config")?)
    }

    /// From `config` in summary.json.
    pub(crate) fn from_json(config: &Value) -> Option<Self> {
        let mut sections = config.as_object()?.clone();
        for section in sections.values_mut() {
            section.as_object_mut()?.retain(|_, value| !value.is_null());
        }
        Self::from_toml(&toml::to_string(&sections).ok()?).ok()
    }

    /// Takes over the sampling of a run of `earlier`, where the user has left it to us: this
    /// release's defaults need not be those that the run began with.
    pub(crate) fn inherit(&mut self, earlier: &Self) {
        let mut heir = self.clone();
        let (own, theirs) = (&mut heir.measure, &earlier.measure);
        if self.is_undriven() && self.flow().is_some() && theirs.modes.is_empty() && !theirs.green_kubo {
            // The first release measured nothing but profiles under a drive of zero.
            if self.measure != *theirs {
                heir.notes.push("this run began without Fourier modes, and goes on without them".into());
            }
            *own = theirs.clone();
            // Nor did it then take the temperature and the mean velocity from an initial state.
            if self.run.initial_state.is_some() {
                let (cells, density, tau) = (self.fluid.cells.clone(), self.fluid.density, self.fluid.tau);
                heir.fluid = Fluid { cells, density, tau, ..earlier.fluid.clone() };
            }
        }
        if self.derived.contains(&"measure.every") {
            own.every = theirs.every;
        }
        if self.derived.contains(&"measure.max_lag") {
            own.max_lag = theirs.max_lag;
        }
        if heir.conflict(earlier).is_none() {
            *self = heir;
        }
    }

    /// The value of a key as summary.json shows it; null in a force, walls or shear that are off.
    pub(crate) fn value(&self, key: &str) -> Value {
        let (section, name) = key.split_once('.').expect("a key has a section");
        match serde_json::json!(self).get(section) {
            Some(section) => section.get(name).expect("each key is a field of its section").clone(),
            None => Value::Null,
        }
    }

    /// What stops this config from carrying on a run of `earlier`, if anything does.
    pub(crate) fn conflict(&self, earlier: &Self) -> Option<String> {
        // The same file may be reached by another path.
        let same_start = self.run.initial_state.is_some() == earlier.run.initial_state.is_some();
        let changed = KEYS.iter().filter(|key| {
            !key.starts_with("analysis.") && !FREE_KEYS.contains(key) && self.value(key) != earlier.value(key)
        });
        let changed = changed.filter(|&&key| !(same_start && key == "run.initial_state"));
        let changes: Vec<_> = changed
            .map(|key| format!("{key} was {} and is now {}", earlier.value(key), self.value(key)))
            .collect();
        (!changes.is_empty()).then(|| changes.join("; "))
    }
}
