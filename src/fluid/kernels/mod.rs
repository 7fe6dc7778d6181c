//! The passes over particles and cells that a step spends its time in, and their bit tricks.
//!
//! The equations that they carry out are in `collision/` and `streaming/`. `tests/reference/` has the
//! same step in plain arithmetic.

mod binning;
mod cell_pass;
mod cell_sums;
mod collision_bits;
mod departures;
mod dispatch;
mod driven_flight;
mod fast_math;
mod fixed_point;
mod flight;
mod fresh_velocities;
mod gamma_lanes;
mod mask;
mod normal_lanes;
mod pack;
mod particle_pass;
mod prefetch;
mod rotation_draws;
mod row;
mod rule_cells;
mod rule_collider;
mod scale_bits;
mod screen;
mod simd;
mod sort;
mod srd_collider;
mod stream;
mod sum_scale;
mod table_shape;
mod tables;
mod tiling;
mod touch;
mod unpack;
mod virtual_sums;

pub use cell_pass::{CellObserver, CellPass};
#[cfg(test)]
pub use cell_sums::{COMPACT, MAX_COMPACT_DENSITY};
pub use cell_sums::{Moments, WIDE};
pub use collision_bits::PackedRotation;
pub use departures::Departures;
pub use dispatch::Collisions;
pub use driven_flight::{DrivenFlight, FLUX_UNIT};
pub use fixed_point::{INTEGER_ROUNDER, VelocityQuantum, coarsened, quanta};
pub use flight::Flight;
pub use fresh_velocities::FreshVelocities;
pub use mask::Mask;
pub use pack::{Outbox, Pack};
pub use particle_pass::{ParticlePass, Tally};
pub use rotation_draws::RotationDraws;
pub use row::Row;
pub use rule_cells::{RuleCells, ShowCells};
pub use simd::{Kernel, MAX_WIDTH, Simd, Task};
pub use sort::{Sort, Sorter};
pub use sum_scale::{SquareSum, SumScale};
pub use table_shape::TableShape;
pub use tables::Tables;
pub use tiling::sort_interval;
pub use touch::Touch;
pub use unpack::Unpack;
pub use virtual_sums::VirtualSums;
