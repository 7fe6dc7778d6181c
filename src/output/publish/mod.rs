//! Writing results into their folder.

mod curves;
mod run;
mod sweep;

pub use run::publish_run;
pub use sweep::publish_sweep;
