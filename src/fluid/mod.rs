//! Particles, grid, streaming and collisions. Knows nothing of MPI or of what is measured.

mod bath;
mod bounds;
mod buffer;
mod canonical;
mod cell_list;
mod cell_pass;
mod collide;
mod drive;
mod elementary;
mod gas;
mod geometry;
mod grid;

mod model;
mod pack;
mod particle_pass;
mod particles;
mod random;
mod rotation;
mod rules;
mod sample;
pub mod simd;
mod slab;
mod sort;
mod stream;
mod sums;
mod tables;
mod thermostat;
mod tiling;
mod totals;
mod unpack;

pub use bounds::{Bounds, coarsened};
pub use cell_list::CellList;
pub use cell_pass::CellObserver;
pub use drive::FLUX_UNIT;
pub use grid::{BOX, Domain, Side};
pub use model::{Boundary, Model};
pub use pack::Outbox;
pub use random::Key;
pub use simd::Kernel;
pub use slab::{Particle, Slab, Tagged};
pub use sums::{INTEGER_ROUNDER, Lattice, Moments, quanta};
pub use tiling::sort_interval;
pub use totals::Totals;
