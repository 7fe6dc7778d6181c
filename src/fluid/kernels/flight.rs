//! Free flight, r ← r + τv, in integer coordinates and in the frame of the grid.

use super::fixed_point::INTEGER_ROUNDER;
use super::simd::{Simd, load_pair};
use crate::fluid::cells::{BOX, FINE_BITS, Grid};
use crate::fluid::particles::{BUNDLE, Columns};

/// One step's motion along one axis.
#[derive(Clone, Copy, Debug)]
pub struct Flight {
    /// Coordinate units for a unit of velocity.
    scale: f64,
    /// What the change of grid shift adds to every coordinate.
    shift: u32,
}

impl Flight {
    pub fn new(grid: &Grid, axis: usize, time: f64, shift: u32) -> Self {
        Self { scale: time * BOX / grid.cells[axis] as f64, shift }
    }

    /// No motion along any axis.
    pub fn still(grid: &Grid) -> [Self; 3] {
        [0, 1, 2].map(|axis| Self::new(grid, axis, 0.0, 0))
    }

    /// The displacement to the nearest 2^−`bits` coordinate unit, modulo 2³².
    #[inline(always)]
    fn displacement<S: Simd>(&self, velocity: [S::Real; 2], bits: u32) -> S::Coord {
        let scale = S::real(self.scale * f64::from(1u32 << bits));
        let rounder = S::real(INTEGER_ROUNDER + f64::from(self.shift << bits));
        let first = S::bits(S::mul_add(velocity[0], scale, rounder));
        S::low_halves(first, S::bits(S::mul_add(velocity[1], scale, rounder)))
    }

    /// What [`Flight::advance`] adds to the coordinate of one particle.
    #[inline(always)]
    pub fn displacement_of(&self, velocity: f64) -> u32 {
        velocity.mul_add(self.scale, INTEGER_ROUNDER + f64::from(self.shift)).to_bits() as u32
    }

    /// The same on a long axis, with what [`Flight::refine`] adds, in 2^−[`FINE_BITS`] coordinate units.
    #[inline(always)]
    pub fn fine_displacement_of(&self, velocity: f64) -> u64 {
        let finer = Self { scale: self.scale * f64::from(1 << FINE_BITS), shift: self.shift << FINE_BITS };
        let whole = u64::from(self.displacement_of(velocity)) << FINE_BITS;
        whole.wrapping_add_signed((finer.displacement_of(velocity).wrapping_sub(whole as u32) as i32).into())
    }

    #[inline(always)]
    pub fn advance<S: Simd>(&self, position: S::Coord, velocity: [S::Real; 2]) -> S::Coord {
        position + self.displacement::<S>(velocity, 0)
    }

    /// Adds to `fine` what [`Flight::advance`] rounds away. Returns the carry: −1, 0 or 1.
    #[inline(always)]
    pub fn refine<S: Simd>(&self, fine: &mut S::Coord, velocity: [S::Real; 2]) -> S::Coord {
        let unit = S::coord(1 << FINE_BITS);
        let rest = self.displacement::<S>(velocity, FINE_BITS) - self.displacement::<S>(velocity, 0) * unit;
        let raised = *fine + rest + unit;
        let wraps = S::mul_high(raised, S::coord(1 << (32 - FINE_BITS)));
        *fine = raised - wraps * unit;
        wraps - S::coord(1)
    }
}

/// Advances the extra position bits of the bundle at `first`, and carries into its coordinates.
#[inline(always)]
pub fn refine<S: Simd, const D: usize>(
    columns: &mut Columns,
    first: usize,
    flight: &[Flight; 3],
    fine: [Option<usize>; 3],
) {
    for axis in 0..D {
        let Some(column) = fine[axis] else { continue };
        for index in (first..first + BUNDLE).step_by(2 * S::WIDTH) {
            let (own, extra) = (axis * columns.stride + index, column * columns.stride + index);
            let mut bits = S::load_coord(&columns.words[extra..]);
            let carry = flight[axis].refine::<S>(&mut bits, load_pair::<S>(&columns.velocity[own..]));
            S::store_coord(&mut columns.words[extra..], bits);
            let position = S::load_coord(&columns.words[own..]) + carry;
            S::store_coord(&mut columns.words[own..], position);
        }
    }
}
