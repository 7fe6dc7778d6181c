//! The results of a run and of a sweep, in memory.

mod digest;
mod quantities;
mod reopen;
mod summary;
mod sweep;

pub use digest::Digest;
pub use quantities::{QUANTITIES, Quantity};
pub use reopen::reopen;
pub use summary::{Status, Summary};
pub use sweep::{Row, SweepAxes, SweepTable};
