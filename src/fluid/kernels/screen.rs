//! A quick test for the flights that may end outside two limits along one axis.

use super::fixed_point::INTEGER_ROUNDER;
use super::simd::Simd;
use crate::fluid::cells::BOX;

/// It works in units of 2^`coarse` coordinate units, so that no flight wraps round.
#[derive(Clone, Copy)]
pub struct Screen {
    coarse: u32,
    /// Turn v_y into the flight, less the lower limit.
    scale: f64,
    rounder: f64,
    /// The distance between the limits.
    span: u32,
}

impl Screen {
    /// `units` is the flight of a unit of velocity, `change` that of the grid shift, and `longest` the longest flight.
    pub fn new(limits: [f64; 2], units: f64, change: f64, longest: f64) -> Self {
        let coarse = (libm::ilogb(longest / BOX + 2.0) as u32 + 3).min(31);
        let unit = 1.0 / f64::from(1u32 << coarse);
        // Two coarse units at either end cover the rounding of the test.
        let rounder = INTEGER_ROUNDER + ((change - limits[0]) * unit - 2.0);
        Self { coarse, scale: units * unit, rounder, span: ((limits[1] - limits[0]) * unit - 4.0) as u32 }
    }

    #[inline(always)]
    pub fn may_leave<S: Simd>(&self, y: S::Coord, v: [S::Real; 2]) -> u16 {
        let (scale, rounder, span) = (S::real(self.scale), S::real(self.rounder), S::coord(self.span));
        let flown = S::low_halves(
            S::bits(S::mul_add(v[0], scale, rounder)),
            S::bits(S::mul_add(v[1], scale, rounder)),
        );
        S::equal_mask(S::min_coord(S::shift_coord(y, self.coarse) + flown, span), span)
    }
}
