//! The runs behind the paper's figures.

use std::collections::BTreeMap;

use super::set::RunSet;
use crate::config::Settings;
use crate::error::{Error, Result};
use crate::output::{Folder, Listing, Measurements, PaperRuns, Summary, ledger, names, write_paper_report};
use crate::parallel::Comm;

macro_rules! study {
    ($name:literal, $quick_steps:literal) => {
        ($name, include_str!(concat!("../../configs/paper/", $name, ".toml")), $quick_steps)
    };
}

/// Each config, with the steps of its one replica in the quick setting.
const STUDIES: [(&str, &str, i64); names::STUDIES.len()] = [
    study!("case-a", 200_000),
    study!("case-b", 200_000),
    study!("case-c", 300_000),
    study!("sizes-a", 40_000),
    study!("sizes-b", 70_000),
    study!("angles", 100_000),
    study!("stress", 200_000),
    study!("velocity", 20_000),
    study!("paths-by-kt", 30_000),
    study!("paths-by-tau", 4000),
];

/// `overrides` are `KEY=VALUE`, and apply to every run.
pub fn studies(quick: bool, overrides: &[String], comm: &Comm) -> Result<Vec<RunSet>> {
    let set = |&(name, text, quick_steps): &(&str, &str, i64)| {
        let mut settings = Settings::parse(text, name)?;
        if quick {
            settings.replace("run.steps", quick_steps.into(), "--quick")?;
            settings.replace("run.replicas", 1.into(), "--quick")?;
        }
        overrides.iter().try_for_each(|assignment| settings.set(assignment))?;
        RunSet::new(&names::study(name), &settings, comm)
    };
    STUDIES.iter().map(set).collect()
}

/// Draws the figures from the finished `sets`. Runs that are not among the `summaries` were analysed by
/// another rank or job, and are read from their folders.
pub fn write_figures(sets: &[RunSet], root: &Folder, mut summaries: BTreeMap<usize, Summary>) -> Result<()> {
    let (mut sets, mut numbers) = (sets.iter(), 0..);
    let mut sweep = || -> Result<Vec<Summary>> {
        let set = sets.next().expect("one set for each part of the figures");
        let runs = set.configs.iter().enumerate();
        runs.zip(&mut numbers)
            .map(|((index, config), number)| match summaries.remove(&number) {
                Some(summary) => Ok(summary),
                None => Ok(Summary::new(config, &Measurements::open(&set.run_folder(root, index))?)),
            })
            .collect()
    };
    let single =
        |runs: Result<Vec<Summary>>| runs?.pop().ok_or_else(|| Error::Failure("a study has no run".into()));
    let runs = PaperRuns {
        cases: [single(sweep())?, single(sweep())?, single(sweep())?],
        sizes: [sweep()?, sweep()?],
        angles: sweep()?,
        stress: single(sweep())?,
        velocity: single(sweep())?,
        paths: [sweep()?, sweep()?],
    };
    ledger::reserve(root, Listing::of_figures())?;
    write_paper_report(&runs, root)?;
    ledger::reconcile(root)
}
