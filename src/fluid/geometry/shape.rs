//! What streaming and collisions ask of a solid.

use nalgebra::Vector3;

use crate::fluid::particles::PhasePoint;

/// Where a flight meets a surface.
pub struct Contact {
    pub time: f64,
    pub normal: Vector3<f64>,
    /// The surface's velocity, or `None` if the fluid slips along it.
    pub grip: Option<Vector3<f64>>,
}

/// The part of a cell that lies in a no-slip solid.
#[derive(Clone, Copy)]
pub struct SolidShare {
    pub volume: f64,
    pub velocity: Vector3<f64>,
}

/// Solids that bound the fluid along y, in laboratory coordinates and cells.
///
/// They must not vary along x or z, and must lie below y = 0 and above y = [`Geometry::width`]: the
/// kernels bounce only the flights that end out there, and fill whole rows of cells alike.
pub trait Geometry: Copy {
    /// The extent of the fluid along y.
    fn width(&self) -> f64;

    /// Whether any surface is no-slip.
    fn grips(&self) -> bool;

    /// Whether any surface moves.
    fn slides(&self) -> bool;

    fn is_fluid(&self, point: &Vector3<f64>) -> bool;

    /// The first contact within `time` of a particle in the fluid.
    fn contact(&self, position: &Vector3<f64>, velocity: &Vector3<f64>, time: f64) -> Option<Contact>;

    /// The no-slip solid in the cell with that lowest corner, if there is any.
    fn solid(&self, corner: &Vector3<f64>) -> Option<SolidShare>;

    /// A shortcut for a flight with bounces that has a closed form. Returns whether it has flown.
    fn fly_directly(&self, _particle: &mut PhasePoint, _acceleration: &Vector3<f64>, _time: f64) -> bool {
        false
    }
}
