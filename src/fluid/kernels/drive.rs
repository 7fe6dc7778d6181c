//! The stage before free flight, as kernels that all rules share. The plain fluid skips it.

use super::driven_flight::DrivenFlight;
use super::flight::Flight;
use super::simd::{Kernel, Simd, Task};
use super::solid_flight::SolidFlight;
use crate::fluid::particles::Columns;

pub enum Drive<'a> {
    /// Forces along x, walls and shear.
    Simple(DrivenFlight),
    AmongSolids(SolidFlight<'a>),
}

impl Drive<'_> {
    /// The free flight that follows.
    pub fn flight(&self) -> [Flight; 3] {
        match self {
            Self::Simple(drive) => drive.flight,
            Self::AmongSolids(drive) => drive.flight,
        }
    }

    /// See [`DrivenFlight::flux`].
    pub fn flux(&self) -> i128 {
        if let Self::Simple(drive) = self { drive.flux } else { 0 }
    }

    /// What the constant force adds to v_x. It is cheapest added with the collision.
    pub fn kick_along_x(&self) -> f64 {
        match self {
            Self::Simple(drive) => drive.kicks.constant[0],
            Self::AmongSolids(drive) => drive.kicks[0],
        }
    }

    /// Drives the bundle at `first`, which has had that kick, and whose first `lanes` hold particles.
    #[inline(always)]
    pub fn apply(
        &mut self,
        kernel: Kernel,
        dimension: usize,
        columns: &mut Columns,
        first: usize,
        lanes: usize,
    ) {
        match self {
            Self::Simple(drive) => kernel.run(dimension, OnBundle { drive, columns, first, lanes }),
            Self::AmongSolids(drive) => kernel.run(dimension, OnBundle { drive, columns, first, lanes }),
        }
    }
}

struct OnBundle<'a, 'b, T> {
    drive: &'a mut T,
    columns: &'a mut Columns<'b>,
    first: usize,
    lanes: usize,
}

impl Task for OnBundle<'_, '_, DrivenFlight> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        self.drive.apply::<S, D>(&mut self.columns.bundle(self.first), self.lanes);
    }
}

impl Task for OnBundle<'_, '_, SolidFlight<'_>> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        self.drive.apply::<D>(self.columns, self.first, self.lanes);
    }
}
