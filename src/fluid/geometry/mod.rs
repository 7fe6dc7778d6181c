//! Walls and solids: their shapes, and where a flight meets them.

mod lattice;
mod mask;
mod nearby;
mod period;
mod shape;
mod slit;
mod solid;
mod solids;

pub use lattice::Lattice;
pub use period::Period;
pub use slit::{Contact, Slit, SolidShare};
pub use solid::Solid;
pub use solids::Solids;

#[cfg(test)]
mod tests;
