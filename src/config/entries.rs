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
    /// If they are those of one named section, under their [`generic`] keys, its name.
    name: Option<String>,
}

/// What comes before the user's own name, in the sections that have one.
pub const FAMILIES: [&str; 5] =
    ["solid", "solutes.bead_type", "solutes.bond_type", "solutes.pair_type", "solutes.bend_type"];

/// The family, the name and the field in `solid.ball.radius`.
pub fn named_parts(key: &str) -> Option<[&str; 3]> {
    FAMILIES.into_iter().find_map(|family| {
        let (_, rest) =
            key.split_at_checked(family.len()).filter(|(head, _)| head.eq_ignore_ascii_case(family))?;
        let (name, field) = rest.strip_prefix('.')?.rsplit_once('.')?;
        Some([family, name, field])
    })
}

/// A key as it is declared: `solid.NAME.radius` for `solid.ball.radius`.
pub fn generic(key: &str) -> String {
    specific(key, "NAME")
}

/// The inverse, for the section of that name.
pub fn specific(key: &str, name: &str) -> String {
    named_parts(key).map_or(key.into(), |[family, _, field]| format!("{family}.{name}.{field}"))
}

impl Entries {
    /// Those of each section of a family, by its name.
    pub fn of_family(&self, family: &str) -> BTreeMap<&str, Self> {
        let mut sections = BTreeMap::new();
        for (key, entry) in &self.values {
            let Some([_, name, _]) = named_parts(key).filter(|[own, ..]| *own == family) else { continue };
            let own =
                sections.entry(name).or_insert_with(|| Self { name: Some(name.into()), ..Self::default() });
            own.values.insert(generic(key), entry.clone());
        }
        sections
    }

    /// An error that shows where `key` was set, and to what.
    pub fn blame(&self, key: &str, problem: &str) -> Error {
        let entry = self.values.get(key);
        let key = self.name.as_ref().map_or(key.into(), |name| specific(key, name));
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
