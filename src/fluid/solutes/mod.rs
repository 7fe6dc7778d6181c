//! Beads in the fluid: where they start, and their molecular dynamics between two collisions.
//!
//! Positions, momenta and forces are whole numbers, so no result depends on the order of the beads, on which rank
//! has them, or on when their lists of neighbours were made.

mod bead;
mod beads;
mod crowd;
mod faults;
mod forces;
mod lineup;
mod neighbours;
mod observables;
mod placement;
mod space;
mod topology;
mod verlet;
mod visits;

pub use bead::{Entry, Identity, WAVE_UNIT};
pub use beads::{Beads, Rewind};
pub use faults::Fault;
pub use lineup::Lineup;
pub use space::{FRACTION_BITS, Space};
pub use visits::Answer;

#[cfg(test)]
mod tests;
