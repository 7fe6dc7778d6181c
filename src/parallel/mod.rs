//! Process grids, replica groups, the exchange of particles, and reductions. The only place that names MPI.

mod bead_exchange;
mod bead_post;
mod comm;
mod crew;
mod crowding;
mod election;
mod exchange;
mod halo_extent;
mod launch;
mod launcher;
mod layout;
mod limits;
mod meeting_point;
mod mismatch;
#[cfg_attr(not(feature = "mpi"), path = "no_mpi.rs")]
mod mpi_comm;
mod neighbour_channel;
mod post_office;
mod process_grid;
mod shared_memory;
pub mod slurm;
mod step_load;
mod thread_comm;
mod threads;
mod transport;

pub use bead_exchange::BeadExchange;
pub use comm::Comm;
pub use election::Election;
pub use exchange::Exchange;
pub use halo_extent::HaloExtent;
pub use launch::{World, abort};
pub use layout::{Layout, best_grid, faster_grid};
pub use limits::{Limit, Shortage};
pub use neighbour_channel::Traffic;
pub use process_grid::{ProcessGrid, share};
pub use step_load::StepLoad;
pub use threads::{ThreadTeam, Threads, on_threads, usable_cpus};
