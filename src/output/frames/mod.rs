//! Particles, fields and raw modes, in the formats of other programs.

mod gsd;
mod npy;
mod shared_file;
pub mod vtk;

pub use gsd::Snapshots;
pub use npy::{ModeSeries, write_final_state};
