//! Results as a terminal shows them.

mod bench;
mod fluid;
mod format;
mod performance;
mod solids;
mod solutes;
mod summary;
mod sweep;
mod theory;

pub use bench::{Bench, Network, Projected, Projection};
pub use fluid::describe;
pub use format::{in_bytes, plain, shown, significant};
pub use summary::{HEADER, Section};
pub use theory::TheoryTable;
