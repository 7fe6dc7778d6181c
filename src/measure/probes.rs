//! All the measurements of one replica.

use num_complex::Complex64;

use super::blocks::Blocks;
use super::correlator::Correlator;
use super::ensemble::Series;
use super::green_kubo::{GreenKuboProbe, GreenKuboSums, green_kubo_tags};
use super::modes::{self, ModeProbe};
use super::pencil_strips::kept_bytes;
use super::profile::{ProfileProbe, ProfileSums, profile_places};
use crate::codec::named;
use crate::config::Config;
use crate::fluid::{CellObserver, Domain, Model, Patch};
use crate::parallel::{Comm, ProcessGrid};

/// What a group's rank 0 has summed so far. It is all that a checkpoint needs of the probes.
#[derive(Clone, Default)]
pub struct Accumulators {
    modes: Option<Correlator>,
    green_kubo: Option<GreenKuboSums>,
    profile: Option<ProfileSums>,
}

named!(Accumulators { modes, green_kubo, profile });

impl Accumulators {
    pub fn new(config: &Config) -> Self {
        Self {
            modes: modes::correlator(config),
            green_kubo: config.measure.green_kubo.then(|| GreenKuboSums::new(config)),
            profile: config.flow().map(|_| ProfileSums::new(config)),
        }
    }

    /// Those that a rank of `group` starts from: empty except on its rank 0.
    pub fn of_rank(config: &Config, group: &Comm) -> Self {
        if group.is_root() { Self::new(config) } else { Self::default() }
    }

    /// About the most memory that they take for that many replicas.
    pub fn bytes(config: &Config, replicas: usize) -> f64 {
        let green_kubo = if config.measure.green_kubo { 4 * config.measure.green_kubo_lags } else { 0 };
        let places = (4 * config.measure.modes.len() * config.lags()
            + green_kubo
            + config.flow().map_or(0, |_| 2 * profile_places(config))) as f64;
        // A correlator's windows are as large as eight blocks.
        8.0 * places * (replicas * Blocks::most(config.run.replicas) + 8) as f64
    }

    pub fn finish(self) -> Series {
        let [stress, velocity, partners] = self.green_kubo.map(GreenKuboSums::finish).unwrap_or_default();
        Series {
            modes: self.modes.map(Correlator::finish).unwrap_or_default(),
            stress,
            velocity,
            partners,
            profile: self.profile.map(ProfileSums::finish).unwrap_or_default(),
        }
    }
}

/// The fluid of `config`, with what its particles have to carry for the measurements.
pub fn measured_model(config: &Config) -> Model {
    Model::new(config, green_kubo_tags(config))
}

/// The observers of a step. The default measures nothing.
#[derive(Default)]
pub struct Probes {
    warmup: u64,
    every: u64,
    modes: Option<ModeProbe>,
    green_kubo: Option<GreenKuboProbe>,
    profile: Option<ProfileProbe>,
    /// Empty except on the group's rank 0.
    pub accumulators: Accumulators,
}

impl Probes {
    /// About the memory that they take on the rank with that domain, without the accumulators.
    pub fn bytes(config: &Config, domain: &Domain) -> f64 {
        let modes = if config.measure.modes.is_empty() { 0 } else { kept_bytes(domain) };
        (modes + if config.measure.green_kubo { 4 * domain.slots() } else { 0 }) as f64
    }

    pub fn new(
        config: &Config,
        patch: &Patch,
        process_grid: ProcessGrid,
        accumulators: Accumulators,
    ) -> Self {
        Self {
            warmup: config.run.warmup,
            every: config.measure.every,
            modes: ModeProbe::new(config, patch, process_grid),
            green_kubo: config.measure.green_kubo.then(|| GreenKuboProbe::new(config, patch)),
            profile: config.flow().map(|_| ProfileProbe::new(config)),
            accumulators,
        }
    }

    /// Whether modes and profiles are sampled in `step`.
    fn is_due(&self, step: u64) -> bool {
        step > self.warmup && (step - self.warmup).is_multiple_of(self.every)
    }

    pub fn after_streaming(&mut self, patch: &mut Patch, step: u64) {
        let is_due = self.is_due(step);
        if let Some(profile) = self.profile.as_mut().filter(|_| step > self.warmup) {
            profile.flux += patch.flux();
            if is_due {
                profile.sample(patch);
            }
        }
    }

    /// What wants to see the cells of `step`, if anything.
    pub fn cell_observer(&mut self, step: u64) -> Option<&mut impl CellObserver> {
        let is_due = self.is_due(step);
        self.modes.as_mut().filter(|_| is_due).map(|modes| &mut modes.sums)
    }

    /// SRD's collisions are only prepared by now: the velocities are still those of the flight.
    pub fn after_collisions(&mut self, patch: &mut Patch, step: u64) {
        let is_due = self.is_due(step);
        if let Some(modes) = self.modes.as_mut().filter(|_| is_due) {
            modes.end_sample(patch, step);
        }
        if let Some(green_kubo) = self.green_kubo.as_mut().filter(|_| step > self.warmup) {
            green_kubo.sample(patch, step - self.warmup - 1);
        }
    }

    /// Whether [`Probes::reduce`] must come before the next step.
    pub fn is_full(&self) -> bool {
        self.modes.as_ref().is_some_and(ModeProbe::is_full)
            || self.green_kubo.as_ref().is_some_and(GreenKuboProbe::is_full)
            || self.profile.as_ref().is_some_and(ProfileProbe::is_full)
    }

    /// Brings the waiting samples into the accumulators. When it is called changes no result.
    pub fn reduce(&mut self, group: &Comm, patch: &Patch) {
        if let Some(modes) = &mut self.modes {
            modes.reduce(group, patch, self.accumulators.modes.as_mut());
        }
        if let Some(green_kubo) = &mut self.green_kubo {
            green_kubo.reduce(group, self.accumulators.green_kubo.as_mut());
        }
        if let Some(profile) = &mut self.profile {
            profile.reduce(group, self.accumulators.profile.as_mut());
        }
    }

    /// With `output.save_modes`, the raw modes reduced since this was last emptied.
    pub fn raw_modes(&mut self) -> Option<&mut Vec<Complex64>> {
        self.modes.as_mut()?.raw.as_mut()
    }
}
