//! Arguments, logging and the exit status.

mod analyze;
mod args;
mod bench;
mod dispatch;
mod input;
mod logging;
mod print;
mod progress;
mod run;
mod uniform;

pub use dispatch::command_line;
