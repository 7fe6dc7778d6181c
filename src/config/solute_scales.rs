//! What to expect of the solutes: their time scales, the motion that carries them, and what to warn of.

use std::f64::consts::PI;

use super::flow::Flow;
use super::keys::{Config, ForceKind};
use super::solution::Solution;
use super::warnings::MAX_MACH;

/// ω Δt of the fastest vibration: what we advise, and what we warn of.
const GOOD_PHASE: f64 = 0.3;
const POOR_PHASE: f64 = 0.6;
/// The longest warm-up that solutes get unasked.
const LONGEST_WARMUP: f64 = 20_000.0;

impl Solution {
    /// The frequency of the lightest two beads at the stiffest force.
    fn top_frequency(&self, kt: f64, dimension: usize) -> f64 {
        let (field, bonds) = (&self.field, self.field.lone_bonds(kt, dimension).collect::<Vec<_>>());
        let shortest = bonds.iter().map(|bond| bond.mean_square).fold(f64::INFINITY, f64::min);
        let of_bends = field.bends.iter().map(|k| 8.0 * k / shortest);
        let of_pairs = field.pair_laws().map(|law| law.stiffness(kt));
        let stiffest =
            bonds.iter().map(|bond| bond.stiffness).chain(of_bends).chain(of_pairs).fold(0.0, f64::max);
        (2.0 * stiffest / self.census.lightest).sqrt()
    }
}

impl Config {
    pub(crate) fn has_forced_beads(&self) -> bool {
        self.bead_forces().any(|(_, force)| force.values != [0.0; 3])
    }

    /// The axis of the largest part of any force on beads.
    pub(crate) fn bead_force_axis(&self) -> Option<usize> {
        let parts =
            self.bead_forces().flat_map(|(_, force)| force.values.into_iter().map(f64::abs).enumerate());
        parts.filter(|&(_, part)| part > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(axis, _)| axis)
    }

    /// The time between two samples of the solutes.
    pub(crate) fn solute_interval(&self) -> f64 {
        self.measure.solutes_every.unwrap_or(1) as f64 * self.fluid.tau
    }

    /// The phase that the fastest vibration goes through in τ.
    fn vibration(&self) -> f64 {
        let fluid = &self.fluid;
        self.solution.as_ref().map_or(0.0, |solution| solution.top_frequency(fluid.kt, fluid.dimension()))
            * fluid.tau
    }

    pub(super) fn advised_md_steps(&self) -> u64 {
        (self.vibration() / GOOD_PHASE).ceil() as u64
    }

    /// The time in which the heaviest bead forgets its velocity.
    pub(crate) fn bead_memory(&self) -> f64 {
        let (density, mass) =
            (self.fluid.density, self.solution.as_ref().map_or(1.0, |own| own.census.heaviest));
        let loss = self.theory().rough().velocity_loss() * (density + 1.0) / (density + mass);
        self.fluid.tau / loss.clamp(1e-9, 1.0)
    }

    /// Three Rouse times of the largest molecule, N² b²/(3π² D), with a rough D of a bead.
    pub(super) fn solute_warmup(&self) -> f64 {
        let (Some(Solution { census, field }), fluid) = (&self.solution, &self.fluid) else { return 0.0 };
        let square =
            field.lone_bonds(fluid.kt, fluid.dimension()).map(|bond| bond.mean_square).fold(0.0, f64::max);
        let of_flow = 1.0 / (6.0 * PI * 0.3 * fluid.density * self.theory().rough_viscosity());
        let diffusion = fluid.kt * ((self.bead_memory() - fluid.tau / 2.0) / census.heaviest + of_flow);
        let rouse = (census.largest as f64).powi(2) * square / (3.0 * PI * PI * diffusion);
        (3.0 * rouse.max(self.bead_memory()) / fluid.tau).min(LONGEST_WARMUP)
    }

    /// That of the solvent and the beads.
    pub(crate) fn total_mass(&self) -> f64 {
        self.particles() as f64 + self.solution.as_ref().map_or(0.0, |solution| solution.census.total_mass)
    }

    /// That of the centre of mass of the solvent and the beads, along the axes on which no surface acts.
    pub(crate) fn free_acceleration(&self) -> [f64; 3] {
        let Some(Solution { census, field }) = &self.solution else { return [0.0; 3] };
        let body = self
            .force
            .filter(|force| force.kind == ForceKind::Constant)
            .map_or(0.0, |force| force.acceleration);
        [0, 1, 2].map(|axis| {
            let each = census
                .bead_types
                .iter()
                .zip(&field.forces)
                .map(|(kind, force)| kind.count as f64 * force[axis]);
            let force = each.sum::<f64>() + self.particles() as f64 * body * self.force_direction()[axis];
            let is_held = self.grips() || !self.solid.is_empty() || self.walls.is_some() && axis == 1;
            if is_held { 0.0 } else { force / self.total_mass() }
        })
    }

    /// What that adds to the speed in the run.
    pub(crate) fn gained_speed(&self) -> f64 {
        let duration = (self.run.warmup + self.run.steps) as f64 * self.fluid.tau;
        duration * self.free_acceleration().iter().map(|part| part * part).sum::<f64>().sqrt()
    }

    /// Whether nothing drives the solvent or the beads along an axis.
    pub(crate) fn is_quiet(&self, axis: usize) -> bool {
        let has_flow = match self.flow() {
            None | Some(Flow::Rest) => false,
            Some(Flow::General) if self.solid.is_empty() => {
                self.force_direction()[axis] != 0.0 || axis == 0 && self.wall_speed() != 0.0
            }
            Some(Flow::General) => self.is_driven_in_general() || self.has_forced_beads(),
            Some(_) => axis == 0,
        };
        axis < self.fluid.dimension()
            && !has_flow
            && self.bead_forces().all(|(_, force)| force.values[axis] == 0.0)
    }

    /// Whether the fluid goes on without end along an axis.
    pub(crate) fn is_open(&self, axis: usize) -> bool {
        let has_path = self.pores.as_ref().is_none_or(|pores| pores.paths.iter().any(|path| path[axis] != 0));
        axis < self.fluid.dimension() && has_path && (axis != 1 || self.walls.is_none())
    }

    pub(super) fn warnings_of_solutes(&self) -> Vec<String> {
        let (Some(keys), Some(Solution { census, .. })) = (&self.solutes, &self.solution) else {
            return Vec::new();
        };
        let (mut warnings, md_steps) = (Vec::new(), keys.beads.md_steps);
        if self.vibration() / md_steps as f64 > POOR_PHASE {
            warnings.push(format!(
                "the MD step is too long for the stiffest force: solutes.md_steps is {md_steps}, and should be {} or more",
                self.advised_md_steps()
            ));
        }
        if let (Some(mass), Some(_)) = (keys.beads.mass, &keys.beads.file) {
            warnings.push(format!("solutes.mass = {mass} takes the place of the masses in solutes.file"));
        }
        // Chains of one or two beads are just the start of a sweep.
        let unused =
            [("bond", keys.bond.is_some(), census.bonds()), ("bend", keys.bend.is_some(), census.angles())];
        for (section, _, _) in unused.into_iter().filter(|&(_, is_set, count)| is_set && count == 0) {
            warnings.extend(keys.beads.file.as_ref().map(|_| {
                format!("[solutes.{section}] is not used: solutes.file has nothing for it to act on")
            }));
        }
        if self.has_forced_beads() && !self.is_cooled() {
            warnings.push(
                "a force on the beads heats the fluid up: set collision.thermostat = \"maxwell\"".into(),
            );
        }
        if self.has_forced_beads() && !self.solid.is_empty() && !self.grips() {
            warnings.push(
                "no surface is no-slip, so the force on the beads may speed up the whole fluid without end, and their velocity with it".into(),
            );
        }
        let mach = self.gained_speed() / self.theory().sound_speed();
        if self.has_forced_beads() && !self.collision.grid_shift && mach > MAX_MACH {
            warnings.push(format!(
                "the force on the beads takes the whole fluid to Mach {mach:.2}, which without a grid shift changes it"
            ));
        }
        warnings
    }
}
