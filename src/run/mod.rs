//! The step loop, the replicas of a run, sweeps, stopping and resuming.

mod campaign;
mod control;
mod handover;
mod job;
pub mod memory;
pub mod paper;
mod plan;
mod projection;
mod recorder;
mod replica;
pub mod resume;
mod schedule;
mod stepper;
mod study;
mod timing;

pub use campaign::Campaign;
pub use control::{Control, Signals};
pub use job::Job;
pub use plan::Plan;
pub use projection::project;
pub use stepper::Stepper;
pub use study::{Study, configure};

/// Told the share of the work that is done.
pub type Progress<'a> = &'a mut dyn FnMut(f64);
