//! Turning one TOML value into a number, a switch, a choice or a list.

use std::ops::RangeInclusive;

use toml::Value;

use super::text::slip;
use super::{Settings, hints};
use crate::error::{Error, Result};

/// A value, or what is wrong with it.
pub type Parsed<T> = std::result::Result<T, String>;

impl Settings {
    /// The value of `key`, if it is set.
    pub(super) fn get<T>(&self, key: &str, parse: impl Fn(&Value) -> Parsed<T>) -> Result<Option<T>> {
        let parsed = self.entry(key).map(|entry| parse(&entry.value));
        parsed.transpose().map_err(|problem| self.blame(key, &problem))
    }

    pub(super) fn path(&self, key: &str) -> Result<Option<String>> {
        let base = self.entry(key).map(|entry| entry.base.as_path());
        self.get(key, |value| match (base, value.as_str()) {
            (Some(base), Some(path)) if !path.is_empty() => {
                Ok(base.join(path).to_string_lossy().into_owned())
            }
            _ => Err("expected a path in quotes".into()),
        })
    }

    /// An error that shows where `key` was set, and to what.
    pub(crate) fn blame(&self, key: &str, problem: &str) -> Error {
        Error::Input(match self.entry(key) {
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

/// The number that a string spells.
fn unquoted(text: &str) -> Parsed<Value> {
    let plain = text.trim().replace('_', "");
    let number = plain.parse().map(Value::Integer).or_else(|_| plain.parse().map(Value::Float));
    number.map_err(|_| slip(text).unwrap_or("expected a number").into())
}

pub fn number(value: &Value) -> Parsed<f64> {
    let number = match value {
        Value::Integer(integer) => *integer as f64,
        Value::Float(float) => *float,
        Value::String(text) => return number(&unquoted(text)?),
        _ => return Err("expected a number".into()),
    };
    if number.is_finite() { Ok(number) } else { Err("expected a finite number".into()) }
}

pub fn number_in(range: RangeInclusive<f64>) -> impl Fn(&Value) -> Parsed<f64> {
    move |value| match number(value)? {
        number if range.contains(&number) => Ok(number),
        number if number <= 0.0 && *range.start() > 0.0 => Err("must be positive".into()),
        _ => Err(format!("must lie between {:e} and {:e}", range.start(), range.end())),
    }
}

pub fn integer(value: &Value) -> Parsed<i64> {
    match value {
        Value::Integer(integer) => Ok(*integer),
        Value::String(text) => integer(&unquoted(text)?),
        _ => match number(value)? {
            number if number.fract() != 0.0 => Err("expected a whole number".into()),
            number if number.abs() > 2f64.powi(53) => Err("is too large".into()),
            number => Ok(number as i64),
        },
    }
}

pub fn count_in(range: RangeInclusive<u64>) -> impl Fn(&Value) -> Parsed<u64> {
    move |value| match u64::try_from(integer(value)?) {
        Ok(count) if range.contains(&count) => Ok(count),
        _ => Err(format!("must lie between {} and {}", range.start(), range.end())),
    }
}

pub fn switch(value: &Value) -> Parsed<bool> {
    value
        .as_bool()
        .or_else(|| value.as_str()?.trim().to_lowercase().parse().ok())
        .ok_or_else(|| "expected true or false".into())
}

/// One of `options`, in any letter case.
pub fn choice<T: Copy>(options: &[(&'static str, T)]) -> impl Fn(&Value) -> Parsed<T> {
    move |value| {
        let word = value.as_str().unwrap_or_default().trim();
        let found = options.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
        found.map(|&(_, option)| option).ok_or_else(|| {
            let names: Vec<_> = options.iter().map(|&(name, _)| name).collect();
            hints::for_choice(&value.as_str().map_or_else(|| value.to_string(), String::from), &names)
        })
    }
}

/// A list whose length lies in `lengths`.
pub fn list<T>(
    lengths: RangeInclusive<usize>,
    item: impl Fn(&Value) -> Parsed<T>,
) -> impl Fn(&Value) -> Parsed<Vec<T>> {
    move |value| {
        let items = value.as_array().ok_or("expected a list in square brackets")?;
        match (*lengths.start(), *lengths.end()) {
            _ if lengths.contains(&items.len()) => items.iter().map(&item).collect(),
            (fewest, most) if fewest == most => Err(format!("expected {most} entries, not {}", items.len())),
            (fewest, most) => Err(format!("expected {fewest} to {most} entries, not {}", items.len())),
        }
    }
}
