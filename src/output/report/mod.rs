//! report.html and its plots: for a run, for a sweep, and for the paper's figures.

mod dispersion;
mod page;
mod paper;
mod plot;
mod run;
mod slice;
mod solutes;
mod svg;
mod sweep;

pub use paper::{PaperRuns, write_paper_report};
pub use run::write_run_report;
pub use sweep::write_sweep_report;
#[cfg(feature = "python")]
pub use {run::run_tables, sweep::sweep_table};
