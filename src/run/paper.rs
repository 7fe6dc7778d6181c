//! The runs behind the paper's figures.

use super::Study;
use crate::config::Settings;
use crate::error::{Error, Result};
use crate::output::report::paper::{self, Studies};
use crate::output::{Folder, Listing, Stored, Summary, ledger, names};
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
pub fn studies(quick: bool, overrides: &[String], comm: &Comm) -> Result<Vec<Study>> {
    let study = |&(name, text, quick_steps): &(&str, &str, i64)| {
        let mut settings = Settings::parse(text, name)?;
        if quick {
            settings.replace("run.steps", quick_steps.into(), "--quick")?;
            settings.replace("run.replicas", 1.into(), "--quick")?;
        }
        overrides.iter().try_for_each(|assignment| settings.set(assignment))?;
        Study::new(&names::study(name), &settings, comm)
    };
    STUDIES.iter().map(study).collect()
}

/// Draws the figures from the finished `studies`.
pub fn write_figures(studies: &[Study], root: &Folder) -> Result<()> {
    let mut studies = studies.iter();
    let mut sweep = || -> Result<Vec<Summary>> {
        let study = studies.next().expect("one study for each part of the figures");
        let runs = study.configs.iter().enumerate();
        runs.map(|(index, config)| {
            Ok(Summary::new(config, &Stored::read(study.run_folder(root, index).path())?))
        })
        .collect()
    };
    let single =
        |runs: Result<Vec<Summary>>| runs?.pop().ok_or_else(|| Error::Failure("a study has no run".into()));
    let studies = Studies {
        cases: [single(sweep())?, single(sweep())?, single(sweep())?],
        sizes: [sweep()?, sweep()?],
        angles: sweep()?,
        stress: single(sweep())?,
        velocity: single(sweep())?,
        paths: [sweep()?, sweep()?],
    };
    ledger::reserve(root, Listing::of_figures())?;
    paper::write(&studies, root)?;
    ledger::settle(root)
}
