//! A run's stored measurements, to analyse again.

use super::summary::Summary;
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::output::files::Folder;
use crate::output::stored::Measurements;

/// The measurements in `folder`, and their config with the analysis overridden.
pub fn reopen(folder: &Folder, overrides: &[String]) -> Result<(Config, Measurements)> {
    Summary::check_format(folder)?;
    let stored = Measurements::open(folder)?;
    let mut settings = stored.config.settings()?;
    for assignment in overrides {
        settings.set(assignment)?;
        if !assignment.trim().to_lowercase().starts_with("analysis.") {
            refuse!("--set {assignment}: only keys under analysis can change without a new run");
        }
    }
    Ok((Config::new(&settings)?, stored))
}
