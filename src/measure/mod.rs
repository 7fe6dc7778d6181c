//! Fourier modes, Green-Kubo sums and their time correlations, and flow profiles.

mod blocks;
mod correlator;
pub mod green_kubo;
mod mode_sums;
mod modes;
mod probes;
pub mod profile;
mod record;
mod wide;

pub use blocks::{Block, Blocks};
#[cfg(test)]
pub use modes::correlator;
pub use modes::{Channel, first_block};
pub use probes::{Probes, Sums};
pub use record::{Conservation, Record, ReplicaRecord, Series};
