//! A config as it is kept with checkpoints and results, and what may differ from it later.

use serde_json::Value;

use super::bead_census::BeadCensus;
use super::declare::{Key, OnResume, Section};
use super::entries::{FAMILIES, named_parts, specific};
use super::keys::{Config, Fluid, KEYS};
use super::pores::Pores;
use super::settings::Settings;
use super::shells::SHELL_KEYS;
use crate::codec::named;
use crate::error::Result;

/// It stays readable when later releases add keys.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct StoredConfig {
    /// With every default filled in.
    pub toml: String,
    /// With it, results can be made again without the files of the solids.
    pub pores: Option<Pores>,
    /// And without that of the solutes.
    pub beads: Option<BeadCensus>,
}

named!(StoredConfig { toml } later { pores, beads });

impl StoredConfig {
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::parse(&self.toml, "the stored config")?;
        settings.pores.clone_from(&self.pores);
        settings.beads.clone_from(&self.beads);
        if !settings.has("measure.shells") {
            // It is from before there were any.
            settings.set("measure.shells=false")?;
        }
        Ok(settings)
    }

    pub fn open(&self) -> Result<Config> {
        Config::new(&self.settings()?)
    }
}

impl Config {
    pub(crate) fn stored(&self) -> StoredConfig {
        StoredConfig {
            toml: toml::to_string(self).expect("a config is a table of tables"),
            pores: self.pores.clone(),
            beads: self.solution.as_ref().map(|solution| solution.census.clone()),
        }
    }

    /// Takes over the values of a run of `earlier` wherever the user leaves them to our estimates, which
    /// need not be those that the run began with. Returns each that differs, as `key = value`.
    pub(crate) fn inherit(&mut self, earlier: &Self) -> Vec<String> {
        let mut heir = self.clone();
        let (own, theirs) = (&mut heir.measure, &earlier.measure);
        if self.is_undriven() && self.flow().is_some() && theirs.modes.is_empty() && !theirs.green_kubo {
            // The first release measured nothing but profiles under a drive of zero.
            if self.measure != *theirs {
                heir.notes.push("this run began without Fourier modes, and goes on without them".into());
            }
            *own = theirs.clone();
            // Nor did it then take the temperature and the mean velocity from an initial state.
            if self.run.initial_state.is_some() {
                let (cells, density, tau) = (self.fluid.cells.clone(), self.fluid.density, self.fluid.tau);
                heir.fluid = Fluid { cells, density, tau, ..earlier.fluid.clone() };
            }
        }
        if self.changed_mask(earlier).is_none() {
            heir.pores.clone_from(&earlier.pores);
        }
        let binding = self.estimated.iter().copied().filter(|key| earlier.binds(key));
        let differing: Vec<_> = binding.filter(|key| self.shown(key) != earlier.shown(key)).collect();
        differing.iter().for_each(|key| heir.copy(key, earlier));
        let is_unasked = SHELL_KEYS.iter().all(|key| self.estimated.contains(key));
        if heir.measure.modes.is_empty()
            || !earlier.measure.shells && is_unasked && self.run.steps <= earlier.run.steps
        {
            SHELL_KEYS.iter().for_each(|key| heir.copy(key, earlier));
        }
        if heir.conflict(earlier).is_some() {
            return Vec::new();
        }
        *self = heir;
        differing.into_iter().map(|key| format!("{key} = {}", self.shown(key))).collect()
    }

    /// Whether its value of `key` means anything to a later job. A run without shells may take them up,
    /// and does so unasked when it is extended.
    fn binds(&self, key: &str) -> bool {
        self.measure.shells || !SHELL_KEYS.contains(&key)
    }

    /// The value of a key as summary.json shows it; null in a force, walls or shear that are off.
    pub(crate) fn shown(&self, key: &str) -> Value {
        self.value(key).unwrap_or_default()
    }

    /// The names of the sections of a family.
    fn names_in(&self, family: &str) -> Vec<&String> {
        match (family, &self.solutes) {
            ("solid", _) => self.solid.keys().collect(),
            ("solutes.bead_type", Some(solutes)) => solutes.bead_type.keys().collect(),
            ("solutes.bond_type", Some(solutes)) => solutes.bond_type.keys().collect(),
            ("solutes.pair_type", Some(solutes)) => solutes.pair_type.keys().collect(),
            ("solutes.bend_type", Some(solutes)) => solutes.bend_type.keys().collect(),
            _ => Vec::new(),
        }
    }

    /// Each declared key with its name here. That of a family comes once for each of its sections.
    pub(crate) fn named_keys(&self) -> impl Iterator<Item = (String, &'static Key)> {
        let plain = KEYS.iter().filter(|key| named_parts(key.name).is_none());
        let of_section = |family: &'static str, name: &String| {
            let own = KEYS.iter().filter(|key| named_parts(key.name).is_some_and(|[own, ..]| own == family));
            own.map(|key| (specific(key.name, name), key)).collect::<Vec<_>>()
        };
        let named = FAMILIES.into_iter().flat_map(move |family| {
            self.names_in(family).into_iter().flat_map(move |name| of_section(family, name))
        });
        plain.map(|key| (key.name.into(), key)).chain(named)
    }

    /// The name of a solid whose voxels are not those that it had.
    fn changed_mask(&self, earlier: &Self) -> Option<&String> {
        let (own, theirs) = (&self.pores.as_ref()?.masks, &earlier.pores.as_ref()?.masks);
        own.keys().find(|&name| theirs.get(name).is_some_and(|mask| mask.checksum != own[name].checksum))
    }

    /// What stops this config from carrying on a run of `earlier`, if anything does.
    pub(crate) fn conflict(&self, earlier: &Self) -> Option<String> {
        for (one, other, change) in [(self, earlier, "new"), (earlier, self, "gone")] {
            for family in FAMILIES {
                let known = other.names_in(family);
                if let Some(name) =
                    one.names_in(family).into_iter().find(|name| known.binary_search(name).is_err())
                {
                    return Some(format!("[{family}.{name}] is {change}"));
                }
            }
            if one.solutes.is_some() && other.solutes.is_none() {
                return Some(format!("[solutes] is {change}"));
            }
        }
        let changes = self.named_keys().filter(|(name, _)| earlier.binds(name)).filter_map(|(name, key)| {
            let (was, is) = (earlier.shown(&name), self.shown(&name));
            let has_changed = match key.on_resume {
                _ if name == "force.direction" && !was.is_null() && !is.is_null() => {
                    self.force_direction() != earlier.force_direction()
                }
                OnResume::Fixed => was != is,
                OnResume::Free => false,
                OnResume::Movable => was.is_null() != is.is_null(),
            };
            has_changed.then(|| format!("{name} was {was} and is now {is}"))
        });
        let of_mask = || {
            self.changed_mask(earlier).map(|name| format!("solid.{name}.file holds other voxels than it did"))
        };
        let of_beads = || {
            let (own, theirs) = self.solution.as_ref().zip(earlier.solution.as_ref())?;
            (own.census != theirs.census).then(|| "solutes.file holds other beads than it did".into())
        };
        changes.reduce(|all, change| all + "; " + &change).or_else(of_mask).or_else(of_beads)
    }
}
