//! Deciding, before any work, whether and from where the runs in a folder can go on.

use std::collections::BTreeSet;

use super::set::RunSet;
use crate::config::{Config, StoredConfig};
use crate::error::{Error, Result, refuse};
use crate::measure::measured_model;
use crate::output::{CheckpointStore, Folder, Measurements, Summary, Unreadable, names, stored_config};
use crate::parallel::Comm;

/// Lets each run go on with the estimated defaults that it began with.
pub fn inherit(sets: &mut [RunSet], root: &Folder, comm: &Comm) -> Result<()> {
    let mut kept = BTreeSet::new();
    for set in sets {
        let earlier = comm.on_root(|| {
            let stored = set.begun(root)?.into_iter().map(|index| {
                Ok(stored_config(&set.run_folder(root, index))?.map(|config| (index, config.stored())))
            });
            stored.filter_map(Result::transpose).collect::<Result<Vec<_>>>()
        })?;
        for (index, stored) in earlier {
            kept.extend(set.configs[index].inherit(&stored.open()?));
        }
    }
    kept.iter().for_each(|setting| tracing::info!("the run keeps {setting}, as it began"));
    Ok(())
}

fn check_config(config: &Config, stored: &StoredConfig, folder: &Folder) -> Result<Config> {
    let earlier = stored.open()?;
    match config.conflict(&earlier) {
        Some(changes) => refuse!(
            "cannot resume {} with changed physics or measurements: {changes}",
            folder.path().display()
        ),
        None => Ok(earlier),
    }
}

/// Whether `folder` already holds all the results of `config`.
pub fn is_finished(config: &Config, folder: &Folder) -> Result<bool> {
    Summary::check_format(folder)?;
    let stored = match Measurements::open(folder) {
        Ok(stored) => stored,
        // Checkpoints can stand in for stored results that are lost.
        Err(Unreadable::Missing(_) | Unreadable::Damaged(_)) => {
            let has_results = folder.has(names::SUMMARY)? || folder.has(names::MEASUREMENTS)?;
            let is_orphan = has_results && CheckpointStore::new(folder, 0).steps()?.is_empty();
            return if is_orphan { Err(no_checkpoint(folder)) } else { Ok(false) };
        }
        Err(problem) => return Err(problem.into()),
    };
    let earlier = check_config(config, &stored.config, folder)?;
    if !stored.ensemble.stopped && earlier.run.steps == config.run.steps && earlier.output == config.output {
        return Ok(true);
    }
    for (replica, _) in stored.ensemble.steps.iter().enumerate().filter(|&(_, &steps)| steps > 0) {
        if CheckpointStore::new(folder, replica).steps()?.is_empty() {
            return Err(no_checkpoint(folder));
        }
    }
    Ok(false)
}

fn no_checkpoint(folder: &Folder) -> Error {
    Error::Input(format!(
        "cannot resume {}: it has results, but their checkpoints are missing. Pass --overwrite to start again",
        folder.path().display()
    ))
}

/// Checks the checkpoints of every replica of `runs`, and sets damaged ones aside where an older
/// one is sound. Changes nothing if any replica can't go on.
pub fn verify(runs: &[(&Config, &Folder)], comm: &Comm) -> Result<()> {
    let replicas: Vec<_> = runs
        .iter()
        .flat_map(|&(config, folder)| (0..config.run.replicas).map(move |index| (config, folder, index)))
        .collect();
    let groups = comm.size().min(replicas.len()).max(1);
    let (colour, group) = (comm.rank() % groups, comm.split(comm.rank() % groups));
    let own = replicas.into_iter().skip(colour).step_by(groups).map(|(config, folder, index)| {
        let store = CheckpointStore::new(folder, index);
        inspect(config, folder, &store, &group).map(|inspection| (store, inspection))
    });
    let own: Vec<_> = comm.agree(own.collect())?;

    let set_aside = || {
        let mut warnings = Vec::new();
        for (store, Inspection { damaged, changes }) in own.into_iter().filter(|_| group.is_root()) {
            for (step, problem) in damaged {
                store.set_aside(step)?;
                warnings.push(format!("{problem}; falling back to the checkpoint before"));
            }
            warnings.extend(changes);
        }
        Ok::<_, Error>(warnings)
    };
    let warnings: BTreeSet<_> = comm.gather(comm.agree(set_aside())?).into_iter().flatten().collect();
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(())
}

/// What a user has to hear of one replica's checkpoints.
#[derive(Default)]
struct Inspection {
    /// Those that are later than the latest sound one, with what is wrong with each.
    damaged: Vec<(u64, String)>,
    /// What will differ from the steps so far.
    changes: Vec<String>,
}

fn inspect(config: &Config, folder: &Folder, store: &CheckpointStore, group: &Comm) -> Result<Inspection> {
    let mut damaged = Vec::new();
    for step in group.on_root(|| store.steps())? {
        let index = group.on_root(|| store.manifest(step).map(|manifest| manifest.index));
        let earlier = index
            .as_ref()
            .ok()
            .map(|index| check_config(config, &index.progress.config, folder))
            .transpose()?;
        match index.and_then(|index| {
            group.agree(store.verify(group, &index, &measured_model(config))).map(|()| index)
        }) {
            Ok(_) if step > config.run.warmup + config.run.steps => {
                refuse!(
                    "cannot resume {}: run.steps = {} is less than the {} steps already done",
                    folder.path().display(),
                    config.run.steps,
                    step - config.run.warmup
                )
            }
            Ok(index) => {
                let mut changes = index.progress.coming_changes(config);
                let is_midway = (config.run.warmup + 1..config.run.warmup + config.run.steps).contains(&step);
                if is_midway
                    && config.measure.shells
                    && earlier.is_some_and(|earlier| !earlier.measure.shells)
                {
                    changes.push("this run began without shells, and measures them from here on".into());
                }
                return Ok(Inspection { damaged, changes });
            }
            Err(Unreadable::Newer(problem)) => refuse!("cannot resume: {problem}"),
            Err(Unreadable::Failed(problem)) => return Err(Error::Failure(problem)),
            Err(Unreadable::Missing(problem) | Unreadable::Damaged(problem)) => damaged.push((step, problem)),
        }
    }
    if damaged.is_empty() {
        return Ok(Inspection::default());
    }
    let problems: Vec<_> = damaged.into_iter().map(|(_, problem)| problem).collect();
    refuse!(
        "cannot resume: {}, and there is no earlier checkpoint. Restore it, or pass --overwrite to start again",
        problems.join("; ")
    )
}
