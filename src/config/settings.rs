//! A config as it was written: from TOML and `--set` to the entries of known keys.

use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::bead_census::BeadCensus;
use super::entries::{Entries, Entry, generic, named_parts, specific};
use super::hints::key_hint;
use super::keys::KEYS;
use super::pores::Pores;
use super::text::slip;
use crate::error::{Error, Result, refuse};

/// The origin of the values that apply when no config is given.
const EMBEDDED: &str = "the default config";

/// A section that is switched on by its name alone, and a key of it with its default, which stands for that.
static BARE: [(&str, &str, Value); 4] = [
    ("walls", "velocity", Value::Integer(0)),
    ("solutes", "ring", Value::Boolean(false)),
    ("solutes.pair", "sigma", Value::Integer(1)),
    ("solid.NAME", "hollow", Value::Boolean(false)),
];

/// A config before it is checked and its defaults are filled in.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub(super) entries: Entries,
    sweep: Vec<(String, Entry)>,
    /// What a survey of its solids has found.
    pub(crate) pores: Option<Pores>,
    /// What its `solutes.file` holds.
    pub(crate) beads: Option<BeadCensus>,
}

impl Settings {
    /// Either of these fixes the temperature, so overriding one drops the other.
    pub(super) const TEMPERATURE_KEYS: [&str; 2] = ["fluid.kT", "fluid.mean_free_path"];

    /// What runs when no config is given.
    pub fn embedded() -> Self {
        Self::parse(include_str!("../../configs/default.toml"), EMBEDDED).expect("the default is valid")
    }

    /// Reads TOML. `name` stands for the text in messages.
    pub fn parse(text: &str, name: &str) -> Result<Self> {
        let line_ends: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
        Self::parse_with(text, |offset| {
            format!("{name}:{}", 1 + line_ends.partition_point(|&end| end < offset))
        })
    }

    /// The same, where `place` says what to call an offset in the text.
    pub(crate) fn parse_with(text: &str, place: impl Fn(usize) -> String) -> Result<Self> {
        let syntax = |error: toml::de::Error| {
            let offset = error.span().map_or(0, |span| span.start.min(text.len()));
            let start = text.as_bytes()[..offset].iter().rposition(|&b| b == b'\n').map_or(0, |at| at + 1);
            let line: String =
                text[start..].lines().next().unwrap_or_default().trim().chars().take(100).collect();
            let problem = line.split_once('=').and_then(|(_, value)| slip(value)).unwrap_or(error.message());
            Error::Input(format!("{}: `{line}`: {problem}", place(offset)))
        };
        let values: Table = text.parse().map_err(syntax)?;
        let mut found = Vec::new();
        flatten("", DeTable::parse(text).map_err(syntax)?.get_ref(), &values, &mut found);
        found.sort_by_key(|&(offset, ..)| offset);
        let mut settings = Self::default();
        for (offset, key, value) in found {
            settings.add(&key, value.clone(), place(offset))?;
        }
        Ok(settings)
    }

    fn add(&mut self, key: &str, value: Value, origin: String) -> Result<()> {
        let (is_swept, key) = resolve(key, &origin)?;
        let swept = self.sweep.iter().find(|(other, _)| *other == key).map(|(_, entry)| entry);
        if let Some(earlier) = if is_swept { swept } else { self.entries.values.get(&key) } {
            refuse!("{origin}: `{key}` is also set at {}", earlier.origin);
        }
        if is_swept {
            self.sweep.push((key, Entry { value, origin, base: PathBuf::new() }));
        } else {
            self.entries.values.insert(key, Entry { value, origin, base: PathBuf::new() });
        }
        Ok(())
    }

    /// Overrides one key with `KEY=VALUE`. The value is TOML; a bare word counts as a string.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let Some((key, text)) = assignment.split_once('=') else {
            refuse!("--set {assignment}: expected KEY=VALUE, as in --set run.steps=1000");
        };
        let value = text.trim().parse().unwrap_or_else(|_| Value::String(text.trim().to_owned()));
        self.replace(&key.trim().replace(['"', '\''], ""), value, "--set")
    }

    /// Overrides one key. `origin` says in messages where the value came from.
    pub(crate) fn replace(&mut self, key: &str, value: Value, origin: &str) -> Result<()> {
        let (is_swept, known) = resolve(key, origin)?;
        let differs = |other: &str| {
            other != known && ![other, &known].iter().all(|key| Self::TEMPERATURE_KEYS.contains(key))
        };
        self.sweep.retain(|(other, _)| differs(other));
        self.entries.values.retain(|other, _| is_swept || differs(other));
        self.add(key, value, origin.to_owned())
    }

    /// The swept keys with their lists, in the order given.
    pub(crate) fn swept(&self) -> &[(String, Entry)] {
        &self.sweep
    }

    pub(crate) fn remove(&mut self, key: &str) {
        self.entries.values.remove(key);
    }

    /// Makes the paths set so far relative to `folder`.
    pub(crate) fn rooted_at(mut self, folder: &Path) -> Self {
        self.entries
            .values
            .values_mut()
            .chain(self.sweep.iter_mut().map(|(_, entry)| entry))
            .for_each(|entry| entry.base = folder.into());
        self
    }

    /// Fixes a swept key at one of its values.
    pub(super) fn choose(&mut self, key: &str, value: &Value, list: &Entry) -> Result<()> {
        self.replace(key, value.clone(), &list.origin)?;
        self.entries.values.entry(key.into()).and_modify(|entry| entry.base.clone_from(&list.base));
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.values.is_empty() && self.sweep.is_empty()
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.entry(key).is_some()
    }

    /// Whether the user has set `key`, and not the default config.
    pub(super) fn is_chosen(&self, key: &str) -> bool {
        self.entry(key).is_some_and(|entry| !entry.origin.starts_with(EMBEDDED))
    }

    /// An error that shows where `key` was set, and to what.
    pub(super) fn blame(&self, key: &str, problem: &str) -> Error {
        self.entries.blame(key, problem)
    }

    fn entry(&self, key: &str) -> Option<&Entry> {
        assert_eq!(canonical(key).as_deref(), Ok(key), "a key that is read must be listed");
        self.entries.values.get(key)
    }
}

/// Lists every value that isn't a table, with the place of its key in the text and its dotted name.
fn flatten<'a>(
    prefix: &str,
    places: &DeTable,
    values: &'a Table,
    found: &mut Vec<(usize, String, &'a Value)>,
) {
    for (key, inner) in places {
        let name = format!("{prefix}{}", key.get_ref());
        let is_bare = matches!(inner.get_ref(), DeValue::Table(places) if places.is_empty());
        let section = if prefix.eq_ignore_ascii_case("solid.") { "solid.NAME" } else { &name };
        if let Some((_, field, value)) =
            BARE.iter().find(|(bare, ..)| is_bare && bare.eq_ignore_ascii_case(section))
        {
            found.push((key.span().start, format!("{name}.{field}"), value));
            continue;
        }
        match (inner.get_ref(), &values[key.get_ref().as_ref()]) {
            // Any other empty section that isn't known is reported as an unknown key.
            (DeValue::Table(places), Value::Table(values)) if !places.is_empty() || is_section(&name) => {
                flatten(&format!("{name}."), places, values, found)
            }
            (_, value) => found.push((key.span().start, name, value)),
        }
    }
}

/// The key as it is declared, or else a message that says what may have been meant.
fn canonical(key: &str) -> std::result::Result<String, String> {
    let (declared, name) = (generic(key), named_parts(key).map(|[_, name, _]| name));
    if name.is_some_and(|name| name.is_empty() || name.contains(char::is_control)) {
        return Err(format!(
            "{key:?}: the name of a solid or a type must be one or more printable characters"
        ));
    }
    let known = KEYS.iter().find(|known| known.name.eq_ignore_ascii_case(&declared));
    let known = known.ok_or_else(|| format!("unknown key `{key}`; {}", key_hint(key)))?;
    Ok(specific(known.name, name.unwrap_or_default()))
}

fn is_section(name: &str) -> bool {
    KEYS.iter()
        .map(|key| key.parts().0)
        .chain(["solid", "sweep"])
        .any(|section| section.eq_ignore_ascii_case(name))
}

/// Whether `key` lies under `sweep`, and the known key that it names.
fn resolve(key: &str, origin: &str) -> Result<(bool, String)> {
    let swept =
        key.split_once('.').filter(|(section, _)| section.eq_ignore_ascii_case("sweep")).map(|(_, key)| key);
    let known =
        canonical(swept.unwrap_or(key)).map_err(|problem| Error::Input(format!("{origin}: {problem}")))?;
    Ok((swept.is_some(), known))
}
