//! What a particle is, how particles are stored, and the state that they start from.

mod buffer;
mod column;
mod initial_gas;
mod particle;
mod storage;
mod totals;

pub use buffer::Buffer;
pub use column::Column;
pub use initial_gas::draw_gas;
pub use particle::{Particle, PhasePoint};
pub use storage::{BUNDLE, Bundle, Columns, MAX_PARTICLES, ParticleView, Particles};
pub use totals::Totals;
