//! Forces, walls and shear: what may be combined, and what flow to expect.

use std::f64::consts::{PI, SQRT_2, TAU};

use super::initial_state::MAX_FLOW_SPEED;
use super::keys::{Config, Force, ForceKind, WallKind, Walls};
use super::settings::Settings;
use crate::error::{Result, refuse};

const ALONG_X: [f64; 3] = [1.0, 0.0, 0.0];

impl Config {
    /// Refuses drives that don't go together, or are too fast.
    pub(super) fn check_flow(&self, settings: &Settings) -> Result<()> {
        let Self { ref fluid, force, walls, shear, .. } = *self;
        let is_sine = force.is_some_and(|force| force.kind == ForceKind::Sine);
        if !self.solid.is_empty() && (shear.is_some() || is_sine) {
            let drive = if is_sine { "force.kind = \"sine\"" } else { "[shear]" };
            refuse!(
                "solids and {drive} can't be combined: drive the flow with a constant force, a spin or walls.velocity"
            );
        }
        if is_sine && self.force_direction() != ALONG_X {
            return Err(settings.blame("force.direction", "a sine force is along x"));
        }
        if !self.solid.is_empty() && fluid.mean_velocity.iter().any(|&u| u != 0.0) {
            return Err(settings.blame("fluid.mean_velocity", "can't be combined with solids"));
        }
        match (force, walls, shear) {
            (_, Some(_), Some(_)) => refuse!(
                "[walls] and [shear] can't be combined: each sets the boundary along y. For shear between walls, set walls.velocity"
            ),
            (Some(_), _, Some(_)) => {
                refuse!(
                    "[force] and [shear] can't be combined: the sliding images would feel different flows"
                )
            }
            (Some(Force { kind: ForceKind::Sine, .. }), Some(_), _) => {
                refuse!("force.kind = \"sine\" and [walls] can't be combined: the sine is periodic along y")
            }
            (_, Some(Walls { boundary: WallKind::Slip, velocity }), _) if velocity != 0.0 => {
                return Err(settings.blame("walls.velocity", "walls.boundary = \"slip\" drags nothing along"));
            }
            _ => {}
        }
        let speeds = [
            ("force.acceleration", force.map(|force| force.acceleration * fluid.tau)),
            ("walls.velocity", walls.map(|walls| walls.velocity)),
            ("shear.rate", shear.map(|shear| shear.rate * fluid.cells[1] as f64)),
        ];
        for (key, speed) in speeds {
            if speed.is_some_and(|speed| speed.abs() > MAX_FLOW_SPEED * fluid.kt.sqrt()) {
                return Err(settings.blame(key, &format!("gives speeds above {MAX_FLOW_SPEED} √kT")));
            }
            if speed.is_some_and(|speed| speed != 0.0 || walls.is_some())
                && fluid.mean_velocity.iter().any(|&u| u != 0.0)
            {
                return Err(settings
                    .blame("fluid.mean_velocity", "can't be combined with [force], [walls] or [shear]"));
            }
        }
        Ok(())
    }
}

/// The flow that a set-up has. All but the last run along x, and vary along y alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flow {
    /// A sine force with this acceleration.
    Kolmogorov(f64),
    /// This acceleration between no-slip walls, which may slide too.
    Poiseuille(f64),
    Couette,
    LeesEdwards,
    /// A constant force that nothing holds back.
    Runaway(f64),
    /// Walls, or a drive of zero.
    Rest,
    /// Any with solids, or with a force that is not along x.
    General,
}

pub struct Instability {
    pub is_certain: bool,
    pub message: String,
}

impl Flow {
    /// Whether a force acts and no wall holds the fluid, so that its centre of mass moves off. Under
    /// a sine force it wanders, since the net force follows the density's fluctuations.
    pub fn is_unanchored(self) -> bool {
        matches!(self, Self::Kolmogorov(_) | Self::Runaway(_))
    }
}

impl Config {
    /// A unit vector. Without a force it is along x.
    pub(crate) fn force_direction(&self) -> [f64; 3] {
        let direction = self.force.map_or(ALONG_X, |force| force.direction.values);
        let largest = direction.iter().fold(0.0, |largest, x| x.abs().max(largest));
        let length = direction.iter().map(|x| (x / largest).powi(2)).sum::<f64>().sqrt();
        direction.map(|x| x / largest / length)
    }

    /// That of the force, or zero.
    pub(crate) fn acceleration(&self) -> f64 {
        self.force.map_or(0.0, |force| force.acceleration)
    }

    /// Whether its flow is [`Flow::General`].
    pub(crate) fn is_general(&self) -> bool {
        !self.solid.is_empty() || self.acceleration() != 0.0 && self.force_direction() != ALONG_X
    }

    /// Whether profiles along y are measured.
    pub(crate) fn has_profiles(&self) -> bool {
        self.flow().is_some_and(|flow| flow != Flow::General)
    }

    /// `None` unless there is a force, a wall, a solid or shear.
    pub(crate) fn flow(&self) -> Option<Flow> {
        Some(match self.force.filter(|force| force.acceleration != 0.0) {
            _ if self.is_general() => Flow::General,
            Some(Force { kind: ForceKind::Sine, acceleration, .. }) => Flow::Kolmogorov(acceleration),
            Some(Force { acceleration, .. }) if self.has_no_slip_walls() => Flow::Poiseuille(acceleration),
            Some(Force { acceleration, .. }) => Flow::Runaway(acceleration),
            None if self.wall_speed() != 0.0 => Flow::Couette,
            None if self.shear.is_some_and(|shear| shear.rate != 0.0) => Flow::LeesEdwards,
            None if self.force.is_some() || self.walls.is_some() || self.shear.is_some() => Flow::Rest,
            None => return None,
        })
    }

    /// Whether the fluid is periodic and nothing drives it. A drive of zero is none.
    pub(crate) fn is_undriven(&self) -> bool {
        self.walls.is_none() && self.flow().is_none_or(|flow| flow == Flow::Rest) && !self.has_forced_beads()
    }

    fn has_no_slip_walls(&self) -> bool {
        self.walls.is_some_and(|walls| walls.boundary == WallKind::NoSlip)
    }

    /// Whether any surface is no-slip.
    pub(crate) fn grips(&self) -> bool {
        self.has_no_slip_walls() || self.solid.values().any(|solid| solid.boundary == WallKind::NoSlip)
    }

    /// Whether a constant force acts that nothing holds back.
    pub(crate) fn runs_away(&self) -> bool {
        match self.flow() {
            Some(Flow::General) => {
                let is_gripped = self.pores.as_ref().map_or(self.grips(), |pores| pores.is_gripped);
                self.acceleration() != 0.0 && !is_gripped && self.has_free_axis()
            }
            flow => matches!(flow, Some(Flow::Runaway(_))),
        }
    }

    /// The warm-up that a flow needs: eight relaxation times.
    pub(crate) fn settling_steps(&self) -> f64 {
        8.0 * self.relaxation_time() / self.fluid.tau
    }

    pub(crate) fn wall_speed(&self) -> f64 {
        self.walls.map_or(0.0, |walls| walls.velocity)
    }

    /// The time in which the slowest disturbance of the profile falls by 1/e.
    pub(crate) fn relaxation_time(&self) -> f64 {
        if let Some(time) = self.relaxation_in_pores() {
            return time;
        }
        let k = if self.walls.is_some() { PI } else { TAU } / self.fluid.cells[1] as f64;
        self.theory().decay_times(k).shear
    }

    /// The steady velocity at height `y`, for that viscosity and no slip. A runaway has none.
    pub(crate) fn steady_velocity(&self, y: f64, viscosity: f64) -> f64 {
        let width = self.fluid.cells[1] as f64;
        let sliding = self.wall_speed() * (2.0 * y / width - 1.0);
        match self.flow() {
            Some(Flow::Kolmogorov(a)) => a / (viscosity * (TAU / width).powi(2)) * libm::sin(TAU * y / width),
            Some(Flow::Poiseuille(a)) => a * y * (width - y) / (2.0 * viscosity) + sliding,
            Some(Flow::Runaway(_)) => f64::NAN,
            _ => sliding + self.shear.map_or(0.0, |shear| shear.rate * (y - width / 2.0)),
        }
    }

    /// About the highest speed that the flow reaches in the run.
    pub(crate) fn flow_speed(&self) -> f64 {
        let duration = (self.run.warmup + self.run.steps) as f64 * self.fluid.tau;
        let unhindered = self.force.map_or(0.0, |force| force.acceleration.abs() * duration);
        let heights = (0..=64).map(|step| f64::from(step) / 64.0 * self.fluid.cells[1] as f64);
        let viscosity = self.theory().rough_viscosity();
        let steady = heights.map(|y| self.steady_velocity(y, viscosity).abs()).fold(0.0, f64::max);
        match self.flow() {
            _ if self.runs_away() => unhindered,
            Some(Flow::General) => {
                (2.0 * self.acceleration().abs() * self.relaxation_time()).min(unhindered)
                    + self.surface_speed()
            }
            Some(Flow::Kolmogorov(_) | Flow::Poiseuille(_)) => {
                steady.min(unhindered + self.wall_speed().abs())
            }
            _ => steady,
        }
    }

    /// How Kolmogorov flow may fail to stay laminar. A wave along x that is 1/α times as long as the
    /// force's grows once U/(νk) > √2 (1 + α²)/√(1 − α²), and none with α ≥ 1 ever does.
    pub(crate) fn instability(&self) -> Option<Instability> {
        /// Shares of that threshold. Just below it, thermal noise already feeds the wave. Above the
        /// second, not even a viscosity 25% over its formula would keep the flow stable.
        const DOUBT: [f64; 2] = [0.9, 1.4];
        let Some(Flow::Kolmogorov(acceleration)) = self.flow() else { return None };
        let (k, aspect) =
            (TAU / self.fluid.cells[1] as f64, self.fluid.cells[1] as f64 / self.fluid.cells[0] as f64);
        let reynolds = acceleration.abs() / (self.theory().rough_viscosity().powi(2) * k.powi(3));
        let share = reynolds * (1.0 - aspect * aspect).max(0.0).sqrt() / (SQRT_2 * (1.0 + aspect * aspect));
        let is_certain = share > DOUBT[1];
        let message = format!(
            "the flow {} unstable: at U/(νk) = {reynolds:.1}, a box that is longer along x than along y lets a secondary \
             flow form. Keep force.acceleration below {:.1e}, or make the box no longer along x than along y",
            if is_certain { "is" } else { "may be" },
            0.8 * acceleration.abs() / share
        );
        (share > DOUBT[0]).then_some(Instability { is_certain, message })
    }

    /// Whether the box keeps its energy, and its momentum.
    pub(crate) fn conserves(&self) -> [bool; 2] {
        let is_free = match self.flow() {
            Some(Flow::General) => !self.is_driven_in_general(),
            flow => flow.is_none_or(|flow| flow == Flow::Rest),
        };
        [is_free && !self.is_cooled() && !self.has_forced_beads(), self.is_undriven()]
    }

    /// Whether something takes heat out of the fluid. Virtual particles do, at any no-slip surface.
    pub(super) fn is_cooled(&self) -> bool {
        self.collision.is_thermostatted() || self.collision.grid_shift && self.grips()
    }
}
