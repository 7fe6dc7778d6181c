//! What a particle meets along y. Along x and z the box is always periodic.

use super::lees_edwards::LeesEdwards;
use crate::fluid::geometry::Slit;

#[derive(Clone, Copy, Debug)]
pub enum Boundary {
    Periodic,
    Walls(Slit),
    Shear(LeesEdwards),
}

impl Boundary {
    pub fn walls(&self) -> Option<&Slit> {
        if let Self::Walls(slit) = self { Some(slit) } else { None }
    }

    pub fn shear(&self) -> Option<&LeesEdwards> {
        if let Self::Shear(images) = self { Some(images) } else { None }
    }
}
