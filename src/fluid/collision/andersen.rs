//! Andersen's rule, v ← u + v′ − u′, where v′ is a fresh Maxwellian velocity and u′ the cell's mean
//! of those. It is its own thermostat.

use rand::RngExt;

use crate::fluid::particles::PhasePoint;
use crate::fluid::random::maxwellian;

/// Replaces each velocity by its v′.
pub fn redraw(members: &mut [PhasePoint], dimension: usize, kt: f64, random: &mut impl RngExt) {
    members.iter_mut().for_each(|member| member.velocity = maxwellian(dimension, kt, random));
}
