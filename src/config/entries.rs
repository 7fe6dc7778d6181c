//! The values that a user gave, each with the place it came from.

use std::collections::BTreeMap;
use std::path::PathBuf;

use toml::Value;

use crate::error::Error;

#[derive(Clone, Debug)]
pub struct Entry {
    pub value: Value,
    /// `file:line`, or `--set`.
    pub origin: String,
    /// What a path in the value is relative to.
    pub base: PathBuf,
}

/// By the name of their key.
#[derive(Clone, Debug, Default)]
pub struct Entries(pub BTreeMap<&'static str, Entry>);

impl Entries {
    /// An error that shows where `key` was set, and to what.
    pub fn blame(&self, key: &str, problem: &str) -> Error {
        Error::Input(match self.0.get(key) {
            Some(entry) => {
                let mut value = entry.value.to_string();
                if let Some((cut, _)) = value.char_indices().nth(80) {
                    value.replace_range(cut.., "...");
                }
                format!("{}: {key} = {value}: {problem}", entry.origin)
            }
            None => format!("{key}: {problem}"),
        })
    }
}
