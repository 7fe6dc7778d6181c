//! What a run leaves behind: the result folder with its checkpoints, and tables for the terminal.

mod files;
mod frames;
mod ownership;
mod publish;
mod report;
mod results;
mod stored;
mod terminal;

pub use files::{Folder, HANDOVER, names, stop_file};
pub use frames::{BeadFrames, ModeSeries, Snapshots, vtk, write_final_state};
pub use ownership::{Contents, Listing, Lock, Reuse, Tenure, claim, ledger, stored_config};
pub use publish::{publish_run, publish_sweep};
pub use report::{PaperRuns, write_paper_report};
#[cfg(feature = "python")]
pub use report::{run_tables, sweep_table};
pub use results::{Digest, Status, Summary, SweepAxes, SweepTable, reopen};
pub use stored::{
    CheckpointIndex, CheckpointStore, Manifest, Measurements, PeakMemory, Performance, Phases,
    ReplicaProgress, Unreadable, versioned,
};
pub use terminal::{Bench, Network, Projected, Projection, TheoryTable, in_bytes};
