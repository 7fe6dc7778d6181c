//! What a particle meets along y. Along x and z the box is always periodic.

use super::lees_edwards::LeesEdwards;
use crate::fluid::geometry::Geometry;

#[derive(Clone, Copy, Debug)]
pub enum Boundary<G> {
    Periodic,
    Walls(G),
    Shear(LeesEdwards),
}

impl<G: Geometry> Boundary<G> {
    pub fn walls(&self) -> Option<&G> {
        if let Self::Walls(geometry) = self { Some(geometry) } else { None }
    }

    pub fn shear(&self) -> Option<&LeesEdwards> {
        if let Self::Shear(images) = self { Some(images) } else { None }
    }
}
