//! Helpers for the unit tests.

mod scene;

pub use self::scene::Scene;
use proptest::test_runner::{Config as PropertyConfig, RngSeed};

use crate::config::{Config, Settings};

/// Property tests that try the same cases on every run.
pub fn seeded(cases: u32) -> PropertyConfig {
    PropertyConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..PropertyConfig::default()
    }
}

/// The defaults, with `--set` overrides.
pub fn config(overrides: &[&str]) -> Config {
    let mut settings = Settings::default();
    overrides.iter().for_each(|assignment| settings.set(assignment).unwrap());
    Config::new(&settings).unwrap()
}

/// The mean of `values`, and its standard error.
pub fn mean_and_error(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let values: Vec<_> = values.collect();
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    (mean, (values.iter().map(|v| (v - mean).powi(2)).sum::<f64>() / (n * (n - 1.0))).sqrt())
}

/// The mean of `values` lies within 4.5 standard errors of `expected`.
pub fn assert_mean(what: &str, values: impl Iterator<Item = f64>, expected: f64) {
    let (mean, error) = mean_and_error(values.map(|value| value - expected));
    assert!(mean.abs() <= 4.5 * error, "{what}: off by {mean:e} with an error of {error:e}");
}
