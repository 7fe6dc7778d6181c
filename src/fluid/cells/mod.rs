//! The collision grid, its random shift, and the cells that one slab owns.

mod domain;
mod grid;
mod list;
mod shift;

pub use domain::{Domain, Side};
pub use grid::{BOX, CLEARANCE, FINE_BITS, Grid};
pub use list::CellList;
pub use shift::GridShift;
