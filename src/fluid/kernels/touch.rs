//! The least that a step could cost.

use super::simd::{Simd, Task};
use crate::fluid::particles::{BUNDLE, Particles};

/// A pass that reads each position and velocity and writes it back unchanged.
pub struct Touch<'a>(pub &'a mut Particles);

impl Task for Touch<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        let (count, zero) = (self.0.len(), std::hint::black_box(0u8));
        let mut columns = self.0.columns();
        for first in (0..count).step_by(BUNDLE) {
            let bundle = columns.bundle::<D>(first);
            for axis in 0..D {
                bundle.velocity[axis].iter_mut().for_each(|v| *v += f64::from(zero));
                bundle.position[axis].iter_mut().for_each(|r| *r ^= u32::from(zero));
            }
        }
    }
}
