//! The fluid: particles, cells, streaming and collisions. Knows nothing of MPI or of what is measured.
//!
//! `collision/`, `streaming/`, `geometry/` and `solutes/` state the physics, `kernels/` makes it fast, and
//! `patch/` puts them together as the operations of a step.

mod bounds;
mod cells;
mod collision;
mod dynamics;
mod geometry;
mod kernels;
mod model;
mod particles;
mod patch;
mod random;
mod solutes;
mod streaming;
mod survey;

pub use bounds::Bounds;
pub use cells::{BOX, CellList, Cut, Direction, Domain, Grid, GridShift};
pub use dynamics::Dynamics;
pub use geometry::Solids;
pub use kernels::{
    CellObserver, FLUX_UNIT, IMPULSE_WORDS, INTEGER_ROUNDER, Impulses, Kernel, MAX_WIDTH, Moments, Outbox,
    Simd, TableShape, Task, VelocityQuantum, Visitor, coarsened, quanta,
};
pub use model::Model;
pub use particles::{Column, Particle, ParticleView, Totals};
pub use patch::{Flown, Patch, Solutes, Watched};
pub use random::StreamKey;
pub use solutes::{Answer, Beads, Entry, FRACTION_BITS, Fault, Identity, Lineup, Rewind, Space, WAVE_UNIT};
pub use survey::survey;
