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
pub struct Entries {
    pub values: BTreeMap<String, Entry>,
    /// If they are one solid's, under their [`generic`] keys, its name.
    solid: Option<String>,
}

/// The name and the field in `solid.ball.radius`.
pub fn solid_of(key: &str) -> Option<(&str, &str)> {
    let (_, rest) = key.split_once('.').filter(|(section, _)| section.eq_ignore_ascii_case("solid"))?;
    rest.rsplit_once('.')
}

/// A key as it is declared: `solid.NAME.radius` for `solid.ball.radius`.
pub fn generic(key: &str) -> String {
    solid_of(key).map_or(key.into(), |(_, field)| format!("solid.NAME.{field}"))
}

/// The inverse, for the solid of that name.
pub fn specific(key: &str, name: &str) -> String {
    solid_of(key).map_or(key.into(), |(_, field)| format!("solid.{name}.{field}"))
}

impl Entries {
    /// Those of each solid.
    pub fn of_solids(&self) -> BTreeMap<&str, Self> {
        let mut solids = BTreeMap::new();
        for (key, entry) in &self.values {
            let Some((name, _)) = solid_of(key) else { continue };
            let own =
                solids.entry(name).or_insert_with(|| Self { solid: Some(name.into()), ..Self::default() });
            own.values.insert(generic(key), entry.clone());
        }
        solids
    }

    /// An error that shows where `key` was set, and to what.
    pub fn blame(&self, key: &str, problem: &str) -> Error {
        let entry = self.values.get(key);
        let key = self.solid.as_ref().map_or(key.into(), |name| specific(key, name));
        Error::Input(match entry {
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
