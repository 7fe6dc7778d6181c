//! The passes over particles and cells that a step spends its time in, and their bit tricks.
//!
//! The equations that they carry out are in `collision/` and `streaming/`. For plain SRD,
//! `tests/reference/srd.rs` is the same step in plain arithmetic.

mod binning;
mod cell_pass;
mod cell_sums;
mod collide;
mod collision_bits;
mod driven_flight;
mod fast_math;
mod fixed_point;
mod flight;
mod gamma_lanes;
mod mask;
mod pack;
mod particle_pass;
mod rotation_draws;
mod scale_bits;
mod screen;
mod simd;
mod sort;
mod tables;
mod tiling;
mod touch;
mod unpack;
mod virtual_sums;

pub use cell_pass::{CellObserver, CellPass};
#[cfg(test)]
pub use cell_sums::{COMPACT, MAX_COMPACT_DENSITY, WIDE};
pub use cell_sums::{Moments, sum_words};
pub use collision_bits::PackedRotation;
pub use driven_flight::{DrivenFlight, FLUX_UNIT};
pub use fixed_point::{INTEGER_ROUNDER, VelocityQuantum, coarsened, quanta};
pub use flight::Flight;
pub use pack::{Outbox, Pack};
pub use particle_pass::{CompiledPass, ParticlePass};
pub use rotation_draws::RotationDraws;
pub use simd::{Kernel, MAX_WIDTH, Simd, Task};
pub use sort::{Sort, Sorter};
pub use tables::Tables;
pub use tiling::sort_interval;
pub use touch::Touch;
pub use unpack::Unpack;
pub use virtual_sums::VirtualSums;
