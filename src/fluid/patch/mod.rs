//! A patch, which is one rank's share of one replica, and the operations that a step is made of.

mod by_cell;
mod contents;
mod migration;
mod obstacles;
mod solutes;
mod start;
mod state;
mod step;

pub use contents::{Patch, Solutes};
pub use step::{Flown, Watched};

#[cfg(test)]
mod tests;
