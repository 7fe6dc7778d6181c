//! Slabs, replica groups, the exchange of particles, and reductions. The only place that names MPI.

mod claims;
mod comm;
mod courier;
mod crowding;
mod exchange;
mod launch;
mod launcher;
mod layout;
mod limits;
#[cfg_attr(not(feature = "mpi"), path = "no_link.rs")]
mod link;
mod mailbox;
mod mismatch;
mod reach;
pub mod slurm;

pub use claims::Claims;
pub use comm::Comm;
pub use courier::Traffic;
pub use exchange::Exchange;
pub use launch::{World, abort};
pub use layout::{Layout, share};
pub use limits::{Limit, Shortage};
pub use reach::Reach;
