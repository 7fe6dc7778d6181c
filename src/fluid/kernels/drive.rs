//! The stage before free flight, as kernels that all rules share. The plain fluid skips it.

use super::driven_flight::DrivenFlight;
use super::flight::Flight;
use super::simd::{Kernel, Simd, Task};
use super::solid_flight::{LEAD, SolidFlight};
use crate::fluid::particles::{BUNDLE, Columns};

#[expect(clippy::large_enum_variant, reason = "there is one at a time, on the stack")]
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

    /// The bundles by which it must be called ahead of the free flight.
    pub fn lead(&self) -> usize {
        if let Self::AmongSolids(_) = self { LEAD } else { 0 }
    }

    /// Takes the bundle at `first`, which has had that kick. The patch has `count` particles.
    #[inline(always)]
    pub fn apply(
        &mut self,
        kernel: Kernel,
        dimension: usize,
        columns: &mut Columns,
        first: usize,
        count: usize,
    ) {
        match self {
            Self::Simple(drive) => kernel.run(dimension, OnBundle { drive, columns, first, count }),
            Self::AmongSolids(drive) => kernel.run(dimension, OnBundle { drive, columns, first, count }),
        }
    }
}

struct OnBundle<'a, 'b, T> {
    drive: &'a mut T,
    columns: &'a mut Columns<'b>,
    first: usize,
    count: usize,
}

impl Task for OnBundle<'_, '_, DrivenFlight> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        self.drive.apply::<S, D>(&mut self.columns.bundle(self.first), BUNDLE.min(self.count - self.first));
    }
}

impl Task for OnBundle<'_, '_, SolidFlight<'_>> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        self.drive.apply::<S, D>(self.columns, self.first, self.count);
    }
}
