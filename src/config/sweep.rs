//! The points of a sweep: every combination of the values listed under `[sweep]`.

use toml::Value;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::entries::Entry;
use super::keys::Config;
use super::settings::Settings;
use crate::error::{Result, refuse};

const MAX_POINTS: usize = 10_000;

pub struct Sweep {
    pub keys: Vec<String>,
    /// The last key changes fastest.
    pub points: Vec<Config>,
}

impl Sweep {
    /// `None` if nothing is swept. Every point is checked by `build`.
    pub fn new(
        settings: &Settings,
        mut build: impl FnMut(&Settings) -> Result<Config>,
    ) -> Result<Option<Self>> {
        let mut axes: Vec<(&str, &Vec<Value>, &Entry)> = Vec::new();
        for (key, entry) in settings.swept() {
            match entry.value.as_array() {
                Some(values) if !values.is_empty() => axes.push((key, values, entry)),
                _ => refuse!("{}: the sweep over `{key}` needs a list of one value or more", entry.origin),
            }
        }
        let keys: Vec<_> = axes.iter().map(|&(key, ..)| key).collect();
        if keys.is_empty() {
            return Ok(None);
        }
        if Settings::TEMPERATURE_KEYS.iter().all(|key| keys.contains(key)) {
            refuse!("the sweep sets both fluid.kT and fluid.mean_free_path, which fix each other");
        }
        let count = axes.iter().fold(1usize, |count, (_, values, _)| count.saturating_mul(values.len()));
        if count > MAX_POINTS {
            refuse!("the sweep has more than {MAX_POINTS} points");
        }
        let point = |index: usize| {
            let (mut settings, mut rest) = (settings.clone(), index);
            for &(key, values, list) in axes.iter().rev() {
                settings.choose(key, &values[rest % values.len()], list)?;
                rest /= values.len();
            }
            let mut config = build(&settings)?;
            // Each point has its own random stream, unless the seeds are all that differs.
            if keys != ["run.seed"] {
                config.run.seed = xxh3_64_with_seed(&(index as u64).to_le_bytes(), config.run.seed) >> 11;
            }
            Ok(config)
        };
        let points = (0..count).map(point).collect::<Result<_>>()?;
        Ok(Some(Self { points, keys: keys.into_iter().map(String::from).collect() }))
    }
}
