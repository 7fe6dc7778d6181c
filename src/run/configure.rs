//! From settings to the config of one run, with all that has to be read or surveyed for it.

use std::path::Path;

use nalgebra::Vector3;

use super::memory;
use crate::config::{Config, LEAST_POROSITY, Pores, Settings, Solid, StateFile, text};
use crate::error::{Result, refuse};
use crate::fluid::{Bounds, Lineup, Solids, StreamKey, survey};
use crate::parallel::Comm;

/// Those of a config file, which rank 0 alone reads.
pub fn read_settings(path: &Path, comm: &Comm) -> Result<Settings> {
    let settings = Settings::parse(&comm.on_root(|| text::read(path))?, &path.display().to_string())?;
    if settings.is_empty() {
        tracing::warn!("the config {} sets nothing, so every key has its default", path.display());
    }
    Ok(settings.rooted_at(path.parent().unwrap_or(path)))
}

/// The one config of a command that has no use for a sweep, with its warnings logged.
pub fn configure_single(settings: &Settings, comm: &Comm) -> Result<Config> {
    let config = configure(settings, comm)?;
    if !settings.swept().is_empty() {
        tracing::warn!("this command ignores [sweep]");
    }
    config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(config)
}

/// Rank 0 surveys any solids, tries out any solutes, and checks any initial state and takes its measure.
pub fn configure(settings: &Settings, comm: &Comm) -> Result<Config> {
    configure_after(None, settings, comm)
}

/// The same for a point of a sweep, which needs no survey if the `last` point had the same solids.
pub fn configure_after(last: Option<&Config>, settings: &Settings, comm: &Comm) -> Result<Config> {
    let (mut config, mut settings) = (Config::new(settings)?, settings.clone());
    if config.is_general() {
        let known = last.filter(|last| last.has_the_solids_of(&config)).and_then(|last| last.pores.clone());
        settings.pores = Some(known.map_or_else(|| comm.on_root(|| pores(&config)), Ok)?);
        config = Config::new(&settings)?;
    }
    if config.solutes.is_some() && config.solution.is_none() {
        settings.beads = comm.on_root(|| Lineup::census_of_file(&config))?;
        config = Config::new(&settings)?;
    }
    if let Some(path) = &config.run.initial_state {
        let census = comm.on_root(|| {
            let file = StateFile::open(path.as_ref(), config.fluid.dimension())?;
            let census = file.census()?;
            check_places(&config, &file).map(|()| census)
        })?;
        config = config.with_initial_state(&settings, &census)?;
    }
    Bounds::check(&config)?;
    if config.solution.is_some() {
        comm.on_root(|| check_beads(&config))?;
    }
    Ok(config)
}

/// Refuses beads that the first replica could not start with.
fn check_beads(config: &Config) -> Result<()> {
    let Some(solution) = &config.solution else { return Ok(()) };
    memory::require_for_lineup(solution.census.beads())?;
    let masks = config.is_general().then(|| config.read_surveyed_masks()).transpose()?;
    let solids = masks.map(|masks| Solids::new(config, masks));
    Lineup::new(config, solution, solids.as_ref(), StreamKey::new(config.run.seed, 0)).map(drop)
}

fn pores(config: &Config) -> Result<Pores> {
    let pores = survey(config, config.read_masks()?);
    if pores.porosity < LEAST_POROSITY {
        let describe = |(name, solid): (&String, &Solid)| {
            format!(
                "solid.{name}{}",
                solid.radius.map_or(String::new(), |radius| format!(" of radius {radius}"))
            )
        };
        let names: Vec<_> = config.solid.iter().take(5).map(describe).collect();
        let more = if config.solid.len() > names.len() { " and others" } else { "" };
        refuse!(
            "the box is all solid: less than {}% of it is left to the fluid by {}{more}",
            100.0 * LEAST_POROSITY,
            names.join(", ")
        );
    }
    Ok(pores)
}

/// Refuses an initial state with a particle in a solid.
fn check_places(config: &Config, file: &StateFile) -> Result<()> {
    if config.solid.is_empty() {
        return Ok(());
    }
    let (solids, mut row) = (Solids::new(config, config.read_surveyed_masks()?), 0);
    file.read(|position, _| {
        let point =
            Vector3::from(position).zip_map(&solids.period.sides, |x, side| x.rem_euclid(side) % side);
        if let Some(name) = solids.at(&point).and_then(|index| config.solid.keys().nth(index)) {
            refuse!("run.initial_state: row {row} (counting from 0) lies in solid.{name}");
        }
        row += 1;
        Ok(())
    })
}
