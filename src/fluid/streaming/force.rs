//! The body force, as what it adds to v_x in one step.
//!
//! A particle with a kick Δv ends where a free flight at v + Δv/2 does. The sine force is taken
//! at the height that the particle has halfway through its flight.

use crate::config::{Force, ForceKind};
use crate::fluid::kernels::VelocityQuantum;

/// Δv = `constant` + `sine` × sin(2πy/L_y). At most one is not zero.
#[derive(Clone, Copy, Debug)]
pub struct Kicks {
    pub constant: f64,
    pub sine: f64,
}

impl Kicks {
    /// Δv = aτ. The constant one is rounded to the velocities' `quantum`, and so is added exactly.
    pub fn new(force: Option<Force>, tau: f64, quantum: &VelocityQuantum) -> Self {
        let kick =
            |kind| force.filter(|force| force.kind == kind).map_or(0.0, |force| force.acceleration * tau);
        Self { constant: quantum.round(kick(ForceKind::Constant)), sine: kick(ForceKind::Sine) }
    }
}
