//! Folders, the names in them, and file operations that hold on shared file systems.

pub mod disk;
mod folder;
pub mod names;
pub mod stop_file;

pub use folder::{Folder, unwritable};
pub use names::{
    CHECKPOINTS, DIGEST, FIELDS, HANDOVER, LEDGER, LOCK, LOG, MEASUREMENTS, MODE_CURVES, OWNER, PLOTS,
    PLOTTED_MODES, REPORT, STOP, STUDIES, SUMMARY, SWEEP_AXES, SWEEP_TABLE, mode_stem, numbered,
};
