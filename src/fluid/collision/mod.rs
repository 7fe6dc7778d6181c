//! What happens in a cell: the collision rules, the thermostat, and the virtual particles of walls.

mod andersen;
mod angular_momentum;
mod cell_rule;
mod srd;
mod thermostat;
mod virtual_particles;

pub use cell_rule::CellRule;
pub use srd::Rotation;
pub use thermostat::canonical_energy;
pub use virtual_particles::{add_virtual_particles, virtual_crowd};
