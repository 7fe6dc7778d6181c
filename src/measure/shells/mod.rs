//! Every mode up to some |k|, and its correlations averaged over shells of |k|.
//!
//! The cells' fields are transformed along x where they lie, and then along the other axes by ranks that each
//! get whole lines. A rank ends up with some of the modes, keeps their recent past, and adds their products
//! as integers. So no result depends on the layout, and no rank holds more than its share.

mod histories;
mod lattice;
mod plan;
mod probe;
mod quad;
mod rows;
mod signals;
mod sums;
mod transform;

pub use histories::StoredHistories;
pub use plan::{Channel, LAGS, Shell, most_shells, plan};
pub use probe::ShellProbe;
pub use sums::ShellSums;

#[cfg(test)]
mod tests;
