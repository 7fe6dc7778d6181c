//! Whole numbers in the low bits of an `f64`.
//!
//! Adding a large constant, a *rounder*, rounds an `f64` to a multiple of some quantum, and leaves
//! the number of quanta in the last bits of the sum.

use super::simd::Simd;
use crate::fluid::particles::BUNDLE;

/// The rounder for a quantum of 1. It serves numbers up to 2⁵¹.
pub const INTEGER_ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// Every velocity component is a multiple of `spacing`, which is 2⁻³⁶ of `unit`.
#[derive(Clone, Copy, Debug)]
pub struct VelocityQuantum {
    /// The power of two nearest the thermal speed.
    pub unit: f64,
    pub spacing: f64,
}

impl VelocityQuantum {
    pub fn new(kt: f64) -> Self {
        let unit = libm::scalbn(1.0, (libm::ilogb(kt) + 1).div_euclid(2));
        Self { unit, spacing: libm::scalbn(unit, -36) }
    }

    #[inline(always)]
    pub(super) fn rounder(&self) -> f64 {
        INTEGER_ROUNDER * self.spacing
    }

    #[inline(always)]
    pub fn round(&self, velocity: f64) -> f64 {
        (velocity + self.rounder()) - self.rounder()
    }

    /// Rounds one vector of velocities into their columns, and at no further cost adds to v_x a `kick`
    /// that is a whole number of quanta.
    #[inline(always)]
    pub(super) fn store_kicked<S: Simd, const D: usize>(
        &self,
        columns: &mut [&mut [f64; BUNDLE]; D],
        lane: usize,
        velocity: [S::Real; D],
        kick: f64,
    ) {
        for axis in 0..D {
            let lowered = S::real(self.rounder() - if axis == 0 { kick } else { 0.0 });
            S::store(&mut columns[axis][lane..], (velocity[axis] + S::real(self.rounder())) - lowered);
        }
    }
}

/// The whole number of quanta nearest `value`, for a quantum that is a power of two.
#[inline(always)]
pub fn quanta(value: f64, quantum: f64) -> i64 {
    let rounder = INTEGER_ROUNDER * quantum;
    (value + rounder).to_bits().wrapping_sub(rounder.to_bits()) as i64
}

/// The nearest integer, modulo 2³².
#[inline(always)]
pub fn wrapped(value: f64) -> u32 {
    quanta(value, 1.0) as u32
}

/// `integer · scale`, for a signed integer within ±2⁵¹ and a scale that is a power of two.
#[inline(always)]
pub fn small_to_real<S: Simd>(integer: S::Word, scale: f64) -> S::Real {
    let rounder = S::real(INTEGER_ROUNDER * scale);
    S::from_bits(integer + S::bits(rounder)) - rounder
}

/// `quantum`, a power of two, doubled until a term of up to `term` rounds to a whole number of them,
/// and a sum of up to `sum` fits in one word.
pub fn coarsened(mut quantum: f64, term: f64, sum: f64) -> f64 {
    while term > libm::scalbn(quantum, 50) || sum > libm::scalbn(quantum, 62) {
        quantum *= 2.0;
    }
    quantum
}
