//! The step loop, the replicas of a run, sweeps, stopping and resuming.

mod bead_stepper;
mod configure;
mod frame_writer;
mod handover;
mod job;
pub mod memory;
pub mod paper;
mod projection;
mod queue;
mod replica;
mod resources;
mod resume;
mod runner;
mod schedule;
mod set;
mod stepper;
mod stop_policy;
mod timing;

pub use configure::{configure, configure_single, read_settings};
pub use job::{Job, warn_of};
pub use projection::project;
pub use queue::{Harvest, RunQueue};
pub use resources::ResourceEstimate;
pub use runner::ReplicaRunner;
pub use set::RunSet;
pub use stepper::Stepper;
pub use stop_policy::{Signals, StopPolicy};
