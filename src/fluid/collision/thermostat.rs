//! The Maxwell-Boltzmann scaling thermostat, v ← u + ξ(v − u).
//!
//! Each cell's energy of relative motion E is replaced by one from the canonical ensemble, E′, so
//! that ξ = √(E′/E). Velocities stay Maxwellian, and the energy fluctuates as it should.

use rand::RngExt;

use crate::fluid::random::gamma;

/// E′ for f > 0 degrees of freedom, which has the distribution Gamma(f/2, kT).
pub fn canonical_energy(freedom: usize, kt: f64, random: &mut impl RngExt) -> f64 {
    gamma(freedom, kt, random)
}
