//! Fourier modes and their shells, Green-Kubo sums and their time correlations, flow profiles, mean fields, forces on
//! solids, and the motion of solutes.

mod blocks;
mod correlator;
mod ensemble;
mod fields;
mod general_flow;
mod green_kubo;
mod green_kubo_kernels;
mod mode_sums;
mod modes;
mod pencil_strips;
mod probes;
mod profile;
mod shells;
mod solutes;
mod wide;

pub use blocks::Block;
pub use ensemble::{Conservation, Ensemble, ReplicaOutcome, Series};
pub use fields::{FieldSums, field_bins, field_units};
pub use general_flow::{FlowSample, Regions};
pub use green_kubo::green_kubo_block;
pub use mode_sums::phase;
#[cfg(test)]
pub use modes::correlator;
pub use modes::{Fluctuation, first_block};
pub use probes::{Accumulators, Probes, measured_model};
pub use profile::move_to_fluid_frame;
pub use shells::{Channel, LAGS, Shell, ShellProbe, StoredHistories, plan as shell_plan};
pub use solutes::{LagSample, SOLUTE_BLOCK, SoluteSample, lag_in_samples, quiet_axes};
