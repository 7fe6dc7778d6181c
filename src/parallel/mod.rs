//! Slabs, replica groups, the exchange of particles, and reductions. The only place that names MPI.

mod comm;
mod crowding;
mod election;
mod exchange;
mod halo_extent;
mod launch;
mod launcher;
mod layout;
mod limits;
mod mismatch;
#[cfg_attr(not(feature = "mpi"), path = "no_mpi.rs")]
mod mpi_comm;
mod neighbour_channel;
mod shared_memory;
pub mod slurm;

pub use comm::Comm;
pub use election::Election;
pub use exchange::Exchange;
pub use halo_extent::HaloExtent;
pub use launch::{World, abort};
pub use layout::{Layout, share};
pub use limits::{Limit, Shortage};
pub use neighbour_channel::Traffic;
