//! The collision grid, its random shift, and the cells that one patch owns.

mod cut;
mod domain;
mod grid;
mod list;
mod shift;

pub use cut::Cut;
pub use domain::{Direction, Domain};
pub use grid::{BOX, CLEARANCE, FINE_BITS, Grid};
pub use list::CellList;
pub use shift::GridShift;
