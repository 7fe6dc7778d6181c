//! TOML in, checked parameters out.

mod bead_census;
mod bead_file;
mod declare;
mod derived;
mod entries;
mod flow;
mod force_field;
mod form;
mod gsd_input;
mod hints;
mod imported;
mod initial_state;
mod keys;
mod mask_file;
mod npy;
mod pore_flow;
mod pore_warnings;
mod pores;
mod read;
mod rule;
mod sampling;
mod settings;
mod shells;
mod solids;
mod solute_keys;
mod solute_scales;
mod solutes;
mod solution;
mod spelling;
mod stored;
mod sweep;
pub mod template;
pub mod text;
mod vocabulary;
mod voxels;
mod wall_time;
mod warnings;

pub use bead_census::{BeadCensus, TypeCount};
pub use bead_file::{BeadFile, WHOLE_MARK};
pub use flow::Flow;
pub use initial_state::{MAX_FLOW_SPEED, StateFile};
#[cfg(test)]
pub use keys::KEYS;
pub use keys::{
    Collision, Config, DensityModel, Fluid, Force, ForceKind, MAX_REPLICAS, MAX_STEPS, Run, ShapeKind, Solid,
    Thermostat, WallKind, Walls, Window,
};
pub use mask_file::Masks;
pub use pores::{MaskFacts, Pores};
pub use rule::Rule;
pub use settings::Settings;
pub use solids::LEAST_POROSITY;
pub use solution::{ForceField, Solution};
pub use stored::StoredConfig;
pub use sweep::Sweep;
pub use template::template;
pub use voxels::Voxels;
pub use wall_time::WallTime;
pub use warnings::MAX_MACH;

#[cfg(test)]
mod tests;
