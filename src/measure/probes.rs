//! All the measurements of one replica.

use num_complex::Complex64;

use super::blocks::Blocks;
use super::correlator::Correlator;
use super::ensemble::Series;
use super::fields::{FieldProbe, FieldSums, field_bins};
use super::general_flow::{GeneralProbe, GeneralSums, general_places};
use super::green_kubo::{GreenKuboProbe, GreenKuboSums, green_kubo_tags};
use super::mode_sums::ModeSums;
use super::modes::{self, ModeProbe};
use super::pencil_strips::kept_bytes;
use super::profile::{ProfileProbe, ProfileSums, profile_places};
use super::shells::{ShellProbe, ShellSums, StoredHistories, most_shells};
use super::solutes::{SoluteProbe, SoluteSums};
use crate::codec::named;
use crate::config::Config;
use crate::fluid::{CellObserver, Domain, Model, Moments, Patch, Simd, Watched};
use crate::parallel::{Comm, ProcessGrid};

/// What a group's rank 0 has summed so far. With the histories of the shells, it is all that a checkpoint
/// needs of the probes.
#[derive(Clone, Default)]
pub struct Accumulators {
    modes: Option<Correlator>,
    green_kubo: Option<GreenKuboSums>,
    profile: Option<ProfileSums>,
    shells: Option<ShellSums>,
    general: Option<GeneralSums>,
    fields: Option<FieldSums>,
    solutes: Option<SoluteSums>,
}

named!(Accumulators { modes, green_kubo, profile } later { shells, general, fields, solutes });

impl Accumulators {
    pub fn new(config: &Config) -> Self {
        Self {
            modes: modes::correlator(config),
            green_kubo: config.measure.green_kubo.then(|| GreenKuboSums::new(config)),
            profile: config.has_profiles().then(|| ProfileSums::new(config)),
            general: config.is_general().then(|| GeneralSums::new(config)),
            fields: field_bins(config).map(|_| FieldSums::default()),
            shells: ShellSums::new(config),
            solutes: config.solution.as_ref().map(|_| SoluteSums::new(config)),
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
            + config.shells().map_or(0, |(k_max, _)| 2 * ShellSums::places(most_shells(config, k_max)))
            + config.flow().map_or(0, |_| {
                2 * if config.is_general() { general_places(config) } else { profile_places(config) }
            })) as f64;
        // A correlator's windows are as large as eight blocks.
        8.0 * places * (replicas * Blocks::most(config.run.replicas) + 8) as f64
            + replicas as f64 * (FieldSums::bytes(config) + SoluteProbe::stored_bytes(config))
    }

    pub fn finish(self) -> Series {
        let [stress, velocity, partners] = self.green_kubo.map(GreenKuboSums::finish).unwrap_or_default();
        let (shell_plan, shells) = self.shells.map(ShellSums::finish).unwrap_or_default();
        Series {
            shell_plan,
            shells,
            modes: self.modes.map(Correlator::finish).unwrap_or_default(),
            stress,
            velocity,
            partners,
            profile: self.profile.map(ProfileSums::finish).unwrap_or_default(),
            general: self.general.map(GeneralSums::finish).unwrap_or_default(),
            fields: self.fields.unwrap_or_default(),
            solutes: self.solutes.map(SoluteSums::finish).unwrap_or_default(),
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
    shells: Option<ShellProbe>,
    fields: Option<FieldProbe>,
    /// It needs the fields.
    general: Option<GeneralProbe>,
    solutes: Option<SoluteProbe>,
    /// Empty except on the group's rank 0.
    accumulators: Accumulators,
}

impl Probes {
    /// About the memory that they take on the rank with that domain, without the accumulators.
    pub fn bytes(config: &Config, domain: &Domain) -> f64 {
        let modes = if config.measure.modes.is_empty() { 0 } else { kept_bytes(domain) };
        let shells = ShellProbe::bytes(config, domain);
        FieldProbe::bytes(config, &measured_model(config), domain)
            + shells
            + (modes + if config.measure.green_kubo { 4 * domain.slots() } else { 0 }) as f64
    }

    /// All ranks of `group` call this together. A run that had no shells so far begins them now.
    pub fn new(
        config: &Config,
        patch: &Patch,
        group: &Comm,
        process_grid: ProcessGrid,
        mut accumulators: Accumulators,
    ) -> Self {
        if group.is_root() && accumulators.shells.is_none() {
            accumulators.shells = ShellSums::new(config);
        }
        Self {
            shells: ShellProbe::new(config, patch, group, process_grid, accumulators.shells.as_ref()),
            warmup: config.run.warmup,
            every: config.measure.every,
            modes: ModeProbe::new(config, patch, process_grid),
            green_kubo: config.measure.green_kubo.then(|| GreenKuboProbe::new(config, patch)),
            profile: config.has_profiles().then(|| ProfileProbe::new(config)),
            fields: field_bins(config).map(|bins| FieldProbe::new(bins, patch, accumulators.fields.as_mut())),
            general: config.is_general().then(|| GeneralProbe::new(config, patch)),
            solutes: patch.beads().and_then(|beads| SoluteProbe::new(config, beads)),
            accumulators,
        }
    }

    /// Whether modes, profiles and fields are sampled in `step`, and whether the shells are.
    fn due(&self, step: u64) -> [bool; 2] {
        let is_due = |every: u64| step > self.warmup && (step - self.warmup).is_multiple_of(every);
        [is_due(self.every), self.shells.as_ref().is_some_and(|shells| is_due(shells.every))]
    }

    pub fn after_streaming(&mut self, patch: &mut Patch, step: u64) {
        let [is_due, _] = self.due(step);
        if let Some(profile) = self.profile.as_mut().filter(|_| step > self.warmup) {
            profile.flux += patch.flux();
            if is_due {
                profile.sample(patch);
            }
        }
        if let Some(fields) = self.fields.as_mut().filter(|_| is_due) {
            fields.sample(patch, step);
        }
    }

    pub fn watched(&self, step: u64) -> Watched {
        let [is_due, has_shells] = self.due(step);
        Watched {
            cells: self.modes.is_some() && (is_due || has_shells),
            velocities: (self.profile.is_some() || self.fields.is_some()) && is_due
                || self.green_kubo.is_some() && step > self.warmup,
        }
    }

    /// What wants to see the cells of `step`, if anything.
    pub fn cell_observer(&mut self, step: u64) -> Option<impl CellObserver> {
        let [has_modes, has_shells] = self.due(step);
        let sums = &mut self.modes.as_mut().filter(|_| has_modes || has_shells)?.sums;
        Some(FieldObserver { sums, has_modes, shells: self.shells.as_mut().filter(|_| has_shells) })
    }

    /// The collisions are only prepared by now: the velocities are still those of the flight.
    pub fn after_collisions(&mut self, patch: &mut Patch, step: u64) {
        let [is_due, has_shells] = self.due(step);
        if let Some(modes) = self.modes.as_mut().filter(|_| is_due) {
            modes.end_sample(patch, step);
        }
        if let Some(shells) = self.shells.as_mut().filter(|_| has_shells) {
            shells.end_sample(patch, step);
        }
        if let Some(green_kubo) = self.green_kubo.as_mut().filter(|_| step > self.warmup) {
            green_kubo.sample(patch, step - self.warmup - 1);
        }
        if let Some((general, fields)) =
            self.general.as_mut().zip(self.fields.as_ref()).filter(|_| step > self.warmup)
        {
            general.count_step(patch);
            if is_due {
                general.sample(fields);
            }
        }
        if let Some((solutes, beads)) = self.solutes.as_mut().zip(patch.beads())
            && step > self.warmup
            && (step - self.warmup).is_multiple_of(solutes.every)
        {
            solutes.sample(beads, step);
        }
    }

    /// Whether [`Probes::reduce`] must come before the next step.
    pub fn is_full(&self) -> bool {
        self.has_full_batch()
            || self.shells.as_ref().is_some_and(ShellProbe::is_full)
            || self.fields.as_ref().is_some_and(FieldProbe::is_full)
            || self.solutes.as_ref().is_some_and(SoluteProbe::is_full)
    }

    /// Of those that go to rank 0 together.
    fn has_full_batch(&self) -> bool {
        self.modes.as_ref().is_some_and(ModeProbe::is_full)
            || self.green_kubo.as_ref().is_some_and(GreenKuboProbe::is_full)
            || self.profile.as_ref().is_some_and(ProfileProbe::is_full)
            || self.general.as_ref().is_some_and(GeneralProbe::is_full)
    }

    /// Works off the samples that can wait no longer, or `all`. When it is called changes no result.
    pub fn reduce(&mut self, group: &Comm, patch: &Patch, all: bool) {
        if let Some(shells) = self.shells.as_mut().filter(|shells| all || shells.is_full()) {
            shells.reduce(group, patch, self.accumulators.shells.as_mut());
        }
        if self.fields.as_ref().is_some_and(FieldProbe::is_full) {
            self.gather_fields(group);
        }
        if let Some(solutes) = self.solutes.as_mut().filter(|solutes| all || solutes.is_full()) {
            solutes.reduce(group, self.accumulators.solutes.as_mut());
        }
        if !all && !self.has_full_batch() {
            return;
        }
        if let Some(modes) = &mut self.modes {
            modes.reduce(group, patch, self.accumulators.modes.as_mut());
        }
        if let Some(green_kubo) = &mut self.green_kubo {
            green_kubo.reduce(group, self.accumulators.green_kubo.as_mut());
        }
        if let Some(profile) = &mut self.profile {
            profile.reduce(group, self.accumulators.profile.as_mut());
        }
        if let Some(general) = &mut self.general {
            general.reduce(group, self.accumulators.general.as_mut());
        }
    }

    fn gather_fields(&mut self, group: &Comm) {
        self.fields.iter_mut().for_each(|fields| fields.gather(group, self.accumulators.fields.as_mut()));
        self.general.iter_mut().for_each(GeneralProbe::restart);
    }

    /// Once all samples are reduced, returns all that has been measured: the accumulators, and this rank's histories.
    pub fn settle(&mut self, group: &Comm) -> (&mut Accumulators, StoredHistories<'_>) {
        self.gather_fields(group);
        let histories = self.shells.as_mut().map(|shells| {
            shells.settle(group, self.accumulators.shells.as_mut());
            shells.histories()
        });
        (&mut self.accumulators, histories.unwrap_or_default())
    }

    /// This rank's histories, for a checkpoint to be loaded into.
    pub fn histories(&mut self) -> StoredHistories<'_> {
        self.shells.as_mut().map(ShellProbe::histories).unwrap_or_default()
    }

    pub fn finish(mut self, group: &Comm) -> Series {
        self.settle(group);
        self.accumulators.finish()
    }

    /// With `output.save_modes`, the raw modes reduced since this was last emptied.
    pub fn raw_modes(&mut self) -> Option<&mut Vec<Complex64>> {
        self.modes.as_mut()?.raw.as_mut()
    }
}

/// Shows the fields of the cells to the modes, the shells or both.
struct FieldObserver<'a> {
    /// It holds the strip's fields in any case.
    sums: &'a mut ModeSums,
    has_modes: bool,
    shells: Option<&'a mut ShellProbe>,
}

impl CellObserver for FieldObserver<'_> {
    #[inline(always)]
    fn cells<S: Simd, const D: usize>(&mut self, cell: usize, moments: &Moments<S, D>) {
        self.sums.cells::<S, D>(cell, moments);
    }

    #[inline(always)]
    fn end_strip<S: Simd, const D: usize>(&mut self, layer: usize, strip: usize, cells: usize) {
        if self.has_modes {
            self.sums.end_strip::<S, D>(layer, strip, cells);
        }
        if let Some(shells) = &mut self.shells {
            let (fields, own) = self.sums.strip(strip, cells);
            shells.transform.take::<S, D>(fields, own);
        }
    }
}
