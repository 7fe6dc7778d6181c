//! Arguments, logging and the exit status.

pub mod analyze;
mod args;
pub mod bench;
mod dispatch;
pub mod input;
pub mod logging;
mod print;
mod progress;
pub mod run;
pub mod uniform;

pub use dispatch::command_line;
