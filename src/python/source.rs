//! A config as Python hands it over.

use std::path::PathBuf;

use pyo3::FromPyObject;

use crate::config::Settings;
use crate::error::Result;
use crate::parallel::Comm;
use crate::run::read_settings;

/// With neither field it is the default case.
#[derive(FromPyObject)]
pub struct Source {
    /// Made from a dict, so its line numbers would tell the user nothing.
    toml: Option<String>,
    path: Option<PathBuf>,
}

impl Source {
    pub fn settings(&self, comm: &Comm) -> Result<Settings> {
        match (&self.toml, &self.path) {
            (Some(toml), _) => Settings::parse_with(toml, |_| "config".into()),
            (_, Some(path)) => read_settings(path, comm),
            _ => Ok(Settings::embedded()),
        }
    }
}
