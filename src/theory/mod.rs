//! Closed forms from Tüzel, Ihle and Kroll, "Dynamic correlations in stochastic rotation dynamics".
//!
//! The rules that keep angular momentum have averages over single cells instead.
//!
//! Units: cell size 1, particle mass 1. Every viscosity is kinematic.

mod correlations;
mod dispersion;
mod hydrodynamics;
mod periodic_images;
mod potentials;
mod single_cells;
mod transport;

pub use correlations::{Corrections, Partners};
pub use dispersion::Waves;
pub use hydrodynamics::{Longitudinal, form_factor};
pub use periodic_images::image_drag;
pub use potentials::{BondLaw, LoneBond, PairLaw};
pub use transport::{Contributions, Formulas, Theory, heat_capacity};
