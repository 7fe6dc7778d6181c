//! Particles, fields and raw modes, in the formats of other programs.

mod bead_frames;
mod gsd;
mod gsd_file;
mod npy;
mod shared_file;
pub mod vtk;

pub use bead_frames::BeadFrames;
pub use gsd::Snapshots;
pub use npy::{ModeSeries, write_final_state};
