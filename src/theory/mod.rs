//! Closed forms from Tüzel, Ihle and Kroll, "Dynamic correlations in stochastic rotation dynamics".
//!
//! Units: cell size 1, particle mass 1. Every viscosity is kinematic.

mod correlations;
mod dispersion;
mod hydrodynamics;
mod transport;

pub use correlations::{Corrections, Partners};
pub use dispersion::Waves;
pub use hydrodynamics::{Longitudinal, form_factor};
pub use transport::{Contributions, Formulas, Theory, heat_capacity};
