//! Which files of a folder are a run's, and which job may write them.

pub mod claim;
pub mod ledger;
mod listing;
mod lock;
mod unlisted;

pub use claim::{Contents, Reuse, claim};
pub use listing::Listing;
pub use lock::{Lock, Tenure};
pub use unlisted::stored_config;
