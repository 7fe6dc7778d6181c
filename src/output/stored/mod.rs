//! What later jobs read again: measurements and checkpoints, in every format that was released.

mod checkpoint;
pub mod format_1;
mod manifest;
mod measurements;
mod part;
mod performance;
pub mod versioned;

pub use checkpoint::CheckpointStore;
pub use manifest::{CheckpointIndex, Manifest, ReplicaProgress};
pub use measurements::Measurements;
pub use performance::{PeakMemory, Performance, Phases};
pub use versioned::{Unreadable, Versioned, check_json_format};
