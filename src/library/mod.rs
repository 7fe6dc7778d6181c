//! The public Rust interface. It runs in one process, and never starts MPI.

mod cell_state;
mod config;
mod error;
mod run;
mod simulation;

pub use cell_state::CellState;
pub use config::Config;
pub use error::Error;
pub use run::{Results, run};
pub use simulation::Simulation;

#[cfg(test)]
mod tests;
