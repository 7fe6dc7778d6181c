//! The defaults and limits of `[solutes]` that involve several keys.

use super::bead_census::BeadCensus;
use super::form::Components;
use super::initial_state::MAX_FLOW_SPEED;
use super::keys::Config;
use super::settings::Settings;
use super::solute_keys::{BeadKeys, MASSES, MAX_BEADS, MAX_MD_STEPS};
use super::solution::{ForceField, Solution};
use crate::error::{Result, refuse};

const DEFAULT_MD_STEPS: u64 = 20;
/// Default steps between two samples of the beads.
const SAMPLE_EVERY: u64 = 10;

impl Config {
    /// Gives `solution` a value, unless a file has yet to be read.
    pub(super) fn complete_solutes(&mut self, settings: &Settings) -> Result<()> {
        let Some(keys) = &mut self.solutes else {
            self.estimated.retain(|key| !["solutes.md_steps", "measure.solutes_every"].contains(key));
            let needy =
                ["output.solutes_every", "measure.solutes_every"].into_iter().find(|key| settings.has(key));
            return needy.map_or(Ok(()), |key| Err(settings.blame(key, "there are no [solutes]")));
        };
        self.measure.solutes_every.get_or_insert(SAMPLE_EVERY);
        keys.check_cutoff(settings)?;
        if keys.bond.is_some() && keys.beads.length.is_none() && keys.beads.file.is_none() {
            self.notes.push("[solutes.bond] is not used: without a solutes.length the beads are free".into());
        }
        let bends = keys.bend.is_some() || !keys.bend_type.is_empty();
        let census = keys.beads.complete(bends, self.fluid.density, settings)?;
        self.check_bead_forces(settings)?;
        let (Some(keys), Some(census)) = (&self.solutes, census) else { return Ok(()) };
        let field = ForceField::new(keys, &census, settings)?;
        self.check_cutoff(field.cutoff())?;
        self.solution = Some(Solution { census, field });
        if !settings.has("solutes.md_steps") {
            let steps = self.advised_md_steps().clamp(DEFAULT_MD_STEPS, MAX_MD_STEPS);
            self.solutes.iter_mut().for_each(|keys| keys.beads.md_steps = steps);
        }
        Ok(())
    }

    /// The key and the value of each force on beads.
    pub(super) fn bead_forces(&self) -> impl Iterator<Item = (String, Components)> {
        self.solutes.iter().flat_map(|keys| {
            let own = keys
                .bead_type
                .iter()
                .map(|(name, own)| (format!("solutes.bead_type.{name}.force"), own.force));
            own.chain([("solutes.force".into(), keys.beads.force)])
                .filter_map(|(key, force)| Some((key, force?)))
        })
    }

    fn check_bead_forces(&self, settings: &Settings) -> Result<()> {
        let (fluid, dimension) = (&self.fluid, self.fluid.dimension());
        for (key, force) in self.bead_forces() {
            force.check_count(dimension).map_err(|problem| settings.blame(&key, &problem))?;
            if force.values.iter().any(|part| part.abs() * fluid.tau > MAX_FLOW_SPEED * fluid.kt.sqrt()) {
                return Err(
                    settings.blame(&key, &format!("gives momenta above {MAX_FLOW_SPEED} √kT in a step"))
                );
            }
            if self.shear.is_some() && force.values[1] != 0.0 {
                return Err(
                    settings.blame(&key, "would drive the fluid through the sliding images of [shear]")
                );
            }
        }
        Ok(())
    }

    /// A bead must never meet two images of another.
    fn check_cutoff(&self, cutoff: f64) -> Result<()> {
        let periodic =
            self.fluid.cells.iter().enumerate().filter(|&(axis, _)| axis != 1 || self.walls.is_none());
        match periodic.map(|(_, &side)| side).min() {
            Some(side) if 2.0 * cutoff > side as f64 => refuse!(
                "the pair force of the solutes reaches {cutoff:.4} cells, which is more than half of a side of {side} in fluid.cells"
            ),
            _ => Ok(()),
        }
    }
}

impl BeadKeys {
    /// Returns the census, if it is known.
    fn complete(&mut self, bends: bool, density: f64, settings: &Settings) -> Result<Option<BeadCensus>> {
        if self.file.is_some() {
            let clashes =
                [("count", self.count.is_some()), ("length", self.length.is_some()), ("ring", self.ring)];
            return match clashes.into_iter().find(|&(_, is_set)| is_set) {
                Some((key, _)) => {
                    Err(settings.blame(&format!("solutes.{key}"), "can't be combined with solutes.file"))
                }
                None => Ok(settings.beads.clone()),
            };
        }
        let (count, length) = (*self.count.get_or_insert(1), *self.length.get_or_insert(1));
        let mass = *self.mass.get_or_insert(density.max(*MASSES.start()));
        if count * length > MAX_BEADS {
            return Err(
                settings.blame("solutes.count", &format!("gives more than {:e} beads", MAX_BEADS as f64))
            );
        }
        if self.ring && length < 3 {
            return Err(settings.blame("solutes.ring", "needs a solutes.length of 3 or more"));
        }
        Ok(Some(BeadCensus::of_chains(count, length, self.ring, bends, mass)))
    }
}
