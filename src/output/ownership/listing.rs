//! The names that runs write in one folder, spelt out.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::analysis::{Coefficient, FlowResults, GreenKuboCurves, SoluteResults};
use crate::config::Config;
use crate::output::files::{
    DIGEST, FIELDS, MEASUREMENTS, MODE_CURVES, PLOTTED_MODES, REPORT, SUMMARY, SWEEP_AXES, SWEEP_TABLE, names,
};
use crate::output::results::QUANTITIES;

/// Names relative to a result folder. One that is a folder is a replica's checkpoints, or a result
/// folder with a listing of its own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Listing {
    pub names: BTreeSet<String>,
    /// Frames of the cell fields, which may be too many to spell out.
    frames: Option<Frames>,
}

/// Each replica's frames at the multiples of `every` up to `last`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Frames {
    replicas: u64,
    every: u64,
    last: u64,
}

impl Frames {
    fn covers(&self, name: &str) -> bool {
        let numbers = || {
            let (replica, step) = name.strip_suffix(".vti")?.split_once('-')?.1.split_once('-')?;
            replica.parse().ok().zip(step.parse().ok())
        };
        numbers().is_some_and(|(replica, step): (u64, u64)| {
            replica < self.replicas
                && (1..=self.last).contains(&step)
                && step.is_multiple_of(self.every)
                && name == names::frame(replica, step)
        })
    }
}

impl Listing {
    pub fn of(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { names: names.into_iter().map(Into::into).collect(), frames: None }
    }

    /// The measurements of a run, and all that is made from them.
    pub fn of_results(config: &Config) -> Self {
        let mut listing = Self::of([MEASUREMENTS, DIGEST, SUMMARY, REPORT]);
        let mut add = |stem: &str, is_plotted: bool| {
            listing
                .names
                .extend([format!("{stem}.csv")].into_iter().chain(is_plotted.then(|| names::plot(stem))));
        };
        for (index, mode) in config.measure.modes.iter().enumerate() {
            MODE_CURVES.iter().for_each(|curve| add(&names::mode_stem(curve, mode), index < PLOTTED_MODES));
        }
        let green_kubo = GreenKuboCurves::NAMES.into_iter().filter(|_| config.measure.green_kubo);
        let profiles = FlowResults::PROFILES.into_iter().filter(|_| config.has_profiles());
        green_kubo.chain(profiles).for_each(|stem| add(stem, true));
        SoluteResults::curve_names(config).iter().enumerate().for_each(|(index, stem)| add(stem, index < 2));
        if config.measure.shells {
            MODE_CURVES.iter().for_each(|&curve| add(&names::shell_stem(curve), curve == "spectrum"));
            listing.names.extend(Coefficient::ALL.map(|which| names::plot(&names::law_stem(which.name()))));
        }
        listing.names.extend(config.output.mean_fields.then(|| names::MEAN_FIELDS.into()));
        listing.names.extend(config.measure.field_bins.is_some().then(|| names::plot(names::SLICE)));
        listing
    }

    /// What the replicas of a run write as they go.
    pub fn of_replicas(config: &Config) -> Self {
        let (output, run) = (&config.output, &config.run);
        let kinds = [
            (output.save_modes, "modes", "npy"),
            (output.final_state, "final_state", "npy"),
            (output.snapshot_every.is_some(), "snapshots", "gsd"),
            (output.solutes_every.is_some(), "solutes", "gsd"),
            (output.fields_every.is_some(), FIELDS, "pvd"),
        ];
        let files = kinds.into_iter().filter(|&(is_asked, ..)| is_asked).flat_map(|(_, stem, extension)| {
            (0..run.replicas).map(move |replica| names::of_replica(stem, replica, extension))
        });
        let frames =
            output.fields_every.map(|every| Frames { replicas: run.replicas as u64, every, last: run.steps });
        Self { frames, ..Self::of(files.chain((0..run.replicas).map(names::checkpoints_of))) }
    }

    pub fn of_sweep(points: usize) -> Self {
        let plots = QUANTITIES.iter().map(|quantity| names::plot(&quantity.plot_stem()));
        Self::of(
            [SWEEP_AXES, SWEEP_TABLE, REPORT]
                .map(String::from)
                .into_iter()
                .chain(plots)
                .chain((0..points).map(names::point)),
        )
    }

    /// The paper's figures, without the folders of their runs.
    pub fn of_figures() -> Self {
        let plots = names::FIGURES.into_iter().flat_map(names::panels).map(|stem| names::plot(&stem));
        Self::of(plots.chain([REPORT.into()]))
    }

    pub fn covers(&self, name: &str) -> bool {
        self.names.contains(name) || self.frames.is_some_and(|frames| frames.covers(name))
    }

    /// Whether anything listed lies in the subfolder `name`.
    pub fn has_below(&self, name: &str) -> bool {
        let prefix = format!("{name}/");
        name == FIELDS && self.frames.is_some() || self.names.iter().any(|name| name.starts_with(&prefix))
    }

    pub fn with(mut self, other: Self) -> Self {
        self.names.extend(other.names);
        self.frames = match (self.frames, other.frames) {
            (Some(old), Some(new)) if (old.replicas, old.every) == (new.replicas, new.every) => {
                Some(Frames { last: old.last.max(new.last), ..new })
            }
            (old, new) => new.or(old),
        };
        self
    }

    /// Keeps only what is among `present`.
    pub fn narrowed_to(mut self, present: &BTreeSet<String>) -> Self {
        self.names.retain(|name| present.contains(name));
        let step = |name: &String| name.strip_suffix(".vti")?.rsplit_once('-')?.1.parse().ok();
        self.frames = self.frames.and_then(|frames| {
            let last = present.iter().filter(|name| frames.covers(name)).filter_map(step).max()?;
            Some(Frames { last, ..frames })
        });
        self
    }
}
