//! Deciding, before any work, whether and from where the runs in a folder can go on.

use super::Study;
use crate::config::Config;
use crate::error::{Error, Result, refuse};
use crate::output::checkpoint::Shelf;
use crate::output::{Folder, Stored, Summary, Unreadable, names, stored_config};
use crate::parallel::Comm;

/// Lets each run go on with the sampling that it began with.
pub fn inherit(studies: &mut [Study], root: &Folder, comm: &Comm) -> Result<()> {
    for study in studies {
        let earlier = comm.on_root(|| {
            let stored = study.begun(root)?.into_iter().map(|index| {
                Ok(stored_config(&study.run_folder(root, index))?.map(|config| (index, config.to_toml())))
            });
            stored.filter_map(Result::transpose).collect::<Result<Vec<_>>>()
        })?;
        for (index, text) in earlier {
            study.configs[index].inherit(&Config::from_toml(&text)?);
        }
    }
    Ok(())
}

fn check_config(config: &Config, stored: &str, folder: &Folder) -> Result<Config> {
    let earlier = Config::from_toml(stored)?;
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
    let stored = match Stored::open(folder.path()) {
        Ok(stored) => stored,
        // Checkpoints can stand in for stored results that are lost.
        Err(Unreadable::Missing(_) | Unreadable::Damaged(_)) => {
            let has_results = folder.has(names::SUMMARY)? || folder.has(names::STORED)?;
            let is_orphan = has_results && Shelf::new(folder, 0).steps()?.is_empty();
            return if is_orphan { Err(no_checkpoint(folder)) } else { Ok(false) };
        }
        Err(problem) => return Err(problem.into()),
    };
    let earlier = check_config(config, &stored.config, folder)?;
    if !stored.record.stopped && earlier.run.steps == config.run.steps && earlier.output == config.output {
        return Ok(true);
    }
    for (replica, _) in stored.record.steps.iter().enumerate().filter(|&(_, &steps)| steps > 0) {
        if Shelf::new(folder, replica).steps()?.is_empty() {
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
        let shelf = Shelf::new(folder, index);
        damaged_steps(config, folder, &shelf, &group).map(|damaged| (shelf, damaged))
    });
    let own: Vec<_> = comm.agree(own.collect())?;

    let damaged = own
        .iter()
        .filter(|_| group.is_root())
        .flat_map(|(shelf, damaged)| damaged.iter().map(move |entry| (shelf, entry)));
    let problems: Result<Vec<_>> =
        damaged.map(|(shelf, (step, problem))| shelf.set_aside(*step).map(|()| problem.clone())).collect();
    for problem in comm.gather(comm.agree(problems)?).concat() {
        tracing::warn!("{problem}; falling back to the checkpoint before");
    }
    Ok(())
}

/// The checkpoints that are later than the latest sound one, with what is wrong with each.
fn damaged_steps(
    config: &Config,
    folder: &Folder,
    shelf: &Shelf,
    group: &Comm,
) -> Result<Vec<(u64, String)>> {
    let mut damaged = Vec::new();
    for step in group.on_root(|| shelf.steps())? {
        let index = group.on_root(|| shelf.manifest(step).map(|manifest| manifest.index));
        if let Ok(index) = &index {
            check_config(config, &index.position.config, folder)?;
        }
        match index.and_then(|index| group.agree(shelf.verify(group, &index))) {
            Ok(()) if step > config.run.warmup + config.run.steps => {
                refuse!(
                    "cannot resume {}: run.steps = {} is less than the {} steps already done",
                    folder.path().display(),
                    config.run.steps,
                    step - config.run.warmup
                )
            }
            Ok(()) => return Ok(damaged),
            Err(Unreadable::Newer(problem)) => refuse!("cannot resume: {problem}"),
            Err(Unreadable::Failed(problem)) => return Err(Error::Failure(problem)),
            Err(Unreadable::Missing(problem) | Unreadable::Damaged(problem)) => damaged.push((step, problem)),
        }
    }
    if damaged.is_empty() {
        return Ok(damaged);
    }
    let problems: Vec<_> = damaged.into_iter().map(|(_, problem)| problem).collect();
    refuse!(
        "cannot resume: {}, and there is no earlier checkpoint. Restore it, or pass --overwrite to start again",
        problems.join("; ")
    )
}
