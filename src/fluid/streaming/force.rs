//! The body force, as what it adds to the velocity in one step.
//!
//! A particle with a kick Δv ends where a free flight at v + Δv/2 does. The sine force is taken
//! at the height that the particle has halfway through its flight.

use crate::config::ForceKind;
use crate::fluid::kernels::VelocityQuantum;
use crate::fluid::model::Model;

/// Δv = `constant` + `sine` × sin(2πy/L_y) along x. At most one is not zero.
#[derive(Clone, Copy, Debug)]
pub struct Kicks {
    pub constant: [f64; 3],
    pub sine: f64,
}

impl Kicks {
    /// Δv = aτ. The constant one is rounded to the velocities' `quantum`, and so is added exactly.
    pub fn new(model: &Model, quantum: &VelocityQuantum) -> Self {
        let kick = |kind| {
            model.force.filter(|force| force.kind == kind).map_or(0.0, |force| force.acceleration * model.tau)
        };
        Self {
            constant: model.force_direction.map(|part| quantum.round(part * kick(ForceKind::Constant))),
            sine: kick(ForceKind::Sine),
        }
    }
}
