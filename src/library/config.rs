//! The public config.

use super::error::Error;
use crate::config::{self, Settings};
use crate::parallel::Comm;
use crate::run::configure;

/// A checked config for one run, with the keys of the command line's configs.
#[derive(Clone, Debug)]
pub struct Config(pub(super) config::Config);

impl Config {
    /// Reads TOML. Paths in it are relative to the working directory.
    pub fn parse(toml: &str) -> Result<Self, Error> {
        Self::new(&Settings::parse(toml, "config").map_err(Error)?)
    }

    pub(crate) fn new(settings: &Settings) -> Result<Self, Error> {
        if !settings.swept().is_empty() {
            let problem = "this takes the config of one run: make one for each point, in place of [sweep]";
            return Err(Error(crate::error::Error::Input(problem.into())));
        }
        configure(settings, &Comm::solo()).map(Self).map_err(Error)
    }

    /// Physics that is allowed, but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }
}
