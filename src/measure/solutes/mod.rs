//! The solutes in time: their temperature and bonds, and the motion and shape of their molecules.

mod history;
mod molecules;
mod probe;

pub use history::{LagSample, SOLUTE_BLOCK, SoluteSample, SoluteSums, lag_in_samples};
pub use probe::{SoluteProbe, quiet_axes};
