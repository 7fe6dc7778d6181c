//! What changes a free flight, r ← r + τv: a body force, a solid, or a sliding periodic image.

mod among_solids;
mod bounce;
mod boundary;
mod force;
mod lees_edwards;

pub use among_solids::{Course, fly_among};
pub use bounce::fly;
pub use boundary::Boundary;
pub use force::Kicks;
pub use lees_edwards::LeesEdwards;
