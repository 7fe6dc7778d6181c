//! The passes over particles and cells that a step spends its time in, and their bit tricks.
//!
//! The equations that they carry out are in `collision/` and `streaming/`. `tests/reference/` has the
//! same step in plain arithmetic.

mod ball_screen;
mod binning;
mod cell_pass;
mod cell_sums;
mod collision_bits;
mod cut_cells;
mod departures;
mod dispatch;
mod drive;
mod driven_flight;
mod fast_math;
mod fixed_point;
mod flight;
mod fresh_velocities;
mod gamma_lanes;
mod impulses;
mod mask;
mod mixed_cells;
mod normal_lanes;
mod pack;
mod packed_srd;
mod particle_pass;
mod prefetch;
mod rotation_draws;
mod row;
mod rule_cells;
mod rule_collider;
mod scale_bits;
mod screen;
mod simd;
mod solid_flight;
mod solid_screen;
mod sort;
mod spin_draws;
mod srd_collider;
mod stream;
mod sum_scale;
mod table_shape;
mod tables;
mod tiling;
mod touch;
mod unpack;
mod virtual_crowds;
mod virtual_members;
mod virtual_sums;
mod voxel_flight;

pub use cell_pass::{CellObserver, CellPass};
#[cfg(test)]
pub use cell_sums::{COMPACT, MAX_COMPACT_DENSITY};
pub use cell_sums::{Moments, WIDE};
pub use collision_bits::PackedRotation;
pub use cut_cells::CutCells;
pub use departures::Departures;
pub use dispatch::Collisions;
pub use drive::Drive;
pub use driven_flight::{DrivenFlight, FLUX_UNIT};
pub use fixed_point::{INTEGER_ROUNDER, VelocityQuantum, coarsened, quanta};
pub use flight::Flight;
pub use fresh_velocities::FreshVelocities;
pub use impulses::{IMPULSE_WORDS, Impulses};
pub use mask::{Mask, append_lanes};
pub use mixed_cells::{MixedCells, MixedStep, Visitor};
pub use pack::{Outbox, Pack};
pub use particle_pass::{ParticlePass, Tally};
pub use rotation_draws::RotationDraws;
pub use row::Row;
pub use rule_cells::{RuleCells, ShowCells};
pub use simd::{Kernel, MAX_WIDTH, Simd, Task, largest};
pub use solid_flight::{Shortcut, SolidFlight};
pub use solid_screen::SolidScreen;
pub use sort::{Sort, Sorter};
#[cfg(test)]
pub use spin_draws::SpinDraws;
pub use sum_scale::{SquareSum, SumScale};
pub use table_shape::TableShape;
pub use tables::{TableView, Tables};
pub use tiling::sort_interval;
pub use touch::Touch;
pub use unpack::Unpack;
pub use virtual_crowds::{AddCrowds, BookCrowds, CrowdRule, Crowds, PlacedCell, StandIns};
pub use virtual_members::{Member, MemberDraws, book_members, load_members};
pub use virtual_sums::VirtualSums;
