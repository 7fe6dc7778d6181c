//! Lengths of wall-clock time.

use std::time::Duration;

use serde::{Serialize, Serializer};
use toml::Value;

use super::form::{Form, Parsed};
use super::text::slip;

const FORMS: &str = r#"expected a time above zero, like "23:50:00", "2-00:00:00" or "90s""#;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct WallTime(pub Duration);

impl WallTime {
    /// Reads SLURM's `MM:SS`, `HH:MM:SS` and `D-HH:MM:SS`, or a time with units such as `1h 30m`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        if !text.contains(':') {
            return humantime::parse_duration(text).ok().map(Self);
        }
        let (days, clock) = text.split_once('-').map_or((None, text), |(days, clock)| (Some(days), clock));
        let fields: Vec<_> = days
            .into_iter()
            .chain(clock.split(':'))
            .map(|field| field.parse::<u32>().ok())
            .collect::<Option<_>>()?;
        let units: &[u64] = match (days, fields.len()) {
            (None, 2) => &[60, 1],
            (None, 3) => &[3600, 60, 1],
            (Some(_), 3 | 4) => &[86_400, 3600, 60, 1],
            _ => return None,
        };
        Some(Self(Duration::from_secs(
            fields.iter().zip(units).map(|(&field, unit)| u64::from(field) * unit).sum(),
        )))
    }

    /// A time in a config, which must be above zero and have only one reading.
    fn read(value: &Value) -> Parsed<Self> {
        let text = match value {
            Value::String(text) => text.trim().to_owned(),
            // TOML takes a bare 05:00 for a time of day. It prints as it was typed, and so means MM:SS.
            Value::Datetime(time) => time.to_string(),
            _ => value.to_string(),
        };
        if let Some(doubt) = ambiguity(&text) {
            return Err(doubt);
        }
        Self::parse(&text).filter(|time| !time.0.is_zero()).ok_or_else(|| slip(&text).unwrap_or(FORMS).into())
    }
}

/// The two ways to read `text`, if it has two, and how to write each.
fn ambiguity(text: &str) -> Option<String> {
    let is_digit = |c: char| c.is_ascii_digit();
    let is_number = |text: &str| {
        text.contains(|c| ('1'..='9').contains(&c)) && text.chars().all(|c| is_digit(c) || c == '.')
    };
    let words: Vec<_> = text.split_whitespace().collect();
    let units: Vec<_> = text.split(|c: char| !c.is_alphabetic()).filter(|unit| !unit.is_empty()).collect();
    let minutes_at = units.iter().position(|&unit| unit == "m");
    if is_number(text) {
        Some(format!(
            r#"needs a unit: write "{text}s" for seconds, "{text}m" for minutes or "{text}h" for hours"#
        ))
    } else if units.contains(&"M") {
        Some(format!(r#"a capital M may be months or minutes: write "{}" for minutes"#, text.to_lowercase()))
    } else if minutes_at.is_some_and(|at| units[at..].iter().any(|unit| unit.starts_with(['d', 'w']))) {
        Some(r#"an m before days or weeks may be months or minutes: put the largest unit first, as in "2d 30m""#.into())
    } else if !units.is_empty()
        && words.windows(2).any(|pair| pair[0].ends_with(is_digit) && pair[1].starts_with(is_digit))
    {
        // `humantime` would join the digits of "1 30m" to 130 minutes.
        Some(r#"each number needs its own unit, as in "1h 30m""#.into())
    } else {
        None
    }
}

/// A length of time.
pub struct Time;

impl Form<WallTime> for Time {
    fn read(&self, value: &Value) -> Parsed<WallTime> {
        WallTime::read(value)
    }
}

impl Serialize for WallTime {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&humantime::format_duration(self.0))
    }
}

#[cfg(test)]
mod tests;
