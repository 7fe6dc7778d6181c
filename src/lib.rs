//! Stochastic rotation dynamics (SRD, or MPCD) in 2D and 3D.
//!
//! The `srd-mpi` binary runs on any number of MPI ranks. This library runs the same fluid in one
//! process, and gives the same bits. Build it with `default-features = false` to do without MPI.
//!
//! [`run`] measures a fluid and writes a result folder. A [`Simulation`] lets you do the stepping
//! and the measuring yourself:
//!
//! ```
//! use srd_mpi::{Config, Simulation};
//!
//! let config = Config::parse("[fluid]\ncells = [8, 8]\ndensity = 10\nkT = 0.5")?;
//! let mut fluid = Simulation::new(&config)?;
//! fluid.advance(100)?;
//!
//! let mut energy = 0.0;
//! fluid.for_each_particle(|particle| energy += particle.velocity.iter().map(|v| v * v / 2.0).sum::<f64>());
//! assert!((energy / 640.0 - 0.5).abs() < 1e-9);
//! # Ok::<(), srd_mpi::Error>(())
//! ```

mod analysis;
mod cli;
mod codec;
mod config;
mod error;
mod fluid;
mod library;
mod measure;
mod output;
mod parallel;
#[cfg(feature = "python")]
mod python;
mod run;
#[cfg(test)]
mod testing;
mod theory;

#[doc(hidden)]
pub use cli::command_line;
pub use fluid::Particle;
pub use library::{CellState, Config, Error, Results, Simulation, run};
