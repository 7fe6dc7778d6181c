//! The shapes of solids.

mod shape;
mod slit;

pub use shape::{Contact, Geometry, SolidShare};
pub use slit::Slit;
