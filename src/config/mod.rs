//! TOML in, checked parameters out.

mod flow;
mod hints;
mod initial_state;
mod keys;
mod read;
mod sampling;
mod schema;
mod settings;
mod span;
mod stored;
mod sweep;
pub mod text;
mod value;
mod vocabulary;
mod warnings;

pub use flow::{Flow, MAX_FLOW_SPEED};
pub use initial_state::StateFile;
pub use keys::KEYS;
pub use schema::{Config, DensityModel, Force, ForceKind, Rule, WallKind, Window};
pub use settings::Settings;
pub use span::Span;
pub use sweep::Sweep;
pub use warnings::MAX_MACH;

/// What `srd-mpi init` prints.
pub const TEMPLATE: &str = include_str!("../../configs/template.toml");

#[cfg(test)]
mod tests;
