//! TOML in, checked parameters out.

mod declare;
mod derived;
mod entries;
mod flow;
mod form;
mod hints;
mod imported;
mod initial_state;
mod keys;
mod read;
mod rule;
mod sampling;
mod settings;
mod shells;
mod spelling;
mod stored;
mod sweep;
pub mod template;
pub mod text;
mod vocabulary;
mod wall_time;
mod warnings;

pub use flow::Flow;
pub use initial_state::{MAX_FLOW_SPEED, StateFile};
pub use keys::{
    Collision, Config, DensityModel, Fluid, Force, ForceKind, KEYS, MAX_REPLICAS, MAX_STEPS, Run, Thermostat,
    WallKind, Window,
};
pub use rule::Rule;
pub use settings::Settings;
pub use stored::StoredConfig;
pub use sweep::Sweep;
pub use template::template;
pub use wall_time::WallTime;
pub use warnings::MAX_MACH;

#[cfg(test)]
mod tests;
