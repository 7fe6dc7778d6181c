//! What happens in a cell: the collision rules, the thermostat, and the virtual particles of walls.

mod andersen;
mod angular_momentum;
mod cell_rule;
mod rules;
mod srd;
mod srd_with_spin;
mod thermostat;
mod virtual_particles;

pub use cell_rule::{CellDraws, CellRule, Member, Needs};
pub use rules::{AnyRule, WithRule};
pub use srd::{Rotation, Turn};
pub use thermostat::canonical_energy;
pub use virtual_particles::{virtual_count, virtual_crowd, virtual_density, virtual_places};
