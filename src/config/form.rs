//! The forms that a key's value may take. Each reads a TOML value, and can state its limits.

use std::ops::RangeInclusive;
use std::path::Path;

use toml::Value;

use super::spelling::choice_hint;
use super::text::slip;

/// A value, or what is wrong with it.
pub type Parsed<T> = std::result::Result<T, String>;

pub trait Form<T> {
    fn read(&self, value: &Value) -> Parsed<T>;

    /// For the reference; empty if there are none worth stating.
    fn limits(&self) -> String {
        String::new()
    }

    /// Whether its limits are a list of words, short enough for the template.
    fn is_choice(&self) -> bool {
        false
    }

    /// The value as seen from the working directory, if it was written in the folder `base`.
    fn rooted(&self, value: T, _base: &Path) -> T {
        value
    }
}

/// The number that a string spells.
fn unquoted(text: &str) -> Parsed<Value> {
    let plain = text.trim().replace('_', "");
    let number = plain.parse().map(Value::Integer).or_else(|_| plain.parse().map(Value::Float));
    number.map_err(|_| slip(text).unwrap_or("expected a number").into())
}

/// As one would type it: 360, but 1e12.
fn short(number: f64) -> String {
    let (plain, scientific) = (number.to_string(), format!("{number:e}"));
    if scientific.len() + 1 < plain.len() { scientific } else { plain }
}

/// Any finite number.
pub struct Number;

impl Form<f64> for Number {
    fn read(&self, value: &Value) -> Parsed<f64> {
        let number = match value {
            Value::Integer(integer) => *integer as f64,
            Value::Float(float) => *float,
            Value::String(text) => return self.read(&unquoted(text)?),
            _ => return Err("expected a number".into()),
        };
        if number.is_finite() { Ok(number) } else { Err("expected a finite number".into()) }
    }
}

pub struct NumberIn(pub RangeInclusive<f64>);

impl Form<f64> for NumberIn {
    fn read(&self, value: &Value) -> Parsed<f64> {
        match Number.read(value)? {
            number if self.0.contains(&number) => Ok(number),
            number if number <= 0.0 && *self.0.start() > 0.0 => Err("must be positive".into()),
            _ => Err(format!("must lie between {} and {}", short(*self.0.start()), short(*self.0.end()))),
        }
    }

    fn limits(&self) -> String {
        format!("{} to {}", short(*self.0.start()), short(*self.0.end()))
    }
}

/// Any whole number.
pub struct Integer;

impl Form<i64> for Integer {
    fn read(&self, value: &Value) -> Parsed<i64> {
        match value {
            Value::Integer(integer) => Ok(*integer),
            Value::String(text) => self.read(&unquoted(text)?),
            _ => match Number.read(value)? {
                number if number.fract() != 0.0 => Err("expected a whole number".into()),
                number if number.abs() > 2f64.powi(53) => Err("is too large".into()),
                number => Ok(number as i64),
            },
        }
    }
}

pub struct Count(pub RangeInclusive<u64>);

impl<T: TryFrom<u64>> Form<T> for Count {
    fn read(&self, value: &Value) -> Parsed<T> {
        let count = u64::try_from(Integer.read(value)?).ok().filter(|count| self.0.contains(count));
        let count = count.and_then(|count| count.try_into().ok());
        count.ok_or_else(|| format!("must lie between {} and {}", self.0.start(), self.0.end()))
    }

    fn limits(&self) -> String {
        match *self.0.end() {
            end if end == i64::MAX as u64 => format!("{} to 2⁶³ − 1", self.0.start()),
            end => format!("{} to {}", self.0.start(), short(end as f64)),
        }
    }
}

/// True or false.
pub struct Switch;

impl Form<bool> for Switch {
    fn read(&self, value: &Value) -> Parsed<bool> {
        let switch = value.as_bool().or_else(|| value.as_str()?.trim().to_lowercase().parse().ok());
        switch.ok_or_else(|| "expected true or false".into())
    }
}

/// One of some words, in any letter case.
pub struct OneOf<T: 'static>(pub &'static [(&'static str, T)]);

impl<T: Copy> Form<T> for OneOf<T> {
    fn is_choice(&self) -> bool {
        true
    }

    fn read(&self, value: &Value) -> Parsed<T> {
        let word = value.as_str().unwrap_or_default().trim();
        let found = self.0.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
        found.map(|&(_, option)| option).ok_or_else(|| {
            let names: Vec<_> = self.0.iter().map(|&(name, _)| name).collect();
            choice_hint(&value.as_str().map_or_else(|| value.to_string(), String::from), &names)
        })
    }

    fn limits(&self) -> String {
        self.0.iter().map(|(word, _)| format!("\"{word}\"")).collect::<Vec<_>>().join(", ")
    }
}

/// A list with a length in that range.
pub struct List<F>(pub RangeInclusive<usize>, pub F);

impl<F> List<F> {
    /// What is wrong with a list of `count` entries, if anything.
    pub fn check_length(&self, count: usize) -> Parsed<()> {
        if self.0.contains(&count) {
            Ok(())
        } else {
            Err(format!("expected {}, not {count}", self.entries()))
        }
    }

    fn entries(&self) -> String {
        match (*self.0.start(), *self.0.end()) {
            (fewest, most) if fewest == most => format!("{most} entries"),
            (fewest, most) => format!("{fewest} to {most} entries"),
        }
    }
}

impl<T, F: Form<T>> Form<Vec<T>> for List<F> {
    fn read(&self, value: &Value) -> Parsed<Vec<T>> {
        let items = value.as_array().ok_or("expected a list in square brackets")?;
        self.check_length(items.len())?;
        items.iter().map(|item| self.1.read(item)).collect()
    }

    fn limits(&self) -> String {
        match self.1.limits() {
            each if *self.0.end() == usize::MAX => each,
            each if each.is_empty() => self.entries(),
            each => format!("{}, each {each}", self.entries()),
        }
    }
}

/// A start and a later end.
pub struct Interval(pub NumberIn);

impl Form<[f64; 2]> for Interval {
    fn read(&self, value: &Value) -> Parsed<[f64; 2]> {
        match List(2..=2, NumberIn(self.0.0.clone())).read(value)?[..] {
            [start, end] if start < end => Ok([start, end]),
            _ => Err("the start must lie below the end".into()),
        }
    }

    fn limits(&self) -> String {
        format!("within {}", self.0.limits())
    }
}

/// Up to three numbers. A lone one is shown without brackets.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Components {
    /// Zero past `count`.
    pub values: [f64; 3],
    pub count: usize,
}

impl Components {
    pub fn new(numbers: &[f64]) -> Self {
        Self { values: [0, 1, 2].map(|axis| numbers.get(axis).copied().unwrap_or(0.0)), count: numbers.len() }
    }

    pub fn check_count(&self, count: usize) -> Parsed<()> {
        List(count..=count, Number).check_length(self.count)
    }
}

impl serde::Serialize for Components {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.values[..self.count] {
            [lone] => lone.serialize(serializer),
            all => all.serialize(serializer),
        }
    }
}

/// A point, a direction or a spin. How many components it needs depends on other keys.
pub struct Vector;

impl Form<Components> for Vector {
    fn read(&self, value: &Value) -> Parsed<Components> {
        let numbers = if value.is_array() {
            List(1..=3, Number).read(value)
        } else {
            Number.read(value).map(|x| vec![x])
        };
        let is_word = value.as_str().is_some_and(|text| slip(text).is_none());
        let numbers = numbers
            .map_err(|problem| if is_word { "expected numbers, as in [1, 0, 0]".into() } else { problem });
        Ok(Components::new(&numbers?))
    }
}

/// A wave vector, in whole numbers.
pub struct Mode;

impl Form<Vec<i64>> for Mode {
    fn read(&self, value: &Value) -> Parsed<Vec<i64>> {
        List(0..=usize::MAX, Integer).read(value).map_err(|problem| format!("mode {value}: {problem}"))
    }
}

/// The path of a file.
pub struct FilePath;

impl Form<String> for FilePath {
    fn read(&self, value: &Value) -> Parsed<String> {
        value
            .as_str()
            .filter(|path| !path.is_empty())
            .map(String::from)
            .ok_or_else(|| "expected a path in quotes".into())
    }

    fn rooted(&self, path: String, base: &Path) -> String {
        base.join(path).to_string_lossy().into_owned()
    }
}

/// For a key that may be left without a value.
pub struct Optional<F>(pub F);

impl<T, F: Form<T>> Form<Option<T>> for Optional<F> {
    fn read(&self, value: &Value) -> Parsed<Option<T>> {
        self.0.read(value).map(Some)
    }

    fn limits(&self) -> String {
        self.0.limits()
    }

    fn is_choice(&self) -> bool {
        self.0.is_choice()
    }

    fn rooted(&self, value: Option<T>, base: &Path) -> Option<T> {
        value.map(|value| self.0.rooted(value, base))
    }
}
