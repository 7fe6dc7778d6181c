//! One particle, outside the columns that store it.

use nalgebra::Vector3;

/// A particle in the laboratory frame. In 2D its z components are zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Particle {
    /// In cells. For the solvent it lies from 0 to the length of the box.
    pub position: [f64; 3],
    /// In cells for a unit of time.
    pub velocity: [f64; 3],
}

/// A particle while it bounces or collides. In 2D its z components are zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct PhasePoint {
    pub position: Vector3<f64>,
    pub velocity: Vector3<f64>,
}
